"""Mosquitto as the broker, and its command-line clients as an EMS."""

import os
import select
import shutil
import socket
import socketserver
import subprocess
import threading
from contextlib import suppress

from tests.bridge.peers import Process
from tests.rig import require
from tests.rig.server import free_port

TOPIC = "peakshave/plant-7"


class Broker(Process):
    def __init__(self, folder, settings="allow_anonymous true"):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
        reason = "Mosquitto is not installed (Debian: apt-get install mosquitto mosquitto-clients)"
        require(program and shutil.which("mosquitto_sub"), reason)
        self.port, file = free_port(), folder / "mosquitto.conf"
        # Started by root, it would otherwise become a user who cannot read this folder.
        file.write_text(f"user root\nlistener {self.port} 127.0.0.1\n{settings}\n")
        super().__init__(program, "-c", file)

    def start(self):
        return super().start().wait_until_it_says("running")


class MqttClient(Process):
    """Hears every topic."""

    def __init__(self, port, *options):
        self.options_for_broker = ["-h", "127.0.0.1", "-p", str(port), *map(str, options)]
        super().__init__("mosquitto_sub", *self.options_for_broker, "-v", "-t", "#")

    def publish(self, name, payload, *options):
        arguments = ["-t", f"{TOPIC}/in/{name}", "-q", "1", "-m", str(payload), *options]
        command = ["mosquitto_pub", *self.options_for_broker, *arguments]
        return subprocess.run(command, capture_output=True, timeout=60).returncode == 0

    def write(self, **values):
        return all(self.publish(name, value) for name, value in values.items())

    def heard(self, name):
        prefix = f"{TOPIC}/out/{name} "
        return [float(line.removeprefix(prefix)) for line in self.lines if line.startswith(prefix)]

    def read(self, name):
        return (self.heard(name) or [None])[-1]


class Relay(socketserver.ThreadingTCPServer):
    """The network to a broker, which can be cut. If `old`, it refuses MQTT 5 as old brokers do."""

    daemon_threads = True

    def __init__(self, broker, old=False):
        super().__init__(("127.0.0.1", 0), None)
        self.broker, self.old, self.port = broker, old, self.server_address[1]
        self.is_cut, self.connections = False, 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.is_cut = True
        self.shutdown()
        self.server_close()

    def finish_request(self, client, _):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.broker.port)) as broker:
            self.connections += 1
            while not self.is_cut:
                for source in select.select([client, broker], [], [], 0.02)[0]:
                    if not (data := source.recv(65536)):
                        return
                    if self.old and b"\0\4MQTT\5" in data:
                        client.sendall(b"\x20\2\0\1")
                    else:
                        (broker if source is client else client).sendall(data)

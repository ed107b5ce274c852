"""The service as a real process on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx

from tests.rig import require

COMMAND = [sys.executable, "-m", "peakshave"]


def clean_environment(**extra):
    return {k: v for k, v in os.environ.items() if not k.startswith("PEAKSHAVE_")} | extra


def command(*arguments, cwd=None, **environment):
    """Runs `peakshave` to its end."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=clean_environment(**environment),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=300,
    )


def wait_until(condition, seconds=120):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


def certificates(folder):
    """A home-made authority, and the certificate and key that it gives 127.0.0.1."""
    require(shutil.which("openssl"), "openssl is not installed")
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    (folder / "names").write_text("subjectAltName=IP:127.0.0.1")
    for arguments in (
        f"req -x509 {key} -extensions v3_ca -subj /CN=works -keyout ca.key -out ca.pem",
        f"req {key} -subj /CN=server -keyout own.key -out own.csr",
        "x509 -req -in own.csr -CA ca.pem -CAkey ca.key -extfile names -out own.pem",
    ):
        subprocess.run(["openssl", *arguments.split()], cwd=folder, check=True, capture_output=True)
    return folder / "ca.pem", folder / "own.pem", folder / "own.key"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    def __init__(self, *arguments, program=(*COMMAND, "serve"), **environment):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.arguments = [*program, "--port", str(port), *map(str, arguments)]
        self.environment = clean_environment(**environment)
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115 - closed on exit

    def __enter__(self):
        return self.launch().wait()

    def __exit__(self, *_):
        self.kill()
        self.http.close()
        self._log.close()

    def launch(self):
        self.process = subprocess.Popen(
            self.arguments,
            env=self.environment,
            cwd=tempfile.gettempdir(),
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,  # so that its workers can be ended with it
        )
        return self

    def wait(self, seconds=60):
        deadline = time.monotonic() + seconds
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if self.http.get("/readyz").is_success:
                    return self
            time.sleep(0.01)
        self.kill()
        raise RuntimeError(f"the service did not become ready:\n{self.log()}")

    def kill(self):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def worker_processes(self):
        """The ids of the processes that it has started. Linux only."""
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [int(pid) for children in lists for pid in children.read_text().split()]

    def restart(self):
        self.kill()
        self.launch().wait()

    def log(self):
        self._log.seek(0)
        return self._log.read()

"""mbpoll as an EMS, and a libmodbus device on TCP or on a pair of pseudo-terminals."""

import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.bridge.peers import Process, eventually
from tests.rig import require

# As API users are told them. They are spelt out here so that the table cannot drift unnoticed.
ADDRESSES = {
    "grid_kw": 0,
    "generator_kw": 2,
    "battery_kw": 4,
    "battery_soc_percent": 6,
    "enable": 8,
    "price_per_kwh": 10,
    "generator_available_kw": 12,
    "battery_available_kw": 14,
    "generator_run": 100,
    "generator_setpoint_kw": 102,
    "battery_setpoint_kw": 104,
    "grid_limit_kw": 106,
    "status": 108,
    "heartbeat": 110,
}


class Mbpoll:
    def __init__(self, port):
        require(shutil.which("mbpoll"), "mbpoll is not installed (Debian: apt-get install mbpoll)")
        self.port = port

    def run(self, options, *values):
        """Returns what it printed."""
        arguments = ["mbpoll", "-0", "-1", "-o", "10", "-p", str(self.port), *options.split()]
        arguments += ["127.0.0.1", "--", *map(str, values)]
        result = subprocess.run(arguments, capture_output=True, text=True, timeout=60)
        return result.stdout + result.stderr

    def write(self, **values):
        return all(
            "Written" in self.run(f"-t 4:float -B -r {ADDRESSES[name]}", value)
            for name, value in values.items()
        )

    def read(self, name):
        found = re.search(r"\]:\s+(\S+)", self.run(f"-t 4:float -B -r {ADDRESSES[name]}"))
        return float(found[1]) if found else None


def build_device(folder):
    present = shutil.which("cc") and Path("/usr/include/modbus/modbus.h").exists()
    require(present, "libmodbus is not installed (Debian: apt-get install gcc libmodbus-dev)")
    source = Path(__file__).with_name("device.c")
    subprocess.run(["cc", "-o", folder / "device", source, "-lmodbus"], check=True)
    return folder / "device"


class Write(NamedTuple):
    """A write that the device was sent, and what it held afterwards."""

    function: int
    address: int
    coil: int
    registers: list[int]


class Device(Process):
    """`words` are its registers at every start, by address."""

    def __init__(self, program, kind, where, words):
        super().__init__(program, kind, where, *(f"{a}={word}" for a, word in words.items()))

    def start(self):
        return super().start().wait_until_it_says("ready")

    def set(self, words):
        self.tell(" ".join(f"{address}={word}" for address, word in words.items()))

    @property
    def writes(self):
        rows = [list(map(int, line.split()[1:])) for line in self.lines if line.startswith("write")]
        return [Write(*row[:3], row[3:]) for row in rows]

    def holds(self, address, *words):
        """Whether the latest write left these words from this address on."""
        writes = self.writes
        return bool(writes) and writes[-1].registers[address : address + len(words)] == [*words]


@contextmanager
def serial_cable(folder):
    """Yields the paths of its two ends."""
    require(shutil.which("socat"), "socat is not installed (Debian: apt-get install socat)")
    ends = folder / "tty-bridge", folder / "tty-device"
    with Process("socat", *(f"pty,raw,echo=0,link={end}" for end in ends)):
        eventually(lambda: all(end.exists() for end in ends))
        yield ends

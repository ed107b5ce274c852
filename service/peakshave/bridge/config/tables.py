"""The configuration's tables, apart from the polled devices."""

import re
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from peakshave.bridge.config.devices import Device, Host, Port, check_host
from peakshave.network import trusting
from peakshave.settings.fields import NUMERIC, Label, Strict


def _beside_the_configuration(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if not path.name or not str(path).isprintable():
        raise ValueError("must name a file; put a Windows path in single quotes")
    return folder / path.expanduser()


def _topic(topic: str) -> str:
    if not topic.strip("/") or re.search(r"[+#]|^\$", topic):
        raise ValueError('must be a topic with no +, # or leading $, such as "peakshave/plant-7"')
    return topic.rstrip("/")


def _authority(path: Path) -> Path:
    try:
        trusting(path)
    except OSError as error:
        raise ValueError(f"{error.strerror}; name a readable PEM file") from None
    return path


File = Annotated[Path, AfterValidator(_beside_the_configuration)]
Topic = Annotated[Label, AfterValidator(_topic)]


class Service(Strict):
    url: str
    site: str
    key_file: File | None = None
    ca_file: Annotated[File, AfterValidator(_authority)] | None = None

    @field_validator("url")
    @classmethod
    def _plain_url(cls, url: str) -> str:
        if "@" in url or "?" in url:
            raise ValueError("must hold no password or key; use PEAKSHAVE_KEY or key_file")
        try:
            parts = urlsplit(url)
            has_address = bool(check_host(parts.hostname)) and parts.port != 0
            usable = has_address and parts.scheme in ("http", "https") and url.isprintable()
        except ValueError:
            usable = False
        if not usable:
            raise ValueError('must be a URL such as "http://127.0.0.1:8000"')
        return url.rstrip("/")

    @field_validator("site")
    @classmethod
    def _site_id(cls, site: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", site):
            raise ValueError('must be the id in the site\'s URL, such as "plant-7", not its name')
        return site


class Inputs(Strict):
    max_age_seconds: Annotated[float, Field(ge=1, le=900), NUMERIC] = 30.0


class Listener(Strict):
    """A server whose protocol has no authentication."""

    listen: str
    allow: tuple[IPv4Network, ...] = ()

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host, int(port)

    def admits(self, client: str) -> bool:
        address = IPv4Address(client)
        if not self.allow:
            return address.is_loopback
        return any(address in network for network in self.allow)

    @field_validator("listen")
    @classmethod
    def _address_and_port(cls, listen: str) -> str:
        host, _, port = listen.replace("localhost:", "127.0.0.1:").rpartition(":")
        try:
            if 0 < int(port) < 2**16:
                return f"{IPv4Address(host)}:{int(port)}"
        except ValueError:
            pass
        raise ValueError('must be an IPv4 address and a port, such as "127.0.0.1:5020"')

    @model_validator(mode="after")
    def _lists_its_clients(self) -> Self:
        if not self.allow and not IPv4Address(self.address[0]).is_loopback:
            raise ValueError(
                "anyone who can reach this address could start the generator; "
                'list the clients, as in allow = ["192.0.2.10"]'
            )
        if any(network.prefixlen == 0 for network in self.allow):
            raise ValueError("allow admits every address; list the clients or their subnet")
        return self


class ModbusServer(Listener):
    listen: str = "127.0.0.1:5020"


class Bacnet(Listener):
    listen: str = "127.0.0.1:47808"
    device_id: Annotated[int, Field(ge=0, le=4194302), NUMERIC]
    prefix_length: Annotated[int, Field(ge=8, le=32), NUMERIC] = 32  # 32 hears no broadcasts


class Mqtt(Strict):
    host: Host = "127.0.0.1"
    port: Port | None = None
    topic: Topic
    username: Label | None = None
    password_file: File | None = None
    tls: bool = False
    ca_file: File | None = None
    cert_file: File | None = None
    cert_key_file: File | None = None
    home_assistant: bool = False
    discovery_prefix: Topic = "homeassistant"

    _host_alone = field_validator("host")(check_host)

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("certificates are used only with TLS; add tls = true")
        if self.cert_key_file and not self.cert_file:
            raise ValueError("cert_key_file needs cert_file")
        if self.password_file and not self.username:
            raise ValueError("password_file needs username")
        return self


class Config(Strict):
    state_file: File | None = None
    watch_only: bool = False
    withdraw_seconds: Annotated[float, Field(ge=0, le=60), NUMERIC] = 2.0
    service: Service
    inputs: Inputs = Inputs()
    modbus_server: ModbusServer | None = None
    bacnet: Bacnet | None = None
    mqtt: Mqtt | None = None
    devices: dict[str, Device] = Field(default_factory=dict)

    @property
    def serves(self) -> bool:
        return bool(self.modbus_server or self.bacnet or self.mqtt)

    @property
    def polled_inputs(self) -> list[str]:
        return [name for device in self.devices.values() for name in device.inputs]

    @property
    def lines(self) -> list[dict[str, Device]]:
        """The devices by name, grouped by the connection that they share."""
        lines: dict[str, dict[str, Device]] = {}
        for name, device in self.devices.items():
            lines.setdefault(device.line, {})[name] = device
        return list(lines.values())

    @model_validator(mode="after")
    def _each_input_has_one_source(self) -> Self:
        polled = self.polled_inputs
        for name in polled:
            if polled.count(name) > 1:
                raise ValueError(f"devices: {name} is read from two devices; keep one")
        # Which equipment the site has is the service's to say, so `--check` tests the rest.
        has_engine = any("generator_run" in device.outputs for device in self.devices.values())
        battery_alone = "battery_kw" in polled and not has_engine
        for name in ("grid_kw",) if battery_alone else ("grid_kw", "generator_kw"):
            if not self.serves and name not in polled:
                raise ValueError(
                    f"nothing supplies {name}; add [modbus_server], [bacnet] or [mqtt], "
                    f"or poll it with [devices.NAME.inputs.{name}]"
                )
        return self

    @model_validator(mode="after")
    def _devices_agree(self) -> Self:
        for name, device in self.devices.items():
            if device.inputs and 2 * device.poll_seconds > self.inputs.max_age_seconds:
                raise ValueError(
                    f"devices.{name}.poll_seconds: one missed poll would make its inputs stale; "
                    "make it at most half of inputs.max_age_seconds"
                )
        for line in self.lines:
            if len({(d.baud, d.parity, d.stop_bits, d.timeout_seconds) for d in line.values()}) > 1:
                raise ValueError(
                    f"devices {' and '.join(line)} share a connection; give them the same "
                    "baud, parity, stop_bits and timeout_seconds"
                )
        return self

"""Whom a connection goes through, and whom it trusts."""

import re
import ssl
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path


def is_loopback(host: str) -> bool:
    """Whether this name or address, with or without a port, is this machine's loopback."""
    with_port = re.fullmatch(r"(\[.*\]|[^:]*):\d+", host)
    name = (with_port[1] if with_port else host).strip("[]")
    with suppress(ValueError):
        address = ip_address(name)
        return (getattr(address, "ipv4_mapped", None) or address).is_loopback
    return name.lower() == "localhost"


def trusting(ca_file: Path | str | None) -> ssl.SSLContext:
    """Verifies the peer's certificate and name, by this authority or else by the system's.

    Python 3.13 also wants extensions that a company's own authority often lacks, as does one made
    by Mosquitto's recipe. An authority that the user has named is excused those.
    """
    context = ssl.create_default_context(cafile=ca_file)
    if ca_file:
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context

"""With no admin key the service is open, and must then serve this machine's own programs only."""

import re

from starlette.datastructures import Headers

from peakshave.errors import RefusedError
from peakshave.network import is_loopback

REMEDY = "set PEAKSHAVE_ADMIN_KEY to serve others"
PROXY_HEADERS = ("x-forwarded-for", "x-real-ip", "x-forwarded-host")
FORWARDED = re.compile(r"(?i)\b(?:for|host)\s*=([^;,]*)")  # in RFC 7239's `Forwarded`


def refuse_foreigners(headers: Headers) -> None:
    """A web page open on this machine, or a proxy on it, could otherwise start the generator."""
    host, origin = headers.get("host", "localhost"), headers.get("origin")
    if not is_loopback(host):
        raise RefusedError("foreign_host", f"Host is not this machine's loopback; {REMEDY}", 403)
    if origin not in (None, f"http://{host}"):
        raise RefusedError("foreign_origin", f"Origin is another web site; {REMEDY}", 403)
    hops = [
        hop for name in PROXY_HEADERS for line in headers.getlist(name) for hop in line.split(",")
    ]
    hops += FORWARDED.findall(",".join(headers.getlist("forwarded")))
    if not all(is_loopback(hop.strip(' \t"')) for hop in hops):
        detail = f"a proxy forwarded this request from another machine; {REMEDY}"
        raise RefusedError("foreign_host", detail, 403)

"""Keys for one site. A key is 256 random bits, so a plain SHA-256 of it is safe to store."""

import hashlib
import hmac
import re
import secrets
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from peakshave.errors import RefusedError
from peakshave.store import sites

SiteRole = Literal["viewer", "controller"]
Role = Literal[SiteRole, "admin"]
KEY = re.compile(r"psk_([0-9a-f]{16})_[0-9a-f]{64}")


class Caller(NamedTuple):
    role: Role
    site_id: str | None = None  # None: every site

    def require(self, role: Role, site_id: str | None = None) -> None:
        ranks = ("viewer", "controller", "admin")
        if site_id and self.site_id not in (None, site_id):
            raise RefusedError("forbidden", f"this key is for the site '{self.site_id}' only", 403)
        if ranks.index(self.role) < ranks.index(role):
            raise RefusedError("forbidden", f"this needs the {role} role, not {self.role}", 403)


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def is_admin(key: str, admin_key: str) -> bool:
    return hmac.compare_digest(_digest(key), _digest(admin_key))


def site_caller(connection: Connection, key: str) -> Caller | None:
    """Who holds this site's key, or None if it is unknown or revoked."""
    match = KEY.fullmatch(key)
    stored = sites.key(connection, match[1]) if match else None
    valid = stored and hmac.compare_digest(stored.digest, _digest(key))
    return Caller(stored.role, stored.site_id) if stored and valid else None


def issue(
    connection: Connection, site_id: str, role: SiteRole, name: str, now: int
) -> tuple[str, str]:
    """The key's id, and the key itself, which cannot be had again."""
    sites.get(connection, site_id, lock=True)
    key_id = secrets.token_hex(8)
    key = f"psk_{key_id}_{secrets.token_hex(32)}"
    sites.add_key(
        connection,
        key_id=key_id,
        site_id=site_id,
        role=role,
        digest=_digest(key),
        name=name,
        issued=now,
    )
    return key_id, key


def revoke(connection: Connection, site_id: str, key_id: str) -> None:
    if not sites.delete_key(connection, site_id, key_id):
        raise RefusedError("unknown_key", f"the site '{site_id}' has no key '{key_id}'", 404)

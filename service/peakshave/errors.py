"""The one error that peakshave raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class RefusedError(Exception):
    """Something was asked that will not be done. Nothing has changed.

    `code` is stable, for programs. `detail` names the cause and the remedy, for people. Where it
    has several causes, `findings` holds each.
    """

    def __init__(self, code: str, detail: str, status: int = 422, **extra: Any) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.findings = [detail]
        self.status = status
        self.extra = extra

    def __str__(self) -> str:
        return str(self.detail)

    def __reduce__(self) -> tuple[Any, ...]:
        """Lets it pass whole from a worker process to the server."""
        return type(self), (self.code, self.detail), vars(self)


def nearest(name: str, known: Iterable[str]) -> str:
    """The known name that `name` most resembles."""
    return get_close_matches(name[:100], list(known), n=1, cutoff=0)[0]

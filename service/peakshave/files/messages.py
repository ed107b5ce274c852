"""Lists as they appear in notes and refusals."""

from collections.abc import Iterable


def quoted(texts: Iterable[str], most: int = 200) -> str:
    """A list short enough for a message."""
    texts = list(texts)
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(repr(text[:100]) for text in texts[:most]) + more

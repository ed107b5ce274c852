"""How much a file may hold. Ten years of 5-minute data are 1.05 million rows."""

from peakshave.errors import RefusedError

MAX_FILE_BYTES = 256 * 2**20
MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 25_000_000
# These are looked at one by one, so any more are passed over.
MOST_UNDATED_ROWS = 10_000
MOST_BLOCKS = 1_000


def check_size(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise RefusedError(
            "file_too_large",
            f"The file has more than {limit:,} {what}. Export a shorter period or fewer meters.",
            status=413,
        )

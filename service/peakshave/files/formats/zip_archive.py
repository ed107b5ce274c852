"""ZIP archives, of which a workbook is one, and the choice of a file or sheet within."""

import io
import zipfile

from peakshave.errors import RefusedError
from peakshave.files.limits import MAX_FILE_BYTES, check_size
from peakshave.files.messages import quoted
from peakshave.files.options import Options
from peakshave.files.vocabulary.headings import plain


def open_archive(data: bytes) -> zipfile.ZipFile:
    """Returns the archive, unless it would unpack to too many bytes."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile stops at the declared size. Real tables pack about tenfold, bombs a thousandfold.
    limit = min(MAX_FILE_BYTES, max(2**23, 100 * len(data)))
    check_size(sum(member.file_size for member in archive.infolist()), limit, "bytes unpacked")
    return archive


def choose_sheet(names: list[str], likely: list[str], options: Options) -> str:
    """Returns the sheet or archived file that the user named, or else the only likely one."""
    if not names:
        raise RefusedError("no_readings", "The file holds no worksheet or file. Export it again.")
    if wanted := options.given("sheet"):
        likely = [name for name in names if plain(name) == plain(wanted)]
    if len(likely) == 1:
        return likely[0]
    raise RefusedError(
        "choose_sheet",
        f"The file holds {quoted(likely or names)}. " + options.advice("Choose one with {sheet}."),
    )

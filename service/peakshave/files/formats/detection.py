"""Tells from its bytes what format a file has, and hands it to that format's module."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager

from peakshave.errors import RefusedError
from peakshave.files.formats.delimited import read_delimited
from peakshave.files.formats.encoding import detect_encoding
from peakshave.files.formats.green_button import green_button_rows
from peakshave.files.formats.open_meteo import OPEN_METEO, open_meteo_rows
from peakshave.files.formats.rows import FileRows, Format
from peakshave.files.formats.xlsx import is_strict_workbook, open_workbook
from peakshave.files.formats.zip_archive import choose_sheet, open_archive
from peakshave.files.limits import MAX_FILE_BYTES, MAX_ROWS, check_size
from peakshave.files.options import Options

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "Parquet",
    b"PK\x03\x04": "an archive in an archive",
}
_REMEDY = "Save it as CSV or XLSX."


@contextmanager
def open_rows(data: bytes, options: Options) -> Iterator[FileRows]:
    """Yields the file's format and its rows, or refuses a format that is not read.

    Rows are parsed as they are taken, so take them inside the `with` block. There, damage or a
    wrong encoding far down the file still becomes a refusal.
    """
    check_size(len(data), MAX_FILE_BYTES, "bytes")
    if data.startswith(b"PK\x03\x04"):
        with _refusing_damage("workbook or ZIP archive"):
            archive = open_archive(data)
            if "mimetype" in archive.namelist():
                raise RefusedError("unsupported_format", f"The file is an OpenDocument. {_REMEDY}")
            if is_strict_workbook(archive):
                raise RefusedError(
                    "unsupported_format",
                    "The file is a Strict Open XML workbook. Save it as CSV, or as an ordinary "
                    "Excel Workbook.",
                )
            if "[Content_Types].xml" in archive.namelist():
                with open_workbook(data, options) as sheet:
                    yield sheet
                return
            names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX", n)]
            data = archive.read(choose_sheet(names, names, options))
    for start, name in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise RefusedError("unsupported_format", f"The file is {name}. {_REMEDY}")
    try:
        with _open_text(data, options.given("encoding") or detect_encoding(data)) as text:
            yield text
    except (UnicodeError, LookupError) as error:
        raise RefusedError(
            "bad_encoding",
            f"The file cannot be read as text: {error}. "
            + options.advice("Name its encoding with {encoding}."),
        ) from error


@contextmanager
def _refusing_damage(what: str) -> Iterator[None]:
    try:
        yield
    except RefusedError:
        raise
    except Exception as error:  # The parsers raise a dozen unrelated types on damaged input.
        detail = f"The {what} cannot be read: {str(error)[:200]}. Export it again, or as CSV."
        raise RefusedError("damaged_file", detail) from error


@contextmanager
def _open_text(data: bytes, encoding: str) -> Iterator[FileRows]:
    """Yields the format and the rows of Green Button, Open-Meteo or delimited text."""
    if not re.fullmatch(r"[\w -]+", encoding):
        raise LookupError(f"unknown encoding {encoding[:60]!r}")
    stream = io.TextIOWrapper(io.BytesIO(data), encoding)
    start = stream.read(100_000).lstrip("\ufeff")
    stream.seek(0)
    if re.search(r"(?i)<(html|table|workbook)\b", start[:1_000]):
        raise RefusedError("unsupported_format", f"The file is a table in HTML or XML. {_REMEDY}")
    if re.match(r"\s*<[?!\w]", start):
        with _refusing_damage("XML"):
            yield Format("Green Button XML", codes_flow=True), green_button_rows(stream)
        return
    if start.lstrip().startswith("{") and '"utc_offset_seconds"' in start:
        yield OPEN_METEO, open_meteo_rows(stream.read().lstrip("\ufeff"))
        return
    if start.lstrip().startswith(("{", "[{")):
        raise RefusedError("unsupported_format", f"The file is JSON. {_REMEDY}")
    if re.match(r"\s*(UNA:|UNB\+)", start):
        message = "an MSCONS message" if "MSCONS" in start else "a message"
        detail = f"The file is {message} in EDIFACT. Ask its sender for CSV or XLSX."
        raise RefusedError("unsupported_format", detail)
    check_size(max(data.count(b"\n"), data.count(b"\r")), MAX_ROWS, "rows")
    yield read_delimited(start, stream, data)

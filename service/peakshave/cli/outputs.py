"""Progress on the terminal, and files that are written whole or not at all."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from rich.console import Console
from rich.progress import Progress

from peakshave.errors import RefusedError
from peakshave.notices import Notice


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[str, int], object]]:
    """Yields a function to call with what is being done, and how much more is done."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=total)
        yield lambda doing, more: bar.update(task, description=doing, advance=more)


def tell(notes: Iterable[str | Notice]) -> None:
    """On standard error, so that standard output holds the result alone."""
    for note in notes:
        print(note, file=sys.stderr)


def check_targets(targets: list[Path | None], inputs: list[Path | None]) -> None:
    """Before the work, not after it."""
    taken = {path.resolve() for path in inputs if path}
    for target in filter(None, targets):
        if target.resolve() in taken:
            raise RefusedError("same_file", f"{target} is already in use here; name another file")
        if not target.parent.is_dir():
            raise RefusedError("no_folder", f"there is no folder {target.parent} to write to")
        taken.add(target.resolve())


@contextmanager
def replacing(target: Path) -> Iterator[TextIO]:
    if target.exists() and not target.is_file():  # /dev/stdout and the like cannot be replaced
        with target.open("w", encoding="utf-8", newline="") as file:
            yield file
        return
    with TemporaryDirectory(dir=target.resolve().parent, prefix=".peakshave-") as folder:
        draft = Path(folder, "draft")
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(target.resolve())
    tell([f"Wrote {target}"])

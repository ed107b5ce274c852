"""Keeps the controller's memory on disk. A file that cannot be used never stops the loop."""

import logging
import os
from contextlib import suppress
from math import isfinite
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import ConfigDict, TypeAdapter

from peakshave.control.memory import Memory

SAVE_SECONDS = 30
log = logging.getLogger("peakshave")
_SAVED = TypeAdapter(tuple[str, Memory], config=ConfigDict(ser_json_inf_nan="constants"))


def write_durably(path: Path, content: bytes) -> None:
    """Replaces the file whole, in a way that a power cut cannot undo."""
    draft = path.with_name(f"{path.name}.new")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    if os.name == "posix":  # the new name is kept in the folder. Windows cannot sync one
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _check(memory: Memory) -> None:
    """Raises for what has the right type, but would stop a tick."""
    ZoneInfo(memory.targets.timezone)
    if memory.targets.interval_minutes <= 0 or not isfinite(memory.time):
        raise ValueError


class StateFile:
    def __init__(self, path: Path, site_id: str) -> None:
        self._path, self._site_id = path, site_id
        self._failing = False
        self._saved_gist: object = None

    def load(self) -> Memory | None:
        try:
            site_id, memory = _SAVED.validate_json(self._path.read_bytes())
            _check(memory)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, LookupError):
            aside = self._path.with_name(f"{self._path.name}.damaged")
            log.warning("%s cannot be read, so the controller starts afresh", self._path)
            with suppress(OSError):
                if self._path.is_file():
                    self._path.replace(aside)
            return None
        if site_id != self._site_id:
            log.warning("%s is another site's, so the controller starts afresh", self._path)
            return None
        return memory

    def save(self, memory: Memory) -> None:
        """Replaces the file whole, or leaves it as it was.

        Writes wear a flash memory, so clocks and sums that have only run on are saved seldom.
        """
        engine, targets = memory.engine, memory.targets
        beat = memory.time // SAVE_SECONDS
        gist = (
            beat,
            engine.run,
            engine.producing,
            len(memory.reports),
            targets.targets,
            targets.equipment,
        )
        if gist == self._saved_gist:
            return
        try:
            write_durably(self._path, _SAVED.dump_json((self._site_id, memory)))
        except OSError as error:
            if not self._failing:
                log.warning("cannot write %s: %s", self._path, error.strerror)
            self._failing = True
        else:
            self._failing, self._saved_gist = False, gist

"""Checks the state file's folder, and tells of anything that would keep the engine stopped."""

import os
from collections.abc import Iterator
from pathlib import Path

from peakshave.bridge.check.findings import Finding
from peakshave.bridge.config.tables import Config
from peakshave.bridge.points import AVAILABILITY_OF
from peakshave.bridge.remembered import LAST_PRIORITY, RememberedFile


def check_state(config: Config, state_file: Path) -> Iterator[Finding]:
    folder = next(parent for parent in state_file.absolute().parents if os.access(parent, os.F_OK))
    if folder.is_dir() and os.access(folder, os.W_OK):
        yield Finding("ok", "state_file", str(state_file))
    else:
        detail = f"{state_file} cannot be written, so a restart would forget; choose another"
        yield Finding("note", "state_file", detail)
    if config.watch_only:
        yield Finding("note", "watch_only", "nothing starts until this setting is removed")
    file = RememberedFile(state_file)
    remembered = file.load()
    if not remembered.enabled and "enable" not in config.polled_inputs:
        remedy = "write 1 to allow commands"
        if (first := min(remembered.priorities, default=LAST_PRIORITY)) < LAST_PRIORITY:
            remedy += f", at BACnet priority {first}"
        yield Finding("note", "enable", f"it was last written as 0; {remedy}")
    for name in filter(remembered.is_sent, AVAILABILITY_OF.values()):
        detail = f"it has been written, so it must stay fresh; to do without it, delete {file.path}"
        yield Finding("note", name, detail)

"""Logs a lasting fault when it begins and when it ends, and not at every retry."""

import logging
import time
from math import inf

QUIET_SECONDS = 60
log = logging.getLogger("peakshave.bridge")


class FaultLog:
    """For one subject. A fault that comes and goes is logged at most once a minute."""

    def __init__(self, subject: str) -> None:
        self._subject, self._reported, self._reported_at = subject, False, -inf

    def failed(self, reason: str) -> None:
        if not self._reported and time.monotonic() - self._reported_at >= QUIET_SECONDS:
            self._reported = True
            self._reported_at = time.monotonic()
            log.warning("%s: %s", self._subject, reason)

    def recovered(self) -> None:
        if self._reported:
            self._reported = False
            log.info("%s: recovered", self._subject)

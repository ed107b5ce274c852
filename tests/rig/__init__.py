"""Sites, servers and databases for the tests and the benchmarks."""

import os

import pytest


def require(present, reason):
    """A missing tool skips a test on a user's machine, and fails it in this project's CI."""
    if not present:
        (pytest.fail if os.environ.get("PEAKSHAVE_TEST_ALL") else pytest.skip)(reason)

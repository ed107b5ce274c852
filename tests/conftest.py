import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which the project does not ship."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PEAKSHAVE_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no public data sets: set PEAKSHAVE_TEST_DATA to their folder")
    return folder

from pathlib import Path

TESTS = Path(__file__).parent
PACKAGE = TESTS.parent / "service" / "peakshave"
ACROSS_THE_PACKAGE = {"compatibility", "faults"}


def test_the_tests_mirror_the_package():
    tested = {file.parent.relative_to(TESTS).as_posix() for file in TESTS.glob("*/**/test_*.py")}
    assert {name for name in tested if not (PACKAGE / name).is_dir()} == ACROSS_THE_PACKAGE
    layers = {file.parent.name for file in PACKAGE.glob("*/__init__.py")}
    assert layers - {name.partition("/")[0] for name in tested} == set()

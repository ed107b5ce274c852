"""Starts the `peakshave` command. Its process is set up before the libraries load."""

import gc
import os


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our arrays are too small to share out
    gc.set_threshold(50_000)  # at the default of 700, a quarter of the start goes on collecting
    from peakshave import cli

    cli.main()


if __name__ == "__main__":
    main()

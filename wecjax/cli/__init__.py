"""The `wecjax` command."""

import gc

from ._commands import main

__all__ = ["main", "run"]


def run() -> None:
    """The command as a whole process."""
    # Importing and tracing make objects that live to the end, and searching them takes a second.
    gc.set_threshold(500_000)
    try:
        main()
    finally:
        gc.freeze()  # Python searches once more as it exits

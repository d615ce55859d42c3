"""The `wecjax` command."""

import gc

from ._commands import main

__all__ = ["main", "run"]


def run() -> None:
    """The command as a whole process."""
    # What the imports made lives to the end. Searching it for garbage takes half a second.
    gc.freeze()
    main()

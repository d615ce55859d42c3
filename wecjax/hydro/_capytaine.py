"""Capytaine, imported only when a hull has to be read or solved."""

import functools
import logging
from typing import Any


@functools.cache
def import_capytaine() -> Any:
    # On import Capytaine sends the root logger to standard output, unless it has a handler.
    guard = logging.NullHandler()
    logging.root.addHandler(guard)
    try:
        import capytaine
    finally:
        logging.root.removeHandler(guard)
    logging.getLogger("capytaine").setLevel(logging.ERROR)
    return capytaine

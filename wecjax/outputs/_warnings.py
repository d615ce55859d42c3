"""Warnings as sentences, for a page to show."""

import contextlib
import warnings
from collections.abc import Iterator

from .._errors import WecjaxWarning


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds the block's warnings once it ends, each once. None is shown."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", WecjaxWarning)
        yield messages
    own = (str(one.message) for one in caught if issubclass(one.category, WecjaxWarning))
    messages += dict.fromkeys(own)

"""What Ctrl-C, SIGTERM and SIGHUP do while files are being written.

The handlers last only as long as the writing. Python runs a handler between its own steps, so a
lasting one would leave the process deaf to SIGTERM for the whole of a compiled solve.
"""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextlib.contextmanager
def _handled(numbers: Iterable[int], handler: Callable[[int, Any], None]) -> Iterator[None]:
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():  # no other may set a handler
            for number in numbers:
                if (previous := signal.getsignal(number)) is not None:  # else it is not Python's
                    restore.callback(signal.signal, number, previous)
                    signal.signal(number, handler)
        yield


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back the signals until the block has ended."""
    received: list[int] = []
    try:
        with _handled([signal.SIGINT, *_TERMINATING], lambda number, _: received.append(number)):
            yield
    finally:
        for number in received:
            signal.raise_signal(number)


def on_termination(clean_up: Callable[[], None]) -> contextlib.AbstractContextManager[None]:
    """Within the block, clean up before a signal ends the process.

    A signal that the program ignores, as under nohup, or handles itself is left alone.

    Args:
        clean_up: Called once, just before the process ends.
    """

    def terminate(number: int, _: Any) -> None:
        clean_up()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        os._exit(128 + number)  # the first process of a container survives the signal

    fatal = [number for number in _TERMINATING if signal.getsignal(number) is signal.SIG_DFL]
    return _handled(fatal, terminate)

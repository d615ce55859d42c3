"""The three signals of a device that can be limited."""

from typing import NamedTuple

from jaxtyping import Array


class Signals(NamedTuple):
    position: Array
    velocity: Array
    force: Array

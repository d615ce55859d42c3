"""The options with which `inspect` settles what a hydrodynamic file leaves open."""

from collections.abc import Callable
from typing import Any, get_args

import click

from .._conventions import FrequencyColumn, TimeConvention

_POSITIVE = click.FloatRange(0, min_open=True)
# An option that may be given once for each body is None, like the others, if it is absent.
_FOR_EACH_BODY: dict[str, Any] = {"multiple": True, "callback": lambda _, __, given: given or None}
_POINTS: dict[str, Any] = {"type": float, "nargs": 3, "metavar": "X Y Z", **_FOR_EACH_BODY}

_OPTIONS = [
    click.option("--density", type=float, help="Of the water. WAMIT's default is 1025."),
    click.option("--depth", type=_POSITIVE, help="Of the water, if the file does not state it."),
    click.option(
        "--time-convention",
        type=click.Choice(get_args(TimeConvention)),
        help="Of a Capytaine file.",
    ),
    click.option("--length-scale", type=_POSITIVE, help="Of WAMIT's .1 file."),
    click.option(
        "--frequency-column",
        type=click.Choice(get_args(FrequencyColumn)),
        help="What the first column of WAMIT's .1 file holds.",
    ),
    click.option(
        "--modes",
        type=int,
        help="A WAMIT body's number of modes; once for each body.",
        **_FOR_EACH_BODY,
    ),
    click.option(
        "--rotation-centre",
        help="What the file's rotations turn about; once, or once for each body.",
        **_POINTS,
    ),
    click.option(
        "--pivot", help="Move the rotations to this point; once, or once for each body.", **_POINTS
    ),
]


def reader_options(command: Callable[..., None]) -> Callable[..., None]:
    """Each option reaches `wecjax.inspect` as the argument of the same name."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command

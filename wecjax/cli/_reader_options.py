"""The options with which `inspect` settles what a hydrodynamic file leaves open."""

from collections.abc import Callable

import click

_OPTIONS = [
    click.option("--density", type=float, help="Of the water. WAMIT's default is 1025."),
    click.option(
        "--time-convention", type=click.Choice(["+iwt", "-iwt"]), help="Of a Capytaine file."
    ),
    click.option(
        "--length-scale", type=click.FloatRange(0, min_open=True), help="Of WAMIT's .1 file."
    ),
]


def reader_options(command: Callable[..., None]) -> Callable[..., None]:
    """Each option reaches `io.read_table` as the argument of the same name."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command

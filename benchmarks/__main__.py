import importlib

import click

NAMES = ("solver", "hydrodynamics", "robust", "simulation", "mpc", "mpc_study")


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
def main(names: tuple[str, ...]) -> None:
    """Run the named benchmarks, or all of them."""
    for name in names or NAMES:
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").run()


main()

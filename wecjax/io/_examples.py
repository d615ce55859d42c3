"""The case files that ship with the package."""

from pathlib import Path

from .._errors import InputError

_FOLDER = Path(__file__).parent.parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_path(name: str) -> Path:
    """The path of a bundled case file.

    Args:
        name: One that `wecjax example` lists, such as "buoy".
    """
    if name not in example_names():
        raise InputError(f"there is no example {name!r}; choose from {', '.join(example_names())}.")
    return _FOLDER / f"{name}.toml"

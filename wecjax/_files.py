"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import gzip
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from ._errors import InputError

FORMAT_VERSION = 1
_MAX_TEXT_BYTES = 20_000_000


def require_file(path: Path) -> None:
    if not path.is_file():
        problem = "this is a folder, not a file" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {problem}. Check the path.")


def find_any_case(folder: Path, relative: str) -> Path | None:
    """The path below `folder`, in whatever letter case and slashes it was saved with."""
    with contextlib.suppress(OSError, ValueError):
        if (folder / relative).exists():
            return folder / relative
        for part in Path(relative.replace("\\", "/")).parts:
            exact = [folder / part] if (folder / part).exists() else []
            alike = exact or [
                path for path in folder.iterdir() if path.name.lower() == part.lower()
            ]
            if len(alike) != 1:
                return None
            folder = alike[0]
        return folder
    return None


def locate(folder: Path, relative: str) -> Path:
    """A path that a case file names."""
    if not relative.isprintable():
        raise InputError(f"the path {relative!r} holds an escape. Write / in place of \\.")
    return find_any_case(folder, relative) or folder / relative


def read_head(path: Path, count: int = 4096) -> bytes:
    require_file(path)
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from error


def read_text(path: Path, limit: int = _MAX_TEXT_BYTES) -> str:
    """UTF-8, or UTF-16 with a byte-order mark; failing those, Windows-1252. It may be gzipped."""
    packed = read_head(path, 2) == b"\x1f\x8b"
    data, size = b"", path.stat().st_size
    if packed:
        try:
            with gzip.open(path) as file:
                size = len(data := file.read(limit + 1))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: damaged gzip data ({error}). Copy it again.") from error
    if size > limit:
        raise InputError(f"{path}: larger than the limit, {limit // 10**6} MB. Check the path.")
    data = data if packed else read_head(path, size)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if wide else ["utf-8-sig", "cp1252"]:
        with contextlib.suppress(UnicodeDecodeError):
            if "\0" not in (text := data.decode(encoding)):
                return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: this is not a text file. Check the path, or save it as UTF-8.")


@contextlib.contextmanager
def staged(directory: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `directory` once all of them are written."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".wecjax-", dir=directory) as scratch:
            yield Path(scratch)
            for file in Path(scratch).iterdir():
                file.replace(directory / file.name)
    except OSError as error:
        raise InputError(
            f"{directory}: cannot write there ({error.strerror or error}). Choose another folder."
        ) from error

"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._errors import InputError

FORMAT_VERSION = 1
_MAX_TEXT_BYTES = 20_000_000


def require_file(path: Path) -> None:
    if not path.is_file():
        problem = "this is a folder, not a file" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {problem}. Check the path.")


def read_text(path: Path) -> str:
    """UTF-8, or UTF-16 with a byte-order mark; failing those, Windows-1252."""
    require_file(path)
    if path.stat().st_size > _MAX_TEXT_BYTES:
        raise InputError(f"{path}: larger than the limit for text files, 20 MB. Check the path.")
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from error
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

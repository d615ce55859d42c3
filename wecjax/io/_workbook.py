"""The cells of an Excel workbook, as text."""

import contextlib
import datetime
import warnings
import zipfile
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files import read_head

_MAX_UNPACKED_BYTES = 100_000_000
_MAX_CELLS = 3_000_000


def is_workbook(path: Path) -> bool:
    head = read_head(path, 4)
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: an old or encrypted Excel workbook. Save it as .xlsx or as CSV.")
    return head == b"PK\x03\x04"


def _text(value: Any, formula: Any) -> str:
    if value is None:
        # A formula that no spreadsheet has worked out must not pass for an empty cell.
        return "" if formula is None or '""' in str(formula) else str(formula)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and value % 1:
        return f"{value:.16e}" if f"{value}"[-4:-3] == "." else f"{value}"  # 1.234 is no thousand
    return str(value).strip()


def _sheets(path: Path) -> dict[str, list[list[str]]]:
    import openpyxl  # slow to import, and most tables are text

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: it unpacks to more than the limit, 100 MB. Save it as CSV.")
    sheets, count = {}, 0
    with contextlib.ExitStack() as stack:
        values, formulas = (
            openpyxl.load_workbook(stack.enter_context(path.open("rb")), True, data_only=only)
            for only in (True, False)
        )
        for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
            rows = sheets[sheet.title] = []
            for part in (sheet, twin):
                part.reset_dimensions()  # pyright: ignore  # some writers state a wrong size
            for row, sources in zip(sheet.values, twin.values, strict=True):
                if (count := count + 1 + len(row)) > _MAX_CELLS:
                    raise InputError(f"{path}: more than {_MAX_CELLS:,} cells. Save it as CSV.")
                rows.append(list(map(_text, row, sources)))
    if not sheets:
        raise ValueError("it has no sheet")
    return sheets


def read_workbook(path: Path) -> dict[str, list[list[str]]]:
    """The rows of each sheet, by its name."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and extensions
            return _sheets(path)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: not a whole .xlsx workbook ({str(error)[:80]}). Save it again from the "
            "spreadsheet, as .xlsx or as CSV."
        ) from error

"""Columns of cells as numbers, with one decimal mark for the whole table."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from jaxtyping import Float

from ._cells import as_number, decimal_mark, has_two_readings, is_gap
from ._sheet import Sheet, short


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that leaves no doubt of it."""
    marks = (decimal_mark(cell) for cell in cells if not math.isnan(as_number(cell)))
    return next(filter(None, marks), None)


class Numbers:
    """Reads the numbers of one table. `cells` are all of them, and `decimal` is the user's word."""

    def __init__(self, sheet: Sheet, cells: Iterable[str], decimal: str | None = None) -> None:
        self.sheet, self.stated = sheet, decimal is not None
        self.mark = decimal or proven_mark(cell.rstrip("% ") for cell in cells)

    def _doubtful(self, cells: Sequence[str], counts: bool) -> int | None:
        """The index of a number such as 7,866, if the table leaves open what it means."""
        twofold = next((index for index, cell in enumerate(cells) if has_two_readings(cell)), None)
        if twofold is None or self.stated:
            return None
        if self.mark is not None:
            # Thousands are believed among whole numbers, and not among other fractions.
            other_mark = "," if self.mark == "." else "."
            grouped = [index for index, cell in enumerate(cells) if other_mark in cell]
            fractions = any(self.mark in cell for cell in cells)
            unproven = all(has_two_readings(cells[index]) for index in grouped)
            return grouped[0] if grouped and fractions and unproven else None
        if "." in cells[twofold] and not (counts and self.sheet.delimiter in (";", "\t")):
            return None
        return twofold if any(cell.isdigit() and cell.strip("0") for cell in cells) else None

    def column(
        self, name: str, lines: Sequence[int], cells: Sequence[str], *, gaps: bool, counts: bool
    ) -> Float[np.ndarray, " row"]:
        """With `gaps`, missing values become NaN. `counts` may carry per cent signs."""
        if counts and any(cell.endswith("%") for cell in cells):
            for line, cell in zip(lines, cells, strict=True):
                if not cell.endswith("%") and 0 < as_number(cell) < 1:
                    raise self.sheet.fault(
                        line, f"{name} is {short(cell)}, among percentages. Give all a % or none."
                    )
            cells = [cell.rstrip("% \u00a0\u202f") for cell in cells]
        if (index := self._doubtful(cells, counts)) is not None:
            key = ', or set decimal = "." or ","' if counts else ""
            raise self.sheet.fault(
                lines[index],
                f"{name} is {short(cells[index])}, whose mark could be a decimal one or separate "
                f"thousands. Write the numbers without separators of thousands{key}.",
            )
        values = np.array([as_number(cell, self.mark) for cell in cells])
        for index in np.flatnonzero(np.isnan(values)).tolist():
            cell = cells[index]
            if not math.isnan(as_number(cell)):
                raise self.sheet.fault(
                    lines[index],
                    f"{name} is {short(cell)}, but the table's decimal mark is {self.mark!r}. "
                    "Use one mark throughout.",
                )
            if not (gaps and is_gap(cell)):
                raise self.sheet.fault(lines[index], f"{name} is {short(cell)}; give a number.")
        return values

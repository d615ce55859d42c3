"""Numbers in text files as Fortran programs write them, with each fault traced to its line."""

import re
from pathlib import Path

from .._errors import InputError
from .._files import read_text

_LARGEST_FILE = 500_000_000
# Fortran writes D for E, drops the E from three-digit exponents, and lets columns touch.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EeDd]([-+]?\d+)|([-+]\d{3})(?![\d.]))?", re.A)
_TOUCHING = re.compile(rf"{_NUMBER.pattern}(?:(?=[-+]){_NUMBER.pattern})*", re.A)
_LONGEST_TOKEN = 400


def parse_numbers(line: str) -> list[float] | None:
    """None unless the line holds only numbers."""
    numbers = []
    for token in line.split():
        try:
            numbers.append(float(token.replace("_", "?")))
        except ValueError:
            if len(token) > _LONGEST_TOKEN or not _TOUCHING.fullmatch(token):
                return None
            numbers += [float(f"{m}e{e or bare or 0}") for m, e, bare in _NUMBER.findall(token)]
    return numbers


class Text:
    """A file's lines that are not blank, by their numbers.

    Args:
        path: The file.
        remedy: What an error tells the user to do. By default, to copy or compute it again.
        may_be_cut: Whether a short last line shows that the file was cut, as it does in a
            solver's columns. The default is True.
    """

    def __init__(
        self,
        path: Path,
        remedy: str = "Copy it again, whole, or rerun the solver",
        may_be_cut: bool = True,
    ) -> None:
        self.path, self.remedy = path, remedy
        text = read_text(path, _LARGEST_FILE)
        self.lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip()}
        if not self.lines:
            raise self.fault(1, "the file is empty")
        self.last = max(self.lines)
        if may_be_cut and not text.endswith("\n"):
            self._check_last_line()

    def _check_last_line(self) -> None:
        """Columns have fixed widths, so a last number that was cut leaves its line short."""
        *earlier, last = (line.rstrip() for line in list(self.lines.values())[-8:])
        alike = [len(line) for line in earlier if len(line.split()) == len(last.split())]
        if alike and len(last) < min(alike) and parse_numbers(last):
            raise self.fault(self.last, "the file ends in the middle of a number")

    def fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}. {self.remedy}.")

    def numbers(self, line: int, *counts: int, text: str | None = None) -> list[float]:
        """The numbers of a line, or of `text` from it; as many as one of any `counts`."""
        text = self.lines[line] if text is None else text
        numbers = parse_numbers(text)
        if numbers is None or (counts and len(numbers) not in counts):
            wanted = " or ".join(map(str, counts))
            raise self.fault(
                line, f"expected {wanted} numbers, found {text.strip()[:60]!r}".replace("  ", " ")
            )
        return numbers

    def index(self, line: int, value: float, highest: int) -> int:
        """A number from 1 to `highest`, as an index from 0."""
        if not (1 <= value <= highest and value == int(value)):
            raise self.fault(line, f"expected a whole number from 1 to {highest}, found {value:g}")
        return int(value) - 1

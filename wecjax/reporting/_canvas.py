"""What all figures share. They use no global Matplotlib state."""

import io

from matplotlib.figure import Figure

from ._blocks import printable

BEFORE, AFTER, LIMIT = "0.55", "tab:blue", "tab:red"
MOST_IN_LEGEND = 10
_LONGEST_LABEL = 40


class InlineFigure(Figure):
    """A figure that a notebook shows even if pyplot has not been set up."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=90)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return InlineFigure(figsize=(width, height), layout="constrained")


def label(text: object) -> str:
    """A user's text, which Matplotlib must neither take for mathematics nor hide from a legend."""
    shown = printable(str(text))[:_LONGEST_LABEL].replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown

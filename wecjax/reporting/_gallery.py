"""Figures by name. This module loads without Matplotlib."""

import io
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Figures(dict[str, "Figure"]):
    """The result of `plot`: a dictionary of Matplotlib figures. A notebook shows them all."""

    def _repr_png_(self) -> bytes:
        from matplotlib.image import imread, imsave

        pictures = []
        for figure in self.values():
            figure.savefig(file := io.BytesIO(), format="png", dpi=90)
            pictures.append(imread(io.BytesIO(file.getvalue())))
        width = max(picture.shape[1] for picture in pictures)
        padded = [
            np.pad(picture, ((0, 0), (0, width - picture.shape[1]), (0, 0)), constant_values=1)
            for picture in pictures
        ]
        imsave(file := io.BytesIO(), np.concatenate(padded), format="png")
        return file.getvalue()

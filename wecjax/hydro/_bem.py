"""One hull's boundary integral equation, on Capytaine's influence matrices."""

import functools
from typing import Any

import numpy as np
from jaxtyping import Complex

from .._errors import InputError
from .._memory import require_memory
from ._shapes import Panels, import_capytaine


@functools.cache
def _green_function(name: str) -> Any:
    capytaine = import_capytaine()
    if name == "shallow":
        return capytaine.FinGreen3D()
    # The default exponential fit is randomised, and fails near kh = 0.12.
    return capytaine.Delhommeau(finite_depth_prony_decomposition_method="fortran")


def is_shallow(wavenumber: float, depth: float) -> bool:
    """Whether only the shallow-water Green function is accurate. That one cannot take a lid,
    but waves this long are far from any irregular frequency."""
    return wavenumber * depth < 0.3


def green_function(wavenumber: float, depth: float, size: float) -> tuple[Any, float]:
    """The Green function that is accurate at this kh, and the depth to give it."""
    if is_shallow(wavenumber, depth):
        return _green_function("shallow"), depth
    unfelt = wavenumber * depth > 12 and depth > 6 * size
    return _green_function("tabulated"), np.inf if unfelt else depth


class Hull:
    """The panels of a hull and its lid, sector by sector."""

    def __init__(self, panels: Panels) -> None:
        meshes = [mesh for mesh in (panels.hull, panels.lid) if mesh is not None]
        in_sector = sum(mesh.nb_faces for mesh in meshes)
        require_memory(
            100.0 * panels.sectors * in_sector**2,
            f"A mesh of {panels.sectors * in_sector:,} panels",
            "Coarsen the mesh",
        )
        self.sectors = panels.sectors
        self._sector = meshes[0].join_meshes(*meshes[1:]) if meshes[1:] else meshes[0]
        self._whole = panels.whole(self._sector)
        self.centres, self.normals = self._whole.faces_centers, self._whole.faces_normals
        self.wetted = self.centres[:, 2] < -1e-9
        self.areas = self._whole.faces_areas

    def potential(
        self,
        wavenumber: float,
        depth: float,
        incoming: Complex[np.ndarray, "panel problem"],
        velocity: Complex[np.ndarray, "panel problem"],
    ) -> Complex[np.ndarray, "panel problem"]:
        """The total potential, given an incoming potential and the hull's normal velocity."""
        green, depth = green_function(wavenumber, depth, np.abs(self.centres).max())
        failure = import_capytaine().green_functions.delhommeau.GreenFunctionEvaluationError
        try:
            matrices = green.evaluate(
                self._whole,
                self._sector,
                wavenumber=wavenumber,
                water_depth=depth,
                adjoint_double_layer=False,
            )
            if not all(np.isfinite(matrix).all() for matrix in matrices):
                raise FloatingPointError
        except (FloatingPointError, failure) as error:
            raise InputError(
                f"Capytaine cannot evaluate this hull at wavenumber {wavenumber:.3g} rad/m. "
                "Check the mesh for panels that overlap or lie in the free surface."
            ) from error

        # Equal sectors make the matrices block circulant, so an FFT around the axis splits them.
        def around(values: np.ndarray) -> np.ndarray:
            return np.fft.fft(values.reshape(self.sectors, -1, values.shape[-1]), axis=0)

        single, double = (around(matrix.conj()) for matrix in matrices)  # from exp(−iωt)
        solution = np.linalg.solve(double, around(incoming) + single @ around(velocity))
        return np.fft.ifft(solution, axis=0).reshape(incoming.shape)

"""The whole array in one Capytaine solve: the independent check on interaction theory."""

import numpy as np

from wecjax.hydro import Body, FullArray
from wecjax.hydro._capytaine import import_capytaine


def full_array(shape, positions, omega, headings, depth, dof="heave"):
    """A [f, n, n], B [f, n, n] and F [f, heading, n] in exp(+iωt), on the shape's own mesh."""
    headings = np.tile(headings, (len(omega), 1))
    array = FullArray((Body(shape, (dof,)),) * len(positions), depth)
    exact = array.hydrodynamics(np.asarray(positions), np.asarray(omega), headings)
    return exact.added_mass, exact.radiation_damping, exact.excitation(headings)


def write_box(path, size=(8.0, 5.0, 4.0), turn=0.4, resolution=(8, 5, 5)):
    """A floating box, turned off the axes, as a WAMIT mesh file."""
    cpt = import_capytaine()
    mesh = cpt.mesh_parallelepiped(
        size, (0, 0, -size[2] / 2), resolution=resolution, missing_sides={"top"}
    ).rotated_z(turn)
    corners = mesh.vertices[mesh.faces].reshape(-1, 3)
    np.savetxt(path, corners, header=f"box\n1 9.81\n0 0\n{mesh.nb_faces}", comments="")
    return path


def errors(hydrodynamics, headings, exact):
    """The largest errors in A, its coupling terms, B and F, relative to their largest entries."""
    added_mass, damping, force = exact
    coupling = 1 - np.eye(hydrodynamics.dofs)
    pairs = [
        (hydrodynamics.added_mass, added_mass),
        (hydrodynamics.added_mass * coupling, added_mass * coupling),
        (hydrodynamics.radiation_damping, damping),
        (hydrodynamics.excitation(np.tile(headings, (len(force), 1))), force),
    ]
    return np.array([np.abs(ours - theirs).max() / np.abs(theirs).max() for ours, theirs in pairs])

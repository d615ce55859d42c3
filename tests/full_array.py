"""The whole array in one Capytaine solve: the independent check on interaction theory."""

import numpy as np

from wecjax.hydro._bem import green_function, is_shallow
from wecjax.hydro._shapes import import_capytaine
from wecjax.waves import wavenumber


def full_array(shape, positions, omega, headings, depth, dof="Heave"):
    """A [f, n, n], B [f, n, n] and F [f, heading, n] in exp(+iωt), on the shape's own mesh."""
    cpt = import_capytaine()
    panels = shape.panels(2 * np.pi / wavenumber(max(omega), depth))

    def assemble(lid):
        body = cpt.FloatingBody(
            panels.whole(panels.hull),
            lid_mesh=None if lid is None else panels.whole(lid),
            dofs=cpt.rigid_body_dofs(only=[dof]),
        )
        return cpt.Multibody(
            [body.translated((x, y, 0), name=f"b{i}") for i, (x, y) in enumerate(positions)]
        )

    lidded, bare = assemble(panels.lid), assemble(None)
    dofs = list(bare.dofs)
    added_mass, damping, force = [], [], []
    for w in omega:
        green, felt_depth = green_function(wavenumber(w, depth), depth, max(shape.extent()))
        array = bare if is_shallow(wavenumber(w, depth), depth) else lidded
        solver = cpt.BEMSolver(green_function=green, method="direct")
        site = {"body": array, "omega": float(w), "water_depth": felt_depth, "rho": 1025.0}
        radiated = [solver.solve(cpt.RadiationProblem(radiating_dof=d, **site)) for d in dofs]
        added_mass.append([[r.added_masses[d] for r in radiated] for d in dofs])
        damping.append([[r.radiation_dampings[d] for r in radiated] for d in dofs])
        force.append([])
        for heading in headings:
            problem = cpt.DiffractionProblem(wave_direction=float(heading), **site)
            incident = cpt.bem.airy_waves.froude_krylov_force(problem)
            scattered = solver.solve(problem).forces
            force[-1].append([incident[d] + scattered[d] for d in dofs])
    return np.array(added_mass), np.array(damping), np.conj(force)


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
    coupling = 1 - np.eye(hydrodynamics.devices)
    pairs = [
        (hydrodynamics.added_mass, added_mass),
        (hydrodynamics.added_mass * coupling, added_mass * coupling),
        (hydrodynamics.radiation_damping, damping),
        (hydrodynamics.excitation(np.tile(headings, (len(force), 1))), force),
    ]
    return np.array([np.abs(ours - theirs).max() / np.abs(theirs).max() for ours, theirs in pairs])

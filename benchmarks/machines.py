"""The reference pentagon with drag and a lossy PTO, against IPOPT and against the ideal solve."""

import dataclasses
import functools

import equinox as eqx
import ipopt
import jax
import numpy as np

import wecjax
from wecjax.moments import default_instants

from .cases import cylinders, reference_seas
from .solver import solve
from .timing import in_own_process, interleaved, peak_memory, spread, timed

DRAG, EFFICIENCY = 25_000.0, 0.8
ACCURACY = 2e-3  # of the power; the problem's local optima differ by as much
CAP = 300.0  # s, for one solve by IPOPT
FORMS = {"in the harmonics": {}, "with the samples as unknowns": {"lifted": True}}


def real(case: wecjax.Case) -> wecjax.Case:
    return dataclasses.replace(case, drag=DRAG, drivetrain=wecjax.Drivetrain(efficiency=EFFICIENCY))


def _against_ideal(cases: list[wecjax.Case]) -> None:
    pairs = ([functools.partial(solve, each) for each in (real(case), case)] for case in cases)
    ours, ideal = np.array([interleaved(pair, repeats=3) for pair in pairs]).T
    print(f"  real, ms: {spread(1e3 * ours, max)}\n  ideal, ms: {spread(1e3 * ideal, max)}")
    print(f"  ratio: {spread(ours / ideal, max)}")


def _for_ipopt(case: wecjax.Case) -> ipopt.Machine:
    plant = case.plant(water := case.hydrodynamics())
    force = water.excitation_force(case.sea.realise(water.omega))
    arrays = water.omega, plant.impedance, force, plant.kinematics, plant.stiffness
    return ipopt.Machine(
        *map(np.asarray, arrays),
        limits={name: float(limit) for name, limit in case.limits.given().items()},
        instants=case.collocation_points,
        samples=default_instants(len(water.omega)),
        drag=np.full(case.devices, DRAG),
        drivetrain={"efficiency": EFFICIENCY},
    )


def _against_ipopt(case: wecjax.Case) -> None:
    """IPOPT's time counts only until its first iterate that is feasible and as good."""
    plan, ours = timed(solve, real(case), repeats=9)
    print(f"  wecjax: {plan.mean_power:.0f} W in {1e3 * ours:.0f} ms")
    for name, form in FORMS.items():
        program = ipopt.Program(_for_ipopt(case), tolerance=1e-7, seconds=CAP, **form)
        power, seconds = program.solve()
        share, ending = (
            program.share_needed((1 - ACCURACY) * float(plan.mean_power)),
            program.ending,
        )
        print(f"  IPOPT, {name}: {ending} after {seconds:.0f} s, with {power:.0f} W")
        if share is not None:
            print(f"    accurate after {share * seconds:.0f} s, ratio {share * seconds / ours:.0f}")


def _twenty() -> None:
    case = dataclasses.replace(real(cylinders(20, 50, spacing=32.0)), collocation_points=None)

    def power(positions: jax.Array, case: wecjax.Case) -> jax.Array:
        return wecjax.solve(case.with_parameters({"layout.positions": positions})).mean_power

    with_gradient = eqx.filter_jit(jax.value_and_grad(power))
    with_gradient(case.positions, case)[0].block_until_ready()
    (value, gradient), seconds = timed(with_gradient, case.positions, case)
    assert np.isfinite(gradient).all()
    print(
        f"20 devices, {value:.0f} W and its layout gradient: {seconds:.1f} s, {peak_memory():.2f} "
        "GB"
    )


def run() -> None:
    cases = reference_seas(10)
    print("At 400 instants")
    _against_ideal(cases)
    _against_ipopt(cases[0])
    print("At the default instants")
    _against_ideal([dataclasses.replace(case, collocation_points=None) for case in cases])
    in_own_process(_twenty)

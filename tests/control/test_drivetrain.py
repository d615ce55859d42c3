"""Real machines whose problem stays a QP."""

import dataclasses

import dense
import hypothesis
import hypothesis.strategies as st
import jax
import numpy as np
import pytest
from checks import FAR_MOTION, FEW_INSTANTS, approx, assert_matches_differences, ignoring, slow
from machines import TWO_PORT, cylinder, in_water, pair, two_port, usage_at_instants

import wecjax

pytestmark = ignoring(FEW_INSTANTS, FAR_MOTION)
TETHER = {"position": 2.0, "force_min": -1e5}


@pytest.mark.parametrize(
    ("limits", "changes", "power"),
    [
        slow({}, {"drivetrain": TWO_PORT}, 80_784.0),
        slow({"force": 2e5}, {"drivetrain": TWO_PORT}, 48_425.4),
        slow({"generator_force": 2e5}, {"drivetrain": TWO_PORT}, 47_631.6),
        ({"force": 2e5, "voltage": 1800.0}, {"drivetrain": TWO_PORT}, 47_358.1),
        slow(TETHER, {}, 54_074.6),
        slow(TETHER, {"mean_force": True}, 99_288.4),
        (TETHER, {"mean_force": True, "pto": wecjax.PTO(loss=2e-7)}, 68_462.9),
    ],
)
def test_the_reference_answers(limits, changes, power):
    plan = wecjax.solve(cylinder(limits, **changes))
    assert plan.optimum == "global"
    assert plan.mean_power == approx(power, rel=3e-5)
    assert plan.device_power.sum() == approx(plan.mean_power, rel=1e-7)
    assert usage_at_instants(plan, 192) < 1 + 2e-4


def test_the_signals_and_the_power_flow_follow_the_two_ports_equations():
    case = cylinder({"force": 2e5, "voltage": 1800.0}, TWO_PORT)
    plan, (plant, _, excitation) = wecjax.solve(case), in_water(case)
    current, voltage = two_port(plan.omega, plan.velocity, plan.force)
    np.testing.assert_allclose(plan.signals["current"].phasors, current, atol=1e-9)
    np.testing.assert_allclose(plan.signals["voltage"].phasors, voltage, atol=1e-9)
    squares = np.abs(plan.velocity[:, 0]) ** 2 / 2
    expected = wecjax.PowerFlow(
        excitation=np.vdot(excitation, plan.velocity).real / 2,
        radiated=plant.hydrodynamics.radiation_damping[:, 0, 0] @ squares,
        drag=2000 * squares.sum(),
        friction=40**2 * 3 * squares.sum(),
        electrical_loss=0.5 * np.sum(np.abs(current) ** 2) / 2,
        delivered=np.vdot(current, voltage).real / 2,
    )
    np.testing.assert_allclose(plan.power_flow, expected, rtol=1e-9)
    assert plan.mechanical_power == approx(expected.mechanical, rel=1e-9)
    assert expected.excitation == approx(sum(expected[1:]), rel=1e-9)


@pytest.mark.slow
@hypothesis.given(st.floats(5, 80), st.floats(0.05, 3), st.floats(0, 50), st.floats(-100, 100))
def test_without_limits_the_power_is_that_of_a_matched_load(gear, resistance, damping, stiffness):
    shaft = {
        "gear_ratio": gear,
        "resistance": resistance,
        "damping": damping,
        "stiffness": stiffness,
    }
    case = cylinder(drivetrain=TWO_PORT | shaft)
    plant, _, excitation = in_water(case)
    rate, constant = 1j * np.asarray(plant.omega), 1.5**0.5 * 30 * gear
    moving = plant.impedance[:, 0, 0] + gear**2 * (10 * rate + damping + stiffness / rate)
    source, inner = constant * excitation[:, 0] / moving, constant**2 / moving + resistance
    matched = np.sum(np.abs(source) ** 2 / (8 * inner.real))  # Thévenin's theorem
    assert wecjax.solve(case).mean_power == approx(matched, rel=1e-5)


@pytest.mark.parametrize("solver", [slow(wecjax.ADMM()), slow(wecjax.ADMM(1e-10))])
def test_a_mean_force_is_borne_by_the_spring(solver):
    case = cylinder(TETHER, mean_force=True, solver=solver)
    plan = wecjax.solve(case)
    assert plan.mean.force == approx([362e3], rel=2e-3)
    assert plan.mean.force == approx(-in_water(case)[0].stiffness[0] * plan.mean.position, rel=1e-9)
    assert plan.sampled(192).force.min() == approx(-1e5, rel=2e-4)
    assert plan.at(np.array([0.0])).force == approx(plan.sampled(192).force[:, :1], rel=1e-9)


@pytest.mark.slow
def test_a_tether_that_never_pushes_needs_a_mean_force():
    slack = {"position": 2.0, "force_min": 0.0}
    taut = wecjax.solve(cylinder(slack, mean_force=True))
    assert taut.sampled(192).force.min() > -10
    assert 0.8 * 99_288 < taut.mean_power < 99_288
    pretensioned = {"position": 2.0, "force_min": 1e4}
    assert wecjax.solve(cylinder(pretensioned)).status == wecjax.Status.infeasible
    with pytest.raises(wecjax.SolveError, match=r"limits\.position and limits\.force_min"):
        wecjax.solve(cylinder({"position": 0.5, "force_min": 1e6}, mean_force=True), throw=True)


@pytest.mark.slow
def test_the_other_linear_limits_match_piqp(small_cylinder):
    limits = {"relative_position": 1.2, "array_force": 5e5, "position_max": 1.0, "force_max": 3e5}
    case = pair(small_cylinder, limits)
    (plant, waves, excitation), plan = in_water(case), wecjax.solve(case)
    surface, rate = (
        np.asarray(plant.hydrodynamics.elevation(waves)),
        1j * np.asarray(plant.omega)[:, None],
    )
    bounds = [
        (lambda v, u, _: v / rate - surface, -1.2, 1.2),
        (lambda v, u, _: u.sum(axis=1, keepdims=True), -5e5, 5e5),
        (lambda v, u, _: v / rate, -np.inf, 1.0),
        (lambda v, u, _: u, -np.inf, 3e5),
    ]
    assert plan.mean_power == approx(dense.piqp_terms(plant, excitation, 288, bounds)[1], rel=5e-5)
    assert all(price.sum() > 0 for price in plan.shadow_prices.values())


@pytest.mark.slow
def test_robust_control_of_a_drivetrain_matches_piqp():
    errors = wecjax.Uncertainty(gain=[0.9, 1.1])
    case = cylinder({"current": 150.0, "voltage": 2200.0}, TWO_PORT, uncertainty=errors)
    (plant, _, excitation), plan = in_water(case), wecjax.solve(case)

    def signal(index):
        return lambda v, u, _: two_port(plant.omega, v, u)[index]

    bounds = [(signal(0), -150, 150), (signal(1), -2200, 2200)]
    losses = [(signal(0), 0.5), (lambda v, u, _: v, 40**2 * 3)]
    _, guarantee = dense.piqp_terms(plant, excitation, 192, bounds, losses, (-0.1, 0.1))
    assert plan.worst_case_power == approx(guarantee, rel=5e-5)
    polytope = errors.polytope(plant.omega)
    assert wecjax.worst_case(plant, plan, polytope)[0] == approx(guarantee, rel=5e-5)
    at_ends = wecjax.evaluate(plant, plan, polytope.vertices[..., None]).device_power
    assert at_ends.min() == approx(guarantee, rel=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("separate", [False, True])
def test_the_guarantee_holds_with_a_mean_force_and_extra_harmonics(small_cylinder, separate):
    errors = wecjax.Uncertainty(gain=[0.9, 1.1], separate=separate)
    machine = {
        "drivetrain": wecjax.Drivetrain(**TWO_PORT),
        "mean_force": True,
        "extra_harmonics": 4,
    }
    case = pair(
        small_cylinder,
        TETHER | {"position": 1.5, "relative_position": 2.5},
        uncertainty=errors,
        **machine,
    )
    plan, plant = wecjax.solve(case), in_water(case)[0]
    corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])[:: 1 if separate else 3, None] / 10
    trials = wecjax.evaluate(plant, plan, corners)
    assert plan.mean.force.min() > 5e4
    assert 1 - 1e-4 < trials.device_power.sum(axis=1).min() / plan.worst_case_power < 1.002
    assert trials.peak.position.max() == approx(1.5, rel=0.005)
    assert wecjax.assess(case, plan).robustness.worst_case_peak["robust"]["position"] < 1.51


@pytest.mark.slow
def test_every_number_of_the_drivetrain_has_its_derivative():
    case = cylinder(TETHER | {"current": 400.0}, TWO_PORT, mean_force=True)
    gradient, tight = (
        wecjax.sensitivity(case)[1],
        dataclasses.replace(case, solver=wecjax.ADMM(1e-10)),
    )
    keys = [f"drivetrain.{name}" for name in TWO_PORT if name != "inductance"] + [
        "limits.force_min"
    ]
    assert abs(gradient["drivetrain.inductance"]) < 1e-6  # it stores energy, and loses none
    power = jax.jit(lambda values: wecjax.solve(tight.with_parameters(values)).mean_power)
    assert_matches_differences(power, {k: case.parameters()[k] for k in keys}, gradient, 1e-3, 2e-3)


def test_parts_that_do_nothing_leave_a_qp():
    idle = cylinder(
        {"force": 2e5, "voltage": 1800.0}, TWO_PORT | {"efficiency": 1, "friction": 0}, drag=0
    )
    assert wecjax.solve(idle).optimum == "global"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wecjax.Drivetrain(efficiency=80), "efficiency is above 1"),
        (lambda: wecjax.Drivetrain(efficiency=0), "must be positive"),
        (lambda: wecjax.Drivetrain(resistance=1), "needs drivetrain.torque_constant"),
        (lambda: wecjax.Limits(force_min=1, force_max=0), "force_min is above"),
        (lambda: wecjax.Limits(reverse_power=-1), "zero or positive"),
        (lambda: cylinder(drag=-1), "device.drag"),
        (lambda: wecjax.solve(cylinder(drag=[1, 2])), "device.drag has 2 values"),
        (lambda: wecjax.solve(cylinder(drivetrain={"inertia": [1, 2]})), "inertia has 2 values"),
        (lambda: wecjax.solve(cylinder({"current": 1})), "Give drivetrain.torque_constant"),
        (lambda: wecjax.solve(cylinder({"relative_position": 1})), "device.radius"),
        (lambda: cylinder(waterplane=[[1, 2], [0, 2]]), "must rise"),
        (lambda: cylinder(waterplane="sphere"), r"Give Sphere\(radius\)"),
        (lambda: wecjax.solve(cylinder({"power": 1e5}, strict=True)), "strict cannot hold power"),
        (
            lambda: wecjax.solve(cylinder(drag=1, uncertainty=wecjax.Uncertainty([0.9, 1.1]))),
            "robust control needs a linear machine",
        ),
    ],
)
def test_a_bad_machine_is_refused(make, message):
    with pytest.raises(wecjax.InputError, match=message):
        make()

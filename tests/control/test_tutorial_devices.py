"""The devices of WecOptTool's tutorials.

The powers are WecOptTool 3.3.0's on the same coefficients, waves and instants.
`python -m benchmarks tutorials` computes them afresh.
"""

import pytest
from checks import approx, ignoring
from tutorial_devices import aquaharmonics, lupa, pioneer, wavebot

pytestmark = pytest.mark.slow

TOLERANCE = 1e-4  # the solvers' own, of the limits


def assert_agrees(problem, theirs, binding):
    plan = problem.solve()
    assert plan.solved
    assert plan.mean_power == approx(theirs, rel=1e-5)
    reached = {name: term.shares(problem.instants).max() for name, term in plan.terms.items()}
    assert max(reached.values()) <= 1 + TOLERANCE
    assert {name for name, share in reached.items() if share > 1 - TOLERANCE} == binding
    return plan


def test_wavebot_with_its_generator():
    assert_agrees(wavebot(), 28.03129, {"force"})


@pytest.mark.parametrize(
    ("ratings", "theirs", "binding"),
    [
        ({}, 1742.652, {"tether"}),
        ({"torque": 50.0, "power": 4e3}, 1502.411, {"generator_force", "shaft_power"}),
    ],
    ids=["published", "small_generator"],
)
def test_aquaharmonics_with_its_loss_map(ratings, theirs, binding):
    assert_agrees(aquaharmonics(**ratings), theirs, binding)


@ignoring(".*repaired the coefficients", "the plant is statically unstable")  # both of the file
def test_lupa_with_its_mooring(samples):
    assert_agrees(lupa(samples / "wecopttool/lupa/bem.nc"), 1.143920, set())


def test_pioneer_with_its_flywheel():
    assert_agrees(pioneer(), 14.97035, set())

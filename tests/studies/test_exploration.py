"""The global search: its quick model against the true one, and what it finds and reports."""

import dataclasses
import itertools

import equinox as eqx
import jax
import numpy as np
import pandas as pd
import pytest
import shapely
from case_texts import SHAPED
from checks import FEW_INSTANTS, approx, ignoring
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from scipy.special import j0

import wecjax
from wecjax.io._output._names import expected_names
from wecjax.studies._batch import Stage, mean_power
from wecjax.studies.codesign import _clock
from wecjax.studies.codesign._ascent import Rules
from wecjax.studies.codesign._landscape import Seas
from wecjax.studies.codesign._region import Region
from wecjax.studies.codesign._screen import Fitter
from wecjax.studies.codesign._starts import differs

ELL = ((-80, -80), (80, -80), (80, 0), (0, 0), (0, 80), (-80, 80))
ZONE = ((-50, -50), (-10, -50), (-10, 20), (-50, 20))
AREA = shapely.Polygon(ELL) - shapely.Polygon(ZONE)
violation = jax.jit(Rules.violation)


@given(st.integers(0, 10_000))
def test_the_climbs_measure_broken_rules_as_shapely_does(seed):
    positions = np.random.default_rng(seed).uniform(-100, 100, (8, 2))
    rules = Rules(Region(ELL, 30, [ZONE]).edges(), np.array(30.0), np.zeros(6), np.zeros(6))
    outside = shapely.distance(shapely.points(positions), AREA)
    expected = np.sum(outside**2) + np.sum(np.maximum(30 - pdist(positions), 0) ** 2)
    assert violation(rules, positions) == approx(expected, abs=1e-6)


@given(st.integers(0, 10_000))
def test_a_moved_mirrored_and_renumbered_layout_is_no_alternative(seed):
    rng = np.random.default_rng(seed)
    points, turn = rng.uniform(-100, 100, (6, 2)) @ [1, 1j], np.exp(0.7j)
    image = rng.permutation(turn * (points / turn).conj() + 50)
    first, second = (np.column_stack([p.real, p.imag]) for p in (points, image))
    assert not differs(first, second, 0.7, by=1e-6)
    assert differs(first, 2 * first, 0.7, by=10)


MACHINES = {
    "limits": {"limits": wecjax.Limits(1.5, force=6e5)},
    "real": {
        "limits": wecjax.Limits(2.0),
        "drag": 2.5e4,
        "drivetrain": wecjax.Drivetrain(efficiency=0.85, inertia=1e4),
        "pto": wecjax.PTO(2 * np.eye(3)),
    },
    "damper": {"scenario": wecjax.Scenario("damping", gains=wecjax.SpringDamper(2e5))},
}


@pytest.mark.slow
@pytest.mark.parametrize("machine", MACHINES)
def test_the_screen_follows_the_true_controller_over_a_spread_climate(small_cylinder, machine):
    seas = [
        wecjax.Jonswap(hs, 7.0, heading=turn, spreading=25.0) for hs, turn in [(1, 0), (2, 0.5)]
    ]
    line = np.asarray(wecjax.Pattern("line", 3, 1.0).positions)
    layouts = [spacing * way for spacing in (20, 40, 60) for way in (line, line[:, ::-1])]
    case = wecjax.Case(
        small_cylinder,
        layout=layouts[2],
        climate=wecjax.Climate.of(seas),
        viscous_damping=2000,
        collocation_points=96,
        **MACHINES[machine],
    )
    screen, jobs = Fitter(case, Seas(case), 100).fitted_to(case), Seas(case).draw(24, 0)

    @eqx.filter_jit
    def true(positions):
        stage = Stage(dataclasses.replace(case, layout=positions))
        each = jax.lax.map(lambda job: mean_power(stage.run(job.seas, job.seeds)[0]), jobs)
        return jobs.weights @ each

    priced = eqx.filter_jit(screen.priced_power)
    quick = np.array([sum(priced(x, part) for part in screen.whole()) for x in layouts])
    exact = np.array([true(x) for x in layouts])
    assert np.corrcoef(quick, exact)[0, 1] > (0.85 if machine == "damper" else 0.93)
    # The level comes from one realisation, but only the differences between layouts steer a search.
    ratio = (quick + screen.shortfall) / exact
    assert abs(ratio.mean() - 1) < 0.09
    np.testing.assert_allclose(ratio, ratio.mean(), rtol=0.035)


@pytest.fixture
def pair(small_cylinder):
    """Two point absorbers in a regular wave. They start near a lesser peak, at kd = 10.2."""
    spacing = 10.0 / float(small_cylinder.decay[3, 0].imag)
    search = wecjax.Search(min_spacing=45, position_error=0, explore=48)
    wave, layout = wecjax.RegularWave(0.1, 8), [[0, 0], [0, spacing]]
    return wecjax.Case(small_cylinder, wave, layout, interaction="point_absorber", search=search)


def searching(case, **settings):
    return dataclasses.replace(case, search=dataclasses.replace(case.search, **settings))


@pytest.mark.slow
def test_the_search_leaves_a_lesser_peak_for_the_highest_and_stops_on_time(pair, monkeypatch):
    def q(kd, turn):
        return (1 - j0(kd) * np.cos(kd * np.cos(turn))) / (1 - j0(kd) ** 2)

    local = wecjax.optimize(searching(pair, explore=0))
    assert wecjax.q_factor(local.final, local.final_plan) == approx(q(10.1735, np.pi / 2), rel=1e-4)
    assert not local.alternatives and local.grid is None

    found = wecjax.optimize(pair)
    assert wecjax.q_factor(found.final, found.final_plan) == approx(1.6744, abs=1e-4)
    assert len(found.alternatives) == 2
    assert all(other.power < 0.99 * found.validation.final.power for other in found.alternatives)
    turn = np.radians(80)
    for name in ("clockwise", "anticlockwise"):
        gain = found.tolerance[name].gain()[0]
        assert gain == approx(q(3.8317, turn) / q(10.0, turn) - 1, rel=2e-3)

    seconds = itertools.count()  # each look at the clock takes one
    monkeypatch.setattr(_clock, "time", type("Time", (), {"monotonic": lambda: next(seconds)}))
    hurried = wecjax.optimize(searching(pair, explore=None, time_limit=60))
    assert next(seconds) < 60
    assert np.isnan(hurried.history[0, -1]) and hurried.validation.gain()[0] > 0.2


@pytest.mark.slow
@ignoring(FEW_INSTANTS, "in unseen seas")
def test_a_search_that_is_stopped_at_every_stage_ends_as_if_it_never_was(small_cylinder, tmp_path):
    rules = {"min_spacing": 24, "boundary": ELL, "exclusions": [ZONE]}
    effort = {"explore": 64, "steps": 6, "batch": 2, "sample": 4, "finish": 2, "validation": 4}
    case = wecjax.Case(
        wecjax.Fleet([small_cylinder] * 2, [1, 0, 1]),
        wecjax.Jonswap(2, 8, heading=0.3),
        [[-70, -70], [-40, -70], [-10, -70]],
        wecjax.Limits(1.5),
        viscous_damping=2000,
        collocation_points=64,
        search=wecjax.Search(**rules, **effort),
    )
    whole, checkpoint = wecjax.optimize(case), tmp_path / "search.npz"
    for design in (whole.final, whole.grid.design, *(one.design for one in whole.alternatives)):
        assert shapely.intersects_xy(AREA, *np.asarray(design.positions).T).all()
        assert pdist(design.positions).min() >= 24
    gain, interval = whole.validation.gain()
    assert gain > interval > 0
    assert 0 < abs(whole.tolerance["displaced"].gain()[0] / gain - 1) < 0.1

    for stop_at in (150, 500, 850):  # while it explores, climbs and validates

        def stop(done, total, stop_at=stop_at):
            if done > stop_at:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            wecjax.optimize(case, stop, checkpoint=checkpoint)
    resumed = wecjax.optimize(case, checkpoint=checkpoint)
    np.testing.assert_allclose(resumed.final.positions, whole.final.positions, atol=0.05)
    assert resumed.validation.gain() == approx(whole.validation.gain(), abs=1e-4)
    with pytest.raises(wecjax.InputError, match="the case has changed"):
        wecjax.optimize(dataclasses.replace(case, seed=1), checkpoint=checkpoint)


@pytest.mark.slow
def test_one_command_chooses_the_count_of_a_pattern_and_draws_a_front(run, edited, folder):
    rows = 'pattern = "rows"\ncount = 3\nrows = 1\nspacing = 20.0'
    study = """
[costs]
energy_price = 200.0
device = 400000.0
cable = 100.0
[optimize]
variables = ["layout.spacing", "layout.rotation_deg"]
objective = "net_value"
min_spacing = 16.0
counts = [2, 3]
front_points = 3
explore = 16
steps = 4
finish = 2
sample = 4
validation = 4
"""
    path = edited(("positions = [[0.0, 0.0], [20.0, 5.0]]", rows), text=SHAPED, extra=study)
    data = run("optimize", path, "--front", "cable", "--json", "--out", folder / "out").data
    # A device earns about half of its price, so the fewer the better.
    assert data["final"]["variables"]["layout.count"] == 2
    (other,) = data["choices"]
    assert other["devices"] == 3 and other["objective"] < data["validation"]["final_objective"]
    assert len(wecjax.load_case(folder / "out/optimised.toml", optimized=False).positions) == 2

    cable, energy = np.array([[p["cable_length"], p["annual_energy"]] for p in data["front"]]).T
    assert len(cable) >= 3 and (np.diff(cable) > 0).all() and (np.diff(energy) > 0).all()
    trees = [minimum_spanning_tree(squareform(pdist(p["positions"]))).sum() for p in data["front"]]
    assert cable == approx(trees) and cable[0] < 20
    table = pd.read_csv(folder / "out/designs.csv").query("design_kind == 'front'")
    assert table.design_cable.tolist() == approx(cable.tolist())
    written = {file.name for file in folder.glob("out/[!.]*")}
    assert written == expected_names("optimize", wecjax.load_case(path)) | {"front.png"}

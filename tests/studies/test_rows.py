"""Patterns of rows, and other numbers of devices."""

import dataclasses

import jax
import numpy as np
import pytest
import shapely
from case_texts import SHAPED
from checks import approx
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import wecjax
from wecjax.studies import Space, require_search
from wecjax.studies.codesign._choices import variants_of

ELL = ((-90, -90), (90, -90), (90, 30), (30, 30), (30, 90), (-90, 90))
KEYS = [f"layout.{key}" for key in ("spacing", "row_spacing", "stagger", "rotation_deg", "centre")]
ROWS = 'pattern = "staggered"\ncount = 5\nrows = 2\nspacing = 30.0\nrow_spacing = 20.0'
FREE = "positions = [[0.0, 0.0], [20.0, 5.0]]"


def case_of(device, layout, search, **others):
    sea, search = wecjax.Jonswap(2, 8), wecjax.Search(**{"min_spacing": 20} | search)
    return wecjax.Case(device, sea, layout, search=search, **others)


def test_staggered_rows_lie_where_a_drawing_puts_them():
    rows = wecjax.Pattern("staggered", 5, 30.0, rows=2, row_spacing=20.0, centre=(108, 0))
    drawn = [[100, -30], [100, 0], [100, 30], [120, -15], [120, 15]]
    np.testing.assert_allclose(rows.positions, drawn, atol=1e-12)
    turned = dataclasses.replace(rows, rotation=np.pi / 2, centre=(0, 108))
    np.testing.assert_allclose(turned.positions, np.array(drawn)[:, ::-1] * [-1, 1], atol=1e-12)
    square, grid = (wecjax.Pattern(kind, 9, 30.0).positions for kind in ("rows", "grid"))
    np.testing.assert_allclose(square, grid, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "polygon", "stagger": 0.5}, "stagger does not apply to a polygon"),
        ({"rows": 6}, "Use fewer rows"),
        ({"row_spacing": -1.0}, "must be positive"),
        ({"centre": [1.0, 2.0, 3.0]}, "one point"),
    ],
)
def test_impossible_rows_are_refused(arguments, message):
    with pytest.raises(wecjax.InputError, match=message):
        wecjax.Pattern(**{"kind": "rows", "count": 5, "spacing": 30.0} | arguments)


@pytest.fixture(scope="module")
def space(small_cylinder):
    rows = wecjax.Pattern("rows", 6, 25.0, rows=2)
    return Space(case_of(small_cylinder, rows, {"variables": KEYS, "boundary": ELL}))


@given(st.integers(0, 10_000))
def test_rows_are_projected_inside_a_concave_lease_and_apart(space, seed):
    point = space.project(space.given + 6 * np.random.default_rng(seed).normal(size=6))
    positions = np.asarray(space.design(point).positions)
    assert shapely.intersects_xy(shapely.Polygon(ELL), *positions.T).all()
    assert pdist(positions).min() >= 20


def test_rows_and_the_searchs_keys_survive_saving(edited, folder):
    search = "[optimize]\ncounts = [4, 5]\nexplore = 20\nheading_error_deg = 5.0\nfront = 'cable'"
    case = wecjax.load_case(edited((FREE, ROWS), text=SHAPED, extra=search), optimized=False)
    wecjax.save_case(case, folder / "saved.toml")
    again = wecjax.load_case(folder / "saved.toml", optimized=False)
    assert again.search == case.search
    assert again.search.heading_error == approx(np.radians(5))
    np.testing.assert_allclose(again.positions, case.positions)
    assert set(KEYS) < again.parameters().keys()


def test_another_count_repeats_each_devices_own_numbers(small_cylinder):
    mechanics = {"pto": wecjax.PTO(2 * np.eye(2)), "mass": [2e5, 2e5], "viscous_damping": 2e3}
    case = case_of(small_cylinder, [[0, 0], [0, 30]], {"counts": [3, 2]}, **mechanics)
    same, more = variants_of(case)
    assert same is case
    expected = {"pto": wecjax.PTO(2 * np.eye(3)), "mass": [2e5] * 3, "viscous_damping": 2e3}
    assert jax.tree.all(jax.tree.map(np.array_equal, more.mechanics, wecjax.Mechanics(**expected)))
    assert len(more.positions) == 3


@pytest.mark.parametrize(
    ("search", "others", "message"),
    [
        ({"counts": [3]}, {"limits": wecjax.Limits([1.0, 2.0])}, "position differs between them"),
        ({"counts": [0]}, {}, "whole numbers"),
        ({"counts": [2, 500], "boundary": ELL}, {}, "500 devices do not fit"),
        ({"counts": [3], "variables": "device.viscous_damping"}, {}, "a variable of the layout"),
        ({"rows": [1, 2]}, {}, "needs layout.pattern"),
        ({"explore": 9, "variables": "sea.hs"}, {}, "has no sea.hs"),
        (
            {"explore": 9, "variables": "limits.force"},
            {"limits": wecjax.Limits(force=1e6)},
            "needs layout",
        ),
        ({"front": "cost"}, {}, "needs prices"),
        ({"front_points": 1}, {}, "2 or more"),
        ({"time_limit": -1.0}, {}, "must be positive"),
    ],
)
def test_impossible_choices_are_refused_before_any_solve(small_cylinder, search, others, message):
    with pytest.raises(wecjax.InputError, match=message):
        require_search(case_of(small_cylinder, [[0, 0], [0, 30]], search, **others))

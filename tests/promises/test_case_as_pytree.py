"""What programs did with the release's `Case`, which held each argument in a field of its name."""

import copy
import dataclasses
import io
import pickle

import equinox as eqx
import jax
import jax.numpy as jnp
import pytest
from promises.released_programs import RELEASE

import wecjax

pytestmark = pytest.mark.filterwarnings("ignore::wecjax.WecjaxWarning")

# Of file.toml under the release: the power in W, and its derivatives. Today's solver takes another
# path to them, and both stop within a tolerance of 1e-4.
POWER, BY_HS, BY_STROKE = 492336.754036, 359873.83593, 116590.53646


@pytest.fixture(scope="module")
def case():
    return wecjax.load_case(RELEASE / "file.toml")


def power(case):
    return wecjax.solve(case).mean_power


def serialised(case):
    file = io.BytesIO()
    eqx.tree_serialise_leaves(file, case)
    file.seek(0)
    return eqx.tree_deserialise_leaves(file, jax.tree.map(jnp.zeros_like, case))


COPIES = {
    "replace": dataclasses.replace,
    "map": lambda case: jax.tree.map(jnp.array, case),
    "partition": lambda case: eqx.combine(*eqx.partition(case, eqx.is_inexact_array)),
    "pickle": lambda case: pickle.loads(pickle.dumps(case)),
    "deepcopy": copy.deepcopy,
    "serialise": serialised,
    "by position": lambda case: wecjax.Case(case.device, case.sea, None, case.limits, 2000.0),
}


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_solves_as_the_release_did(how, case):
    assert power(COPIES[how](case)) == pytest.approx(POWER, rel=1e-5)


@pytest.mark.parametrize(
    ("key", "where"),
    [
        ("sea.hs", lambda case: case.sea.hs),
        ("limits.position", lambda case: case.limits.position),
        ("device.viscous_damping", lambda case: case.viscous_damping),
    ],
)
def test_tree_at_reaches_an_argument_by_its_name(key, where, case):
    changed = eqx.tree_at(where, case, where(case) / 2)
    assert changed.parameters()[key] == pytest.approx(case.parameters()[key] / 2)
    assert power(changed) != pytest.approx(POWER, rel=1e-3)


def test_a_gradient_by_the_whole_case_reads_by_name(case):
    gradient = eqx.filter_grad(power)(case)
    assert gradient.sea.hs == pytest.approx(BY_HS, rel=2e-5)
    assert gradient.limits.position == pytest.approx(BY_STROKE, rel=4e-4)


def test_cases_stack_and_pass_through_a_plain_jit(case):
    calmer = dataclasses.replace(case, sea=dataclasses.replace(case.sea, hs=1.0))
    both = jax.tree.map(lambda *leaves: jnp.stack(leaves), case, calmer)
    powers = jax.jit(jax.vmap(power))(both)
    assert powers.tolist() == pytest.approx([float(power(case)), float(power(calmer))], rel=1e-9)


def test_a_case_gives_what_its_file_implied(case):
    assert case.site == wecjax.Site(50.0, 1025.0, (0.0, 0.0))
    assert case.angular is False
    assert case.scenario.controller == "moment"
    assert len(case.finer.omega) == 2 * len(case.device.omega)

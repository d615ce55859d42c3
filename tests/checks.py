"""Comparisons that many tests share."""

import jax
import numpy as np
import pytest


def approx(expected, **tolerances):
    """`pytest.approx`, which cannot take JAX arrays by itself."""
    return pytest.approx(jax.tree.map(lambda x: np.asarray(x)[()], expected), **tolerances)


def ignoring(*beginnings):
    """A mark for tests that go beyond the physics, or use few instants, on purpose."""
    return pytest.mark.filterwarnings(
        *(f"ignore:{text}:wecjax.WecjaxWarning" for text in beginnings)
    )


FEW_INSTANTS = "between collocation"
BREAKING = ".* breaks? (above|in)"
FAR_MOTION = "the motion reaches"
IDEAL = "the plan is for an ideal machine"


def besides_ideal(warnings):
    """Most tests' machines are ideal on purpose."""
    return [text for text in warnings if not text.startswith(IDEAL)]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def assert_matches_differences(function, point, jacobian=None, step=1e-5, rtol=1e-3):
    """Check every output by central differences, along one direction in each entry of `point`."""
    jacobian = jax.jit(jax.jacrev(function))(point) if jacobian is None else jacobian
    rng = np.random.default_rng(0)
    for key, value in point.items():
        direction = rng.uniform(0.5, 1.5, np.shape(value)) * np.where(value == 0, 1, np.abs(value))
        direction *= rng.choice([-1, 1], np.shape(value)) if np.ndim(value) > 1 else 1
        above, below = (function({**point, key: value + s * direction}) for s in (step, -step))
        expected = (np.asarray(above) - below) / (2 * step)
        assert np.all(np.abs(expected) > 1e-6 * np.abs(above)), f"{key} has no effect"
        found = np.tensordot(jacobian[key], direction, np.ndim(value))
        np.testing.assert_allclose(found, expected, rtol=rtol, err_msg=key)


def single_precision(tree):
    kinds = {"c": np.complex64, "f": np.float32, "i": np.int32}
    return jax.tree.map(lambda x: x.astype(kinds[x.dtype.kind]), tree)

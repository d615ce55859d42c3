import numpy as np
from dense import real_vector, sampling
from hypothesis import given
from hypothesis import strategies as st

from wecjax.qp._blocks import Parts
from wecjax.qp._layout import Quarters, Whole


@given(st.sampled_from([Whole, Quarters]), st.integers(1, 9), st.integers(1, 4), st.integers(1, 3))
def test_a_layout_gives_the_dense_sampling_and_its_adjoint(kind, harmonics, spare, signals):
    instants, rng = 4 * (harmonics // 2 + spare), np.random.default_rng(0)
    layout, matrix = kind(harmonics, instants), sampling(harmonics, signals, instants)
    x, samples = (
        rng.normal(size=(harmonics, signals, 2)) @ [1, 1j],
        rng.normal(size=(signals, instants)),
    )
    sampled = layout.synthesise(Parts.of(layout.arranged(x), float))
    np.testing.assert_allclose(
        layout.unfold(sampled).T.ravel(), matrix @ real_vector(x), atol=1e-12
    )
    np.testing.assert_allclose(
        real_vector(layout.in_order(layout.analyse(layout.fold(samples)).phasors())),
        matrix.T @ samples.T.ravel(),
        atol=1e-12,
    )

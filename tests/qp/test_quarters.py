import numpy as np
from dense import real_vector, sampling
from hypothesis import given
from hypothesis import strategies as st

from wecjax.qp._quarters import Quarters


@given(st.integers(1, 9), st.integers(1, 4))
def test_a_quarter_period_gives_the_dense_sampling_and_its_adjoint(harmonics, spare):
    instants, rng = 4 * (harmonics // 2 + spare), np.random.default_rng(0)
    layout, matrix = Quarters(harmonics, instants), sampling(harmonics, 2, instants)
    arranged, samples = rng.normal(size=(harmonics, 2, 2)) @ [1, 1j], rng.normal(size=(2, instants))
    np.testing.assert_allclose(
        layout.unfold(layout.synthesise(arranged)).T.ravel(),
        matrix @ real_vector(layout.in_order(arranged)),
        atol=1e-12,
    )
    np.testing.assert_allclose(
        real_vector(layout.in_order(layout.analyse(layout.fold(samples)))),
        matrix.T @ samples.T.ravel(),
        atol=1e-12,
    )

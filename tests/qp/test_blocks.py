import numpy as np
import pytest

from wecjax.qp._blocks import Blocks, Parts, multiply


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (5, 15), (30, 10), (10, 30), (0, 3), (3, 0)])
def test_the_real_forms_give_the_complex_products(rows, columns):
    rng = np.random.default_rng(0)
    a, b = (rng.normal(size=(7, *shape, 2)) @ [1, 1j] for shape in [(rows, columns), (columns, 2)])
    np.testing.assert_allclose(multiply(a, b), a @ b, atol=1e-12)
    applied = Blocks(a, float)(Parts.of(b[..., 0], float)).phasors()
    np.testing.assert_allclose(applied, (a @ b)[..., 0], atol=1e-12)

"""A small use of each dependency that the tests of the commands do not reach."""

import bem_files
import meshio
import numpy as np
import openpyxl
import pytest
import shapely
from checks import approx

import wecjax
from wecjax.io import cache_directory, read_scatter, read_table

pytestmark = pytest.mark.lowest


@pytest.mark.parametrize("write", [bem_files.bemio, bem_files.capytaine])
def test_h5py_and_scipy_read_their_files(tmp_path, write):
    table = read_table(write(tmp_path))
    np.testing.assert_allclose(table.radiation_damping, bem_files.DAMPING, rtol=1e-14)


@pytest.mark.parametrize("binary", [True, False])
def test_meshio_reads_a_hull(tmp_path, binary):
    corners = [[3, 0, 0], [0, 3, 0], [-3, 0, 0], [0, -3, 0], [0, 0, -2]]
    faces = [[(side + 1) % 4, side, 4] for side in range(4)]
    pyramid = meshio.Mesh(np.array(corners, float), [("triangle", faces)])
    pyramid.write(tmp_path / "hull.stl", binary=binary)
    assert wecjax.MeshFile(tmp_path / "hull.stl").extent() == approx((3, 2), rel=1e-12)


def test_shapely_works_on_numpys_arrays():
    inside = shapely.intersects_xy(shapely.box(0, 0, 2, 2), np.array([1.0, 3.0]), np.ones(2))
    assert inside.tolist() == [True, False]


def test_jaxopt_finds_the_reference_power(edited):
    case = wecjax.load_case(edited(extra='[solver]\nbackend = "jaxopt"'))
    assert wecjax.solve(case).mean_power == approx(482_882.7, rel=1e-5)


def test_platformdirs_names_the_cache(monkeypatch):
    monkeypatch.delenv("WECJAX_CACHE")
    assert "wecjax" in cache_directory().parts


def test_openpyxl_reads_a_scatter_table(tmp_path):
    book = openpyxl.Workbook()
    for row in [("hs", "tp", "weight"), (1.5, 8, 3), (2.5, 9, 1)]:
        book.active.append(row)
    book.save(tmp_path / "site.xlsx")
    assert read_scatter(tmp_path / "site.xlsx").weights.tolist() == approx([0.75, 0.25], rel=1e-14)

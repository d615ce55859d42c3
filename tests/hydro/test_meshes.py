import tracemalloc

import numpy as np
import pytest
import shapely
from checks import approx, besides_ideal
from hypothesis import given
from hypothesis import strategies as st

import wecjax
from wecjax.hydro import Body, _panels, _revolve


def sheet(origin, first, second, counts):
    """A rectangle of panels whose normal is first × second."""
    u, v = (np.linspace(0, 1, count + 1) for count in counts)
    nodes = np.add(origin, u[:, None, None] * first + v[:, None] * second)
    corners = [nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


def box(low=(-3, -3, -3), high=(3, 3, 0), step=1.0, without=("top",), steps=None):
    """The sides of a box. `steps` gives some of them panels of another size."""
    low, span, sides = np.array(low, float), np.diag(np.subtract(high, low)), []
    for axis, names in enumerate([("west", "east"), ("south", "north"), ("base", "top")]):
        first, second = span[(axis + 1) % 3], span[(axis + 2) % 3]
        placed = [(low, second, first), (low + span[axis], first, second)]
        for name, (origin, *sides_of) in zip(names, placed, strict=True):
            size = (steps or {}).get(name, step)
            counts = [max(1, round(np.linalg.norm(side) / size)) for side in sides_of]
            sides += [] if name in without else [sheet(origin, *sides_of, counts)]
    return np.concatenate(sides)


def saved(folder, *parts, flags="0 0", gravity=9.81, **options):
    corners = np.concatenate(parts)
    header = f"hull\n1 {gravity} ULEN GRAV\n{flags} ISX ISY\n{len(corners)}"
    np.savetxt(folder / "hull.gdf", corners.reshape(-1, 3), header=header, comments="")
    return wecjax.MeshFile(folder / "hull.gdf", **options)


def statics(mesh, depth=np.inf):
    """The volume, the waterplane's area and the wetted area, after the mesh's checks."""
    mesh.check(100.0, depth)
    panels = mesh.panels(100.0).above_bed(depth)
    mass, stiffness = Body(mesh).hydrostatics(panels, 1.0)
    return mass.item(), stiffness.item() / 9.81, _panels.areas(panels.hull).sum()


BOX, SOUND = box(), (108, 36, 108)
HALF = box(low=(-3, 0, -3), without=("top", "south"))
QUARTER = box(low=(0, 0, -3), without=("top", "south", "west"))
BULKHEAD = sheet((0, -3, -3), np.array([0, 6, 0]), np.array([0, 0, 3]), (6, 3))
TANK = box((-1, -1, -2), (1, 1, -1), without=())
UNEVEN = box(steps={"base": 0.75, "east": 0.6})


@pytest.mark.parametrize(
    ("parts", "flags"),
    [
        ([BOX], "0 0"),
        ([HALF], "0 1"),
        ([QUARTER], "1 1"),
        ([UNEVEN], "0 0"),
        ([box(without=())], "0 0"),
        ([box(high=(3, 3, 1.3), without=())], "0 0"),
        ([box(high=(3, 3, 1.3))], "0 0"),
        ([BOX + np.random.default_rng(0).uniform(-1e-6, 1e-6, BOX.shape)], "0 0"),
    ],
    ids=["plain", "half", "quarter", "uneven", "deck", "freeboard", "open freeboard", "rounded"],
)
def test_sound_meshes_pass_in_silence(tmp_path, parts, flags):
    assert statics(saved(tmp_path, *parts, flags=flags)) == approx(SOUND, rel=1e-6)


@pytest.mark.parametrize(
    ("parts", "flags", "message"),
    [
        ([BOX[:, ::-1]], "0 0", "normals of 108 panels"),
        ([UNEVEN[:18, ::-1], UNEVEN[18:68, ::-1], UNEVEN[68:]], "0 0", "normals of 68 panels"),
        ([BOX, BOX[:7]], "0 0", "7 doubled"),
        ([BOX], "0 1", "108 doubled"),
        ([HALF], "0 0", "y = 0 .* missing half"),
        ([QUARTER], "0 1", "x = 0 .* missing half"),
        ([BOX, BULKHEAD], "0 0", "18 inner panels"),
        ([BOX, TANK], "0 0", "16 inner panels"),
        ([BOX, TANK[:, ::-1]], "0 0", "16 inner panels"),
        ([box(high=(0, 3, 0)), box(low=(0, -3, -3))], "0 0", "18 (doubled|inner)"),
        ([box(high=(3, 3, -1e-3), without=())], "0 0", "deck lies only 0.001 m"),
    ],
)
def test_what_is_unambiguous_is_repaired(tmp_path, parts, flags, message):
    with pytest.warns(wecjax.WecjaxWarning, match=message):
        assert statics(saved(tmp_path, *parts, flags=flags)) == approx(SOUND)


def test_the_wall_between_a_float_and_its_spar_is_removed(tmp_path):
    def revolved(outline):
        sector = _revolve.sector(_revolve.graded(np.array(outline, float), 1.0), 24)
        return _panels.Panels(sector, sector[:0], 24).whole(sector)

    ring = revolved([[2, 0], [2, -2], [5, -2], [5, 0]])
    spar = revolved([[0, -6], [2, -6], [2, -2], [2, 0]])
    with pytest.warns(wecjax.WecjaxWarning, match="48 (doubled|inner)"):
        assert statics(saved(tmp_path, ring, spar))[:2] == approx((66 * np.pi, 25 * np.pi))


@given(st.integers(0, 10_000), st.floats(-2, 1.5))
def test_any_flipped_panels_are_repaired_at_any_scale(tmp_path_factory, seed, exponent):
    rng, scale = np.random.default_rng(seed), 10**exponent
    hull = box(high=(3, 3, 0.7)) * scale
    flip = rng.random(len(hull)) < rng.uniform(0.2, 1)
    hull[flip] = hull[flip, ::-1]
    mesh = saved(tmp_path_factory.mktemp("mesh"), rng.permutation(hull))
    with pytest.warns(wecjax.WecjaxWarning, match="normals"):
        mesh.check(100 * scale, np.inf)
    mass, _ = Body(mesh).hydrostatics(mesh.panels(np.inf), 1.0)
    assert mass.item() == approx(108 * scale**3)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([BOX[1:]], r"not closed: it has 3 open edges .* at \(-3, "),
        ([box(without=("top", "east"))], "not closed"),
        ([box(without=("top", "east", "west"))], "not closed"),
        ([box(without=("top", "base"))], "open at its base, 3 m deep"),
        ([BOX - [0, 0, 2]], r"top lies 2 m under water.* \[0, 0, 2\]"),
        ([BOX + np.array([0, 0, 5])], "displaces no water"),
        ([BOX, box((1.5, -1.5, -2.5), (5.5, 1.5, 0))], "lie inside the hull"),
        ([BOX, box(step=0.75)], "overlap"),
        ([BOX * np.nan], "finite"),
    ],
)
def test_other_defects_are_refused_by_name(tmp_path, parts, message):
    with pytest.raises(wecjax.InputError, match=f"hull.gdf: .*{message}"):
        statics(saved(tmp_path, *parts))


@pytest.mark.parametrize(
    ("corners", "gravity", "message"),
    [
        (box(step=6.0), 9.81, "as well as 4 square ones"),
        (BOX, 32.174, "gravity as 32.174"),
        (BOX * 100, 9.81, "measures 600 m|coarse"),
        (BOX + np.array([50, 0, 0]), 9.81, r"offset = \[-50, 0, 0\]"),
        (box(high=(3, 3, -0.05), without=()), 9.81, "deck lies only 0.05 m"),
    ],
)
def test_doubtful_meshes_warn(tmp_path, corners, gravity, message):
    with pytest.warns(wecjax.WecjaxWarning, match=message):
        statics(saved(tmp_path, corners, gravity=gravity))


@pytest.mark.parametrize(
    ("case", "message"), [("sides-flipped", "normals"), ("top-1e-6-under", "deck")]
)
def test_a_repaired_box_gives_its_power_and_says_so_every_time(folder, run, case, message):
    for _ in range(2):
        result = run("solve", folder / f"faults/unchecked-mesh/{case}.toml", "--json").data
        assert result["mean_power"] == approx(58_420, rel=3e-4)
        assert message in result["warnings"][0]


@pytest.mark.filterwarnings("error")
def test_a_text_stl_reads_in_silence(folder):
    assert statics(wecjax.MeshFile(folder / "faults/stl-warning/box.stl")) == approx(SOUND)


def test_a_nemoh_file_unfolds_its_symmetry(tmp_path):
    points = HALF.reshape(-1, 3)
    nodes = [f"{i} {x} {y} {z}" for i, (x, y, z) in enumerate(points, 1)]
    faces = [f"{i} {i + 1} {i + 2} {i + 3}" for i in range(1, len(points), 4)]
    (tmp_path / "hull.dat").write_text("\n".join(["2 1", *nodes, "0 0 0 0", *faces, "0 0 0 0"]))
    assert statics(wecjax.MeshFile(tmp_path / "hull.dat")) == approx(SOUND)


def test_an_offset_places_a_mesh(tmp_path, run):
    saved(tmp_path, BOX + np.array([40, 0, 1]))
    (tmp_path / "case.toml").write_text(
        '[device]\nshape = "mesh"\nfile = "hull.gdf"\noffset = [-40, 0, -1]\n[limits]\n'
        'force = 1e5\n[sea]\nkind = "regular"\nheight = 2\nperiod = 6\n[control]\nharmonics = 1'
    )
    result = run("solve", tmp_path / "case.toml", "--json").data
    assert result["mean_power"] == approx(58_420, rel=3e-4)
    assert not besides_ideal(result["warnings"])


def test_a_mesh_in_wamits_body_coordinates_needs_its_offset(samples):
    path = samples / "wamit/sphere/sphere.gdf"
    with pytest.warns(wecjax.WecjaxWarning, match=r"sphere.pot .* offset = \[0, 0, -2\]"):
        statics(wecjax.MeshFile(path))
    assert statics(wecjax.MeshFile(path, offset=[0, 0, -2]))[0] == approx(261.4, abs=0.05)


@pytest.mark.parametrize("without", [("top",), ("top", "base")])
def test_a_hull_on_the_bed_has_no_wetted_base(tmp_path, without):
    assert statics(saved(tmp_path, box(without=without)), depth=3.0) == approx((108, 36, 72))


@pytest.mark.parametrize("turn", [0.0, 0.7])
def test_a_narrow_waterplane_gets_a_lid(tmp_path, turn):
    rotation = [[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]]
    flap = saved(tmp_path, box((-0.2, -5, -6), (0.2, 5, 0)) @ rotation)
    lid = flap.panels(100.0).lid
    assert 1 <= _panels.areas(lid).sum() < 4
    assert np.abs(lid @ np.transpose(rotation))[..., 0].max() < 0.2


def test_a_lid_leaves_a_moonpool_open(folder):
    lid = wecjax.MeshFile(folder / "faults/ring-profile/ring.gdf").panels(100.0).lid
    cover = shapely.union_all(shapely.polygons(lid[..., :2]))
    assert cover.distance(shapely.Point(0, 0)) > 1.98
    assert cover.area > 0.25 * np.pi * (25 - 4)


def test_a_large_mesh_gets_its_lid_or_its_refusal_cheaply(tmp_path, monkeypatch):
    mesh = saved(tmp_path, box(step=0.1))
    tracemalloc.start()
    try:
        assert len(mesh.panels(100.0).lid) > 3000
        monkeypatch.setenv("WECJAX_MEMORY_GB", "4")
        with pytest.raises(wecjax.InputError, match="10,800 panels is too large"):
            wecjax.characterise(wecjax.MeshFile(mesh.path), [1.0])
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()

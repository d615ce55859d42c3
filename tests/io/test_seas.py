import gzip

import numpy as np
import pytest
import xarray as xr
from checks import approx

import wecjax

MATRIX = "Hs/Te,6.5,8.5,10.5\n1.5,12.5,37.5,0\n2.5,0,25,25\n"
STATES = [[1.5, 6.5, 0.125], [1.5, 8.5, 0.375], [2.5, 8.5, 0.25], [2.5, 10.5, 0.25]]
NDBC = (
    "#YY  MM DD hh mm  .1000  .1200  .1600\n"
    "2019 02 06 00 40   1.00   4.00   0.50\n"
    "2019 02 06 01 40   2.00   3.00   0.25\n"
)


def states(climate):
    hs, te = climate.each(lambda sea: (sea.significant_height, sea.energy_period))
    return sorted(np.column_stack([hs, te, climate.weights]).round(9).tolist())


@pytest.mark.parametrize(
    "data",
    [
        MATRIX.encode("utf-8-sig"),
        ("Site 3,,,\n\n" + MATRIX.upper()).replace("\n", "\r\n").encode("utf-16"),
        MATRIX.replace(",", ";").replace(".", ",").replace(";0", ";").encode(),
        b"Te\\Hs 1.5 2.5\n6.5 1 0\n8.5 3 2\n10.5 0 2\n",
        b"Hours by Hm0 (m) and T_e (s)\n,6-7,8-9,10-11,Total\n1-2,1,3,-,4\n2-3,,2,2,4\nSum,1,5,2,8",
        b"hs,te,weight\nm,[s],%\n1.5,6.5,12.5\n1.5,8.5,37.5\n2.5,8.5,25\n2.5,10.5,25\n",
        b"Hm0 [m];Te (s);Occurrence (%)\n1,5;6,5;12,5\n1,5;8,5;37,5\n2,5;8,5;25\n2,5;10,5;25\n",
    ],
)
def test_scatter_tables_as_people_save_them(tmp_path, data):
    (tmp_path / "my site.csv").write_bytes(data)
    assert states(wecjax.read_scatter(tmp_path / "my site.csv")) == STATES


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("Hs/Te", "Hs/T"), "line 1: it does not say that its periods are Tp"),
        (("Hs/Te", "Hs/Tm"), "climate.period"),
        (("Hs/Te", "Te/Hs"), "impossibly steep"),
        (("37.5", "n/a"), "line 2: an entry is 'n/a'"),
        (("37.5", '"1,234"'), "line 2: .*thousands"),
        ((",25,25\n", ",25"), "line 3: fewer cells"),
        (("2.5,0", "1.5,0"), "line 3: the row's bin"),
        (("12.5", "-12.5"), "zero or positive"),
        ((MATRIX, "hs (m),te\nft,s\n1,8\n"), "line 2: hs is in 'ft' here"),
        ((MATRIX, "hs (yd),te\n1,8\n"), "hs is in 'yd'"),
        (("Hs/Te", "Hs (yd)/Te"), "hs is in 'yd'"),
        (("6.5", "six"), "line 1: the column's bin is 'six'"),
        (("1.5,12.5", "l.5,12.5"), "line 2: the row's bin is 'l.5'"),
        (("12.5", "-999"), "line 2: a weight is -999"),
        (("2.5,0", "250,0"), "impossibly steep"),
        ((MATRIX, "hs,te\n1,8\n200,9\n"), "line 3: the sea with Hs 200 m .* impossibly high"),
        ((MATRIX, "hs,te\n1,8\n9,2\n"), "line 3: .* impossibly steep"),
        ((MATRIX, "hs,te\n1,8\n-0.5,9\n"), "line 3: .* must be positive"),
        ((MATRIX, "hs,te\n1,8\nx,9\n"), "line 3: hs is 'x'"),
        ((MATRIX, "hs,te\n99,99\n"), "every row has a missing"),
        ((MATRIX, "wind speed hs te x\n5 1 8 9\n"), "line 2: fewer cells"),
        ((MATRIX, "hs,te,weight\n1,8,75%\n2,9,0.25\n"), "line 3: .* among percentages"),
        ((MATRIX, "hs,te,hours,count\n1,8,1,9\n2,9,5,2\n"), "Set weight_column"),
        ((MATRIX, "hs,te,Anteil\n1,8,90\n2,9,10\n"), "'Anteil' sums to 100"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*weights sum:wecjax.WecjaxWarning")
def test_ambiguous_scatter_tables_say_why(tmp_path, change, message):
    (tmp_path / "site.csv").write_text(MATRIX.replace(*change))
    with pytest.raises(wecjax.InputError, match=rf"site\.csv.*{message}"):
        wecjax.read_scatter(tmp_path / "site.csv")


def test_ndbc_gaps_are_counted_and_old_years_are_read(tmp_path):
    old = "YY MM DD hh .1 .12 .16\n98 02 06 00 1 4 .5\n98 02 06 01 999.00 3 .25\n"
    (tmp_path / "buoy.gz").write_bytes(gzip.compress(old.encode()))
    with pytest.warns(wecjax.WecjaxWarning, match="1 of 2 records"):
        climate = wecjax.read_spectra(tmp_path / "buoy.gz")
    assert climate.times == ("1998-02-06T00:00",)
    assert climate[0].significant_height == approx(4 * (0.02 + 4 * 0.03 + 0.5 * 0.04) ** 0.5)


@pytest.mark.parametrize("fault", ["cut", "x", "\0", "-"], ids=repr)
def test_an_ndbc_file_damaged_anywhere_is_refused_or_keeps_whole_records(tmp_path, fault):
    for place in range(len(NDBC) + 1):
        text = NDBC[:place] if fault == "cut" else NDBC[:place] + fault + NDBC[place:]
        (tmp_path / "buoy.txt").write_text(text)
        try:
            seas = wecjax.read_spectra(tmp_path / "buoy.txt").seas
        except wecjax.InputError as error:
            assert "buoy.txt" in str(error)
        else:
            whole = np.array([[1, 4, 0.5], [2, 3, 0.25]])[: len(seas.density)]
            np.testing.assert_allclose(2 * np.pi * seas.density, whole, err_msg=text)


def test_a_directional_spectrum_travels_away_from_its_bearing(tmp_path):
    bearings = np.arange(0, 360, 30.0)
    efth = xr.DataArray(np.outer([1, 2], bearings == 180), {"freq": [0.1, 0.2], "dir": bearings})
    efth.to_dataset(name="efth").to_netcdf(tmp_path / "site.nc")
    for source in (efth, tmp_path / "site.nc"):
        waves = wecjax.read_spectra(source)[0].realise(wecjax.harmonic_grid(50, 15))
        assert waves.variance == approx(3 * 30 * 0.1)
        np.testing.assert_allclose(waves.heading, np.pi / 2)


def test_a_record_of_the_reference_sea_gives_the_reference_power(reference, edited, folder):
    time = np.arange(-20, 300, 0.5)
    elevation = 0.3 + reference.sea.realise(reference.device.omega).elevation(time)
    rows = np.column_stack([time, elevation])
    np.savetxt(folder / "Gauge.csv", rows, delimiter=",", header="Time (s),Elevation (m)")
    case = edited(('"components"\nfile = "sea.csv"', '"elevation"\nfile = "gauge.csv"\nstart = 0'))
    assert wecjax.solve(wecjax.load_case(case)).mean_power == approx(482_882.7, rel=1e-4)
    np.savetxt(folder / "Gauge.csv", np.delete(rows, 99, 0), header="time elevation")
    with pytest.raises(wecjax.InputError, match="after time 29 "):
        wecjax.load_case(case)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_case_file_from_windows(folder, reference, encoding):
    (folder / "my data").mkdir()
    (folder / "pentagon.nc").rename(folder / "my data/Pentagon.NC")
    text = (folder / "pentagon.toml").read_text().replace('"pentagon.nc"', r"'My Data\pentagon.nc'")
    (folder / "case.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    case = wecjax.load_case(folder / "case.toml")
    np.testing.assert_array_equal(case.device.added_mass, reference.device.added_mass)


@pytest.mark.parametrize("climate", ['scatter = "site.csv"', "hs = [1.5, 2.5]\nte = [6.5, 10.5]"])
def test_energy_periods_need_no_sea_section(edited, folder, climate):
    (folder / "site.csv").write_text(MATRIX)
    case = edited(text=f'[device]\nhydro = "pentagon.nc"\n[climate]\n{climate}')
    found = states(wecjax.load_case(case).climate)
    assert (found[0][:2], found[-1][:2]) == ([1.5, 6.5], [2.5, 10.5])

import numpy as np
import pandas as pd
import pytest
from case_texts import SHAPED
from checks import approx

GAIN = "[uncertainty]\ngain = [0.75, 1.25]\n"


@pytest.mark.lowest
def test_solve_reports_the_guarantee_and_its_price(run, edited, folder):
    data = run("solve", edited(extra=GAIN), "--json", "--out", folder).data
    assert data["worst_case_power"] == approx(297_250.3, rel=3e-6)
    assert data["price_of_robustness"] == approx(1 - data["mean_power"] / 482_882.7, abs=1.2e-5)
    assert [vertex["gain"] for vertex in data["binding_vertices"]] == [0.75]
    assert (
        data["worst_case_peak"]["position"]
        < 2.05
        < data["nominal_control"]["worst_case_peak"]["position"]
    )
    curve = pd.read_csv(folder / "power_by_gain.csv")
    assert np.interp(0.75, curve.gain, curve.robust_power_by_gain) == approx(297_250.3, rel=3e-6)
    assert (folder / "robustness.png").exists()
    assert "Price of robustness" in run("solve", edited(extra=GAIN)).stdout


def test_sensitivity_is_of_the_worst_case(run, edited):
    gradient = run("sensitivity", edited(extra=GAIN), "--json").data["gradient"]
    above, below = (
        run("solve", edited(extra=GAIN.replace("0.75", gain)), "--json").data["worst_case_power"]
        for gain in ("0.752", "0.748")
    )
    assert gradient["uncertainty.gain"][0] == approx((above - below) / 0.004, rel=3e-4)


@pytest.mark.slow
def test_tables_of_vertices_and_records_give_the_same_set(run, edited, folder):
    (folder / "v.csv").write_text("vertex,omega,gain,phase\n1,0.1,0.75,0\n1,3,0.75,0\n2,1,1.25,0\n")
    time = np.arange(240) / 2
    forecast = np.cos(np.outer(time, np.arange(1, 51) * np.pi / 60) + np.arange(50) ** 2).sum(
        axis=1
    )
    records = [
        pd.DataFrame({"record": gain, "time": time, "forecast": forecast, "true": gain * forecast})
        for gain in (0.75, 1.25)
    ]
    pd.concat(records).to_csv(folder / "r.csv", index=False)
    for line in ('vertices = "v.csv"', 'records = "r.csv"'):
        data = run("solve", edited(extra=f"[uncertainty]\n{line}"), "--json", "--out", folder).data
        assert data["worst_case_power"] == approx(297_250.3, rel=3e-6)
    records[0][:200].to_csv(folder / "r.csv", index=False)
    assert "evenly spaced" in run("solve", folder / "case.toml", code=2).stderr


@pytest.mark.slow
def test_the_largest_feasible_scale_solves(run, edited):
    wide = "[uncertainty]\ngain = [0.0, 2.0]\n"
    result = run("solve", edited(extra=wide), "--json", code=3)
    scale = result.data["largest_feasible_scale"]
    assert result.data["status"] == "infeasible"
    assert result.data["conflicting_limits"][0] in result.stderr
    run("solve", edited(extra=f"{wide}scale = {scale}"))
    run("solve", edited(extra=f"{wide}scale = {scale + 0.003}"), code=3)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("", "give gain, delay"),
        ("gain = [1.2, 0.8]", "lower end first"),
        ("gain = [0.8, 1.2]\ndelay_samples = 5", "needs the key delay"),
        ("delay = [-1e6, 1e6]", "too large for memory"),
        ("gian = [0.8, 1.2]", "Did you mean uncertainty.gain?"),
    ],
)
def test_bad_sections_are_refused(run, edited, section, message):
    assert message in run("solve", edited(extra=f"[uncertainty]\n{section}"), code=2).stderr


@pytest.mark.slow
def test_optimize_raises_the_worst_case(run, edited):
    case = edited(text=SHAPED, extra=GAIN + "\n[optimize]\nsteps = 8\nfinish = 0\nsample = 4")
    data = run("optimize", case, "--json").data
    assert data["final"]["worst_case_power"] > data["initial"]["worst_case_power"]
    assert data["validation"]["gain_interval"][0] > 0

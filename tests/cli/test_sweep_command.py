import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from case_texts import SHAPED
from checks import approx

CLIMATE = "[climate]\nhs = [1, 2]\ntp = [8, 10]\nweights = [[4, 3], [2, 1]]\n"
GRADIENT = """
import sys, jax, wecjax
jax.config.update("jax_enable_x64", True)
if peers := sys.argv[2:]:
    jax.distributed.initialize(peers[0], 2, int(peers[1]), coordinator_bind_address=peers[0])
case = wecjax.load_case(sys.argv[1])
energy = lambda xy: wecjax.annual_energy(case.with_parameters({"layout.positions": xy}))
value, slope = jax.value_and_grad(energy)(case.positions)
print("\\nresult", jax.device_count(), float(value), *slope.ravel().tolist())
"""


def launch(*arguments):
    one_core = {"JAX_NUM_CPU_DEVICES": "1"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | one_core)


def outputs(*processes):
    try:
        found = [process.communicate(timeout=300)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [0] * len(processes)
    return found


@pytest.fixture
def loopback():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


@pytest.mark.lowest
def test_a_sweep_writes_its_matrix_and_lists_what_failed(run, edited, folder):
    storm = CLIMATE.replace("[1, 2]", "[1, 20]")
    case = edited(("position = 2.0", "position = 2.0\nforce = 1e6"), text=SHAPED, extra=storm)
    data = run("sweep", case, "--json", "--out", folder / "out", code=3).data
    assert (data["status"], data["failed"]) == ("infeasible", [2, 3])
    assert data["failed_share"] == approx(0.3, rel=1e-12)
    calm = [state["mean_power"] for state in data["sea_states"][:2]]
    assert data["annual_energy"] == approx(8766 * 3600 * np.dot([0.4, 0.3], calm), rel=1e-12)
    assert data["capture_width"] == approx(data["mean_power"] / data["wave_power"], rel=1e-12)
    assert 0.7 < data["q_factor"] < 1.3
    matrix = pd.read_csv(folder / "out/power_matrix.csv")
    assert matrix[matrix.hs_bin == 1].power_matrix.tolist() == approx(calm, rel=1e-9)
    assert xr.load_dataset(folder / "out/sweep.nc").format_version == 1
    assert not list(folder.glob("out/*checkpoint*"))

    case.write_text(case.read_text() + "max_hs = 5\n")
    shut = run("sweep", case, "--json").data
    assert (shut["annual_energy"], shut["shut_down_share"]) == approx(
        (data["annual_energy"], 0.3), rel=1e-12
    )


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_uninterrupted_result(run, edited, folder):
    case = edited(text=SHAPED, extra=CLIMATE + "realisations = 100\nchunk = 8\nq_factor = false")
    victim = launch("-m", "wecjax", "sweep", case, "--out", folder / "out")
    checkpoint = folder / "out/sweep.checkpoint.npz"
    while victim.poll() is None and not checkpoint.exists():
        time.sleep(0.01)
    victim.kill()
    victim.communicate()
    assert 0 < (done := np.load(checkpoint)["done"]) < 400
    assert not (folder / "out/sweep.nc").exists()
    resumed = run("sweep", case, "--json", "--out", folder / "out")
    assert f"Solving the seas: {done}/400" in resumed.stderr
    whole = run("sweep", case, "--json").data
    assert resumed.data["annual_energy"] == approx(whole["annual_energy"], rel=1e-9)


@pytest.mark.slow
def test_two_processes_give_the_sweep_of_one(run, edited, loopback):
    case = edited(text=SHAPED, extra=CLIMATE + "q_factor = false")
    alone = run("sweep", case, "--json").data
    command = "-m", "wecjax", "sweep", case, "--json", "--coordinator", loopback, "--processes", 2
    first, second = outputs(*(launch(*command, "--rank", rank) for rank in (0, 1)))
    assert json.loads(first)["annual_energy"] == approx(alone["annual_energy"], rel=1e-9)
    assert second == ""


@pytest.mark.slow
def test_two_processes_give_the_value_and_gradient_of_one(edited, loopback):
    case = edited(text=SHAPED, extra=CLIMATE)
    printed = outputs(launch("-c", GRADIENT, case))
    printed += outputs(*(launch("-c", GRADIENT, case, loopback, rank) for rank in (0, 1)))
    alone, *shared = (np.array(text.split("result")[1].split()[:6], float) for text in printed)
    for found in shared:
        assert (alone[0], found[0]) == (1, 2)
        np.testing.assert_allclose(found[1:], alone[1:], rtol=1e-6)

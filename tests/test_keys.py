"""Each case key is declared once, and everything else follows from that."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from checks import approx

from wecjax._keys import DECLARED, Key
from wecjax.io._parse import known_keys

ROOT = Path(__file__).parent.parent


def test_the_schema_has_exactly_the_declared_keys():
    assert {key for key in known_keys() if "." in key} == set(DECLARED)
    with pytest.raises(ValueError, match="declared twice"):
        Key("device.mass", float, "Again.")


def test_the_manuals_tables_are_current():
    page = (ROOT / "docs/case-file.md").read_text("utf-8")
    with_tables = runpy.run_path(ROOT / "docs/key_tables.py")["with_tables"]
    assert with_tables(page) == page, "run python docs/key_tables.py"
    assert {key.split(".")[0] for key in DECLARED} == {
        part.split()[0] for part in page.split("<!-- keys: ")[1:]
    }


DECLARATION = """    seal_damping: Float[Array, "..."] = parameter(
        "device.seal_damping", each(NonNegative) | Matrix, "Of the seals.", "N/(m/s)", default=0.0
    )
"""
USE = """
import dataclasses, json, runpy, sys, wecjax
case = wecjax.load_case("case.toml")
plan, gradient = wecjax.sensitivity(case)
try:
    dataclasses.replace(case, seal_damping=-1.0)
except wecjax.InputError as error:
    refusal = str(error)
manual = runpy.run_path(sys.argv[1])["with_tables"]("<!-- keys: device -->\\n\\n")
slopes = [float(gradient[f"device.{name}_damping"]) for name in ("seal", "viscous")]
print(json.dumps([float(plan.mean_power), slopes, refusal, wecjax.Case.__doc__, manual]))
"""


@pytest.mark.slow
def test_a_new_key_needs_only_its_declaration_and_its_physics(folder, edited):
    shutil.copytree(ROOT / "wecjax", folder / "wecjax")
    file = folder / "wecjax/hydro/_mechanics.py"
    source = file.read_text("utf-8").replace("    pto: PTO =", DECLARATION + "    pto: PTO =")
    physics = "=self.viscous_damping + self.seal_damping"
    file.write_text(source.replace("=self.viscous_damping", physics), "utf-8")

    edited(("viscous_damping = 2000.0", "viscous_damping = 500.0\nseal_damping = 1500.0"))
    command = [sys.executable, "-c", USE, ROOT / "docs/key_tables.py"]
    settings = os.environ | {"JAX_ENABLE_X64": "1", "PYTHONPATH": str(folder)}
    printed = subprocess.check_output(command, cwd=folder, env=settings)
    power, slopes, refusal, docstring, manual = json.loads(printed)
    assert power == approx(482_882.7, rel=1.2e-5)
    assert slopes[0] == approx(slopes[1], rel=1e-12)
    assert slopes[0] < 0
    assert "device.seal_damping is -1" in refusal
    assert "seal_damping: Of the seals. In N/(m/s). The default is 0.0." in docstring
    assert "| `seal_damping` | N/(m/s) | `0` | Of the seals. |" in manual

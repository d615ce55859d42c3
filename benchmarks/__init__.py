"""Speed beside peers, at matched accuracy. Run `python -m benchmarks` on a quiet machine."""

import os
import sys
from pathlib import Path

# It holds OpenBLAS to older instructions, which slows the peers. NumPy reads it on import.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ["JAX_ENABLE_X64"] = "1"

ROOT = Path(__file__).parent.parent
# The peers' formulations are the ones that the tests check wecjax against.
TESTS = ROOT / "tests"
sys.path.insert(0, str(TESTS))

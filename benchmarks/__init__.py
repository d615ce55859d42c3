"""Speed beside peers, at matched accuracy. Run `python -m benchmarks` on a quiet machine."""

import sys
from pathlib import Path

import jax

# The peers' formulations are the ones that the tests check wecjax against.
TESTS = Path(__file__).parent.parent / "tests"
sys.path.insert(0, str(TESTS))
jax.config.update("jax_enable_x64", True)

"""Print each of the project's dependencies, pinned to its lowest declared version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    bound = re.match(r"([\w.\[\]-]+)>=([\w.]+)", requirement)
    if bound is None:
        raise SystemExit(f"{requirement}: declare its lowest version first, with >=.")
    print(f"{bound[1]}=={bound[2]}")

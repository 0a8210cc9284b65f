"""Print each required dependency, pinned to the lowest version that pyproject.toml accepts."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
for requirement in project["project"]["dependencies"]:
    bound = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
    if bound is None:
        sys.exit(f"Give {requirement} a lower bound, as in name>=1.2.")
    print(f"{bound[1]}=={bound[2]}")

"""Print pip constraints that hold each of the product's dependencies at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["cluster"]):
    name, bound = re.match(r"([\w-]+).*?>=([\d.]+)", requirement).groups()
    release = ".".join([*bound.split("."), "0", "0"][:3])
    print(f"{name}=={release}.*")  # OpenCV's versions have a fourth number

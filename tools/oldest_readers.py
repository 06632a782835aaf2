"""Prints requirements for the oldest numpy and readers of files that pyproject.toml allows."""

import sys
from pathlib import Path

if sys.version_info[:2] not in ((3, 11), (3, 12)):
    sys.exit("this needs Python 3.11 or 3.12, which have both tomllib and wheels of the oldest readers")

import tomllib

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["files"] + extras["vtk"]:
    versions, separator, marker = requirement.partition(";")
    if ">=" not in versions:
        sys.exit(f"{requirement} states no oldest version")
    print(versions.replace(">=", "==") + separator + marker)

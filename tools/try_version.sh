#!/bin/sh
# usage: try_version.sh PYTHON NUMPY_REQUIREMENT, from the top of the checkout
# Installs raypick in a new venv of that interpreter with that numpy.
# Then runs `raypick check` and the tests that are not heavy.
set -eu
venv=$(mktemp -d)
trap 'rm -rf "$venv"' EXIT
"$1" -m venv "$venv"
"$venv/bin/pip" install --quiet . "$2" --requirement tests/python/requirements.txt
"$venv/bin/python" -c 'import numpy, platform; print("Python", platform.python_version(), "numpy", numpy.__version__)'
"$venv/bin/raypick" check
"$venv/bin/pytest" -q -p no:cacheprovider -n auto --maxprocesses 4 --no-heavy

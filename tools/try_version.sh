#!/bin/sh
# usage: try_version.sh PYTHON NUMPY_REQUIREMENT, from the top of the checkout
# Installs raypick in a new venv of that interpreter with that numpy, and runs the core's tests and `raypick check`.
set -eu
venv=$(mktemp -d)
trap 'rm -rf "$venv"' EXIT
"$1" -m venv "$venv"
"$venv/bin/pip" install --quiet . "$2" mapbox_earcut matplotlib pillow pytest
"$venv/bin/python" -c 'import numpy, platform; print("Python", platform.python_version(), "numpy", numpy.__version__)'
"$venv/bin/raypick" check
env -u RAYPICK_MODELS "$venv/bin/pytest" -q -p no:cacheprovider $(make -s core-test-files)

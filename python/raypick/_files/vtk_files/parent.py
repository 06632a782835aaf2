"""Starting the child process, and making objects of its answer."""

from __future__ import annotations

import importlib.util
import os
import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from raypick._extras import require
from raypick._files import text
from raypick._files.model import Placement
from raypick._files.source import ModelFile
from raypick._files.vtk_files.child import TOO_LARGE
from raypick._files.vtk_files.preparing import declared_bytes, prepared
from raypick._files.vtk_meshes import Surface

_CHILD = "import sys; from raypick._files.vtk_files.child import serve; serve(*sys.argv[1:])"
# Our own words, and those of VTK, of C++ and of Python.
_OUT_OF_MEMORY = re.compile(f"{TOO_LARGE}|Unable to allocate|bad_alloc|MemoryError")
_WHAT = "its points and cells"


def read(data: bytes, file: ModelFile) -> list[Placement]:
    if importlib.util.find_spec("vtkmodules") is None:
        require("vtkmodules", "vtk")
    data, is_xml = prepared(data)
    room = file.room
    file.spend(declared_bytes(data), _WHAT)
    surface = _read_in_child(data, is_xml, room, file)
    if surface is None:
        return []
    geometry, dropped = surface.geometry()
    file.note_short_faces(dropped)
    has_faces = len(geometry.indices) > 0
    others = surface.points_and_lines(*file.wanted.given(has_faces))
    return [Placement(geometry, file.stem)] * has_faces + [Placement(each, file.stem) for each in others]


def _read_in_child(data: bytes, is_xml: bool, room: int, file: ModelFile) -> Surface | None:
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "model"), Path(folder, "answer")
        given.write_bytes(data)
        child = subprocess.run(
            [sys.executable, "-c", _CHILD, str(given), str(answer), "xml" * is_xml, str(room)],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if child.returncode:
            last = text.decode(b"".join(child.stderr.strip().splitlines()[-1:]))
            if _OUT_OF_MEMORY.search(last):
                raise file.past_limit(_WHAT)
            cause = last.replace(str(given), file.path.name) or "its reader crashed"
            raise ValueError(f"the file is truncated, damaged or not VTK: {cause}")
        with answer.open("rb") as stream:
            surface: Surface | None = pickle.load(stream)
    return surface

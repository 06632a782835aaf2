"""VTK, VTP and VTU files, read by VTK in a process of its own, since a damaged file can crash its readers."""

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
from raypick._files.vtk_meshes import Surface, surface_of

_COUNT = re.compile(
    rb"""NumberOf(?:Points|Cells|Polys|Strips|Verts|Lines|Tuples)=["']\s*(\d+)|^(?:POINTS|CELLS|POLYGONS|TRIANGLE_STRIPS|LINES|VERTICES|POINT_DATA|CELL_DATA)\s+(\d+)""",
    re.MULTILINE | re.IGNORECASE,
)
_DIMENSIONS = re.compile(rb"^DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", re.MULTILINE | re.IGNORECASE)
_ELEMENT_BYTES = 32  # for each point and cell
_CHILD = "import sys; from raypick._files.vtk_files import serve; serve(*sys.argv[1:])"


def read(data: bytes, file: ModelFile) -> list[Placement]:
    if importlib.util.find_spec("vtkmodules") is None:
        require("vtkmodules", "vtk")
    is_xml = data.lstrip().startswith(b"<")
    if is_xml and b"</VTKFile>" not in data[-256:]:
        raise ValueError("the file is truncated: it does not end in </VTKFile>")
    count = sum(int(found[1] or found[2]) for found in _COUNT.finditer(data))
    for x, y, z in (map(int, found.groups()) for found in _DIMENSIONS.finditer(data)):
        count += 8 * (x * y + y * z + z * x)  # a grid's surface
    file.spend(_ELEMENT_BYTES * count, f"{count:,} points and cells")

    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "model"), Path(folder, "answer")
        given.write_bytes(data)
        child = subprocess.run(
            [sys.executable, "-c", _CHILD, str(given), str(answer), "xml" * is_xml],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        if child.returncode:
            last = text.decode(b"".join(child.stderr.strip().splitlines()[-1:])).replace(
                str(given), file.path.name
            )
            raise ValueError(f"the file is truncated, damaged or not VTK: {last or 'its reader crashed'}")
        surface: Surface | None = pickle.loads(answer.read_bytes())
    if surface is None:
        return []
    geometry, dropped = surface.geometry()
    file.note_short_faces(dropped)
    has_faces = len(geometry.indices) > 0
    if not len(surface.cell_ids) and not is_xml and not surface.point_data:
        raise ValueError("the file looks truncated: it has points, but no cells and no data")
    others = surface.points_and_lines(*file.wanted.given(has_faces))
    return [Placement(geometry, file.stem)] * has_faces + [Placement(each, file.stem) for each in others]


def serve(given: str, answer: str, kind: str) -> None:
    """The child's work. VTK reports a fault only as a message, and goes on with what it has read."""
    core = require("vtkmodules.vtkCommonCore", "vtk")
    messages = core.vtkStringOutputWindow()
    core.vtkOutputWindow.SetInstance(messages)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    if kind == "xml":
        reader = require("vtkmodules.vtkIOXML", "vtk").vtkXMLGenericDataObjectReader()
    else:
        reader = require("vtkmodules.vtkIOLegacy", "vtk").vtkDataSetReader()
        for attribute in ("Scalars", "ColorScalars", "Vectors", "Normals", "TCoords", "Tensors", "Fields"):
            getattr(reader, f"ReadAll{attribute}On")()
    reader.SetFileName(given)
    reader.Update()
    data = reader.GetOutputDataObject(0)
    if messages.GetOutput() or data is None:
        sys.exit(" ".join(messages.GetOutput().splitlines()[1:2]) or "it holds no data set")
    if data.IsA("vtkUnstructuredGrid") and data.GetNumberOfCells():
        low, high = data.GetCells().GetConnectivityArray().GetRange()
        if low < 0 or high >= data.GetNumberOfPoints():
            sys.exit(f"a cell uses a point that is not among the {data.GetNumberOfPoints()} given")
    surface = surface_of(data)
    if messages.GetOutput():
        sys.exit(" ".join(messages.GetOutput().splitlines()[1:2]))
    Path(answer).write_bytes(pickle.dumps(surface, pickle.HIGHEST_PROTOCOL))

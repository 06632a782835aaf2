"""The work of the child process. A fault is its last line on stderr."""

from __future__ import annotations

import pickle
import sys
from pathlib import Path
from typing import Any

from raypick._extras import require
from raypick._files.vtk_meshes import Surface, surface_of

TOO_LARGE = "it is too large to allocate"

# The other kinds of XML file only list further files, which VTK would open wherever they are.
_XML_KINDS = ("PolyData", "UnstructuredGrid", "ImageData", "RectilinearGrid", "StructuredGrid")
# An array's notes are named for the class that wrote them, which need not be loaded. We use none of them.
_HARMLESS = "Could not locate key"
# What the parent takes, as measured: copies of each array, and bytes for each corner of a face or a line.
_COPIES = 3
_FACE_CORNER_BYTES = 48
_LINE_CORNER_BYTES = 160


def serve(given: str, answer: str, kind: str, room: str) -> None:
    """Reads the file `given` with at most `room` bytes, and pickles its `Surface` into the file `answer`."""
    core = require("vtkmodules.vtkCommonCore", "vtk")
    messages = core.vtkStringOutputWindow()
    core.vtkOutputWindow.SetInstance(messages)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    reader = _xml_reader(given) if kind == "xml" else _legacy_reader()
    _limit_memory(int(room))

    reader.SetFileName(given)
    reader.Update()
    _exit_on_faults(messages)
    data = reader.GetOutputDataObject(0)
    if data is None:
        sys.exit("it holds no data set")
    if data.IsA("vtkUnstructuredGrid") and data.GetNumberOfCells():
        low, high = data.GetCells().GetConnectivityArray().GetRange()
        if low < 0 or high >= data.GetNumberOfPoints():
            sys.exit(f"a cell uses a point that is not among the {data.GetNumberOfPoints()} given")
    surface = surface_of(data)
    _exit_on_faults(messages)
    if surface and _loading_bytes(surface) > int(room):
        sys.exit(TOO_LARGE)
    with Path(answer).open("wb") as stream:
        pickle.dump(surface, stream, pickle.HIGHEST_PROTOCOL)


def _xml_reader(path: str) -> Any:
    readers = require("vtkmodules.vtkIOXML", "vtk")
    tester = readers.vtkXMLFileReadTester()
    tester.SetFileName(path)
    if not tester.TestReadFile():
        sys.exit("it does not begin with a <VTKFile>")
    kind = tester.GetFileDataType()
    if kind not in _XML_KINDS:
        sys.exit(f"its type is {kind!r}, which is not one data set; load the files that it lists")
    return getattr(readers, f"vtkXML{kind}Reader")()


def _legacy_reader() -> Any:
    reader = require("vtkmodules.vtkIOLegacy", "vtk").vtkDataSetReader()
    for attribute in ("Scalars", "ColorScalars", "Vectors", "Normals", "TCoords", "Tensors", "Fields"):
        getattr(reader, f"ReadAll{attribute}On")()
    return reader


def _limit_memory(room: int) -> None:
    """Compressed arrays can hold far more than any count says. Only Linux enforces such a limit."""
    status = Path("/proc/self/statm")
    if sys.platform == "linux" and status.exists():
        import resource

        data_pages = int(status.read_text().split()[5])
        limit = data_pages * resource.getpagesize() + room
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))


def _exit_on_faults(messages: Any) -> None:
    """VTK reports a fault only as a message, and goes on with what it has read."""
    output = messages.GetOutput() or ""
    if isinstance(output, bytes):  # it quotes something that is not UTF-8
        output = output.decode(errors="replace")
    for message in output.split("\n\n"):
        # The first line is the place in VTK's source.
        cause = " ".join(message.strip().splitlines()[1:2]) or message.strip()
        if cause and _HARMLESS not in cause:
            sys.exit(cause)


def _loading_bytes(surface: Surface) -> int:
    cells = surface.verts, surface.lines, surface.polygons, surface.strips
    arrays = [surface.points, surface.cell_ids, *surface.point_data.values(), *surface.cell_data.values()]
    arrays += [array for corners_and_sizes in cells for array in corners_and_sizes]
    vert_corners, line_corners, polygon_corners, strip_corners = (len(corners) for corners, _ in cells)
    face_corners = polygon_corners + strip_corners
    triangles = max(face_corners - 2 * (len(surface.polygons[1]) + len(surface.strips[1])), 0)
    # Each triangle, segment and point gets a copy of its cell's data.
    cell_row_bytes = sum(values[:1].nbytes for values in surface.cell_data.values())
    return (
        _COPIES * sum(array.nbytes for array in arrays)
        + _FACE_CORNER_BYTES * (face_corners + vert_corners)
        + _LINE_CORNER_BYTES * line_corners
        + cell_row_bytes * (triangles + line_corners + vert_corners)
    )

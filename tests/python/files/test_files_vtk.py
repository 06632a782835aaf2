"""VTK's formats: text as people save it, notes that VTK warns of, and files that expand past the limit."""

import base64
import struct
import sys
import zlib

import numpy as np
import pytest
from loaded import corners_of

import raypick as rp
from raypick._files import source
from raypick._files.vtk_files import parent

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("error::UserWarning")]

FAR = [[4000000.01, 0, 0], [4000001.01, 0, 0], [4000000.01, 1, 0]]  # float32 has steps of 0.25 there
NUMBERS = " ".join(map(str, np.ravel(FAR)))
HEADER = "# vtk DataFile Version 3.0\na title\nASCII\n"
CLOUD = f"{HEADER}DATASET POLYDATA\nPOINTS 3 float\n{NUMBERS}\n"
LEGACY = f"{CLOUD}POLYGONS 1 4\n3 0 1 2\nPOINT_DATA 3\nSCALARS température int\nLOOKUP_TABLE default\n4 5 6\n"


def array(type, words, attributes=""):
    return f'<DataArray type="{type}" {attributes} format="ascii">{words}</DataArray>\n'


def zeros(type, count, attributes=""):
    """An array of `count` bytes, in compressed blocks."""
    block = zlib.compress(bytes(1 << 20))
    blocks = count >> 20
    header = struct.pack(f"<{3 + blocks}I", blocks, 1 << 20, 0, *[len(block)] * blocks)
    digits = (base64.b64encode(header) + base64.b64encode(block * blocks)).decode()
    return f'<DataArray type="{type}" {attributes} format="binary">{digits}</DataArray>'


def vtp(cells=None, counts='NumberOfPolys="1"', data=""):
    connectivity = array("Int32", "0 1 2", 'Name="connectivity"')
    offsets = array("Int32", "3", 'Name="offsets"')
    points = array("Float32", NUMBERS, 'NumberOfComponents="3"')
    cells = cells or f"<Polys>{connectivity}{offsets}</Polys>"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<VTKFile type="PolyData" version="0.1" byte_order="LittleEndian"'
        ' compressor="vtkZLibDataCompressor">\n'
        f'<PolyData><Piece NumberOfPoints="3" {counts}>\n<PointData>{data}</PointData>'
        f"<Points>{points}</Points>{cells}</Piece></PolyData></VTKFile>\n"
    )


XML = vtp(data=array("Int32", "4 5 6", 'Name="température"'))


@pytest.mark.parametrize(("name", "written"), [("a.vtk", LEGACY), ("a.vtp", XML)], ids=["legacy", "xml"])
@pytest.mark.parametrize(
    ("encoding", "line_end", "tail"),
    [("utf-8-sig", "\r\n", ""), ("utf-16", "\n", ""), ("utf-32-be", "\r", ""), ("cp1252", "\n", "\0" * 300)],
    ids=["bom", "utf-16", "utf-32", "cp1252"],
)
def test_text_in_any_encoding_keeps_its_names_and_digits(load, name, written, encoding, line_end, tail):
    scene = load(name, (written.replace("\n", line_end) + tail).encode(encoding))
    assert corners_of(scene).tolist() == [FAR]
    assert scene.mesh(0).vertex_data["température"].tolist() == [4, 5, 6]


def test_a_rectilinear_grid_keeps_its_digits(load):
    axes = (
        "X_COORDINATES 2 float\n4000000.01 4000001.01\nY_COORDINATES 2 float\n0 1\nZ_COORDINATES 1 float\n0\n"
    )
    scene = load("a.vtk", f"{HEADER}DATASET RECTILINEAR_GRID\nDIMENSIONS 2 2 1\n{axes}".encode())
    assert set(scene.mesh(0).vertices[:, 0]) == {4000000.01, 4000001.01}


def test_raw_appended_bytes_are_not_taken_for_text(load):
    points = np.array([(0.1, 0, 0), (1, -0.7, 0), (0, 1, 0)], "<f4")
    written = vtp().replace(f'format="ascii">{NUMBERS}', 'format="appended" offset="0">')
    start, end = written.replace(' compressor="vtkZLibDataCompressor"', "").encode().split(b"</PolyData>")
    raw = b'<AppendedData encoding="raw">_' + struct.pack("<I", 36) + points.tobytes() + b"</AppendedData>"
    scene = load("a.vtp", b"\xef\xbb\xbf" + start + b"</PolyData>" + raw + end)
    np.testing.assert_array_equal(corners_of(scene)[0], points)


@pytest.mark.parametrize("kind", ["POLYDATA", "UNSTRUCTURED_GRID"])
def test_points_alone_are_a_cloud(load, kind):
    cloud = load("a.vtk", CLOUD.replace("POLYDATA", kind).encode()).mesh(0)
    assert isinstance(cloud, rp.Points) and cloud.vertices.tolist() == FAR


@pytest.mark.parametrize("whole", [CLOUD, LEGACY], ids=["points", "data"])
def test_text_that_lacks_its_last_number_is_refused(load, whole):
    with pytest.raises(ValueError, match=r"a\.vtk.*truncated"):
        load("a.vtk", whole.rpartition(" ")[0].encode())


def test_a_decimal_comma_in_the_last_coordinate_is_refused(load):
    with pytest.raises(ValueError, match=r"a\.vtp.*decimal points"):
        load("a.vtp", vtp().replace(NUMBERS, "0 0 0 1 0 0 0 1 2,5").encode())


def test_a_note_from_a_class_that_is_not_loaded_costs_nothing_and_hides_nothing(load):
    note = '<InformationKey name="STEP" location="vtkSomeSolver">1</InformationKey>'
    noted = vtp(data=array("Int32", f"4 5 6\n{note}", 'Name="n"'))
    assert corners_of(load("a.vtp", noted.encode())).tolist() == [FAR]
    legacy = f"{LEGACY}METADATA\nINFORMATION 1\nNAME STEP LOCATION vtkSomeSolver\nDATA 1\n\n"
    assert corners_of(load("a.vtk", legacy.encode())).tolist() == [FAR]
    with pytest.raises(ValueError, match=r"a\.vtp.*damaged"):
        load("a.vtp", noted.replace(NUMBERS, "0 0").encode())


def test_a_file_that_lists_other_files_does_not_open_them(load, tmp_path):
    (tmp_path / "piece.vtp").write_text(vtp())
    listing = (
        '<VTKFile type="PPolyData"><PPolyData><PPoints><PDataArray type="Float32" NumberOfComponents="3"/>'
        f'</PPoints><Piece Source="{tmp_path / "piece.vtp"}"/></PPolyData></VTKFile>'
    )
    with pytest.raises(ValueError, match=r"a\.vtp.*'PPolyData'.*files that it lists"):
        load("a.vtp", listing.encode())


GRIDS = [
    f"{HEADER}DATASET STRUCTURED_POINTS\nDIMENSIONS 1000 900 800\n",
    f"{HEADER}DATASET STRUCTURED_POINTS\n  dimensions 2500 2500 1\n",
    f"{HEADER}DATASET STRUCTURED_POINTS\nEXTENT -500 500 0 900 0 800\n",
    '<VTKFile type="ImageData"><ImageData WholeExtent="0 999 0 999 0 999"/></VTKFile>',
]


@pytest.mark.parametrize("grid", GRIDS, ids=["volume", "sheet", "extent", "xml"])
def test_a_grid_past_the_limit_is_refused_before_vtk_starts(load, monkeypatch, grid):
    monkeypatch.delattr(parent, "_read_in_child")
    with pytest.raises(ValueError, match=r"a\.vtk.*past the limit"):
        load("a.vtk", grid.encode())


def test_a_grid_within_the_limit(load):
    scene = load(
        "a.vtk",
        f"{HEADER}DATASET STRUCTURED_POINTS\nDIMENSIONS 101 51 11\nORIGIN 0 0 0\nSPACING 1 1 1".encode(),
    )
    assert scene.triangle_count == 4 * (100 * 50 + 50 * 10 + 10 * 100)


def one_long_cell(kind, corners):
    connectivity = zeros("Int32", 4 * corners, 'Name="connectivity"')
    offsets = array("Int32", corners, 'Name="offsets"')
    return vtp(f"<{kind}>{connectivity}{offsets}</{kind}>", f'NumberOf{kind}="1"').encode()


@pytest.mark.parametrize("kind", ["Strips", "Lines"])
def test_compressed_cells_count_against_the_limit(load, monkeypatch, kind):
    monkeypatch.setattr(source, "FREE_BYTES", 200 << 20)
    assert len(load("a.vtp", one_long_cell(kind, 1 << 18)).objects) == 1
    with pytest.raises(ValueError, match=r"a\.vtp.*past the limit"):
        load("a.vtp", one_long_cell(kind, 1 << 22))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds the child to its limit")
def test_vtk_itself_cannot_allocate_past_the_limit(load, monkeypatch):
    """No count shows this array's size, and it never reaches the surface, since it is field data."""
    monkeypatch.setattr(source, "FREE_BYTES", 100 << 20)
    field = zeros("UInt8", 400 << 20, f'Name="wide" NumberOfTuples="400" NumberOfComponents="{1 << 20}"')
    with pytest.raises(ValueError, match=r"a\.vtp.*past the limit"):
        load("a.vtp", vtp().replace("<Piece", f"<FieldData>{field}</FieldData><Piece").encode())

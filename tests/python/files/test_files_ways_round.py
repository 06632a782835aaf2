"""The way round that each refusal names is run, just as the message gives it."""

import re

import laspy
import meshio
import nibabel
import numpy as np
import open3d
import pytest
import pyvista
import vtk

import raypick as rp
from raypick._files import formats

pytestmark = pytest.mark.heavy

CORNERS = np.array([(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 3)], float)
FACES = np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)], np.int32)


def write_xyz(path):
    np.savetxt(path, np.hstack([CORNERS, np.full((4, 3), 255)]))  # colours often follow


def write_las(path):
    cloud = laspy.create(point_format=0)
    cloud.x, cloud.y, cloud.z = CORNERS.T
    cloud.write(path)


def write_gifti(path):
    faces = nibabel.gifti.GiftiDataArray(FACES, "triangle")
    vertices = nibabel.gifti.GiftiDataArray(CORNERS.astype(np.float32), "pointset")
    nibabel.save(nibabel.GiftiImage(darrays=[faces, vertices]), path)


def write_pcd(path):
    open3d.io.write_point_cloud(str(path), open3d.geometry.PointCloud(open3d.utility.Vector3dVector(CORNERS)))


def write_tetrahedron(path):
    meshio.Mesh(CORNERS, [("tetra", [[0, 1, 2, 3]])]).write(path, "gmsh" if path.suffix == ".msh" else None)


def write_box(path):
    box = pyvista.ImageData(dimensions=(2, 2, 2), spacing=(1, 2, 3))
    forms = {
        ".vti": box,
        ".vtr": box.cast_to_rectilinear_grid(),
        ".vts": box.cast_to_structured_grid(),
        ".vtm": pyvista.MultiBlock([box]),
    }
    forms[path.suffix].save(path)


def write_in_pieces(path):
    whole = pyvista.PolyData.from_regular_faces(CORNERS, FACES)
    piece = whole if path.suffix == ".pvtp" else whole.cast_to_unstructured_grid()
    name = "piece.vt" + path.suffix[-1]
    piece.save(path.with_name(name))
    kind = "P" + type(piece).__name__
    points = '<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>'
    path.write_text(f'<VTKFile type="{kind}"><{kind}>{points}<Piece Source="{name}"/></{kind}></VTKFile>')


# For each extension, what writes such a file, and how many triangles that has.
FILES = {
    ".xyz": (write_xyz, 0),
    ".las": (write_las, 0),
    ".laz": (write_las, 0),
    ".pcd": (write_pcd, 0),
    ".gii": (write_gifti, 4),
    **dict.fromkeys([".msh", ".mesh", ".inp", ".bdf", ".xdmf", ".med", ".exo"], (write_tetrahedron, 4)),
    **dict.fromkeys([".vti", ".vtr", ".vts", ".vtm"], (write_box, 12)),
    **dict.fromkeys([".pvtp", ".pvtu"], (write_in_pieces, 4)),
}
EXPRESSION = re.compile(r"use (as_scene\(.*\))$")


@pytest.mark.parametrize("suffix", FILES)
def test_the_way_round_works(tmp_path, suffix):
    write, triangle_count = FILES[suffix]
    path = tmp_path / f"a{suffix}"
    write(path)
    with pytest.raises(ValueError, match=path.name) as refusal:
        rp.load(path)
    modules = {module.__name__: module for module in (laspy, meshio, nibabel, open3d, pyvista, vtk)}
    ours = {name: getattr(rp, name) for name in ("as_scene", "Mesh", "Points")}
    scene = eval(EXPRESSION.search(str(refusal.value))[1], {**ours, **modules, "np": np, "path": path})
    vertices = scene.mesh(0).vertices
    assert scene.triangle_count == triangle_count
    assert [vertices.min(axis=0).tolist(), vertices.max(axis=0).tolist()] == [[0, 0, 0], [1, 2, 3]]


def test_every_way_that_is_an_expression_is_run():
    ways = formats._WAYS_ROUND.items()
    assert {each for suffixes, way in ways if EXPRESSION.search(way) for each in suffixes.split()} == set(
        FILES
    )

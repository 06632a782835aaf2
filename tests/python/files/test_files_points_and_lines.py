"""Points and lines from files and from other libraries."""

import meshio
import numpy as np
import pytest
import trimesh
from gltf_files import SQUARE, Gltf
from helpers import C

import raypick as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COLORS = np.uint8([(255, 0, 0), (0, 255, 0), (0, 0, 255), (51, 51, 51)])
ROWS = "".join(
    f"{x} {y} {z} {r} {g} {b}\n"
    for (x, y, z), (r, g, b) in zip(SQUARE.tolist(), COLORS.tolist(), strict=True)
)
OBJ = "".join(f"v {row}\n" for row in ROWS.splitlines())


def ply(header="", body=""):
    properties = [f"float {axis}" for axis in "xyz"] + [f"uchar {name}" for name in ("red", "green", "blue")]
    return (
        "ply\nformat ascii 1.0\nelement vertex 4\n"
        + "".join(f"property {each}\n" for each in properties)
        + f"{header}end_header\n{ROWS}{body}"
    ).encode()


EDGES = "element edge 2\nproperty int vertex1\nproperty int vertex2\n"
FACES = "element face 1\nproperty list uchar int vertex_indices\n"


def kinds(scene):
    return [type(scene.mesh(id)).__name__ for id in scene.objects]


def colors(thing):
    values = thing.vertex_data["color"][:, :3]
    return values if values.dtype == np.uint8 else np.rint(255 * values)


def assert_cloud(scene):
    assert kinds(scene) == ["Points"]
    np.testing.assert_array_equal(scene.mesh(0).vertices, SQUARE)
    np.testing.assert_array_equal(colors(scene.mesh(0)), COLORS)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.ply", ply()),
        ("a.ply", ply(FACES.replace("1", "0"))),
        ("a.obj", OBJ.encode()),
        ("a.obj", f"{OBJ}p 1 2\np -2 -1".encode()),
        ("a.off", f"COFF\n4 0 0\n{ROWS}".encode()),
    ],
)
def test_a_cloud(load, name, data):
    assert_cloud(load(name, data))


@pytest.mark.parametrize(
    ("name", "data"),
    [("a.ply", ply(FACES + EDGES, "3 0 1 2\n0 1\n1 2\n")), ("a.obj", f"{OBJ}l 1 2 3\nf 1 2 3\n".encode())],
)
def test_beside_triangles_they_come_only_when_asked_for_and_last(load, tmp_path, name, data):
    assert kinds(load(name, data)) == ["Mesh"]
    assert kinds(rp.load(tmp_path / name, lines=True)) == ["Mesh", "Lines"]
    scene = rp.as_scene([tmp_path / name], points=True, lines=True)
    assert kinds(scene) == ["Mesh", "Lines", "Points"] and scene.mesh(1).indices.tolist() == [[0, 1], [1, 2]]
    np.testing.assert_array_equal(colors(scene.mesh(1)), COLORS)
    np.testing.assert_array_equal(colors(scene.mesh(2)), COLORS[3:])  # the loose vertex


def test_obj_objects_and_materials(load, tmp_path):
    (tmp_path / "a.mtl").write_text("newmtl r\nKd 1 0 0\nnewmtl g\nKd 0 1 0\n")
    text = "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\no first\nusemtl r\nl 1/1 2/1\nusemtl g\nl 2 3\n"
    text += "o second\nl 3 1\np 2\n"
    scene = load("a.obj", text.encode())
    assert [scene.name(id) for id in scene.objects] == ["first", "second", "second"]
    first = scene.mesh(0)
    assert first.indices.tolist() == [[0, 1], [3, 2]] and first.vertices[3].tolist() == [1, 0, 0]
    np.testing.assert_array_equal(colors(first), COLORS[[0, 0, 1, 1]])
    np.testing.assert_array_equal(colors(scene.mesh(2)), COLORS[[1]])


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.ply", ply(EDGES, "0 1\n1 4\n"), "not among the 4"),
        ("a.ply", ply(EDGES, "0 1\n"), "truncated"),
        ("a.ply", ply(FACES), "truncated"),
        ("a.obj", f"{OBJ}l 1 5\n".encode(), "not among the 4"),
        ("a.obj", f"{OBJ}p 0\n".encode(), "not among the 4"),
        ("a.obj", OBJ[:-2].encode(), "truncated"),
        ("a.obj", f"{OBJ}vt 0 0\n".encode(), "truncated"),
    ],
)
def test_a_damaged_file_is_no_cloud(load, name, data, message):
    with pytest.raises(ValueError, match=message):
        load(name, data)


def test_none_wanted_and_points_that_are_not_finite(load, tmp_path):
    with pytest.warns(UserWarning, match="1 point with a vertex that is not finite"):
        assert load("a.obj", b"v 1 2 3\nv nan 0 0\n").bounds.tolist() == [[1, 2, 3]] * 2
    with pytest.raises(ValueError, match="no faces"):
        rp.load(tmp_path / "a.obj", points=False)


@pytest.mark.parametrize(
    ("mode", "segments"),
    [(0, None), (1, [[0, 1], [2, 3]]), (2, [[0, 1], [1, 2], [2, 3], [3, 0]]), (3, [[0, 1], [1, 2], [2, 3]])],
)
def test_gltf(tmp_path, mode, segments):
    file = Gltf(tmp_path)
    attributes = {
        "POSITION": file.accessor(SQUARE.astype("f4")),
        "COLOR_0": file.accessor(np.ones((4, 3), "f4") * np.float32([1, 0, 1])),
    }
    file.root["materials"] = [{"pbrMetallicRoughness": {"baseColorFactor": [1, 1, 0, 1]}}]
    file.root["meshes"] = [{"primitives": [{"attributes": attributes, "mode": mode, "material": 0}]}]
    file.root["nodes"] = [{"mesh": 0, "name": "a"}, {"mesh": 0, "translation": [0, 0, 2]}]
    scene = rp.load(file.glb())
    assert kinds(scene) == ["Lines" if mode else "Points"] * 2 and scene.mesh(0) is scene.mesh(1)
    assert scene.name(0) == "a" and scene.bounds[1, 2] == 2 and (colors(scene.mesh(0)) == COLORS[0]).all()
    assert not mode or scene.mesh(0).indices.tolist() == segments


@pytest.mark.heavy
def test_other_libraries_clouds(tmp_path):
    import open3d
    import pyvista

    legacy = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(SQUARE))
    legacy.colors = open3d.utility.Vector3dVector(COLORS / 255)
    vtk = pyvista.PolyData(SQUARE.astype(float))
    vtk["RGB"] = COLORS
    vtk.save(tmp_path / "a.vtp")
    cloud = trimesh.PointCloud(SQUARE, COLORS)
    by_name = dict(zip(("red", "green", "blue"), COLORS.T, strict=True))
    for thing in (
        cloud,
        trimesh.Scene(cloud),
        legacy,
        open3d.t.geometry.PointCloud.from_legacy(legacy),
        vtk,
        vtk.cast_to_pointset(),
        tmp_path / "a.vtp",
        meshio.Mesh(SQUARE, [], by_name),
    ):
        assert_cloud(rp.as_scene(thing))
    assert kinds(rp.as_scene(trimesh.Scene([cloud, trimesh.Trimesh(*C)]))) == ["Mesh"]
    assert kinds(rp.as_scene(trimesh.Scene([cloud, trimesh.Trimesh(*C)]), points=True)) == ["Mesh", "Points"]


@pytest.mark.heavy
def test_other_libraries_lines_keep_each_segments_colour():
    import open3d
    import pyvista

    segments = np.array([[0, 1], [1, 2], [2, 3]])
    legacy = open3d.geometry.LineSet(
        open3d.utility.Vector3dVector(SQUARE), open3d.utility.Vector2iVector(segments)
    )
    legacy.colors = open3d.utility.Vector3dVector(COLORS[[0, 0, 2]] / 255)
    vtk = pyvista.PolyData(SQUARE.astype(float), lines=[3, 0, 1, 2, 2, 2, 3])
    vtk.cell_data["RGB"] = COLORS[[0, 2]]
    entities = [trimesh.path.entities.Line(each) for each in ([0, 1, 2], [2, 3])]
    path = trimesh.path.Path3D(entities, SQUARE, colors=COLORS[[0, 2]], process=False)
    for thing in legacy, open3d.t.geometry.LineSet.from_legacy(legacy), vtk, path:
        lines = rp.as_scene(thing).mesh(0)
        assert lines.indices.tolist() == [[0, 1], [1, 2], [4, 3]]
        np.testing.assert_array_equal(lines.vertices[lines.indices], SQUARE[segments])
        np.testing.assert_array_equal(colors(lines), COLORS[[0, 0, 0, 2, 2]])
    assert (
        rp.as_scene(meshio.Mesh(SQUARE, [("line", segments)])).mesh(0).indices.tolist() == segments.tolist()
    )


def test_an_arc_becomes_a_polyline():
    lines = rp.as_scene(trimesh.path.creation.circle(2)).mesh(0)
    assert len(lines.indices) > 16 and np.allclose(np.linalg.norm(lines.vertices[lines.indices], axis=-1), 2)


def test_the_edges_of_an_off_file_are_lines_and_a_line_of_one_vertex_is_a_point(load):
    scene = load("a.off", f"COFF\n4 2 0\n{ROWS}2 0 1\n2 1 2\n".encode())
    assert kinds(scene) == ["Lines", "Points"]
    assert scene.mesh(0).indices.tolist() == [[0, 1], [1, 2]]
    np.testing.assert_array_equal(scene.mesh(1).vertices, SQUARE[3:])
    np.testing.assert_array_equal(load("a.obj", f"{OBJ}l 1 2 3\nl 4\n".encode()).mesh(1).vertices, SQUARE[3:])


@pytest.mark.parametrize("library", ["meshio", pytest.param("pyvista", marks=pytest.mark.heavy)])
def test_the_data_of_cells_is_kept_also_under_a_name_that_the_vertices_have(library):
    cells = [("line", [[0, 1], [2, 3]]), ("vertex", [[3]])]
    mesh = meshio.Mesh(SQUARE, cells, {"a": [0.0, 1, 2, 3]}, {"a": [[5.0, 7], [9.0]], "b": [[1.0, 2], [4.0]]})
    if library == "pyvista":
        import pyvista

        mesh = pyvista.from_meshio(mesh)
    scene = rp.as_scene(mesh)
    lines, points = scene.mesh(0), scene.mesh(1)
    for name, expected in {"a": [[0, 1], [2, 3]], "cell_a": [[5, 5], [7, 7]], "b": [[1, 1], [2, 2]]}.items():
        assert lines.vertex_data[name][lines.indices].tolist() == expected
    assert [points.vertex_data[name].tolist() for name in ("a", "cell_a", "b")] == [[3], [9], [4]]


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["structured", "rectilinear", "image"])
def test_a_grid_of_one_dimension_is_lines(kind):
    import pyvista

    grid = {
        "structured": pyvista.StructuredGrid(np.arange(3.0), np.zeros(3), np.zeros(3)),
        "rectilinear": pyvista.RectilinearGrid(np.arange(3.0)),
        "image": pyvista.ImageData(dimensions=(3, 1, 1)),
    }[kind]
    lines = rp.as_scene(grid).mesh(0)
    assert lines.vertices[lines.indices][..., 0].tolist() == [[0, 1], [1, 2]]

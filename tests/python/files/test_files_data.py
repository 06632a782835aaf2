"""The data and materials that files and other libraries' meshes bring with them."""

import pickle
import struct
import sys

import meshio
import numpy as np
import pytest
import trimesh
from gltf_files import CLAMP, MIRROR, REPEAT, SQUARE, Gltf
from loaded import down
from PIL import Image
from textured_square import CENTRES, COLORS, TEXELS, UPRIGHT, assert_upright, at, gltf_square, png

import raypick as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HALVES = np.array([(0, 1, 2), (0, 2, 3)])
OBJ = (
    b"mtllib a b.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
    b"vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl m\nf 1/1 2/2 3/3 4/4\n"
)


@pytest.fixture
def textured(tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/t 1.png").write_bytes(png())
    (tmp_path / "a b.mtl").write_text("newmtl m\nKd 1 0.5 1\nd 0.25\nmap_Kd -bm 2 maps\\t 1.png\n")
    (tmp_path / "a.obj").write_bytes(OBJ)
    return tmp_path


def test_an_obj_with_a_material_and_a_texture(textured, monkeypatch):
    monkeypatch.chdir(textured)
    scene = rp.load("a.obj")
    monkeypatch.chdir("maps")
    assert_upright(scene, [1, 0.5, 1, 0.25])
    np.testing.assert_allclose(at(scene, "color", [(0.5, 0.75), (0, 0.75)]), [(0.5, 0.25, 0, 0.25)] * 2)
    assert at(scene, "polygon").tolist() == [0] * 4


def test_a_pickle_needs_none_of_the_files(textured):
    saved = pickle.dumps(rp.load(textured / "a.obj"))
    (textured / "maps/t 1.png").unlink()
    assert b"_materials" not in saved and b"_files" not in saved
    assert_upright(pickle.loads(pickle.dumps(pickle.loads(saved))), [1, 0.5, 1, 0.25])


@pytest.mark.parametrize("fault", ["missing", "damaged", "absolute", "no library", "pickled"])
def test_a_texture_that_cannot_be_opened_warns_when_it_is_first_needed(textured, fault):
    image, color = textured / "maps/t 1.png", [1, 0.5, 1, 0.25]
    if fault == "absolute":
        (textured / "a b.mtl").write_text(f"newmtl m\nKd 1 0.5 1\nTr 0.75\nmap_Kd {image}\n")
    elif fault == "no library":
        (textured / "a b.mtl").unlink()
        color = [1] * 4
    else:
        image.write_bytes(png()[:45]) if fault == "damaged" else image.unlink()
    scene = rp.load(textured / "a.obj")
    scene = pickle.loads(pickle.dumps(scene)) if fault == "pickled" else scene
    at(scene, "uv")
    with pytest.warns(UserWarning, match=r"a\.obj.*(missing|truncated|relative)") as caught:
        assert scene.interpolate(down(scene, CENTRES), "color").tolist() == [color] * 4
    assert [each.filename for each in caught] == [__file__]
    at(scene, "color")


def test_without_pillow_a_textured_model_still_renders(textured, monkeypatch):
    scene = rp.load(textured / "a.obj")
    monkeypatch.setitem(sys.modules, "PIL.Image", None)
    with pytest.warns(UserWarning, match=r"a texture needs PIL.*raypick\[files\]"):
        red, green, blue, _ = scene.render(rp.Camera.fit(scene, size=(9, 9)))[4, 4].tolist()
    assert red == blue == pytest.approx(2 * green, abs=2)


def test_mtl_options_scale_and_clamp(textured):
    (textured / "a b.mtl").write_text("newmtl m\nmap_Kd -s 2 2 1 -o 0 -1 -clamp on maps/t 1.png\n")
    scene = rp.load(textured / "a.obj")
    np.testing.assert_allclose(
        at(scene, "color", [*CENTRES / 2 + [0, 0.5], (0.9, 0.1)]), [*COLORS, COLORS[3]]
    )


def test_obj_corners_keep_their_own_numbers_in_each_object(load):
    scene = load(
        "a.obj",
        b"v 9 9 9\nv 0 0 0 255 0 0\nv 1 0 0 0 255 0\nv 0 1 0 0 0 255\nv 1 1 0\nvt 0.5\nvt 0 1 0\nvn 0 0 "
        b"1\nvn 1 0 0\n"
        b"o a\nf 2/-1/2 3/-1/2 4/-1/2\nvt 7 7\no b\nf 3//1 5//1 4//1\no c\nf 1/1 2/1 3/3\n",
    )
    points = [(0.25, 0.5), (0.75, 0.75)]
    assert scene.mesh(2).corner_data["uv"].tolist() == [[[0.5, 1], [0.5, 1], [7, -6]]]
    scene.remove(2)
    np.testing.assert_array_equal(at(scene, "uv", points), [(0, 0), (np.nan, np.nan)])
    assert at(scene, "normal", points).tolist() == [[1, 0, 0], [0, 0, 1]]
    assert at(scene, "color", points).tolist() == [[0.25, 0.25, 0.5, 1], [0.5, 0.75, 0.75, 1]]
    assert at(scene, "polygon", points).tolist() == [0, 1]


def test_a_fault_in_the_data_costs_only_the_data(load):
    scene = load("a.obj", OBJ.replace(b"vt 1 1", b"vt 1 x").replace(b"usemtl m", b""))
    with pytest.warns(UserWarning, match="vt statements"):
        assert not scene.mesh(0).corner_data
    with pytest.warns(UserWarning, match="1 corner with a vt"):
        assert np.isnan(load("a.obj", OBJ.replace(b"4/4", b"4/5")).mesh(0).corner_data["uv"]).sum() == 2


def test_spot_follows_each_faces_own_vt(models):
    rows = [line.split() for line in (models / "real/spot.obj").read_text().splitlines() if line]
    vt = np.array([row[1:3] for row in rows if row[0] == "vt"], float)
    faces = np.array([[corner.split("/") for corner in row[1:]] for row in rows if row[0] == "f"], int) - 1
    mesh = rp.load(models / "real/spot.obj").mesh(0)
    assert len(vt) > len(mesh.vertices)
    np.testing.assert_array_equal(mesh.indices, faces[..., 0])
    np.testing.assert_array_equal(mesh.corner_data["uv"], vt[faces[..., 1]] * [1, -1] + [0, 1])


def test_every_public_model_gives_all_its_data(models):
    for path in sorted(models.rglob("*")):
        if path.suffix.lower() in (".obj", ".ply", ".off", ".glb", ".gltf", ".stl"):
            scene = rp.load(path)
            hits = scene.closest(np.random.default_rng(0).uniform(*scene.bounds, (50, 3)))
            assert np.isfinite(scene.interpolate(hits, "normal")).all(), path
            pickle.dumps(scene)
    truck = rp.load(models / "formats/CesiumMilkTruck.glb")
    colors = truck.interpolate(truck.hit_map(rp.Camera.fit(truck, (1, -0.3, 0), size=(80, 60))), "color")
    assert len(np.unique(colors[np.isfinite(colors[..., 0])], axis=0)) > 100


@pytest.mark.parametrize("binary", [False, True])
def test_ply_properties(load, tmp_path, binary):
    (tmp_path / "t.png").write_bytes(png())
    header = (
        f"ply\nformat {'binary_big_endian' if binary else 'ascii'} 1.0\ncomment TextureFile absent.png\n"
        "comment TextureFile t.png\nelement vertex 4\n"
        + "".join(f"property float {name}\n" for name in ("x", "y", "z", "nx", "ny", "nz", "Quality"))
        + "element face 2\nproperty list uchar int vertex_indices\nproperty list uchar float texcoord\n"
        "property int texnumber\nproperty ushort label\n"
        + "".join(f"property uchar {name}\n" for name in ("red", "green", "blue"))
        + "end_header\n"
    )
    rows = [("7f", *point, 0, 1, 0, 3 * point[0]) for point in SQUARE.tolist()]
    rows += [
        ("B3iBiH3B", 3, 0, 0, 0, 0, -1, 9, 0, 0, 0),
        ("B4iB8fiH3B", 4, 0, 1, 2, 3, 8, *SQUARE[:, :2].ravel(), 1, 40000, 255, 51, 255),
    ]
    body = [
        struct.pack(">" + row[0], *row[1:]) if binary else (" ".join(map(str, row[1:])) + "\n").encode()
        for row in rows
    ]
    scene = load("a.ply", header.encode() + b"".join(body))
    with pytest.warns(UserWarning, match="absent.png"):
        assert_upright(scene, [1, 0.2, 1, 1])
    assert at(scene, "Quality").tolist() == (3 * CENTRES[:, 0]).tolist()
    assert at(scene, "label").dtype == np.int32 and at(scene, "label").tolist() == [40000] * 4
    assert at(scene, "normal").tolist() == [[0, 1, 0]] * 4 and at(scene, "polygon").tolist() == [1] * 4


def test_off_normals_colours_and_texture_coordinates(load):
    vertices = "".join(f"{x} {y} 0 0 1 0 {x} 0 1 1 {x} {y}\n" for x, y, _ in SQUARE)
    scene = load("a.off", f"STCNOFF\n4 1 0\n{vertices}4 0 1 2 3\n".encode())
    found = [at(scene, name, [(0.25, 0.75)])[0].tolist() for name in ("normal", "color", "uv")]
    assert found == [[0, 1, 0], [0.25, 0, 1, 1], [0.25, 0.25]]
    scene = load("a.off", b"OFF\n4 2 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 1 2 255 51 0\n3 0 2 3\n")
    assert at(scene, "color", CENTRES[[3, 0]]).tolist() == [[1, 0.2, 0, 1], [0.666] * 3 + [1]]


def test_gltf_factors_and_vertex_colours_are_linear(tmp_path):
    file = Gltf(tmp_path)
    colours = {"COLOR_0": file.accessor([(1, 1, 0.2140411)] * 4), "_HEAT": file.accessor(SQUARE[:, 0])}
    textured = gltf_square(file, UPRIGHT, attributes=colours, factor=[0.2140411, 1, 1, 0.5])
    file.root["materials"][0]["alphaMode"] = "BLEND"
    file.show(textured, file.square(2, {"NORMAL": file.accessor([(1, 0, 0)] * 4)}))
    scene = rp.load(file.glb())
    assert_upright(scene, [0.5, 1, 0.5, 0.5])
    both = [(0.25, 0.5), (2.5, 0.25)]
    np.testing.assert_array_equal(at(scene, "_HEAT", both), [0.25, np.nan])
    assert at(scene, "normal", both).tolist() == [[0, 0, 1], [1, 0, 0]]
    assert at(scene, "color", both)[1].tolist() == [1] * 4


def test_gltf_uv_is_where_the_base_texture_is_sampled(tmp_path):
    file, transform = Gltf(tmp_path), {"KHR_texture_transform": {"scale": [0.5, 0.5], "offset": [-1, 0]}}
    others = {"TEXCOORD_0": file.accessor(0 * UPRIGHT)}
    file.show(gltf_square(file, 2 * UPRIGHT + [2, 0], attributes=others, texCoord=1, extensions=transform))
    scene = rp.load(file.gltf())
    assert_upright(scene)
    assert not at(scene, "TEXCOORD_0").any()


@pytest.mark.parametrize(
    ("wrap", "greens"), [(REPEAT, [0, 1, 0.5, 0, 1]), (CLAMP, [0, 0, 1, 1, 1]), (MIRROR, [1, 0, 1, 1, 0])]
)
def test_wrap_modes(tmp_path, wrap, greens):
    file = Gltf(tmp_path)
    file.show(gltf_square(file, SQUARE[:, :2] * [4, 0] + [-2, 0.25], (wrap, CLAMP)))
    u = np.array([-0.75, -0.25, 1, 1.25, 1.75])
    assert at(rp.load(file.glb()), "color", np.stack([(u + 2) / 4, 0 * u + 0.3], axis=1))[
        :, 1
    ] == pytest.approx(greens)


def test_the_uv_of_a_masked_mesh_is_the_files_and_not_the_atlass(tmp_path):
    file = Gltf(tmp_path)
    file.show(file.masked(0, (0, 1)), file.masked(2, (0, 3), wraps=(CLAMP, MIRROR)))
    scene = rp.load(file.glb())
    assert scene.interpolate(scene.closest((2.5, 0.25, 1)), "uv").tolist() == [1.5, 0.75]


def test_skins_turn_normals(tmp_path):
    file = Gltf(tmp_path)
    attributes = {
        "NORMAL": file.accessor([(0.6, 0, 0.8)] * 4),
        "JOINTS_0": file.accessor(np.zeros((4, 4)), "u1"),
        "WEIGHTS_0": file.accessor([(1, 0, 0, 0)] * 4),
    }
    file.show(file.square(0, attributes), skin=file.add("skins", joints=[1]))
    file.add("nodes", scale=[0.75, 1, 1])
    np.testing.assert_allclose(
        at(rp.load(file.glb()), "normal", [(0.2, 0.5)])[0], [0.5**0.5, 0, 0.5**0.5], atol=1e-7
    )


def test_trimesh():
    visual = trimesh.visual.TextureVisuals(SQUARE[:, :2], image=Image.fromarray(TEXELS))
    mesh = trimesh.Trimesh(SQUARE, HALVES, vertex_normals=[(1, 0, 0)] * 4, visual=visual, process=False)
    mesh.vertex_attributes["x"], mesh.face_attributes["id"] = SQUARE[:, 0].copy(), np.array([5, 6])
    scene = rp.as_scene(mesh)
    mesh.vertex_attributes["x"] *= 0
    assert_upright(scene)
    assert at(scene, "x").tolist() == CENTRES[:, 0].tolist() and at(scene, "id")[[0, 3]].tolist() == [6, 5]
    assert at(scene, "normal")[0].tolist() == [1, 0, 0]
    painted = rp.as_scene(
        trimesh.Trimesh(SQUARE, HALVES, face_colors=[(255, 0, 51), (0, 0, 0)], process=False)
    )
    assert at(painted, "color")[3].tolist() == [1, 0, 0.2, 1]
    assert not rp.as_scene(trimesh.Trimesh(SQUARE, HALVES)).mesh(0).vertex_data


@pytest.mark.heavy
def test_open3d(textured):
    import open3d

    (textured / "maps/t 1.png").rename(textured / "t.png")
    (textured / "a.obj").write_bytes(OBJ.replace(b"3/3 4/4", b"3/3\nf 1/1 3/3 4/4"))
    (textured / "a b.mtl").write_text("newmtl m\nKd 1 1 1\nmap_Kd t.png\n")
    assert_upright(rp.as_scene(open3d.io.read_triangle_mesh(str(textured / "a.obj"))))
    tensors = open3d.t.io.read_triangle_mesh(str(textured / "a.obj"))
    tensors.vertex["x"] = tensors.vertex["positions"][:, 0]
    assert_upright(rp.as_scene(tensors))
    assert at(rp.as_scene(tensors), "x").tolist() == CENTRES[:, 0].tolist()


@pytest.mark.heavy
def test_pyvista_point_and_cell_data():
    import pyvista

    mesh = pyvista.PolyData(SQUARE, faces=[4, 0, 1, 2, 3], lines=[2, 0, 1])
    mesh.point_data["v"], mesh.cell_data["v"], mesh.cell_data["words"] = SQUARE[:, 0], [7, 8], ["a", "b"]
    mesh.point_data["RGB"] = (SQUARE * 255).astype(np.uint8)
    mesh.active_texture_coordinates = SQUARE[:, :2]
    scene = rp.as_scene(mesh)
    found = [at(scene, name)[0].tolist() for name in ("v", "triangle_v", "polygon", "uv", "color")]
    assert found == [0.25, 8, 1, [0.25, 0.25], [0.25, 0.75, 0, 1]]

    grid = pyvista.ImageData(dimensions=(3, 3, 3), spacing=(0.5, 0.5, 0.5))
    grid.cell_data["ten"] = 10 * np.arange(8)
    assert at(rp.as_scene(grid), "polygon").tolist() == [6, 7, 4, 5]
    assert at(rp.as_scene(grid), "ten").tolist() == [60, 70, 40, 50]


def test_meshio_faces_and_the_outsides_of_volumes():
    cells, data = [("line", [[0, 1]]), ("quad", [[0, 1, 2, 3]])], {"tag": [[1], [2]]}
    scene = rp.as_scene(meshio.Mesh(SQUARE[:, :2], cells, {"x": SQUARE[:, 0]}, data))
    assert [at(scene, name)[0] for name in ("x", "tag", "polygon")] == [0.25, 2, 1]

    cube = np.vstack(
        [SQUARE, SQUARE + np.array([0, 0, 1]), [(0.5, 0.5, 2), (2, 0, 0), (2, 1, 0), (0.5, -1, 1)]]
    )
    cells = [
        ("hexahedron", [range(8)]),
        ("pyramid", [[4, 5, 6, 7, 8]]),
        ("wedge", [[1, 9, 5, 2, 10, 6]]),
        ("tetra", [[4, 5, 8, 11]]),
        ("quad", [[0, 3, 2, 1]]),
    ]
    scene = rp.as_scene(meshio.Mesh(cube, cells))
    inside = [(0.5, 0.5, 0.5), (0.5, 0.5, 1.5), (1.2, 0.5, 0.2), (0.5, -0.2, 1.1)]
    assert scene.triangle_count == 8 + 3 + 6 + 3 and scene.winding_number(inside).tolist() == [1] * 4
    assert scene.interpolate(scene.closest([(0.5, 0.4, -1), (2, 0.5, 1)]), "polygon").tolist() == [4, 2]


def test_lists_and_paths(textured):
    other = rp.scenes.crowd(rp.Mesh(*rp.scenes.cube()), 2)
    other.set_visible([0, 1], False)
    scene = rp.as_scene([other, [str(textured / "a.obj")], trimesh.Trimesh(SQUARE + 5, HALVES)])
    assert [scene.visible(id) for id in scene.objects] == [False, False, True, True]
    assert scene.mesh(0) is other.mesh(1) and (scene.transform(1) == other.transform(1)).all()
    assert scene.name(2) == rp.as_scene(textured / "a.obj").name(0) == "a"
    assert_upright(scene, [1, 0.5, 1, 0.25])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("1.02 .5 0", [1, 0.5, 0, 1]),
        ("1 .5 0 255", [1, 0.5, 0, 1]),
        ("255 51 0", [1, 0.2, 0, 1]),
        ("2 1 0 255", [2 / 255, 1 / 255, 0, 1]),
    ],
)
def test_colours_that_run_to_1_or_to_255(load, given, expected):
    scene = load("a.obj", f"v 0 0 0 {given}\nv 1 0 0 {given}\nv 0 1 0 {given}\nf 1 2 3\n".encode())
    np.testing.assert_allclose(scene.mesh(0).vertex_data["color"][0], expected)


@pytest.mark.parametrize("face", [[0, 1, 2], [1, 0, 2]])
def test_a_tagged_face_of_a_volume_faces_outwards(face):
    cells = [("triangle", [face]), ("tetra", [[0, 1, 2, 3]])]
    scene = rp.as_scene(meshio.Mesh(np.eye(4, 3, -1), cells))
    assert scene.triangle_count == 4 and scene.cast((0.2, 0.2, -1), (0, 0, 1))[
        ["triangle", "front"]
    ].item() == (0, True)
    with pytest.raises(ValueError, match="not among the 3"):
        rp.as_scene(meshio.Mesh(np.eye(3), cells))


@pytest.mark.heavy
def test_a_vtk_array_whose_name_is_taken_is_kept():
    import pyvista

    plane = pyvista.Plane(i_resolution=2, j_resolution=1)
    plane.cell_data["polygon"], plane.point_data["uv"] = [7, 9], np.ones((6, 2))
    mesh = rp.as_scene(plane).mesh(0)
    assert mesh.triangle_data["triangle_polygon"].tolist() == [7, 7, 9, 9]
    assert (mesh.vertex_data["vertex_uv"] == 1).all()

"""OBJ, STL, PLY and OFF files, written here and checked against their geometry."""

from __future__ import annotations

import codecs
import struct
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
from loaded import corners_of, down, names
from polygon_files import (
    CORNERS,
    FACES,
    FILES,
    TEXT_FILES,
    TRIANGLES,
    VERTICES,
    Faces,
    Points,
    binary_stl,
    obj,
    off,
    ply,
    stl,
    words,
)

import raypick as rp

Loader = Callable[[str, bytes], rp.Scene]


@pytest.mark.parametrize("name", FILES)
def test_triangle_ids_follow_the_faces(load: Loader, name: str) -> None:
    scene = load(name, FILES[name])
    np.testing.assert_array_equal(corners_of(scene), CORNERS)
    hits = down(scene, CORNERS.mean(axis=1)[:, :2])
    assert hits["triangle"].tolist() == list(range(7))
    assert hits["front"].all()


SAVED_AS: dict[str, Callable[[bytes], bytes]] = {
    "bom": lambda data: codecs.BOM_UTF8 + data,
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "utf-16-be unmarked": lambda data: data.decode().encode("utf-16-be"),
    "utf-32": lambda data: data.decode().encode("utf-32"),
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "latin-1": lambda data: data.replace(b"note", "Größe\x85".encode("latin-1")),
    "tabs": lambda data: data.replace(b" ", b"\t"),
    "padded": lambda data: data.replace(b"\n", b"  \n\n  "),
    "no final newline": bytes.rstrip,
    "ctrl-z": lambda data: data + b"\x1a",
}


@pytest.mark.parametrize("change", SAVED_AS)
@pytest.mark.parametrize("name", TEXT_FILES)
def test_text_as_people_save_it(load: Loader, name: str, change: str) -> None:
    np.testing.assert_array_equal(corners_of(load(name, SAVED_AS[change](TEXT_FILES[name]))), CORNERS)


@pytest.mark.parametrize("name", FILES)
def test_upper_case_and_non_ascii_names(load: Loader, name: str) -> None:
    np.testing.assert_array_equal(corners_of(load("模型 é " + name.upper(), FILES[name])), CORNERS)


@pytest.mark.parametrize("write", [obj, off, ply, stl])
def test_map_coordinates_keep_every_bit(load: Loader, write: Callable[[Points, Faces], bytes]) -> None:
    vertices = (np.random.default_rng(1).random((3, 3)) + np.array([500_000, 5_400_000, 300])).tolist()
    scene = load(f"map.{write.__name__}", write(vertices, [(0, 1, 2)]))
    assert corners_of(scene)[0].tolist() == vertices


def test_numbers_are_whole_across_the_slices_of_a_long_file(load: Loader) -> None:
    vertices = np.random.default_rng(2).normal(size=(12_000, 3))
    faces = np.arange(12_000).reshape(-1, 3)
    np.testing.assert_array_equal(
        corners_of(load("long.obj", obj(vertices.tolist(), faces.tolist()))), vertices[faces]
    )


CONCAVE = {
    "dart": ([(0, 0), (2, 1), (4, 0), (2, 3)], 4),
    "u": ([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], 7),
    "collinear": ([(0, 0), (1, 0), (2, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 1)], 3),
    "keyhole": ([(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 8),
}


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("winding", [1, -1])
@pytest.mark.parametrize("shape", CONCAVE)
def test_concave_polygons_cover_their_area(load: Loader, shape: str, winding: int, axis: int) -> None:
    outline, area = CONCAVE[shape]
    size = len(outline)
    vertices = np.roll([(x + 4e6, y + 4e6, 7.0) for x, y in outline], axis + 1, axis=1).tolist()
    from_each_corner = [np.roll(np.arange(size)[::winding], start).tolist() for start in range(size)]
    corners = corners_of(load("a.obj", obj(vertices, from_each_corner))).reshape(size, size - 2, 3, 3)
    areas = winding * np.cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0]) / 2
    assert (areas[..., axis] >= 0).all()
    assert areas[..., axis].sum(axis=1).tolist() == [area] * size


def test_the_notch_of_a_concave_polygon_is_open(load: Loader) -> None:
    scene = load("u.off", off([(x, y, 0) for x, y in CONCAVE["u"][0]], [range(8)]))
    assert down(scene, [(0.5, 2), (1.5, 2), (2.5, 2), (1.5, 0.5)])["hit"].tolist() == [
        True,
        False,
        True,
        True,
    ]


def test_obj_materials_are_parts_in_file_order(load: Loader) -> None:
    faces = b"usemtl Red #1\nf 1 2 3 4\nusemtl Red #2\nf 5 6 7\nusemtl Red #1\nf 8 9 10 11 12\n"
    scene = load("a.obj", obj(VERTICES, []) + faces + b"usemtl Red #1\nf 13 14 15\n")
    hits = down(scene, CORNERS.mean(axis=1)[:, :2])
    assert hits["triangle"].tolist() == list(range(7))
    assert hits["part"].tolist() == [0, 0, 1, 2, 2, 2, 2]


@pytest.mark.parametrize(
    ("labels", "expected", "owners"),
    [
        (("", "", "", ""), ["a"], [0, 0, 0, 0]),
        (("o one", "", "", ""), ["one"], [0, 0, 0, 0]),
        (("g left arm", "g leg", "g left arm", "g"), ["left arm", "leg", "a"], [0, 1, 0, 2]),
        (("o x\ng p", "g q", "o empty\no x", ""), ["x", "x"], [0, 0, 1, 1]),
        (("o all\ng p", "", "g q", ""), ["p", "q"], [0, 0, 1, 1]),
    ],
)
def test_obj_objects_and_groups(
    load: Loader, labels: tuple[str, ...], expected: list[str], owners: list[int]
) -> None:
    faces = [f"{label}\nf {words([i + 1 for i in f])}\n" for label, f in zip(labels, FACES, strict=True)]
    scene = load("a.obj", obj(VERTICES, []) + "".join(faces).encode())
    assert names(scene) == expected
    assert down(scene, [(x + 0.3, 0.2) for x in (0, 2, 4, 6)])["object"].tolist() == owners
    for object_id in range(len(expected)):
        own = np.repeat(owners, [2, 1, 3, 1]) == object_id
        np.testing.assert_array_equal(corners_of(scene, object_id), CORNERS[own])


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_names_are_decoded(load: Loader, encoding: str) -> None:
    source = "o Tür à\n" + TEXT_FILES["a.obj"].decode()
    assert names(load("a.obj", source.encode(encoding))) == ["Tür à"]


def test_obj_syntax(load: Loader) -> None:
    source = (
        b"# exported to C:\\models\\\no first\n"
        b"v 0 0 0 1\nv 1e0 0 \\\r\n 0 # trailing\nv +0 1. -.0 0.5 0.5 0.5\nvt 0 0\nvn 0 0 1\ns off\n"
        b"f -3/1/1 -2/1/1 \\\n-1/1/1\nl 1 2\n"
        b"v 0 0 5\nusemtl folder\\\nf 1//1 2//1 -1//1 # trailing\nf 4/1 3/1 2/1\n"
    )
    scene = load("a.obj", source)
    assert names(scene) == ["first"]
    assert scene.mesh(0).vertices.tolist() == [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 5]]
    assert scene.mesh(0).indices.tolist() == [[0, 1, 2], [0, 1, 3], [3, 2, 1]]


def test_stl_solids_are_objects(load: Loader) -> None:
    first = stl(VERTICES, TRIANGLES[:2], "my solid vertex 1")
    scene = load("a.stl", first + stl(VERTICES, [], "none") + stl(VERTICES, TRIANGLES[2:], "B").upper())
    assert names(scene) == ["my solid vertex 1", "B"]
    np.testing.assert_array_equal(corners_of(scene, 0), CORNERS[:2])
    np.testing.assert_array_equal(corners_of(scene, 1), CORNERS[2:])


@pytest.mark.parametrize("header", ["COFF\n3 1 0", "OFF3 1 0", "NOFF 3 1", "3 1 0"])
def test_off_headers_and_colours(load: Loader, header: str) -> None:
    source = f"{header}\n0 0 0 9 9 9\n1 0 0 9 9 9\n0 1 0 9 9 9\n3 0 1 2 0.5 0.5 0.5\n"
    assert corners_of(load("a.off", source.encode())).tolist() == [[[0, 0, 0], [1, 0, 0], [0, 1, 0]]]


def test_ply_properties_in_any_order(load: Loader) -> None:
    header = (
        b"ply\r\nformat binary_big_endian 1.0\r\nelement face 2\r\nproperty list uchar float texcoord\r\n"
        b"property list ushort uint vertex_index\r\nproperty int material_index\r\nelement vertex 7\r\n"
        b"property double z\r\nproperty uchar red\r\nproperty double y\r\nproperty double x\r\nend_header\r\n"
    )
    faces = struct.pack(">BfH4Ii", 1, 0, 4, *FACES[0], 5) + struct.pack(">B2fH3Ii", 2, 0, 0, 3, *FACES[1], 2)
    vertices = b"".join(struct.pack(">dBdd", z, 9, y, x) for x, y, z in VERTICES[:7])
    scene = load("a.ply", header + faces + vertices)
    np.testing.assert_array_equal(corners_of(scene), CORNERS[:3])
    assert down(scene, CORNERS[:3].mean(axis=1)[:, :2])["part"].tolist() == [0, 0, 1]


def test_ply_strips(load: Loader) -> None:
    source = ply(VERTICES, [(3, 0, 2, 1, -1, 4, 5, 6)]).replace(b"element face", b"element tristrips")
    assert load("a.ply", source).mesh(0).indices.tolist() == [[3, 0, 2], [0, 1, 2], [4, 5, 6]]


@pytest.mark.parametrize("name", [name for name in FILES if name != "a.obj"])
def test_a_cut_anywhere_is_an_error(load: Loader, name: str) -> None:
    data = FILES[name]
    # What is left of the last word or line can be valid: "14" as "1", or endsolid without its name.
    spare = {"a.stl": len(" note\n"), "a.off": 2, "a.ply": 2}.get(name, 0)
    for size in range(len(data) - spare):
        with pytest.raises(ValueError, match=rf"{name}.*(truncated|empty|not PLY)"):
            load(name, data[:size])


TRIANGLE = b"v 0 0 0\nv 1 0 0\nv 0 1 0\n"


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.obj", TRIANGLE + b"f 1 2 3\nf 1 2", "2 corners"),
        ("a.obj", TRIANGLE + b"f 1 2 3\nf", "0 corners"),
        ("a.obj", TRIANGLE + b"f 1/1/1 2/1/1 3/", "truncated"),
        ("a.obj", TRIANGLE + b"f 1 2 3 \\", "truncated"),
        ("a.obj", TRIANGLE + b"f 1 2 3\nv 1 2", "truncated"),
        ("a.obj", TRIANGLE + b"f 1 2 3\nv 1 2 3.1", "truncated"),
        ("a.obj", TRIANGLE * 20 + b"f 1 2 3\nf 4 5 6", "truncated"),
        ("a.obj", TRIANGLE + b"f 1 2 3\n" + bytes(100), "truncated"),
        ("a.obj", (TRIANGLE + b"f 1 2 3\n").decode().encode("utf-16")[:-1], "truncated"),
        ("a.obj", TRIANGLE + b"f 1 2 4\n", "not among the 3"),
        ("a.obj", TRIANGLE + b"f 0 1 2\n", "not among the 3"),
        ("a.obj", TRIANGLE + b"f -1 -2 -4\n", "not among the 3"),
        ("a.obj", TRIANGLE + b"f 1 2 2.5\n", "whole numbers"),
        ("a.obj", b"v 0,5 0 0\n" + TRIANGLE + b"f 1 2 3\n", "decimal points"),
        ("a.obj", b"v1 0 0\n" + TRIANGLE + b"f 1 2 3\n", "not an OBJ statement"),
        ("a.obj", TRIANGLE + b"f 1 2 3\nsurf 0 1 0 1 1 2 3\n", "free-form"),
        ("a.obj", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("a.off", off(VERTICES, [(0, 1, 15)]), "not among the 15"),
        ("a.off", off(VERTICES, FACES) + b"3 0 1 2\n" * 5, "counts are wrong"),
        ("a.off", off(VERTICES, FACES[:2]).replace(b"15 2 0", b"14 2 0"), "counts are wrong|truncated"),
        ("a.off", b"4OFF\n0 0 0\n", "3D vertices"),
        ("a.ply", ply(VERTICES, [(0, 1, -1)], "<"), "not among the 15"),
        ("a.ply", ply(VERTICES, FACES) + b"3 0 1\n", "counts in the header are wrong"),
        ("a.ply", ply(VERTICES, FACES).replace(b"float y", b"real y"), "not valid PLY"),
        ("a.ply", ply(VERTICES, FACES).replace(b"float y", b"float w"), "no y property"),
        ("a.ply", ply(VERTICES, FACES, "<").replace(b"face 4", b"face 4000000000000"), "truncated"),
        ("a.stl", TEXT_FILES["a.stl"] + TEXT_FILES["a.stl"][:200], "truncated"),
        ("a.stl", stl(VERTICES, FACES[:1] * 3), "three vertices"),
        ("a.stl", TEXT_FILES["a.stl"].replace(b"4.5", b"4,5"), "decimal points"),
        ("a.stl", TEXT_FILES["a.stl"].replace(b"4.5", "\N{MINUS SIGN}4.5".encode()), "three numbers"),
        ("a.stl", TEXT_FILES["a.stl"].replace(b"4.5", b"4.5 1"), "three numbers"),
        ("a.stl", binary_stl() + b"x" * 70, "count is wrong"),
        ("a.stl", bytes(84), "no faces"),
        ("a.fbx", b"x", "extension '.fbx'.*Blender"),
        ("a.step.gz", b"x", "extension '.step'.*CAD"),
        ("a.pts", b"x", "as_scene"),
        ("a.pcd.gz", b"x", "decompress it, then use"),
        ("a.obj.gz", b"v 0 0 0", "not gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_file_and_the_cause(load: Loader, name: str, data: bytes, cause: str) -> None:
    with pytest.raises(ValueError, match=rf"{name}.*({cause})"):
        load(name, data)


def test_missing_file_and_wrong_type(tmp_path: Path) -> None:
    with pytest.raises(FileNotFoundError, match=r"absent\.obj"):
        rp.load(str(tmp_path / "absent.obj"))
    with pytest.raises(TypeError, match="path"):
        rp.load(3)  # type: ignore[arg-type]


def test_a_missing_extra_names_the_install_command(load: Loader, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "trimesh.exchange.stl", None)
    with pytest.raises(ImportError, match=r'cannot load .*a\.stl.*pip install "raypick\[files\]"'):
        load("a.stl", binary_stl())


def test_importing_loads_no_extra() -> None:
    extras = {
        "trimesh",
        "PIL",
        "mapbox_earcut",
        "pyvista",
        "open3d",
        "DracoPy",
        "meshopt",
        "collada",
        "lxml",
        "vtkmodules",
    }
    script = f"import sys, raypick._files; print(sorted({extras} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.obj", b"v nan 0 0\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nf 2 3 4\n"),
        ("a.off", b"OFF\n4 2 0\ninf 0 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n3 1 2 3\n"),
        (
            "a.ply",
            b"ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n"
            b"element face 1\nproperty list uchar int vertex_indices\nend_header\n"
            b"nan 0 0\n0 0 0\n1 0 0\n0 1 0\n4 3 0 1 2\n",
        ),
    ],
)
def test_a_triangle_with_a_vertex_that_is_not_finite_is_skipped_with_a_warning(load, name, data):
    with pytest.warns(UserWarning, match=f"{name} has 1 triangle with a vertex that is not finite") as caught:
        scene = load(name, data)
    assert [warning.filename for warning in caught] == [load.__code__.co_filename]
    assert scene.cast((0.2, 0.2, 1), (0, 0, -1))["triangle"] == 1
    assert scene.bounds.tolist() == [[0, 0, 0], [1, 1, 0]]

"""glTF and GLB files, written here and checked against the specification's formulas."""

from __future__ import annotations

import json
import math
import select
import socket
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from gltf_files import ALPHA, CLAMP, DRACO, MIRROR, QUARTER_TURN, REPEAT, SQUARE, Gltf
from loaded import down
from PIL import Image

import raypick as rp

# Points of the unit square that avoid its diagonal and every texel border used here.
SAMPLES = np.stack(np.meshgrid((np.arange(23) + 0.37) / 23, (np.arange(19) + 0.61) / 19), -1).reshape(-1, 2)


@pytest.fixture
def file(tmp_path: Path) -> Gltf:
    return Gltf(tmp_path)


def solid(scene: rp.Scene, x: float = 0) -> list[bool]:
    return list(down(scene, SAMPLES + np.array([x, 0]))["hit"])


def sample(alpha: Any, texcoords: Any, wraps: Any = (REPEAT, REPEAT)) -> Any:
    """Nearest sampling, with each wrap mode as a function of the real-valued coordinate."""
    wrap: dict[int, Any] = {
        REPEAT: lambda t: t % 1,
        CLAMP: lambda t: min(max(t, 0), 0.999),
        MIRROR: lambda t: 1 - abs(t % 2 - 1),
    }
    height, width = alpha.shape
    return np.array(
        [alpha[int(wrap[wraps[1]](v) * height), int(wrap[wraps[0]](u) * width)] / 255 for u, v in texcoords]
    )


def world_vertices(scene: rp.Scene, object_id: int = 0) -> Any:
    matrix = scene.transform(object_id)
    return scene.mesh(object_id).vertices @ matrix[:3, :3].T + matrix[:3, 3]


def test_hierarchy_names_and_instances(file: Gltf) -> None:
    mesh = file.add("meshes", name="tile", primitives=[file.square()])
    mirror = [-1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, -1, 0, 2, 1]
    children = [file.add("nodes", name="<b>x</b>", mesh=mesh, scale=[2, 3, 1], rotation=QUARTER_TURN)]
    children.append(file.add("nodes", mesh=mesh, matrix=mirror))
    parent = file.add("nodes", children=children, camera=0, translation=[10, 0, 0], rotation=QUARTER_TURN)
    file.add("scenes", nodes=[file.add("nodes", name="elsewhere", mesh=mesh)])
    file.root["scene"] = file.add("scenes", nodes=[parent])

    scene = rp.load(file.glb())
    assert [scene.name(i) for i in scene.objects] == ["<b>x</b>", "tile"]
    assert scene.mesh(0) is scene.mesh(1)
    expected = [
        [(10, 0, 0), (8, 0, 0), (8, -3, 0), (10, -3, 0)],
        [(10, -1, 2), (10, -2, 2), (9, -2, 2), (9, -1, 2)],
    ]
    np.testing.assert_allclose([world_vertices(scene, 0), world_vertices(scene, 1)], expected, atol=1e-14)
    assert down(scene, [(8.5, -2.5), (9.5, -1.25)])["object"].tolist() == [0, 1]


def test_primitives_are_parts_and_lines_are_left_out(file: Gltf) -> None:
    file.show(file.square(0), file.square(9, mode=1), file.square(2))
    hits = down(rp.load(file.glb()), [(0.7, 0.2), (0.2, 0.7), (2.7, 0.2), (2.2, 0.7), (9.7, 0.2)])
    assert hits["triangle"].tolist() == [0, 1, 2, 3, -1]
    assert hits["part"].tolist() == [0, 0, 1, 1, -1]


@pytest.mark.parametrize(
    ("mode", "expected"), [(5, [[0, 1, 2], [1, 3, 2], [2, 3, 4]]), (6, [[1, 2, 0], [2, 3, 0], [3, 4, 0]])]
)
def test_strips_and_fans(file: Gltf, mode: int, expected: list[list[int]]) -> None:
    file.show({"attributes": {"POSITION": file.accessor(np.arange(15).reshape(5, 3) ** 2)}, "mode": mode})
    assert rp.load(file.glb()).mesh(0).indices.tolist() == expected


def test_interleaved_quantised_and_sparse_positions(file: Gltf) -> None:
    rows = np.array([(7, 0, 0, 0), (7, 32767, 0, 0), (7, 5, 5, 5)], "<i2")
    sparse = {
        "count": 1,
        "indices": {"bufferView": file.view(b"\2"), "componentType": 5121},
        "values": {"bufferView": file.view(struct.pack("<3h", 0, -32768, 0))},
    }
    view = file.view(rows.tobytes(), byteStride=8)
    layout = {"bufferView": view, "byteOffset": 2, "componentType": 5122, "type": "VEC3", "count": 3}
    file.show({"attributes": {"POSITION": file.add("accessors", **layout, normalized=True, sparse=sparse)}})
    file.root["extensionsRequired"] = ["KHR_mesh_quantization"]
    assert rp.load(file.glb()).mesh(0).vertices.tolist() == [[0, 0, 0], [1, 0, 0], [0, -1, 0]]


def test_gpu_instances(file: Gltf) -> None:
    attributes = {"TRANSLATION": file.accessor([(0, 0, 0), (3, 0, 0)]), "_ID": file.accessor([1, 2])}
    file.show(
        file.square(), scale=[2, 2, 2], extensions={"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    )
    scene = rp.load(file.glb())
    assert scene.mesh(0) is scene.mesh(1)
    assert down(scene, [(1.5, 1), (3.5, 1), (7.5, 1)])["object"].tolist() == [0, -1, 1]


def test_morph_weights_of_the_mesh_and_of_the_node(file: Gltf) -> None:
    targets = [{"POSITION": file.accessor([(0, 0, 4)] * 4)}]
    mesh = file.add("meshes", primitives=[file.square(targets=targets)], weights=[0.25])
    file.add("nodes", mesh=mesh)
    file.add("nodes", mesh=mesh, weights=[0.5], translation=[2, 0, 0])
    assert down(rp.load(file.glb()), [(0.7, 0.2), (2.7, 0.2)])["t"] == pytest.approx([9, 8])


def test_a_skin_follows_its_joints_and_not_its_node(file: Gltf) -> None:
    joints = [file.add("nodes", translation=[0, 0, 3]), file.add("nodes", translation=[0, 0, 6])]
    lowered = np.eye(4)
    lowered[2, 3] = -1
    skin = file.add("skins", joints=joints, inverseBindMatrices=file.accessor([lowered.T, np.eye(4)]))
    weights = [(1, 0, 0, 0), (0, 1, 0, 0), (0.5, 0.5, 0, 0), (1, 0, 0, 0)]
    attributes = {"JOINTS_0": file.accessor([(0, 1, 0, 0)] * 4, "u1"), "WEIGHTS_0": file.accessor(weights)}
    file.show(file.square(0, attributes), skin=skin, translation=[50, 0, 0])
    assert world_vertices(rp.load(file.glb())).tolist() == [[0, 0, 2], [1, 0, 6], [1, 1, 4], [0, 1, 2]]


def test_zero_scales_flatten_or_hide(file: Gltf) -> None:
    file.show(file.square(), scale=[2, 2, 0], translation=[0, 0, 1])
    file.show(file.square(), scale=[0, 0, 0], translation=[1.5, 0.5, 5])
    hit = down(rp.load(file.glb()), (1.5, 0.5))
    assert (hit["object"], hit["t"]) == (0, pytest.approx(9))


@pytest.mark.parametrize(("factor", "cutoff"), [(1, 0.25), (1, 0.5), (1, 1), (0.6, 0.5), (0.3, 0.5), (1, 0)])
def test_mask_cutoff_factor_and_origin(file: Gltf, factor: float, cutoff: float) -> None:
    file.show(file.masked(0, (0, 1), factor=factor, alphaCutoff=cutoff))
    assert solid(rp.load(file.glb())) == list(sample(ALPHA, SAMPLES) * factor >= cutoff)


@pytest.mark.parametrize("mode", ["BLEND", "OPAQUE"])
def test_other_alpha_modes_make_no_holes(file: Gltf, mode: str) -> None:
    file.show(file.masked(0, (0, 1), alphaMode=mode))
    assert all(solid(rp.load(file.glb())))


@pytest.mark.parametrize("span", [(-1.5, 2.5), (1.125, 1.375)])
@pytest.mark.parametrize("wraps", [(REPEAT, CLAMP), (CLAMP, MIRROR), (MIRROR, REPEAT)])
def test_wrap_modes(file: Gltf, wraps: tuple[int, int], span: tuple[float, float]) -> None:
    file.show(file.masked(0, span, wraps=wraps), file.square(2))
    scene = rp.load(file.glb())
    assert solid(scene) == list(sample(ALPHA, span[0] + SAMPLES * (span[1] - span[0]), wraps) >= 0.5)
    assert all(solid(scene, 2))


def test_a_clamped_edge_does_not_wrap_round(file: Gltf) -> None:
    file.show(file.masked(0, (0, 1), np.array([[0, 255]], np.uint8), (CLAMP, CLAMP)))
    assert down(rp.load(file.glb()), [(0, 0.5), (1, 0.5)])["hit"].tolist() == [False, True]


def test_several_masks_in_one_mesh(file: Gltf) -> None:
    file.show(
        file.masked(0, (-1, 2)),
        file.square(2),
        file.masked(4, (0, 2), ALPHA.T, (MIRROR, CLAMP), alphaCutoff=0.9),
        file.masked(6, (0, 1), factor=0),
    )
    scene = rp.load(file.glb())
    assert len(scene.objects) == 1
    assert solid(scene, 0) == list(sample(ALPHA, 3 * SAMPLES - 1) >= 0.5)
    assert all(solid(scene, 2))
    assert solid(scene, 4) == list(sample(ALPHA.T, 2 * SAMPLES, (MIRROR, CLAMP)) >= 0.9)
    assert not any(solid(scene, 6))


def test_masks_that_repeat_too_often_for_one_image_become_objects(file: Gltf) -> None:
    file.show(file.masked(0, (0, 4999)), file.masked(2, (0, 1), ALPHA.T), name="fence")
    scene = rp.load(file.glb())
    assert [scene.name(i) for i in scene.objects] == ["fence", "fence"]
    assert solid(scene, 0) == list(sample(ALPHA, 4999 * SAMPLES) >= 0.5)
    assert solid(scene, 2) == list(sample(ALPHA.T, SAMPLES) >= 0.5)


def test_texture_transform_on_a_second_normalised_set(file: Gltf) -> None:
    primitive = file.masked(0, (0, 0))
    primitive["attributes"]["TEXCOORD_1"] = file.accessor(SQUARE[:, :2] * 255, "u1", normalized=True)
    transform = {"offset": [0.25, 1], "rotation": math.pi / 2, "scale": [1, 0.5]}
    texture = file.root["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]
    texture.update(texCoord=1, extensions={"KHR_texture_transform": transform})
    file.show(primitive)
    # A quarter turn takes the u axis to -v, which is up in the image.
    expected = sample(ALPHA, [(0.25 + 0.5 * v, 1 - u) for u, v in SAMPLES])
    assert solid(rp.load(file.glb())) == list(expected >= 0.5)


def test_vertex_alpha(file: Gltf) -> None:
    material = file.add("materials", alphaMode="MASK", alphaCutoff=0.3)
    fading = file.accessor([(1, 1, 1, x) for x, _, _ in SQUARE])
    dimmed = file.masked(2, (0, 1))
    dimmed["attributes"]["COLOR_0"] = file.accessor([(1, 1, 1, 0.6)] * 4)
    file.show(file.square(0, {"COLOR_0": fading}, material=material), dimmed)
    scene = rp.load(file.glb())
    assert solid(scene) == list(SAMPLES[:, 0] >= 0.3)
    assert solid(scene, 2) == list(sample(ALPHA, SAMPLES) * 0.6 >= 0.5)

    dimmed["attributes"]["COLOR_0"] = fading
    with pytest.raises(ValueError, match=r"vertex colours.*holes=False"):
        rp.load(file.glb())


def test_palette_transparency(file: Gltf) -> None:
    file.show(file.masked(0, (0, 1)))
    image = Image.frombytes("P", (2, 1), b"\0\1")
    image.putpalette([0, 0, 0, 9, 9, 9])
    image.save(file.folder / "leaf.png", transparency=1)
    file.root["images"][0] = {"uri": "leaf.png"}
    assert solid(rp.load(file.glb())) == list(SAMPLES[:, 0] < 0.5)


def test_only_a_mask_needs_its_texture(file: Gltf) -> None:
    file.show(file.masked(0, (0, 1)))
    file.root["images"][0] = {"uri": "absent.png"}
    with pytest.raises(ValueError, match=r"a\.glb.*absent\.png.*missing.*holes=False"):
        rp.load(file.glb())
    assert all(solid(rp.load(file.glb(), holes=False)))
    file.root["materials"][0]["alphaMode"] = "BLEND"
    assert all(solid(rp.load(file.glb())))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("uri", ["data%20%C3%A9/a.bin", "data é\\a.bin"])
def test_encodings_and_companion_files(file: Gltf, uri: str, encoding: str) -> None:
    file.show(file.square(), name="Tür")
    (file.folder / "data é").mkdir()
    (file.folder / "data é" / "a.bin").write_bytes(file.buffer)
    scene = rp.load(file.gltf(uri, encoding))
    assert scene.name(0) == "Tür"
    assert scene.mesh(0).vertices.tolist() == SQUARE.tolist()


def test_integers_written_with_a_point(file: Gltf) -> None:
    file.show(file.square())
    path = file.gltf()
    path.write_text(json.dumps(json.loads(path.read_text(), parse_int=float)))
    assert rp.load(path).mesh(0).vertices.tolist() == SQUARE.tolist()


def test_no_connection_is_made(file: Gltf) -> None:
    file.show(file.masked(0, (0, 1)))
    with socket.create_server(("127.0.0.1", 0)) as server:
        host = f"127.0.0.1:{server.getsockname()[1]}"
        for uri in (f"http://{host}/a", f"//{host}/a", f"\\\\{host}\\a", f"%2F%2F{host}/a"):
            with pytest.raises(ValueError, match="never the network"):
                rp.load(file.gltf(uri))
            file.root["images"][0] = {"uri": uri}
            with pytest.raises(ValueError, match="never the network"):
                rp.load(file.glb())
        assert select.select([server], [], [], 0)[0] == []


def test_a_cut_anywhere_is_an_error(file: Gltf) -> None:
    file.show(file.square())
    for path in (file.glb(), file.gltf()):
        data = path.read_bytes()
        for size in range(1, len(data), 3):
            path.write_bytes(data[:size])
            with pytest.raises(ValueError, match=rf"{path.name}.*truncated"):
                rp.load(path)
    with pytest.raises(ValueError, match=r"a\.gltf.*a\.bin.*missing"):
        rp.load(file.gltf("a.bin"))
    (file.folder / "a.bin").write_bytes(file.buffer[:-1])
    with pytest.raises(ValueError, match=r"a\.gltf.*a\.bin.*truncated"):
        rp.load(file.gltf("a.bin"))


def test_plain_data_is_preferred_to_draco(file: Gltf) -> None:
    file.show(file.square(), file.square(2, extensions={DRACO: {"bufferView": 0, "attributes": {}}}))
    assert rp.load(file.glb()).triangle_count == 4
    del file.root["accessors"][2]["bufferView"]
    with pytest.raises(ValueError, match=r"a\.glb.*Draco"):
        rp.load(file.glb())


@pytest.mark.parametrize(
    ("where", "value", "cause"),
    [
        (("extensionsRequired",), ["VENDOR_voxels"], "VENDOR_voxels"),
        (("asset", "version"), "1.0", "glTF 1.0"),
        (("meshes", 0, "primitives"), None, "not valid glTF"),
        (("nodes", 0, "children"), [0], "cycle"),
        (("nodes", 0, "mesh"), -1, "not defined"),
        (("accessors", 0, "count"), 5, "overruns"),
        (("accessors", 0, "count"), 3, "not among 3"),
        (("accessors", 1, "count"), 5, "5 corners"),
        (("bufferViews", 0, "byteLength"), 999, "overruns"),
    ],
)
def test_errors_name_the_file_and_the_cause(file: Gltf, where: Any, value: Any, cause: str) -> None:
    file.show(file.square())
    item = file.root
    for key in where[:-1]:
        item = item[key]
    item[where[-1]] = value
    with pytest.raises(ValueError, match=rf"a\.glb.*{cause}"):
        rp.load(file.glb())

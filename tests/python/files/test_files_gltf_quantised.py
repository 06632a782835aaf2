"""Quantised glTF data means what its accessor declares, whether it is plain, in Draco or in meshopt."""

import sys

import numpy as np
import pytest
from gltf_files import COMPONENTS, DRACO, SQUARE, Gltf
from loaded import down
from textured_square import at

import raypick as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CORNERS = [0, 1, 2, 0, 2, 3]
LARGEST = {"i1": 127, "u1": 255, "i2": 32767, "u2": 65535}
needs_meshopt = pytest.mark.skipif(sys.version_info < (3, 11), reason="meshopt needs Python 3.11")


def draco_stream(arrays, flagged):
    """A square in Draco 2.2's sequential encoding, with its indices and values stored raw."""
    kinds = {"POSITION": 0, "NORMAL": 1, "COLOR_0": 2, "TEXCOORD_0": 3}
    types = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "f4": 9}
    stream = b"DRACO\2\2\1\0\0\0" + bytes([2, 4, 1, *CORNERS, 1, len(arrays)])
    for id, (name, array) in enumerate(arrays.items()):
        flag = flagged and array.dtype.kind != "f"
        stream += bytes([kinds.get(name, 4), types[array.dtype.str[1:]], array.shape[1], flag, id])
    return stream + bytes(len(arrays)) + b"".join(array.tobytes() for array in arrays.values())


def meshopt_view(file, rows, **more):
    import meshopt

    packed = file.root["bufferViews"][file.view(meshopt.encode_gltf_buffer(rows, "ATTRIBUTES"))]
    stride = rows[0].nbytes
    extension = {**packed, "mode": "ATTRIBUTES", "count": len(rows), "byteStride": stride, **more}
    extensions = {"EXT_meshopt_compression": extension}
    return file.add("bufferViews", buffer=1, byteLength=rows.nbytes, byteStride=stride, extensions=extensions)


def square(file, storage, normalized, **arrays):
    """A primitive with these attributes, of which those named in `normalized` are declared so."""
    arrays = {"POSITION": SQUARE, **arrays}
    primitive = {"attributes": {}, "indices": file.accessor(CORNERS, "u1")}
    for name, array in arrays.items():
        index = file.accessor(array, array.dtype.str[1:], normalized=name in normalized)
        primitive["attributes"][name] = index
        if storage == "meshopt":
            padded = np.pad(array, [(0, 0), (0, 4 - array.shape[1])])
            file.root["accessors"][index]["bufferView"] = meshopt_view(file, padded)
        elif storage != "plain":
            del file.root["accessors"][index]["bufferView"]
    if storage.endswith("draco"):
        view = file.view(draco_stream(arrays, flagged=storage == "flagged draco"))
        ids = {name: id for id, name in enumerate(arrays)}
        primitive["extensions"] = {DRACO: {"bufferView": view, "attributes": ids}}
    return primitive


def quantised(fractions, dtype):
    return np.rint(np.broadcast_to(fractions, (4, np.shape(fractions)[-1])) * LARGEST[dtype]).astype(dtype)


@pytest.fixture
def file(tmp_path):
    return Gltf(tmp_path)


# Some encoders repeat the accessor's `normalized` as a flag in the Draco stream, and some do not.
@pytest.fixture(params=["plain", "draco", "flagged draco", pytest.param("meshopt", marks=needs_meshopt)])
def storage(request):
    return request.param


@pytest.mark.parametrize("dtype", LARGEST)
@pytest.mark.parametrize("side", [1, 0.4])
def test_normalised_positions_and_uvs(file, storage, dtype, side):
    stored = quantised(SQUARE.astype(float) * side, dtype)
    arrays = {"POSITION": stored, "TEXCOORD_0": stored[:, :2]}
    file.show(square(file, storage, arrays, **arrays))
    mesh = rp.load(file.glb()).mesh(0)
    np.testing.assert_array_equal(mesh.vertices, stored / LARGEST[dtype])
    np.testing.assert_array_equal(mesh.vertex_data["uv"], stored[:, :2] / LARGEST[dtype])


@pytest.mark.parametrize("dtype", LARGEST)
@pytest.mark.parametrize("side", [1, 100])
def test_integers_that_are_not_normalised_keep_their_values(file, storage, dtype, side):
    stored = (SQUARE * side).astype(dtype)
    file.show(square(file, storage, (), POSITION=stored, _LABEL=np.array([[0], [1], [2], [99]], dtype)))
    mesh = rp.load(file.glb()).mesh(0)
    assert mesh.vertices.tolist() == stored.tolist()
    assert mesh.vertex_data["_LABEL"].tolist() == [0, 1, 2, 99]
    assert mesh.vertex_data["_LABEL"].dtype == dtype


@pytest.mark.parametrize("dtype", ["i1", "i2"])
def test_the_lowest_integer_is_minus_one(file, storage, dtype):
    lowest = -LARGEST[dtype] - 1
    normals = np.array([(lowest, 0, 0)] * 4, dtype)
    file.show(square(file, storage, ["NORMAL"], NORMAL=normals))
    assert rp.load(file.glb()).mesh(0).vertex_data["normal"].tolist() == [[-1, 0, 0]] * 4


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("normalized", [["COLOR_0"], []], ids=["declared", "implied"])
def test_colours_and_the_holes_that_they_cut(file, storage, dtype, normalized):
    colours = quantised([(1, 0.2, 0, x) for x in (0, 1, 1, 0)], dtype)
    primitive = square(file, storage, normalized, COLOR_0=colours)
    file.show({**primitive, "material": file.add("materials", alphaMode="MASK")})
    scene = rp.load(file.glb())
    assert down(scene, [(0.45, 0.2), (0.55, 0.2)])["hit"].tolist() == [False, True]
    green = 1.055 * 0.2 ** (1 / 2.4) - 0.055
    np.testing.assert_allclose(at(scene, "color", (0.75, 0.2)), [1, green, 0, 0.75], atol=1e-7)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_skin_weights(file, storage, dtype):
    arrays = {
        "JOINTS_0": np.array([(0, 1, 0, 0)] * 4, dtype),
        "WEIGHTS_0": quantised([0.2, 0.8, 0, 0], dtype),
    }
    joints = [file.add("nodes"), file.add("nodes", translation=[0, 0, 5])]
    file.show(square(file, storage, ["WEIGHTS_0"], **arrays), skin=file.add("skins", joints=joints))
    np.testing.assert_allclose(rp.load(file.glb()).mesh(0).vertices, SQUARE + np.array([0, 0, 4]))


@pytest.mark.parametrize(
    ("stored", "declared"),
    [(np.float32([1, 0, 0]), "u1"), (np.float32([255, 0, 0]), "u1"), (np.uint16([65535, 0, 0]), "f4")],
)
def test_draco_colours_of_another_type_than_their_accessor(file, stored, declared):
    primitive = square(file, "draco", ["COLOR_0"], COLOR_0=np.tile(stored, (4, 1)))
    file.root["accessors"][primitive["attributes"]["COLOR_0"]]["componentType"] = COMPONENTS[declared]
    file.show(primitive)
    assert at(rp.load(file.glb()), "color", (0.5, 0.2)).tolist() == [1, 0, 0, 1]


def test_draco_data_that_does_not_fit_its_accessor_is_an_error(file):
    primitive = square(file, "draco", (), POSITION=(SQUARE * 300).astype("u2"))
    file.root["accessors"][primitive["attributes"]["POSITION"]]["componentType"] = COMPONENTS["u1"]
    file.show(primitive)
    with pytest.raises(ValueError, match=r"a\.glb.*Draco.*does not fit the uint8"):
        rp.load(file.glb())


@needs_meshopt
@pytest.mark.parametrize("dtype", ["i1", "i2"])
def test_meshopt_normals_behind_the_octahedral_filter(file, dtype):
    # The third number stands for 1. On the octahedron |x| + |y| + |z| = 1, these are (-3, 0, 4) / 7.
    rows = np.array([(-27, 0, 63, 0)] * 4, dtype)
    primitive = square(file, "plain", ["NORMAL"], NORMAL=rows[:, :3])
    accessor = file.root["accessors"][primitive["attributes"]["NORMAL"]]
    accessor["bufferView"] = meshopt_view(file, rows, filter="OCTAHEDRAL")
    file.show(primitive)
    normals = rp.load(file.glb()).mesh(0).vertex_data["normal"]
    np.testing.assert_allclose(normals, [(-0.6, 0, 0.8)] * 4, atol=1 / LARGEST[dtype])

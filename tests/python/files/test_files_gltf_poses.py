"""Morph targets, skins that mirror, and the centres of map tiles."""

import numpy as np
import pytest
from gltf_files import QUARTER_TURN, SQUARE, Gltf
from loaded import down
from textured_square import UPRIGHT, assert_upright, at, gltf_square

import raypick as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def file(tmp_path):
    return Gltf(tmp_path)


def everywhere(file, *value):
    return file.accessor([value] * 4)


def test_every_attribute_is_morphed(file):
    attributes = {
        "NORMAL": everywhere(file, 0, 0, 1),
        "TEXCOORD_0": everywhere(file, 0, 1),
        "TEXCOORD_1": everywhere(file, 2, 3),
        "_HEAT": everywhere(file, 10),
    }
    first = {"NORMAL": everywhere(file, 2, 0, -2), "TEXCOORD_0": everywhere(file, 1, 1)}
    second = {"TEXCOORD_0": everywhere(file, 0, 4), "TEXCOORD_1": everywhere(file, 4, 8)}
    second["_HEAT"] = everywhere(file, 4)
    mesh = file.add("meshes", primitives=[file.square(0, attributes, targets=[first, second])])
    file.add("nodes", mesh=mesh, weights=[0.5, -0.25])
    file.add("nodes", mesh=mesh, translation=[2, 0, 0])
    scene, both = rp.load(file.glb()), [(0.5, 0.25), (2.5, 0.25)]
    assert at(scene, "normal", both).tolist() == [[1, 0, 0], [0, 0, 1]]
    assert at(scene, "uv", both).tolist() == [[0.5, 0.5], [0, 1]]
    assert at(scene, "TEXCOORD_1", both).tolist() == [[1, 1], [2, 3]]
    assert at(scene, "_HEAT", both).tolist() == [9, 10]


def test_uvs_are_morphed_before_the_texture_transform(file):
    transform = {"KHR_texture_transform": {"scale": [0.5, 0.5]}}
    primitive = gltf_square(file, 2 * UPRIGHT - [1, 0], extensions=transform)
    file.show({**primitive, "targets": [{"TEXCOORD_0": everywhere(file, 1, 0)}]}, weights=[1])
    assert_upright(rp.load(file.glb()))


@pytest.mark.parametrize(
    ("base", "change", "alpha"),
    [
        ((1, 0, 0.5), (-1, 1, 9), 1),
        ((1, 0, 0.5, 0.5), (-1, 1, 9), 0.5),
        ((1, 0, 0.5), (-1, 1, 9, -0.25), 0.75),
        ((1, 0, 0.5, 0.5), (-1, 1, 9, -0.25), 0.25),
    ],
)
def test_colours_are_morphed_and_then_clamped(file, base, change, alpha):
    targets = [{"COLOR_0": everywhere(file, *change)}]
    material = file.add("materials", alphaMode="BLEND")
    primitive = file.square(0, {"COLOR_0": everywhere(file, *base)}, targets=targets, material=material)
    file.show(primitive, weights=[1])
    assert at(rp.load(file.glb()), "color", (0.5, 0.25)).tolist() == [0, 1, 1, alpha]


def test_the_colours_of_points_are_morphed(file):
    targets = [{"COLOR_0": everywhere(file, -1, 1, 0)}]
    file.show(file.square(0, {"COLOR_0": everywhere(file, 1, 0, 0)}, targets=targets, mode=0), weights=[1])
    assert rp.load(file.glb()).mesh(0).vertex_data["color"][0, :3].tolist() == [0, 1, 0]


def test_holes_follow_morphed_uvs_and_alphas(file):
    shifted = file.masked(0, (0, 1), np.uint8([[0, 255]]))
    shifted["targets"] = [{"TEXCOORD_0": everywhere(file, 0.5, 0)}]
    # Alpha becomes 2x, and then is clamped at each vertex, so it is x.
    rising = [{"COLOR_0": file.accessor([(0, 0, 0, 2 * x - 1) for x in SQUARE[:, 0]])}]
    material = file.add("materials", alphaMode="MASK")
    faded = file.square(2, {"COLOR_0": everywhere(file, 1, 1, 1, 1)}, targets=rising, material=material)
    file.show(shifted, faded, weights=[1])
    hits = down(rp.load(file.glb()), [(0.4, 0.2), (0.6, 0.2), (2.4, 0.2), (2.6, 0.2)])
    assert hits["hit"].tolist() == [True, False, False, True]


def test_a_morph_target_of_another_length_is_not_broadcast(file):
    file.show(file.square(targets=[{"POSITION": file.accessor([(0, 0, 1)])}]), weights=[1])
    with pytest.raises(ValueError, match=r"a\.glb.*morph target's POSITION"):
        rp.load(file.glb())


def skinned_square(file, joint=0, x=0):
    attributes = {
        "NORMAL": everywhere(file, 0.6, 0, 0.8),
        "JOINTS_0": file.accessor([(joint, 0, 0, 0)] * 4, "u1"),
        "WEIGHTS_0": everywhere(file, 1, 0, 0, 0),
    }
    return file.square(x, attributes)


@pytest.mark.parametrize("mirror_in", ["joint", "inverse bind"])
@pytest.mark.parametrize(
    "linear",
    [
        np.diag([-1, 1, 1]),
        np.diag([1, 1, -1]),
        np.diag([-1, -1, 1]),
        np.diag([-2, -3, -0.5]),
        np.array([(0, 2, 0.5), (1, 0.25, 0), (0.5, 0, 1)]),
    ],
    ids=["x", "z", "twice", "thrice", "sheared"],
)
def test_a_skin_that_mirrors_is_not_inside_out(file, linear, mirror_in):
    matrix = np.eye(4)
    matrix[:3, :3] = linear
    joint, bind = (matrix, np.eye(4)) if mirror_in == "joint" else (np.eye(4), matrix)
    joints = [file.add("nodes", matrix=joint.T.ravel().tolist())]
    skin = file.add("skins", joints=joints, inverseBindMatrices=file.accessor([bind.T]))
    file.show(skinned_square(file), skin=skin)
    scene = rp.load(file.glb())

    # The ray from above the square, carried along by the same matrix, must still meet its front.
    hit = scene.cast(linear @ (0.7, 0.2, 1), linear @ (0, 0, -1))
    assert hit["front"] and hit["triangle"] == 0
    normal = np.linalg.inv(linear).T @ (0.6, 0, 0.8)
    np.testing.assert_allclose(scene.interpolate(hit, "normal"), normal / np.linalg.norm(normal), atol=1e-7)


def test_only_the_triangles_of_a_mirrored_joint_are_turned(file):
    left, right = skinned_square(file, 0), skinned_square(file, 1, x=1)
    both = {
        "POSITION": file.accessor(np.vstack([SQUARE, SQUARE])),
        "JOINTS_0": file.accessor([(0, 0, 0, 0)] * 4 + [(1, 0, 0, 0)] * 4, "u1"),
        "WEIGHTS_0": file.accessor([(1, 0, 0, 0)] * 8),
    }
    joints = [file.add("nodes", scale=[-1, 1, 1]), file.add("nodes")]
    skin = file.add("skins", joints=joints)
    # The node's own mirror is not applied to a skinned mesh, so it turns nothing.
    file.show(left, right, skin=skin, scale=[1, 1, -1])
    file.show({"attributes": both, "indices": file.accessor([0, 2, 3, 4, 6, 7], "u1")}, skin=skin)
    scene = rp.load(file.glb())
    assert down(scene, [(-0.7, 0.2), (1.7, 0.2)])["front"].all()
    assert scene.mesh(1).indices.tolist() == [[0, 3, 2], [4, 6, 7]]


def test_tiles_with_different_centres_meet(tmp_path):
    on_earth = np.array([4_000_010.5, 1_000_020.25, 4_800_030.0])  # with z up
    for number, centre in enumerate([(4e6, 1e6, 4.8e6), (4_000_100, 1_000_200, 4_799_700)]):
        (tmp_path / str(number)).mkdir()
        file = Gltf(tmp_path / str(number))
        x, y, z = (on_earth - centre).tolist()
        # 3D Tiles turns a tile about x, so that (x, y, z) becomes (x, -z, y), and then adds the centre.
        file.show(file.square(), translation=[x, z, -y], rotation=QUARTER_TURN)
        file.root["extensions"] = {"CESIUM_RTC": {"center": centre}}
        x, y, z = rp.load(file.glb()).transform(0)[:3, 3]
        assert [x, -z, y] == on_earth.tolist()

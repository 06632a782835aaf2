"""Bad input raises what the interface says, names its cause, and changes nothing."""

import pickle

import numpy as np
import pytest
from helpers import CASTING, DOWN, Q, T, cam, scene_of, shift

import raypick as rp

NAN = float("nan")
EYE = (0, 0, 2), (0, 0, 0)
UV = Q[0][:, :2]


def spoiled(array, where, value):
    array = np.array(array, float)
    array[where] = value
    return array


MESHES = [
    (ValueError, "indices row 1 .*out of range", {"indices": [[0, 1, 2], [0, 2, 4]]}),
    (ValueError, "indices row 0", {"indices": [[0, 1, -1]]}),
    (ValueError, "indices row 0", {"indices": [[0, 1, 2**32 + 2]]}),
    (ValueError, "indices row 0", {"indices": [[0, 1, 2**70]]}),
    (ValueError, "indices row 0", {"indices": [[0, 1, 1.5]]}),
    (ValueError, "indices row 0", {"indices": [[0, 1, NAN]]}),
    (ValueError, "indices must have shape", {"indices": [[0, 1, 2, 3]] * 3}),
    (ValueError, "indices must have shape", {"indices": [0, 1, 2, 3]}),
    (ValueError, "indices must be a regular", {"indices": [[0, 1, 2], [0, 1]]}),
    (TypeError, "indices", {"indices": None}),
    (ValueError, "vertices row 2", {"vertices": spoiled(Q[0], (2, 1), NAN)}),
    (ValueError, "vertices row 3", {"vertices": spoiled(Q[0], (3, 0), 1e31)}),
    (ValueError, "vertices span", {"vertices": Q[0] * 1e-40}),
    (ValueError, r"vertices must have shape \(V, 3\)", {"vertices": UV}),
    (ValueError, "vertices has masked", {"vertices": np.ma.masked_equal(Q[0], 1)}),
    (TypeError, "vertices", {"vertices": Q[0] * 1j}),
    (TypeError, "vertices", {"vertices": "teapot.obj"}),
    (ValueError, "aabb does not hold", {"aabb": [(-1, -1, 0), (0.9999, 1, 0)]}),
    (ValueError, "aabb does not hold", {"aabb": [(1, 1, 0), (-1, -1, 0)]}),
    (ValueError, "aabb must be finite", {"aabb": [(-1, -1, 0), (NAN, 1, 0)]}),
    (
        ValueError,
        "cluster_aabbs row 1",
        {"cluster_offsets": [0, 1, 2], "cluster_aabbs": [[(-1, -1, 0), (1, 1, 0)], [(0, 0, 0), (1, 1, 0)]]},
    ),
    (
        ValueError,
        "cluster_aabbs must have shape",
        {"cluster_offsets": [0, 1, 2], "cluster_aabbs": np.zeros((3, 2, 3))},
    ),
    (ValueError, "needs cluster_offsets", {"cluster_aabbs": np.zeros((1, 2, 3))}),
    (ValueError, "cluster_offsets must run from 0", {"cluster_offsets": [0, 1]}),
    (ValueError, "cluster_offsets must run from 0", {"cluster_offsets": []}),
    (ValueError, "part_offsets row 2", {"part_offsets": [0, 2, 1, 2]}),
    (ValueError, "alpha needs texcoords", {"alpha": [[1.0]]}),
    (ValueError, "texcoords must have shape", {"alpha": [[1.0]], "texcoords": UV[:3]}),
    (ValueError, "alpha must be uint8", {"alpha": [[255.0]], "texcoords": UV}),
    (ValueError, "alpha must have from 1", {"alpha": np.zeros((0, 2)), "texcoords": UV}),
    (ValueError, "alpha_cutoff", {"alpha": [[1.0]], "texcoords": UV, "alpha_cutoff": 128}),
]


@pytest.mark.parametrize(("error", "message", "arguments"), MESHES)
def test_meshes(error, message, arguments):
    with pytest.raises(error, match=message):
        rp.Mesh(**{"vertices": Q[0], "indices": Q[1], **arguments})


CALLS = [
    (ValueError, "singular", lambda s: s.add(s.mesh(0), np.diag([1, 0, 1, 1]), name="lost")),
    (
        ValueError,
        "singular",
        lambda s: s.add(
            s.mesh(0), [[0.1, 0.2, 0.3, 0], [0.4, 0.5, 0.6, 0], [0.7, 0.8, 0.9, 0], [0, 0, 0, 1]]
        ),
    ),
    (ValueError, "transposed", lambda s: s.add(s.mesh(0), shift(1e-6).T)),
    (
        ValueError,
        "transforms row 1 .*finite",
        lambda s: s.add_instances(s.mesh(0), [shift(), spoiled(shift(), (0, 3), NAN)]),
    ),
    (
        ValueError,
        "transforms row 1 .*singular",
        lambda s: s.set_transforms([0, 1], [shift(7), shift(scale=0)]),
    ),
    (ValueError, "one for each of 2", lambda s: s.set_transforms([0, 1], [shift(7)] * 3)),
    (ValueError, "transform must have shape", lambda s: s.add(s.mesh(0), np.eye(3))),
    (TypeError, "raypick.Mesh", lambda s: s.add(Q)),
    (TypeError, "name", lambda s: s.add(s.mesh(0), name=3)),
    (KeyError, "no object 2", lambda s: s.set_transforms([0, 2], shift(7))),
    (KeyError, "no object 9", lambda s: s.set_visible([0, 9], False)),
    (KeyError, "no object -1", lambda s: s.remove([0, -1])),
    (KeyError, "no object 4294967296", lambda s: s.remove(2**32)),
    (KeyError, "no object 2", lambda s: s.name(2)),
    (TypeError, "mask", lambda s: s.remove([True, False])),
    (TypeError, "whole", lambda s: s.remove(0.5)),
    (ValueError, "keep its 4 rows", lambda s: s.mesh(0).set_vertices(T[0])),
    (ValueError, "vertices row 3", lambda s: s.mesh(0).set_vertices(spoiled(Q[0] + 1, 3, np.inf))),
    (ValueError, "xy row 1", lambda s: s.pick(cam(), [(1, 1), (NAN, 1)])),
    (ValueError, r"xy must have shape \(\.\.\., 2\)", lambda s: s.pick(cam(), (1, 2, 3))),
    (TypeError, "xy", lambda s: s.pick(cam(), None)),
    (TypeError, "raypick.Camera", lambda s: s.pick(np.eye(4), (1, 1))),
    (ValueError, "'frmp', 'id_buffer'", lambda s: s.pick(cam(), (1, 1), method="fast")),
    (
        ValueError,
        "one of 'frmp', 'depth', 'reference', 'cpu_bvh', 'auto', not",
        lambda s: s.drill(cam(), (1, 1), method="id_buffer"),
    ),
    (
        ValueError,
        "one of 'reference', 'cpu_bvh', 'gl_bvh', 'auto', not",
        lambda s: s.cast((0, 0, 1), DOWN, method="frmp"),
    ),
    (ValueError, "'both', 'front', 'back'", lambda s: s.cast_all((0, 0, 1), DOWN, faces="top")),
    (ValueError, "'pixel', 'view'", lambda s: s.pick(cam(), (1, 1), cull="none")),
    (ValueError, "layers", lambda s: s.pick(cam(), (1, 1), layers=3)),
    (ValueError, "radius", lambda s: s.pick(cam(), (1, 1), radius=-1)),
    (ValueError, "limit", lambda s: s.drill(cam(), (1, 1), limit=-1)),
    (ValueError, "rectangle .* lasso of 3", lambda s: s.select_objects(cam(), [(0, 0), (9, 9)])),
    (ValueError, "rectangle .* NaN", lambda s: s.select_triangles(cam(), [(0, 0), (9, 9), (NAN, 3)])),
    (ValueError, "origins row 0", lambda s: s.cast((0, NAN, 1), DOWN)),
    (ValueError, "t_max row 1", lambda s: s.cast((0, 0, 1), DOWN, t_max=[1, NAN])),
    (ValueError, "do not broadcast", lambda s: s.occluded(np.ones((2, 3)), np.ones((3, 3)))),
    (ValueError, "points row 1", lambda s: s.contains([(0, 0, 0), (np.inf, 0, 0)])),
    (ValueError, "points row 1", lambda s: s.closest([(0, 0, 0), (0, NAN, 0)])),
    (
        ValueError,
        "points row 700 ",
        lambda s: s.winding_number(np.where(np.arange(9000)[:, None] < 700, DOWN, NAN)),
    ),
    (ValueError, "points row 0", lambda s: s.signed_distance((0, 2e30, 0))),
    (ValueError, "max_distance row 1 is nan", lambda s: s.closest(DOWN, max_distance=[1, NAN])),
    (ValueError, "max_distance row 0 is -1", lambda s: s.signed_distance(DOWN, max_distance=-1)),
    (ValueError, "max_distance .* broadcast", lambda s: s.closest([DOWN] * 2, max_distance=[1, 2, 3])),
    (TypeError, "max_distance", lambda s: s.closest(DOWN, max_distance=None)),
    (ValueError, "points must have shape", lambda s: s.closest((1, 2))),
    (ValueError, "'parity', 'winding'", lambda s: s.contains(DOWN, rule="even")),
    (KeyError, "no object 7", lambda s: s.render(cam(), highlight=[7])),
    (TypeError, "highlight", lambda s: s.render(cam(), highlight="lid")),
]


@pytest.mark.parametrize(("error", "message", "call"), CALLS)
def test_a_failed_call_changes_nothing(error, message, call):
    scene = scene_of(Q, shift(z=-2), shift(z=-3), None)
    scene.remove(2)
    before = pickle.dumps(scene), scene.hit_map(cam((9, 9)), method="frmp").tobytes()
    with pytest.raises(error, match=message):
        call(scene)
    assert (pickle.dumps(scene), scene.hit_map(cam((9, 9)), method="frmp").tobytes()) == before
    assert scene.name(scene.add(scene.mesh(0))) is None


@pytest.mark.parametrize("method", CASTING)
@pytest.mark.parametrize("bad", [(0, 0, 0), (0, NAN, 1), (np.inf, 0, 1)])
def test_the_first_bad_direction_is_named(method, bad):
    directions = np.ones((20_000, 3))
    directions[4090:] = bad
    for scene in scene_of(Q), rp.Scene():
        with pytest.raises(ValueError, match="directions row 4090 "):
            scene.cast((0, 0, 1), directions, method=method)


CAMERAS = [
    ("eye and target", lambda: rp.Camera.perspective((1, 1, 1), (1, 1, 1))),
    ("eye must be finite", lambda: rp.Camera.perspective((NAN, 0, 1), (0, 0, 0))),
    ("up must not be zero", lambda: rp.Camera.perspective(*EYE, (0, 0, 0))),
    ("fov_y", lambda: rp.Camera.perspective(*EYE, fov_y=180)),
    ("near", lambda: rp.Camera.perspective(*EYE, near=0)),
    ("less than far", lambda: rp.Camera.perspective(*EYE, near=3, far=3)),
    ("size", lambda: rp.Camera.perspective(*EYE, size=(0, 4))),
    ("size", lambda: rp.Camera.perspective(*EYE, size=(4.5, 4))),
    ("would lose", lambda: rp.Camera.orthographic(*EYE, height=1, far=1e17)),
    ("height", lambda: rp.Camera.orthographic(*EYE, height=0)),
    ("view .*transposed", lambda: rp.Camera(shift(1).T, cam().projection, (4, 4))),
    ("projection .*transposed", lambda: rp.Camera(np.eye(4), cam().projection.T, (4, 4))),
    ("projection .*transposed", lambda: rp.Camera(np.eye(4), cam(near=1, far=10).projection.T, (4, 4))),
    (
        "projection .*transposed",
        lambda: rp.Camera(np.eye(4), rp.Camera.orthographic(*EYE, height=1).projection.T, (4, 4)),
    ),
    ("projection is singular", lambda: rp.Camera(np.eye(4), np.zeros((4, 4)), (4, 4))),
    (
        "K .*transposed",
        lambda: rp.Camera.from_intrinsics([[9, 0, 0], [0, 9, 0], [2, 2, 1]], np.eye(4), (4, 4)),
    ),
    ("extrinsic is singular", lambda: rp.Camera.from_intrinsics(np.eye(3), np.diag([1, 1, 0, 1]), (4, 4))),
    ("depth row 0", lambda: cam().unproject((1, 1), NAN)),
    ("backend", lambda: rp.Context("vulkan")),
]


@pytest.mark.parametrize(("message", "call"), CAMERAS)
def test_cameras_and_contexts(message, call):
    with pytest.raises(ValueError, match=message):
        call()

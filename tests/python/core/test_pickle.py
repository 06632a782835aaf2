"""Pickles and deep copies, and the files in data/ that an earlier version saved.

Those files are never made again. They were written from `saved_things()`, with protocol 4 and `np.save`.
Format 3 also has `photographed()`.
"""

import copy
import io
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import DOWN, PICKING, C, Q, assert_same, cam, check, pixels_of, random_scene, shift

import raypick as rp

DATA = Path(__file__).parents[1] / "data"
NAME = "<b>grün</b>"
ORIGINS = [[0.5, -0.25, 0], [-0.5, -0.75, 0], [10.5, -0.25, 0], [20.5, 0, 0], [99, 0, 0]]
COPIERS = [
    copy.deepcopy,
    *(lambda thing, n=n: pickle.loads(pickle.dumps(thing, n)) for n in (0, 2, pickle.HIGHEST_PROTOCOL)),
]
WRITTEN_UNDER_NUMPY_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1",
    reason="numpy opens arrays pickled under numpy 2 only from 1.26.1",
)


def saved_things():
    """Two of a pane whose left half is a hole, a hidden cube, and removed ids between and after them."""
    pane = rp.Mesh(
        *Q,
        aabb=[[-2, -2, -1], [2, 2, 1]],
        cluster_offsets=[0, 1, 2],
        cluster_aabbs=[[[-1, -1, -1], [1, 1, 0]], [[-1, -1, 0], [1, 1, 1]]],
        part_offsets=[0, 0, 2],
        texcoords=(Q[0][:, :2] + 1) / 2,
        alpha=np.array([[100, 255]], np.uint8),
        alpha_cutoff=0.75,
    )
    scene = rp.Scene()
    scene.add(pane, shift(z=-2), name=NAME)
    scene.add(pane)
    scene.add(pane, shift(10, 0, -3))
    scene.set_visible(scene.add(rp.Mesh(*C), shift(20, 0, -5), name="cube"), False)
    scene.remove([1, scene.add(pane, name="gone")])
    cameras = [
        cam(size=(40, 30)),
        rp.Camera.orthographic((0, 0, 1), DOWN, height=4, size=(8, 6), near=-1, far=9),
    ]
    return {"scene": scene, "mesh": pane, "cameras": cameras}


def check_hits(hits):
    assert hits.dtype == rp.HIT_DTYPE
    assert hits["object"].tolist() == [0, -1, 2, -1, -1]
    assert hits["t"].tolist() == [2, np.inf, 3, np.inf, np.inf]
    assert hits["ray"].tolist() == [0, 1, 2, 3, 4]
    check(hits[2], "reference", front=True, part=1, triangle=0, u=0.375, v=0.375)
    check(hits[2], "reference", position=(10.5, -0.25, -3), normal=(0, 0, 1))


def check_things(scene, mesh, cameras):
    assert scene.objects.tolist() == [0, 2, 3]
    assert [scene.name(id) for id in scene.objects] == [NAME, None, "cube"]
    assert [scene.visible(id) for id in scene.objects] == [True, True, False]
    assert scene.mesh(0) is scene.mesh(2) is mesh
    assert mesh.aabb.tolist() == [[-2, -2, -1], [2, 2, 1]]
    assert mesh.cluster_aabbs[:, :, 2].tolist() == [[-1, 0], [0, 1]]
    check_hits(scene.cast(ORIGINS, DOWN))
    assert scene.add(mesh, shift(z=50)) == 5
    scene.set_visible(3, True)
    assert scene.cast(ORIGINS[3], DOWN)["t"] == 4

    perspective, flat = cameras
    assert perspective.lens is None and perspective.distortion is None
    assert (perspective.size, perspective.is_perspective, flat.size) == ((40, 30), True, (8, 6))
    np.testing.assert_allclose([perspective.near, perspective.far, flat.near, flat.far], [0.1, 100, -1, 9])
    for method in PICKING:
        check(scene.pick(flat, (4, 3), method=method), method, object=0, t=3)
        assert not scene.pick(flat, (3, 3), method=method)["hit"]


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_keeps_ids_names_shared_meshes_and_options(copier):
    check_things(**copier(saved_things()))


@pytest.mark.parametrize("number", [1, pytest.param(2, marks=WRITTEN_UNDER_NUMPY_2)])
def test_the_kept_pickles_open(number):
    check_things(**pickle.loads((DATA / f"format_{number}.pickle").read_bytes()))


def photographed():
    K = [[100, 0, 49.5], [0, 100, 39.5], [0, 0, 1]]
    lenses = [
        rp.Camera.from_intrinsics(K, np.eye(4), (100, 80), distortion=(-0.25, 0, 0, 0), lens=lens)
        for lens in ("opencv", "fisheye")
    ]
    mesh = rp.Mesh(*Q, texcoords=(Q[0][:, :2] + 1) / 2, texture=np.uint8([[(255, 0, 0), (0, 0, 255)]]))
    return {"lenses": [*lenses, rp.Camera.panorama(np.eye(4), (80, 40), far=9)], "textured": mesh}


@WRITTEN_UNDER_NUMPY_2
def test_the_kept_lenses_and_textures_open():
    things = pickle.loads((DATA / "format_3.pickle").read_bytes())
    lenses, textured = things.pop("lenses"), things.pop("textured")
    check_things(**things)
    angle = np.pi / 4
    expected = [(124.5, 39.5), (49.5 + 100 * (angle - angle**3 / 4), 39.5), (49.5, 19.5)]
    np.testing.assert_allclose([camera.project((1, 0, 1))[0] for camera in lenses], expected)
    assert lenses[2].far == pytest.approx(9)
    scene = rp.as_scene(textured)
    assert scene.interpolate(scene.cast((0.5, 0, 1), DOWN), "color").tolist() == [0, 0, 1, 1]


def test_the_kept_hits_open():
    check_hits(np.load(DATA / "hits_1.npy"))


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_gives_the_same_bits_and_then_goes_its_own_way(copier):
    scene = random_scene(1)
    scene.mesh(0).set_vertices(scene.mesh(0).vertices * 1.1)
    camera = rp.Camera.fit(scene, size=(40, 30))
    hits = scene.hit_map(camera)
    other = copier(scene)
    assert_same(other.pick(copier(camera), pixels_of(camera), method="auto"), hits)
    assert_same(copier(hits), hits)
    other.mesh(0).set_vertices(other.mesh(0).vertices * 2)
    other.remove(1)
    other.close()
    assert_same(scene.hit_map(camera), hits)


def test_empty_things_copy():
    scene = rp.Scene()
    assert len(copy.deepcopy(scene).objects) == 0
    scene.add(rp.Mesh([], []))
    assert copy.deepcopy(scene).mesh(0).triangle_count == 0


def test_a_pickle_names_only_public_classes_and_numpy():
    named = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            named.add("numpy" if module.startswith("numpy") else f"{module}.{name}")
            return super().find_class(module, name)

    Noting(io.BytesIO(pickle.dumps(saved_things()))).load()
    assert named == {"numpy", "raypick.Camera", "raypick.Mesh", "raypick.Scene"}


def test_instances_store_their_mesh_once():
    mesh = rp.Mesh(*rp.scenes.torus(20_000))
    assert len(pickle.dumps(rp.scenes.crowd(mesh, 100))) < len(pickle.dumps(mesh)) + 100 * 200


@pytest.mark.parametrize("make", [rp.Scene, cam, lambda: rp.Mesh(*Q)])
def test_a_later_format_is_refused(make):
    thing = make()
    with pytest.raises(ValueError, match=r"format 4.*upgrade"):
        object.__new__(type(thing)).__setstate__(thing.__getstate__() | {"format": 4})


def test_a_context_stays_behind():
    with rp.Context() as context:
        scene = rp.Scene(context=context)
        with pytest.raises(TypeError, match="cannot be pickled"):
            pickle.dumps(context)
        assert copy.deepcopy(scene).context is not context


@pytest.mark.parametrize("copier", COPIERS)
def test_clip_depth_and_skipped_triangles_are_kept(copier):
    projection = np.diag([1, 1, 1 / 9, 1])
    projection[2, 3] = 10 / 9
    camera = copier(rp.Camera(np.eye(4), projection, (4, 4), clip_depth=(1, 0)))
    assert (camera.clip_depth, camera.projection.tolist()) == ((1, 0), projection.tolist())
    assert (camera.near, camera.far) == pytest.approx((1, 10))

    mesh = copier(rp.Mesh(np.vstack([Q[0], [np.nan] * 3]), [[0, 1, 4], [0, 1, 2]], invalid="skip"))
    assert rp.as_scene(mesh).cast((0.5, -0.5, 1), DOWN)["triangle"] == 1
    assert np.isnan(mesh.vertices[4]).all() and mesh.indices.tolist() == [[0, 1, 4], [0, 1, 2]]

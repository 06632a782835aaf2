"""Some of a scene's objects, and scenes inside scenes. test_clipping.py has the clip planes."""

import copy
import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from every_query import assert_gl_agrees, assert_same_answers
from helpers import (
    DOWN,
    PICKING,
    C,
    Q,
    T,
    assert_same,
    cam,
    check,
    random_rays,
    random_scene,
    scene_of,
    shift,
    shoot,
)

import raypick as rp
from raypick import _core

pytestmark = pytest.mark.oldest_gl

CAMERA = rp.Camera.perspective((1, 2, 11), (0, 0, 0), size=(48, 36))
RAYS = random_rays(3, 150)
every_method = pytest.mark.parametrize("method", PICKING)


def mixed_scene(context=None):
    """Objects 0 to 11 are meshes, of which 4 is hidden and 7 removed. 12 is a cloud, and 13 lines."""
    scene, points = random_scene(5, context), np.random.default_rng(0).uniform(-3, 3, (60, 3))
    scene.add(rp.Points(points), shift(0.5))
    scene.add(rp.Lines(points[:12], np.arange(12).reshape(-1, 2)), shift(0, 0.5))
    scene.set_visible(4, False)
    scene.remove(7)
    return scene


def with_only(scene, kept):
    """A scene of its own with the same ids, from which the other objects have been removed."""
    other = copy.deepcopy(scene)
    other.remove(np.setdiff1d(other.objects, kept))
    return other


def stack(count=8, context=None):
    """Object i is a square at z = -i."""
    return scene_of(Q, *[shift(z=-i) for i in range(count)], context=context)


# A subset that leaves out few objects shares the scene's top level, and the others have their own.
CHOICES = {
    "one left out": (lambda s: s.without(0), set(range(1, 14))),
    "a cloud and a hidden one left out": (lambda s: s.without([12, 4, 9]), set(range(14)) - {4, 9, 12}),
    "most left out": (lambda s: s.without(np.array([0, 1, 2, 3, 5, 8, 11, 13])), {4, 6, 9, 10, 12}),
    "one": (lambda s: s.only(3), {3}),
    "only open ones": (lambda s: s.only((2, 5, 5, 13)), {2, 5, 13}),
    "only a hidden one": (lambda s: s.only({4}), {4}),
    "none": (lambda s: s.only([]), set()),
    "all": (lambda s: s.without([]), set(range(14))),
    "only, then without": (lambda s: s.only([0, 1, 2, 3, 12]).without([1, 9]), {0, 2, 3, 12}),
    "without, then only": (lambda s: s.without([1, 9]).only([0, 1, 6]), {0, 6}),
    "without twice": (lambda s: s.without(6).without([0, 6]), set(range(14)) - {0, 6}),
    "only twice": (lambda s: s.only([0, 1, 2]).only([2, 1, 3]), {1, 2}),
}


@pytest.mark.parametrize("choice", CHOICES)
def test_every_query_answers_as_if_the_other_objects_were_gone(choice):
    scene, (choose, kept) = mixed_scene(), CHOICES[choice]
    before, subset, expected = pickle.dumps(scene), choose(scene), with_only(scene, sorted(kept))
    assert isinstance(subset, rp.Subset)
    assert subset.objects.tolist() == sorted(kept - {7})
    assert subset.triangle_count == expected.triangle_count
    assert_same_answers(subset, expected, CAMERA, RAYS)
    assert_gl_agrees(subset, expected, CAMERA, RAYS)
    assert pickle.dumps(scene) == before


@every_method
def test_what_is_left_out_hides_nothing_even_in_the_same_place(method):
    scene = stack()
    twin = scene.add(scene.mesh(0))
    ray = (0.3, 0.2, 5)
    check(shoot(scene.without(0), method, ray), method, object=twin, t=5)
    check(shoot(scene.without([twin, 0]), method, ray), method, object=1, t=6)
    check(shoot(scene.only([6, 3]), method, ray), method, object=3, t=8)
    check(shoot(scene, method, ray), method, object=0, t=5)


def test_gl_bvh_tells_objects_apart_in_every_word_of_its_filter():
    """Also after a compaction, when ids are no longer indices, and with its work cut into many passes."""
    places = [shift(3 * i) for i in range(900)]
    scene = scene_of(Q, *places, context=rp.Context(max_buffer_bytes=1 << 16, step_budget=16))
    scene.remove(np.arange(500))
    origins = [(3 * i + 0.1, 0.2, 1) for i in range(900)]
    named = np.sort(np.random.default_rng(0).choice(np.arange(520, 880), 70, replace=False))
    for subset, kept in (
        (scene.only(named), named),
        (scene.without(named), np.setdiff1d(scene.objects, named)),
    ):
        hits = subset.cast(origins, DOWN, method="gl_bvh")
        assert np.flatnonzero(hits["hit"]).tolist() == hits["object"][hits["hit"]].tolist() == kept.tolist()


@pytest.mark.parametrize("others", [0, 30], ids=["own instances", "shared instances"])
def test_open_objects_are_grouped_within_the_subset(others):
    """A cube's six faces are a solid, and so are five of them. Two faces are sheets."""
    scene = rp.Scene()
    for pair in C[1].reshape(6, 2, 3):
        scene.add(rp.Mesh(C[0], pair))
    for i in range(others):
        scene.add(rp.Mesh(*Q), shift(10 + 10 * i))
    assert scene.contains((0, 0, 0)) and scene.without(0).contains((0, 0, 0))
    with pytest.warns(UserWarning, match="nothing but sheets, such as object 1,"):
        assert not scene.without([0, 2, 4, 5]).contains((0, 0, 0))
    assert scene.contains((0, 0, 0))


@pytest.mark.parametrize("count", [3, 40])
def test_a_subset_follows_the_scenes_edits(count):
    scene = stack(count)
    only, without = scene.only([1, 2]), scene.without(0)

    def nearest():
        return [subset.cast((0.3, 0.2, 5), DOWN)[["object", "t"]].tolist() for subset in (only, without)]

    assert nearest() == [(1, 6), (1, 6)]
    scene.set_transforms(2, shift(z=1))
    assert nearest() == [(2, 4), (2, 4)]
    scene.mesh(0).set_vertices(Q[0] + (0, 0, 0.5))
    assert nearest() == [(2, 3.5), (2, 3.5)]
    scene.set_visible(2, False)
    assert nearest() == [(1, 5.5), (1, 5.5)]
    added = scene.add_instances(rp.Mesh(*Q), [shift(z=3)] * 200)
    assert nearest() == [(1, 5.5), (added[0], 2)]
    scene.remove([0, 1, *added])
    assert only.objects.tolist() == [2] and without.objects.tolist() == list(range(2, count))
    assert nearest()[0] == (-1, np.inf)
    scene.close()
    for call in nearest, lambda: only.objects, lambda: without.only([]), lambda: only.interpolate([], "uv"):
        with pytest.raises(ValueError, match="closed"):
            call()
    assert repr(only) == "<raypick.Subset: closed>"


def test_a_subset_reads_its_objects_and_cannot_edit_them():
    scene, mesh = stack(), rp.Mesh(*T)
    id = scene.add(mesh, shift(7, scale=2), name="sail")
    for subset in scene.only([id, 1]), scene.without(0):
        assert (subset.mesh(id), subset.name(id), subset.visible(id)) == (mesh, "sail", True)
        assert (subset.transform(id) == shift(7, scale=2)).all()
        assert subset.context is scene.context
        for read in subset.mesh, subset.name, subset.transform:
            with pytest.raises(KeyError, match="the subset has no object 0"):
                read(0)
        assert not {"add", "remove", "set_visible", "set_transforms", "close"} & set(dir(subset))
    assert repr(scene.only(id).clipped((8, 0, 0), (1, 0, 0))) == (
        "<raypick.Subset: 1 object of 1 mesh, 1 triangles, from (8, 0, 0) to (9, 1, 0), clipped by 1 plane>"
    )


@pytest.mark.parametrize("name", ["only", "without"])
def test_bad_ids_are_refused_when_the_subset_is_made(name):
    scene = stack()
    scene.remove(3)
    for whole in scene, scene.only([0, 1]):
        choose = getattr(whole, name)
        for unknown in 3, 8, -1, 2**31, 2**40, [0, 8], np.array([0, 99]), list(range(20)):
            with pytest.raises(KeyError, match="the scene has no object"):
                choose(unknown)
        for wrong in [True, False], 0.5, "0", None:
            with pytest.raises(TypeError, match="objects must"):
                choose(wrong)
    with pytest.raises(TypeError, match="only, without or clipped"):
        rp.Subset()


def test_a_subset_keeps_its_scene_alive_and_no_longer():
    scene = stack()
    alive, subset = weakref.ref(scene), scene.without(0).only([0, 2])
    gc.disable()
    try:
        del scene
        assert subset.cast((0, 0, 5), DOWN)["object"] == 2
        del subset
        assert alive() is None
    finally:
        gc.enable()


def test_a_pickled_subset_stays_part_of_the_scene_that_was_pickled_with_it():
    scene = stack()
    subsets = scene.only([1, 2, 5]).clipped((0, 0, 0), (3, 0, 0)), scene.without([0, 1])
    scene.remove(1)
    scene, only, without = pickle.loads(pickle.dumps((scene, *subsets)))
    rays = [(0.5, 0, 5), (-0.5, 0, 5)]
    assert only.cast(rays, DOWN)["object"].tolist() == [2, -1]
    assert without.cast(rays, DOWN)["object"].tolist() == [2, 2]
    scene.remove(2)
    assert [each.cast(rays[0], DOWN)["object"] for each in (only, without)] == [5, 3]


def test_a_subset_is_taken_wherever_a_scene_is_read():
    scene = mixed_scene()
    subset, expected = scene.only([0, 1, 3]), with_only(scene, [0, 1, 3])
    camera = rp.Camera.fit(subset, size=(40, 30))
    assert (camera.view == rp.Camera.fit(expected, size=(40, 30)).view).all()
    result = rp.compare(subset, camera)
    assert_same(result.reference, expected.hit_map(camera))
    assert set(rp.to_dataframe(result.reference, subset)["object"]) == {-1, 0, 1, 3}
    copied = rp.as_scene(subset)
    assert copied.objects.tolist() == [0, 1, 2] and (copied.transform(2) == scene.transform(3)).all()


def test_a_highlight_that_is_left_out_is_not_drawn():
    scene = mixed_scene()
    subset, hits = scene.only([0, 1]), scene.without([0, 1]).hit_map(CAMERA)
    assert (subset.render(CAMERA, highlight=hits) == subset.render(CAMERA)).all()


def test_threads_use_different_subsets_of_one_scene_at_once():
    scene = stack(24)

    def first_hits(id):
        subsets = scene.only([id, 23]), scene.without(np.arange(id))
        return {int(shoot(each, method, (0.3, 0.2, 5))["object"]) for each in subsets for method in PICKING}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(first_hits, range(23))) == [{id} for id in range(23)]


def allocations(call):
    """How many the core makes."""
    _core.fail_allocation(10**9)
    call()
    return 10**9 - _core.fail_allocation(0)


@every_method
def test_nothing_is_built_or_uploaded_again_for_a_subset(method):
    context = rp.Context()
    scene = random_scene(1, context, objects=60)

    def ask(part):
        return part.pick(CAMERA, (24, 18), method=method, radius=30)

    for part in scene, scene.without(0), scene.only([0, 1]):
        ask(part)
    plain, objects = allocations(lambda: ask(scene)), context.info["gl_objects"]
    subsets = [scene.without(5), scene.only([3, 4])]
    for subset in subsets:
        ask(subset)
    assert context.info["gl_objects"] == objects
    assert allocations(lambda: ask(scene)) == plain


def test_leaving_one_object_out_builds_no_top_level():
    scene = rp.scenes.crowd(rp.Mesh(*C), 2000)
    for query in lambda s: s.cast((0, 0, 0), DOWN), lambda s: s.signed_distance((0, 0, 0)):
        query(scene)
        plain = allocations(lambda query=query: query(scene))
        assert (
            allocations(lambda query=query: query(scene.without(9))) == plain + 3
        )  # its ids twice, and itself


@pytest.mark.parametrize("method", PICKING)
def test_holes_stay_open_in_a_subset_that_shares_the_scenes_instances(method):
    scene = scene_of(Q, *(shift(z=-3 - i) for i in range(8)))
    holed = scene.add(rp.Mesh(*Q, texcoords=(Q[0][:, :2] + 1) / 2, alpha=[[0.0, 1.0]]), shift(z=-2))
    assert scene.without(0).pick(cam(), [(45, 48), (55, 48)], method=method)["object"].tolist() == [1, holed]


@pytest.mark.parametrize("method", PICKING)
def test_a_subset_with_instances_of_its_own_sees_a_mesh_that_is_added_later(method):
    scene = scene_of(Q, shift(z=-3), shift(z=-4))
    subset = scene.without(0)
    assert subset.pick(cam(), (55, 48), method=method)["object"] == 1
    added = scene.add(rp.Mesh(*Q), shift(z=-2))
    assert subset.pick(cam(), (55, 48), method=method)["object"] == added


# ---- Adding ----


def test_add_scene_places_every_object_under_one_transform():
    other, scene = mixed_scene(), stack(2)
    named = other.add(rp.Mesh(*T), shift(9), name="sail")
    outer = np.array([[0, 2, 0.5, 10], [-1, 0, 0, 20], [0, 0.25, -1, 30]], np.float32)
    ids = scene.add_scene(other, outer)
    assert ids.dtype == np.int32 and ids.tolist() == list(range(2, 16))
    for new, old in zip(ids, other.objects, strict=True):
        assert scene.mesh(new) is other.mesh(old)
        assert (scene.visible(new), scene.name(new)) == (old != 4, "sail" if old == named else None)
        np.testing.assert_allclose(scene.transform(new)[:3], outer @ other.transform(old), atol=1e-14)
    # (9.25, 0.5, 0) of the sail goes to (11, 10.75, 30.125).
    check(scene.only(ids[-1]).cast((11, 10.75, 40), DOWN), "auto", u=0.25, v=0.5, t=9.875)
    other.remove(named)
    assert scene.name(ids[-1]) == "sail"


def test_add_scene_takes_a_subset_a_name_and_the_scene_itself():
    scene = stack(3)
    assert scene.add_scene(scene.without(1), shift(5), name="copy").tolist() == [3, 4]
    assert [(scene.name(id), scene.transform(id)[2, 3]) for id in (3, 4)] == [("copy", 0), ("copy", -2)]
    assert scene.add_scene(scene).tolist() == [5, 6, 7, 8, 9]
    assert scene.add_scene(rp.Scene()).tolist() == []


def test_add_instances_takes_names():
    scene = rp.Scene()
    ids = scene.add_instances(rp.Mesh(*Q), [shift(i) for i in range(3)], names=["a", None, np.str_("c")])
    assert [pickle.loads(pickle.dumps(scene)).name(id) for id in ids] == ["a", None, "c"]


@pytest.mark.parametrize(
    ("error", "message", "call"),
    [
        (TypeError, "other must be a raypick.Scene or Subset", lambda s: s.add_scene(s.mesh(0))),
        (TypeError, "name must be a str", lambda s: s.add_scene(s, name=3)),
        (ValueError, "transform must have shape", lambda s: s.add_scene(s, np.eye(3))),
        (ValueError, "transform", lambda s: s.add_scene(s, np.diag([1, 0, 1, 1]))),
        (ValueError, "transform", lambda s: s.add_scene(s, np.full((4, 4), np.inf))),
        (ValueError, "transforms row 1", lambda s: s.add_scene(s, shift(z=-1e30, scale=1e29))),
        (ValueError, "cannot take a clipped subset", lambda s: s.add_scene(s.clipped((0, 0, 0), DOWN))),
        (
            ValueError,
            "each of 2 transforms, not 1",
            lambda s: s.add_instances(s.mesh(0), [shift()] * 2, names=["a"]),
        ),
        (TypeError, "names must have a str", lambda s: s.add_instances(s.mesh(0), [shift()] * 2, names="ab")),
        (TypeError, "each of names", lambda s: s.add_instances(s.mesh(0), [shift()] * 2, names=["a", 1])),
    ],
)
def test_a_bad_addition_changes_nothing(error, message, call):
    scene = stack(2)
    before = pickle.dumps(scene)
    with pytest.raises(error, match=message):
        call(scene)
    assert pickle.dumps(scene) == before


def test_a_name_or_a_hit_in_place_of_an_id_is_told_the_way():
    scene = rp.as_scene(rp.Mesh(*rp.scenes.square()))
    with pytest.raises(TypeError, match=r"^objects must be ids, not a name"):
        scene.only("floor")
    with pytest.raises(TypeError, match=r"records\['object'\]"):
        scene.without(scene.cast((0, 0, 1), (0, 0, -1)))

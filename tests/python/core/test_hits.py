"""Single records, and records of chosen fields."""

import gc
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import CASTING, DOWN, PICKING, T, random_rays, random_scene, scene_of, shift

import raypick as rp

NAMES = rp.HIT_DTYPE.names


def hit_and_miss(**options):
    return scene_of(T).cast([(0.25, 0.5, 1), (9, 9, 1)], DOWN, **options)


def test_a_miss_is_false_however_it_was_reached():
    scene, hits = scene_of(T), hit_and_miss()
    camera = rp.Camera.orthographic((0.2, 0.2, 1), (0.2, 0.2, 0), height=9, size=(3, 3))
    for pair in (
        hits,
        hits.copy(),
        pickle.loads(pickle.dumps(hits)),
        [pickle.loads(pickle.dumps(hit)) for hit in hits],
        [scene.cast((x, 0.5, 1), DOWN) for x in (0.25, 9)],
        *([scene.pick(camera, (x, 1), method=method) for x in (1, 0)] for method in PICKING),
        *(hit_and_miss(fields=name) for name in NAMES if name not in ("ray", "front")),
    ):
        assert [bool(hit) for hit in pair] == [True, False]
    with pytest.raises(ValueError, match="add 'hit'"):
        bool(hit_and_miss(fields="ray")[0])


def test_a_record_prints_with_its_names_and_is_still_numpys():
    hit = hit_and_miss()[0]
    assert (
        str(hit)
        == repr(hit)
        == f"{hit}"
        == (
            "Hit(hit=True, front=True, ray=0, object=0, part=0, triangle=0, t=1.0, u=0.25, v=0.5, "
            "position=[0.25, 0.5, 0.0], normal=[0.0, 0.0, 1.0])"
        )
    )
    assert isinstance(hit, np.void) and isinstance(hit, rp.Hit) and hit.dtype == rp.HIT_DTYPE
    assert "0.25" in repr(hit_and_miss())


def test_saved_hits_open_without_raypick(tmp_path):
    np.save(tmp_path / "all.npy", hit_and_miss())
    np.savez(tmp_path / "some.npz", one=hit_and_miss()[0], some=hit_and_miss(fields=("hit", "t")))
    script = (
        "import sys, numpy as np; sys.modules['raypick'] = None; some = np.load('some.npz'); "
        "print(np.load('all.npy')['t'], some['one']['u'], some['some']['t'])"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[ 1. inf] 0.25 [ 1. inf]\n", done.stderr
    opened = np.load(tmp_path / "all.npy")
    assert opened.dtype == rp.HIT_DTYPE and not opened.view(rp.HIT_DTYPE)[1]


CHOICES = [
    *((name,) for name in NAMES),
    ("t", "triangle"),
    ("hit", "position", "front", "normal"),
    NAMES[::-1],
]


def assert_part_of(some, whole, fields):
    assert some.dtype.names == fields and some.shape == whole.shape and some.dtype.isalignedstruct
    for name in fields:
        assert some[name].flags.aligned and some[name].dtype == whole[name].dtype
        np.testing.assert_array_equal(some[name], whole[name], err_msg=name)


@pytest.mark.parametrize("method", CASTING)
def test_chosen_fields_of_a_cast_are_those_of_the_whole_records(method):
    scene, rays = random_scene(1), random_rays(1, 301)
    whole = scene.cast(*rays, method=method)
    for fields in CHOICES:
        assert_part_of(scene.cast(*rays, method=method, fields=fields), whole, fields)


@pytest.mark.parametrize("method", PICKING)
def test_chosen_fields_of_a_hit_map_are_those_of_the_whole_records(method):
    scene = random_scene(1)
    camera = rp.Camera.fit(scene, size=(21, 13))
    whole = scene.hit_map(camera, method=method)
    for fields in CHOICES:
        assert_part_of(scene.hit_map(camera, method=method, fields=fields), whole, fields)


def test_fields_of_one_ray_and_of_none():
    scene = scene_of(T, shift(z=-1))
    assert scene.cast((0.25, 0.5, 1), DOWN, fields=["t", "u"]).item() == (2, 0.25)
    assert scene.cast(np.empty((0, 3)), DOWN, fields="t").shape == (0,)


@pytest.mark.parametrize(
    ("fields", "error", "words"),
    [
        (("t", "dist"), ValueError, "'triangle'.*not 'dist'"),
        ((), ValueError, "at least one"),
        (("t", "t"), ValueError, "twice"),
        (3, TypeError, "fields"),
        ([["t"]], TypeError, "fields"),
    ],
)
def test_bad_fields_are_refused(fields, error, words):
    with pytest.raises(error, match=words):
        hit_and_miss(fields=fields)


def test_joined_batches_become_hits_again_by_their_dtype():
    hits = hit_and_miss()
    for both in (
        np.concatenate([hits, hits], dtype=rp.HIT_DTYPE),
        np.stack([hits, hits]).astype(rp.HIT_DTYPE),
    ):
        assert [bool(hit) for hit in both.ravel()] == [True, False] * 2


def test_single_records_are_left_out_of_garbage_collection():
    scene = scene_of(T)
    for fields in None, ("hit", "t"):
        kept = [scene.cast((0.25, 0.5, 1), DOWN, fields=fields) for _ in range(1000)]
        assert not any(map(gc.is_tracked, kept))
        gc.collect()
        assert all(hit["t"] == 1 for hit in kept)

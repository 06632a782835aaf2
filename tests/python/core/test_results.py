"""A result is an ordinary array at every size, although large ones reuse memory."""

import numpy as np
import pytest
from helpers import DOWN, Q, scene_of

SIZES = [0, 10, 3000, 300_000, 600_000]


def origins(count, z=1.0):
    return np.broadcast_to([0.3, 0.2, z], (count, 3))


@pytest.mark.parametrize("count", SIZES)
@pytest.mark.parametrize("query", ["cast", "fields", "cast_all"])
def test_a_result_owns_its_data(query, count):
    scene, options = scene_of(Q), {"fields": ("t", "triangle", "u", "v")} if query == "fields" else {}
    for _ in range(2):  # the second may get the memory of the first
        hits = (scene.cast_all if query == "cast_all" else scene.cast)(origins(count), DOWN, **options)
        assert hits.flags.owndata and hits.base is None
        hits.flags.writeable = False
        hits.flags.writeable = True
        hits.resize(count + 7, refcheck=False)
        assert hits["t"].tolist() == [1] * count + [0] * 7
        hits.resize(count, refcheck=False)
        del hits


def test_memory_is_not_reused_while_any_view_of_it_lives():
    scene = scene_of(Q)
    scene.cast(origins(300_000), DOWN)
    kept = [scene.cast(origins(300_000, z), DOWN)["t"][::1000] for z in (1, 2, 3)]
    assert [set(t.tolist()) for t in kept] == [{1}, {2}, {3}]


@pytest.mark.parametrize("fields", [None, ("t", "triangle", "u", "v")])
def test_nothing_shows_of_what_reused_memory_held(fields):
    """Not even between the fields."""
    scene = scene_of(Q)
    few = scene.cast(origins(1), DOWN, fields=fields)
    hits = scene.cast(origins(600_000), DOWN, fields=fields)
    hits.view(np.uint8)[:] = 255
    del hits
    hits = scene.cast(origins(600_000), DOWN, fields=fields)
    if fields is None:
        hits["ray"] = 0
    assert hits.tobytes() == few.tobytes() * 600_000


def test_other_arrays_keep_numpys_own_allocator():
    name_of = (np._core if hasattr(np, "_core") else np.core).multiarray.get_handler_name
    before = name_of(np.zeros(3))
    scene_of(Q).cast(origins(300_000), DOWN)
    assert name_of(np.zeros(3)) == before

"""raypick.dask, in this process and on a cluster of two."""

import os
import signal
import time
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster, wait
from helpers import DOWN, C, Q, assert_same, random_rays, random_scene, scene_of, shift
from isolation import isolated

import raypick as rp
import raypick.dask
from raypick import scenes


def assert_computes_to(lazy, local):
    assert isinstance(lazy, da.Array)
    assert lazy.dtype == rp.HIT_DTYPE
    hits = lazy.compute()
    assert hits.dtype == rp.HIT_DTYPE
    assert_same(np.asarray(hits), np.asarray(local))


@pytest.mark.parametrize(
    ("origins", "directions", "t_max"),
    [
        (((50, 3), (7, 3)), ((50, 3), (11, 3)), ((), ())),
        (((50, 3), (20, 1)), ((3,), (2,)), ((50,), (9,))),
        (((6, 1, 3), (4, 1, 3)), ((7, 3), (3, 3)), ((2, 1, 1), (1, 1, 1))),
        (((4, 5, 6, 3), (3, 2, 4, 3)), ((3,), None), ((5, 1), None)),
        (((9, 3), ((4, 0, 5), 3)), ((1, 3), None), ((), None)),
        (((3,), None), ((3,), (3,)), ((), None)),
        (((3,), None), ((3,), None), ((8,), (3,))),
        (((0, 3), (5, 3)), ((3,), None), ((), None)),
        (((4, 0, 3), (2, 1, 3)), ((3,), None), ((), None)),
    ],
)
def test_any_shapes_and_chunks_give_the_local_result(origins, directions, t_max):
    """Each argument is (shape, chunks), where None is a plain array."""
    rng, scene = np.random.default_rng(1), random_scene(1)
    plain = [rng.uniform(-2, 2, origins[0]), rng.normal(size=directions[0]), rng.uniform(1, 9, t_max[0])]
    lazy = [
        array if chunks is None else da.from_array(array, chunks)
        for array, (_, chunks) in zip(plain, (origins, directions, t_max), strict=True)
    ]
    assert_computes_to(
        rp.dask.cast(scene, lazy[0], lazy[1], t_max=lazy[2]), scene.cast(plain[0], plain[1], t_max=plain[2])
    )


POINTS = np.random.default_rng(0).uniform(-4, 4, (5, 40, 3))


@pytest.mark.parametrize(
    ("query", "keywords"),
    [
        ("occluded", {"directions": DOWN, "t_max": np.linspace(0, 5, 40), "leave": True, "invalid": "skip"}),
        ("closest", {}),
        ("closest", {"max_distance": np.linspace(0, 2, 5)[:, None], "fields": ("ray", "t")}),
        ("signed_distance", {"max_distance": 0.5, "rule": "winding"}),
        ("signed_distance", {"rule": "side", "invalid": "skip"}),
        ("closest", {"to": "all"}),
        ("winding_number", {}),
        ("contains", {"rule": "side"}),
        ("contains", {"rule": "winding"}),
        ("contains", {"rule": "parity"}),
    ],
)
def test_each_query_gives_the_local_result(query, keywords):
    scene = random_scene(1)
    lazy = getattr(rp.dask, query)(scene, da.from_array(POINTS, (2, 15, 2)), **keywords)
    found, expected = lazy.compute(), getattr(scene, query)(POINTS, **keywords)
    assert lazy.dtype == found.dtype == expected.dtype and len(np.unique(expected)) > 1
    for name in expected.dtype.names or [...]:
        np.testing.assert_array_equal(found[name], expected[name])

    broken = POINTS.copy()
    broken[3, 20, 1] = 1e31
    with pytest.raises(ValueError, match="row 140 "):
        getattr(rp.dask, query)(scene, da.from_array(broken, (2, 15, 3)), **keywords).compute()


@pytest.mark.filterwarnings("error")
def test_contains_warns_at_the_call_and_not_for_each_chunk():
    scene = scene_of(Q)
    with pytest.warns(UserWarning, match="nothing but sheets") as caught:
        lazy = rp.dask.contains(scene, da.from_array(POINTS, (2, 15, 3)))
    assert [each.filename for each in caught] == [__file__]
    assert not lazy.compute().any()
    with pytest.raises(ValueError, match="rule must be one of"):
        rp.dask.contains(scene, POINTS, rule="even")


def test_points_may_be_hit_records_or_not_finite():
    scene = scene_of(Q)
    hits = scene_of(Q, shift(z=2)).cast([(0, 0, 5), (7, 0, 5)], DOWN)
    for points in hits, da.from_array(hits, 1):
        assert rp.dask.closest(scene, points).compute()["t"].tolist() == [2, np.inf]
    lazy = rp.dask.signed_distance(scene, da.from_array(hits["position"], 1), rule="side", invalid="skip")
    np.testing.assert_array_equal(lazy.compute(), [2, np.nan])


def test_the_answer_is_the_geometric_one():
    origins = da.from_array(np.array([[0.5, 0, 1], [3, 0, 1], [0, 0.5, 4]], np.float32), (2, 3))
    hits = rp.dask.cast(scene_of(Q), origins, DOWN).compute()
    assert hits["t"].tolist() == [1, np.inf, 4]
    assert hits["triangle"].tolist() == [0, -1, 1]
    assert hits["ray"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "keywords", [{"faces": "back"}, {"t_min": 2}, {"method": "reference"}, {"method": "gl_bvh"}]
)
def test_keywords_reach_the_chunks(keywords):
    scene, (origins, directions) = random_scene(2), random_rays(2, 300)
    lazy = rp.dask.cast(scene, da.from_array(origins, (100, 3)), directions, **keywords)
    assert lazy.name != rp.dask.cast(scene, da.from_array(origins, (100, 3)), directions).name
    assert_computes_to(lazy, scene.cast(origins, directions, **keywords))


def test_leave_invalid_and_fields_reach_the_chunks():
    scene = scene_of(Q, shift(), shift(z=-2))
    origins = da.from_array(np.array([[0.5, 0, 0], [np.nan, 0, 0], [0, 0.5, 0]]), chunks=(1, 3))
    lazy = rp.dask.cast(scene, origins, DOWN, leave=True, invalid="skip", fields=("ray", "t"))
    assert lazy.dtype.names == ("ray", "t")
    assert lazy.compute().tolist() == [(0, 2), (1, np.inf), (2, 2)]
    assert rp.dask.cast(scene, origins[::2], DOWN, fields="t").compute().tolist() == [(0,), (0,)]


def test_slices_and_fields_keep_the_numbers_of_the_whole():
    scene, (origins, directions) = random_scene(3), random_rays(3, 120)
    origins = origins.reshape(10, 12, 3)
    lazy = rp.dask.cast(scene, da.from_array(origins, (3, 5, 3)), directions[0])
    local = scene.cast(origins, directions[0])
    assert_computes_to(lazy[4:9, ::5], local[4:9, ::5])
    assert_computes_to(lazy.rechunk((7, 2)), local)
    np.testing.assert_array_equal(lazy["position"].compute(), local["position"])
    assert lazy["hit"].sum().compute() == local["hit"].sum() > 0


def test_nothing_is_computed_until_asked_and_only_what_is_asked():
    seen = []

    def note(block):
        seen.append(block[0, 2])
        return block

    heights = np.arange(1.0, 7)[:, None] * [0, 0, 1]
    origins = da.from_array(heights, (2, 3)).map_blocks(note, meta=np.empty((0, 3)))
    lazy = rp.dask.cast(scene_of(Q), origins, DOWN)
    assert seen == []
    assert lazy[2:4]["t"].compute().tolist() == [3, 4]
    assert seen == [3]


def test_the_scene_and_plain_arrays_are_taken_as_they_are_at_the_call():
    scene, origins = scene_of(Q), np.array([[0.5, 0, 1]])
    first = rp.dask.cast(scene, origins, DOWN)
    scene.set_transforms(0, shift(z=-1))
    moved = rp.dask.cast(scene, origins, DOWN)
    scene.mesh(0).set_vertices(Q[0] - [0, 0, 1])
    deformed = rp.dask.cast(scene, origins, DOWN)
    scene.close()
    origins[:] = 9
    assert [hits["t"][0] for hits in da.compute(first, moved, deformed)] == [1, 2, 3]


def test_bad_arguments_are_refused_at_the_call():
    scene, rays = scene_of(Q), da.ones((6, 3), chunks=2)
    for error, match, arguments, keywords in [
        (TypeError, "scene must be", (None, rays, DOWN), {}),
        (ValueError, "method must be", (scene, rays, DOWN), {"method": "frmp"}),
        (ValueError, "faces must be", (scene, rays, DOWN), {"faces": "top"}),
        (ValueError, "origins must have shape", (scene, rays[:, :2], DOWN), {}),
        (ValueError, "directions must have shape", (scene, rays, 1.0), {}),
        (TypeError, "directions must hold real", (scene, rays, rays * 1j), {}),
        (ValueError, "do not broadcast", (scene, rays, rays[:4]), {}),
        (ValueError, "compute_chunk_sizes", (scene, rays[rays[:, 0] > 0], DOWN), {}),
        (ValueError, "the limit is", (scene, da.ones((2**31, 3), chunks=(2**30, 3)), DOWN), {}),
    ]:
        with pytest.raises(error, match=match):
            rp.dask.cast(*arguments, **keywords)
    scene.close()
    with pytest.raises(ValueError, match="closed"):
        rp.dask.cast(scene, rays, DOWN)


def test_a_bad_ray_is_named_by_its_place_in_the_whole():
    directions = np.ones((4, 6, 3))
    directions[3, 4] = 0
    with pytest.raises(ValueError, match="directions row 22 is"):
        rp.dask.cast(scene_of(Q), (0, 0, 1), da.from_array(directions, (2, 3, 3))).compute()


class LoggedScene(rp.Scene):
    """Leaves a line with the process's id each time that it is built from a pickle."""

    def __getstate__(self):
        return super().__getstate__(), self.log

    def __setstate__(self, state):
        super().__setstate__(state[0])
        with open(state[1], "a") as log:
            print(os.getpid(), file=log)


def until(condition):
    while not condition():
        time.sleep(0.01)


def held(block, folder, block_id=None):
    """Keeps all but the first chunks back until there is a file `go`, and says which processes have one."""
    if block_id[0] >= 2:
        Path(folder, f"worker-{os.getpid()}").touch()
        until(Path(folder, "go").exists)
    return block


def received_scenes(dask_worker):
    return sum(
        str(key).startswith("raypick-scene")
        for got in dask_worker.transfer_incoming_log
        for key in got["keys"]
    )


def check_one_copy_for_each_worker(client, folder):
    scene, (origins, directions) = random_scene(4), random_rays(4, 20_000)
    scene.__class__, scene.log = LoggedScene, folder / "built"
    # Half of the rays lie on each worker, so that both cast.
    halves = [
        client.persist(da.from_array(half, (500, 3)), workers=[address])
        for half, address in zip(np.split(origins, 2), client.nthreads(), strict=True)
    ]
    wait(halves)
    assert_computes_to(
        rp.dask.cast(scene, da.concatenate(halves), directions), scene.cast(origins, directions)
    )
    assert sorted(client.run(received_scenes).values()) == [0, 1]  # the other has it from the scheduler
    assert_computes_to(rp.dask.cast(scene, da.concatenate(halves), DOWN), scene.cast(origins, DOWN))
    assert sorted(map(int, scene.log.read_text().split())) == sorted(client.run(os.getpid).values())


def check_poses():
    cube, poses = scene_of(C), scenes.placements(np.arange(2.0, 42)[:, None] * [1, 0, 0])
    lazy = rp.dask.clearance(cube, scene_of(C), transform=da.from_array(poses, (7, 4, 4)))
    assert lazy.compute()["distance"].tolist() == list(range(40))


def check_a_worker_killed_midway(client, folder):
    scene, (origins, directions) = random_scene(5), random_rays(5, 20_000)
    pids = client.run(os.getpid)
    slow = da.from_array(origins, (500, 3)).map_blocks(held, str(folder), meta=np.empty((0, 3)))
    lazy = rp.dask.cast(scene, slow, directions)
    first = client.persist(lazy[:1000])
    wait(first)
    whole = client.persist(lazy)
    until(lambda: all((folder / f"worker-{pid}").exists() for pid in pids.values()))
    victim = next(address for address, keys in client.has_what().items() if first.name in str(keys))
    os.kill(pids[victim], signal.SIGKILL)  # with it go finished chunks, and chunks under way
    until(lambda: victim not in client.nthreads())
    (folder / "go").touch()
    assert_computes_to(whole, scene.cast(origins, directions))


@isolated
def test_on_a_cluster_of_two_processes(tmp_path):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": str(tmp_path),
        "silence_logs": 100,
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster) as client,
    ):
        check_one_copy_for_each_worker(client, tmp_path)
        check_poses()
        check_a_worker_killed_midway(client, tmp_path)


def test_a_subset_goes_to_the_chunks():
    scene = scene_of(Q, shift(), shift(z=-1), shift(z=-2))
    origins = da.from_array(np.array([(0.5, 0.1, 5), (-0.5, 0.1, 5)]), (1, 3))
    subset = scene.without(0).clipped((0, 0, 0), (1, 0, 0))
    assert rp.dask.cast(subset, origins, DOWN).compute()["object"].tolist() == [1, -1]
    assert rp.dask.closest(scene.only(2), origins).compute()["t"].tolist() == [7, 7]


@pytest.mark.parametrize(
    ("shape", "rows", "chunks"),
    [
        ((30,), 4, (7, 4, 4)),
        ((5, 6), 4, (2, 4, 1, 3)),
        ((30,), 3, (4, 2, 2)),
        ((), 4, (2, 2)),
        ((0,), 4, -1),
        ((9,), 3, None),
    ],
)
def test_poses_of_any_shape_and_chunks_give_the_local_result(shape, rows, chunks):
    a, b = random_scene(1), scene_of(scenes.torus(100))
    poses = scenes.placements(np.random.default_rng(0).uniform(-6, 6, (30, 3)), seed=0)
    poses = poses[: int(np.prod(shape)), :rows].reshape(*shape, rows, 4)
    given = poses if chunks is None else da.from_array(poses, chunks)
    for query, keywords in ("collides", {"margin": 0.3}), ("clearance", {"max_distance": 1, "solid": False}):
        lazy = getattr(rp.dask, query)(a, b, transform=given, **keywords)
        found, expected = (
            np.asarray(lazy.compute()),
            np.asarray(getattr(a, query)(b, transform=poses, **keywords)),
        )
        assert lazy.dtype == found.dtype == expected.dtype and lazy.shape == found.shape == shape
        for name in expected.dtype.names or [...]:
            np.testing.assert_array_equal(found[name], expected[name])


def test_poses_of_a_subset_are_compared_with_its_own_scene():
    scene = scene_of(C, shift(), shift(x=5), shift(x=-9), shift(x=20, scale=9))
    poses = da.from_array(np.array([shift(), shift(x=1), shift(x=20)]), (1, 4, 4))

    def distances(**keywords):
        return (
            rp.dask.clearance(scene, scene.only(0), transform=poses, **keywords)["distance"]
            .compute()
            .tolist()
        )

    assert distances() == [3, 2, 0]  # an object is not paired with itself
    assert distances(ignore=[(0, 1)], solid=False) == [7, 8, 8]
    assert rp.dask.collides(scene, scene.only(0), transform=poses, margin=2).compute().tolist() == [
        False,
        True,
        True,
    ]


def test_bad_poses_and_their_options():
    a, b, poses = scene_of(C), scene_of(C), np.tile(np.eye(4), (4, 5, 1, 1))
    for error, match, other, keywords in [
        (TypeError, "b must be", None, {}),
        (ValueError, "margin must be 0 or more", b, {"margin": -1}),
        (KeyError, "7", b, {"ignore": [(0, 7)]}),
        (ValueError, r"transform must have shape \(..., 4, 4\)", b, {"transform": da.ones((5, 3, 3))}),
        (ValueError, r"transform must have shape \(..., 4, 4\)", b, {"transform": np.ones(4)}),
    ]:
        with pytest.raises(error, match=match):
            rp.dask.collides(a, other, **{"transform": poses, **keywords})
    poses[3, 2, 0, 0] = np.nan
    with pytest.raises(ValueError, match="transform row 17 "):
        rp.dask.clearance(a, b, transform=da.from_array(poses, (2, 2, 4, 4))).compute()

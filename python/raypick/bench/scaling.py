"""How the cost of picking and casting grows with objects, pixels, triangles and rays."""

from __future__ import annotations

import ctypes
import functools
import gc
import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._methods import PickMethod
from raypick.bench import common

_FRAME_METHODS: tuple[PickMethod, ...] = ("frmp", "id_buffer")


def _alone(arrays: scenes.Arrays, **options: Any) -> tuple[rp.Scene, rp.Camera]:
    scene = rp.Scene()
    scene.add(rp.Mesh(*arrays, **options))
    return scene, rp.Camera.fit(scene, (0.3, 0.5, -1))


def _one_by_one(scene: rp.Scene, camera: rp.Camera, pixels: Any) -> None:
    for pixel in pixels:
        scene.pick(camera, pixel)


def _megabytes(work: Callable[[], object]) -> tuple[float, float]:
    """What `work` adds to resident memory, while its result is held and at the peak. Linux only."""

    def read(field: str) -> float:
        return int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6

    gc.collect()
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)  # or freed memory would be reused unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = read("VmRSS")
    result = work()
    added = read("VmRSS") - before, read("VmHWM") - before
    del result
    return added


def _culling(scale: float) -> dict[str, float]:
    count = max(round(10_000 * scale), 2)
    scene = scenes.crowd(rp.Mesh(*scenes.torus(800)), count)
    camera, ids = rp.Camera.fit(scene), scene.objects
    poses = itertools.cycle([scenes.placements(scenes.lattice(count, 2.94), seed=seed) for seed in range(3)])
    pixels = common.hit_pixels(scene, camera, 10)

    def frames(**options: Any) -> None:
        for pixel in pixels:
            scene.set_transforms(ids, next(poses))
            scene.pick(camera, pixel, **options)

    ways: dict[str, dict[str, str]] = {
        "view": {"cull": "view"},
        "pixel": {},
        "cpu_bvh": {"method": "cpu_bvh"},
    }
    spent = common.alternate({name: functools.partial(frames, **way) for name, way in ways.items()}, 15)
    return {
        **{f"{name}_ms": 100 * seconds for name, seconds in spent.items()},
        "view_over_pixel": spent["view"] / spent["pixel"],
        "pixel_over_cpu_bvh": spent["pixel"] / spent["cpu_bvh"],
    }


def _frame_camera(scene: rp.Scene, scale: float) -> rp.Camera:
    return rp.Camera.fit(scene, size=np.ceil(np.array([1024, 768]) * scale**0.5))


def _tori(scale: float, spacing: float) -> rp.Scene:
    """Turned tori on a lattice. They are 2.8 wide."""
    scene = rp.Scene()
    places = scenes.lattice(max(round(4096 * scale), 2), spacing)
    scene.add_instances(rp.Mesh(*scenes.torus(800)), scenes.placements(places, seed=0))
    return scene


def _pruning(scene: rp.Scene, scale: float) -> dict[str, float]:
    """The triangle tests of a frame by frmp, with each number of layers."""
    camera = _frame_camera(scene, scale)
    pixels = common.all_pixels(camera)
    none, objects, both = (scene.profile(camera, pixels, layers=layers) for layers in (0, 1, 2))
    return {
        "no_layers": none.triangles_tested,
        "one_layer": objects.triangles_tested,
        "two_layers": both.triangles_tested,
        "ratio": none.triangles_tested / max(both.triangles_tested, 1),
        "queries": both.object_queries + both.cluster_queries,
        "passed": both.objects_passed + both.clusters_passed,
    }


def _frame(scene: rp.Scene, scale: float) -> dict[str, float]:
    camera = _frame_camera(scene, scale)
    frmp, id_buffer = (functools.partial(scene.hit_map, camera, method=m) for m in _FRAME_METHODS)
    if np.mean(~np.isclose(frmp()["t"], id_buffer()["t"], rtol=1e-3)) > 0.01:
        raise ValueError("frmp and id_buffer draw different frames")
    spent = common.alternate({"frmp": frmp, "id_buffer": id_buffer}, 7)
    return {
        "frmp_ms": 1e3 * spent["frmp"],
        "id_buffer_ms": 1e3 * spent["id_buffer"],
        "ratio": spent["id_buffer"] / spent["frmp"],
    }


def _data(scale: float) -> dict[str, float]:
    """A textured square that fills the frame: the cheapest frame to cast, and the dearest to interpolate."""
    vertices, indices = scenes.square()
    mesh = rp.Mesh(vertices, indices, vertex_data={"uv": vertices[:, :2]})
    texels = np.random.default_rng(0).integers(0, 256, (1024, 1024, 4), np.uint8)
    mesh.texture = texels
    scene = rp.as_scene(mesh)
    camera = rp.Camera.perspective((0, 0, 1.5), (0, 0, 0), size=np.ceil(np.array([1024, 768]) * scale**0.5))
    hits = scene.hit_map(camera, method="auto")
    work: dict[str, Callable[[], object]] = {"hit_map": lambda: scene.hit_map(camera, method="auto")}
    spent = common.alternate(
        work | {name: functools.partial(scene.interpolate, hits, name) for name in ("uv", "color")}, 7
    )
    ratios = {f"hit_map_over_{name}": spent["hit_map"] / spent[name] for name in ("uv", "color")}
    return {f"{name}_ms": 1e3 * seconds for name, seconds in spent.items()} | ratios


def _batching(arrays: scenes.Arrays, scale: float) -> dict[str, float]:
    scene, camera = _alone(arrays)
    pixels = common.hit_pixels(scene, camera, max(round(10_000 * scale), 2))
    spent = common.alternate(
        {"calls": lambda: _one_by_one(scene, camera, pixels), "batch": lambda: scene.pick(camera, pixels)}, 3
    )
    return {
        "calls_ms": 1e3 * spent["calls"],
        "one_call_ms": 1e3 * spent["batch"],
        "ratio": spent["calls"] / spent["batch"],
    }


def _growth(scale: float) -> dict[str, float]:
    rivals = {}
    for name, triangles in ("small", 100_000), ("large", 1_000_000):
        scene, camera = _alone(scenes.torus(round(triangles * scale)))
        rivals[name] = functools.partial(_one_by_one, scene, camera, common.hit_pixels(scene, camera, 100))
    spent = common.alternate(rivals, 9)
    return {
        "small_ms": 10 * spent["small"],
        "large_ms": 10 * spent["large"],
        "ratio": spent["large"] / spent["small"],
    }


def _instances(teapot: scenes.Arrays, scale: float) -> dict[str, float]:
    def build() -> rp.Scene:
        scene = scenes.crowd(rp.Mesh(*teapot), max(round(2_000 * scale), 2))
        scene.pick(rp.Camera.fit(scene), (500, 400), cull="view")
        return scene

    return {"added_mb": _megabytes(build)[1]}


def _bulk(size: int) -> dict[str, float]:
    """As many scattered rays as triangles."""
    arrays = scenes.torus(size)
    rng = np.random.default_rng(0)
    origins, directions = rng.uniform(-1.4, 1.4, (size, 3)) * (1, 1, 0.3), rng.normal(size=(size, 3))
    scene, spent = rp.Scene(), {}

    def build() -> None:
        spent["build_s"] = common.seconds(
            lambda: (scene.add(rp.Mesh(*arrays)), scene.cast(origins[0], directions[0]))
        )

    held, peak = _megabytes(build)
    # These rays hit back faces, so they have the mesh's table of twins made.
    twins = _megabytes(lambda: scene.cast(origins[:1000], directions[:1000]))[1]
    scratch = (
        _megabytes(lambda: scene.cast(origins, directions, method="cpu_bvh"))[1]
        - size * rp.HIT_DTYPE.itemsize / 1e6
    )
    spent["cast_s"] = common.seconds(lambda: scene.cast(origins, directions, method="cpu_bvh"))
    return {
        **spent,
        "bytes_per_triangle": 1e6 * held / size,
        "at_peak": 1e6 * peak / size,
        "twins_at_peak": 1e6 * twins / size,
        "scratch_mb": max(scratch, 0),
    }


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return the figures. The sizes in their names are for a `scale` of 1."""
    figures: dict[str, Any] = {"machine": common.machine(), "scale": scale}
    teapot, source = common.model(models, "teapot.obj", 6_320)
    bunny, bunny_source = common.model(models, "stanford-bunny.obj", 69_451)
    work: dict[str, Callable[[], dict[str, float]]] = {
        f"a frame of the teapot ({source})": lambda: _frame(_alone(teapot)[0], scale),
        f"a frame of the bunny ({bunny_source})": lambda: _frame(_alone(bunny)[0], scale),
        "a frame of 4,096 tori": lambda: _frame(_tori(scale, 2.94), scale),
        "triangle tests in that frame": lambda: _pruning(_tori(scale, 2.94), scale),
        "the same with the tori tangled": lambda: _pruning(_tori(scale, 0.7), scale),
        "a frame of data": lambda: _data(scale),
        "move 10,000 tori and pick": lambda: _culling(scale),
        f"10,000 pixels on the teapot ({source})": lambda: _batching(teapot, scale),
        "10,000 pixels on 100,000 triangles": lambda: _batching(scenes.torus(round(100_000 * scale)), scale),
        "a pick in 100,000 and in a million triangles": lambda: _growth(scale),
    }
    if Path("/proc/self/clear_refs").exists():
        work[f"2,000 teapots ({source})"] = lambda: _instances(teapot, scale)
        work["a million triangles and rays"] = lambda: _bulk(round(1e6 * scale))
        work["ten million triangles and rays"] = lambda: _bulk(round(1e7 * scale))
    for name, measure in work.items():
        figures[name] = measure()
        print(f"{name}: {', '.join(f'{key} {value:.4g}' for key, value in figures[name].items())}")
    return figures

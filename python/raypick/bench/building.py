"""What comes before and after the rays: building a BVH, picking after a jump, and scoring a comparison."""

from __future__ import annotations

import functools
import statistics
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._checks import Doubles
from raypick._methods import PickMethod
from raypick.bench import common

_COMPARED: tuple[PickMethod, ...] = ("frmp", "id_buffer", "screen_space", "depth")
_JUMPS = 10  # in one timed turn
_ROUNDS = 9


def _warm_turns(rivals: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    """The median seconds of each. They take turns, and each timed call follows an untimed one of its own.

    A virtual machine may give memory that has been free for a second back to its host. Touching that again
    can take longer than the work that is measured here.
    """
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(_ROUNDS):
        for name, work in rivals.items():
            work()
            times[name].append(common.seconds(work))
    return {name: statistics.median(spent) for name, spent in times.items()}


def _row(work: str, ours: float, rival: str, theirs: float) -> dict[str, Any]:
    """Prints and returns one row, given the seconds of each side."""
    ratio = theirs / ours
    times = f"{1e3 * ours:.2f} ms; {rival}: {1e3 * theirs:.2f} ms"
    print(f"{work}: {times}; {ratio:.2f}x{' (slower)' * (ratio < 1)}", flush=True)
    return {"work": work, "ms": 1e3 * ours, "rival": rival, "rival_ms": 1e3 * theirs, "ratio": ratio}


def _comparison(arrays: scenes.Arrays, source: str, scale: float) -> dict[str, Any]:
    scene = rp.as_scene(rp.Mesh(*arrays))
    camera = rp.Camera.fit(scene, size=np.ceil(np.array([1024, 768]) * scale**0.5))
    rivals: dict[str, Callable[[], object]] = {
        method: functools.partial(scene.hit_map, camera, method=method) for method in _COMPARED
    }
    rivals["compare"] = lambda: rp.compare(scene, camera, methods=_COMPARED, progress=False).summary()
    spent = _warm_turns(rivals)
    maps = sum(spent[method] for method in _COMPARED)
    return _row(f"compare and summarise the bunny ({source})", spent["compare"], "its hit maps", maps)


def _jumps(objects: int, pixels: int) -> dict[str, Any]:
    """Every object goes to a new random place, so no BVH over them is of any use afterwards."""
    scene = scenes.crowd(rp.Mesh(*scenes.torus(800)), objects)
    camera, ids = rp.Camera.fit(scene), scene.objects
    rng = np.random.default_rng(0)
    low, high = scene.bounds
    frames = []
    for seed in range(_JUMPS):
        transforms = scenes.placements(rng.uniform(low, high, (objects, 3)), seed=seed)
        moved = rp.Scene()
        moved.add_instances(scene.mesh(0), transforms)
        frames.append((transforms, common.hit_pixels(moved, camera, pixels, seed)))

    def jump_and_pick(method: PickMethod) -> list[Doubles]:
        distances = []
        for transforms, xy in frames:
            scene.set_transforms(ids, transforms)
            distances.append(scene.pick(camera, xy, method=method)["t"])
        return distances

    rivals = {"cpu_bvh": lambda: jump_and_pick("cpu_bvh"), "frmp": lambda: jump_and_pick("frmp")}
    if np.mean(~np.isclose(rivals["cpu_bvh"](), rivals["frmp"](), rtol=1e-3)) > 0.1:
        raise ValueError("frmp and cpu_bvh disagree")
    spent = _warm_turns(rivals)
    work = f"{objects:,} tori jump, and cpu_bvh picks {pixels} pixel{'s' * (pixels > 1)}"
    return _row(work, spent["cpu_bvh"] / _JUMPS, "frmp", spent["frmp"] / _JUMPS)


def _build(trueform: ModuleType, triangles: int) -> dict[str, Any]:
    """From float64 arrays to a tree. trueform takes the faster of its two types of index."""
    vertices, indices = scenes.torus(triangles)
    vertices = vertices.astype(np.float64)

    def ours() -> rp.Scene:
        scene = rp.as_scene(rp.Mesh(vertices, indices))
        scene.cast((0, 0, 3), (0, 0, -1))  # the first query builds the BVH
        return scene

    def theirs(faces: Any) -> Any:
        mesh = trueform.Mesh(faces, vertices)
        mesh.build_tree()
        return mesh

    rivals = {name: functools.partial(theirs, indices.astype(name)) for name in ("int32", "int64")}
    rng = np.random.default_rng(0)
    origins, directions = rng.uniform(-1.4, 1.4, (1000, 3)), rng.normal(size=(1000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    truth = ours().cast(origins, directions)
    for build in rivals.values():
        rows, distances = trueform.ray_cast(trueform.Ray(origin=origins, direction=directions), build())
        agrees = (rows == truth["triangle"]) & (np.isclose(distances, truth["t"]) | ~truth["hit"])
        if agrees.mean() < 0.99:
            raise ValueError("trueform and raypick disagree")
    spent = _warm_turns({"raypick": ours, **rivals})
    fastest = min(spent[name] for name in rivals)
    work = f"from arrays to a BVH of {len(indices):,} triangles"
    return _row(work, spent["raypick"], f"trueform {trueform.__version__}", fastest)


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return the figures."""
    figures: dict[str, Any] = {"machine": common.machine(), "scale": scale}
    figures["compare"] = _comparison(*common.model(models, "stanford-bunny.obj", 69_451), scale)
    objects = max(round(10_000 * scale), 2)
    figures["jumps"] = [_jumps(objects, pixels) for pixels in (1, 8, 64)]
    trueform = common.installed("trueform")  # its licence is non-commercial, so no extra installs it
    if trueform is None:
        print("The build is left out: its rival is trueform, which is not installed.")
    else:
        figures["build"] = _build(trueform, max(round(1e6 * scale), 100))
    return figures

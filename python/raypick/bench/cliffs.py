"""Ordinary input that is hard for an exact ray caster, each beside an easy twin, by `cpu_bvh`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._checks import Doubles, Records
from raypick.bench import common, file_cliffs

Cast = Callable[[], Records]
Case = tuple[str, Cast, Cast]  # a name, the hard cast and the easy one


def _scene(vertices: Doubles, indices: Any) -> rp.Scene:
    return rp.as_scene(rp.Mesh(vertices, indices))


def _from_vertices(arrays: scenes.Arrays, rng: np.random.Generator, count: int) -> Iterator[Case]:
    cast, directions = _scene(*arrays).cast, rng.normal(size=(count, 3))
    origins = arrays[0][np.sort(rng.choice(arrays[1].ravel(), count))]
    nudged = origins + 1e-7 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    easy = functools.partial(cast, nudged, directions)
    yield "from vertices, with t_min", functools.partial(cast, origins, directions, t_min=1e-7), easy
    yield "from vertices, with leave", functools.partial(cast, origins, directions, leave=True), easy


def _grid(rng: np.random.Generator, count: int) -> Case:
    side = int(count**0.5)
    x, y = np.indices((side, side)).reshape(2, -1)
    first = (side * x + y)[(x < side - 1) & (y < side - 1)]
    indices = (first[:, None] + [0, side, side + 1, 0, side + 1, 1]).reshape(-1, 3)
    cast = functools.partial(
        _scene(np.stack([x, y, rng.random(len(x))], axis=1), indices).cast, directions=(0, 0, -1)
    )
    origins = np.stack([x, y, np.full(len(x), 9.0)], axis=1)[first]
    aside = origins + np.array([0.3, 0.1, 0])
    return "straight down through a grid's vertices", lambda: cast(origins), lambda: cast(aside)


def _pipes(rng: np.random.Generator, count: int) -> Case:
    """Parallel pipes, 100 times as long as they are thick. Their twins lie along an axis."""
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    ring = np.stack([np.cos(angles), np.sin(angles), np.zeros(64)], axis=1)
    pipe = np.concatenate([ring, ring + np.array([0, 0, 200])])
    here, after = np.arange(64), np.roll(np.arange(64), -1)
    sides = np.stack([here, after, after + 64, here, after + 64, here + 64], axis=1).reshape(-1, 3)
    places = np.pad(np.indices((10, 10)).reshape(2, -1).T * 8, ((0, 0), (0, 1)))
    vertices = (pipe + places[:, None]).reshape(-1, 3)
    indices = (sides + 128 * np.arange(100)[:, None, None]).reshape(-1, 3)
    origins, directions = rng.uniform(0, (72, 72, 200), (count // 10, 3)), rng.normal(size=(count // 10, 3))
    turn = scenes.placements((0, 0, 0), seed=1)[0, :3, :3]
    hard = functools.partial(_scene(vertices @ turn, indices).cast, origins @ turn, directions @ turn)
    return (
        "long thin triangles, slanted",
        hard,
        functools.partial(_scene(vertices, indices).cast, origins, directions),
    )


def _floor(arrays: scenes.Arrays, rng: np.random.Generator, count: int) -> Case:
    """A floor a million times as wide as the model, in the same mesh. Its twin just fits under the model."""
    (vertices, indices), (corners, halves) = arrays, scenes.square()
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    rays = rng.uniform(low, high, (count, 3)), rng.normal(size=(count, 3))
    size = float((high - low).max())

    def cast(width: float) -> Cast:
        floor = corners * width + np.array([0, 0, low[2]])
        scene = _scene(np.vstack([vertices, floor]), np.vstack([indices, halves + len(vertices)]))
        return functools.partial(scene.cast, *rays, t_max=size)

    return "a small model on a vast floor", cast(1e6 * size), cast(2 * size)


def _meshes(rng: np.random.Generator, count: int) -> Case:
    arrays = scenes.torus(200)
    shared, distinct = scenes.crowd(rp.Mesh(*arrays), max(count // 100, 2)), rp.Scene()
    for id in shared.objects:
        distinct.add(rp.Mesh(*arrays), shared.transform(id))
    low, high = shared.bounds
    rays = rng.uniform(low, high, (count, 3)), rng.normal(size=(count, 3))
    name = f"{len(shared.objects):,} distinct meshes, not instances"
    return name, functools.partial(distinct.cast, *rays), functools.partial(shared.cast, *rays)


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return median times, and the ratio of the easy twin's to the hard input's."""
    figures: dict[str, Any] = {"machine": common.machine(), "cases": {}}
    bunny, source = common.model(models, "stanford-bunny.obj", 69_451)
    rng, count = np.random.default_rng(0), max(round(500_000 * scale), 100)
    print(f"The model is the bunny ({source})\n  {'median ms':<44}{'hard':>11}{'easy':>11}{'ratio':>10}")
    others = _grid(rng, count), _pipes(rng, count), _floor(bunny, rng, count), _meshes(rng, count)
    for name, hard, easy in (*_from_vertices(bunny, rng, count), *others):
        if np.mean(hard()["hit"] != easy()["hit"]) > 0.01:
            raise ValueError(f"{name}: the twins do not hit alike")
        spent = common.alternate({"hard": hard, "easy": easy}, 7)
        row = {
            "hard_ms": 1e3 * spent["hard"],
            "easy_ms": 1e3 * spent["easy"],
            "ratio": spent["easy"] / spent["hard"],
        }
        figures["cases"][name] = row
        print(f"  {name:<44}{row['hard_ms']:11.2f}{row['easy_ms']:11.2f}{row['ratio']:9.2f}x", flush=True)
    figures["files"] = file_cliffs.run(scale)
    return figures

"""What making a subset and asking it costs, beside the same query of the whole scene."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._subset import Queryable
from raypick.bench import common

Query = Callable[[Queryable], object]


def _row(name: str, calls: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Prints and returns each call's microseconds. The first is the one that the others are held against."""

    def repeated(call: Callable[[], object]) -> Callable[[], object]:
        return lambda: [call() for _ in range(repeats)]

    spent = common.alternate({key: repeated(call) for key, call in calls.items()}, 7)
    row = {key: 1e6 * seconds / repeats for key, seconds in spent.items()}
    first, *others = row.values()
    print(f"  {name:<34}{first:10.1f}" + "".join(f"{each:10.1f} {each / first:5.2f}x" for each in others))
    return row


def _queries(scene: rp.Scene, targets: list[int]) -> dict[str, tuple[Query, int]]:
    """Each query, and how often to repeat it. Rays start at an object, as a lidar's do at its vehicle."""
    rng, origin = np.random.default_rng(0), scene.transform(targets[0])[:3, 3]
    directions = rng.normal(size=(1000, 3))
    directions[0] = scene.transform(targets[1])[:3] @ (1.0, 0, 0, 1) - origin
    camera = rp.Camera.perspective(origin, origin + directions[0], size=(101, 101))
    return {
        "cast one ray": (lambda part: part.cast(origin, directions[0]), 2000),
        "cast 10 rays": (lambda part: part.cast(origin, directions[:10]), 1000),
        "cast 1,000 rays": (lambda part: part.cast(origin, directions), 20),
        "the same by gl_bvh": (lambda part: part.cast(origin, directions, method="gl_bvh"), 1),
        "one pick by frmp": (lambda part: part.pick(camera, (50, 50)), 20),
        "one signed distance": (lambda part: part.signed_distance(origin), 500),
    }


def _rivals(query: Query, scene: rp.Scene, own: int, other: int) -> dict[str, Callable[[], object]]:
    return {
        "scene": lambda: query(scene),
        "without": lambda: query(scene.without([own])),
        "only": lambda: query(scene.only([own, other])),
    }


def _interpolation(count: int) -> Callable[[], object]:
    scene = scenes.crowd(rp.Mesh(*scenes.cube(), vertex_data={"x": np.arange(8.0)}), count)
    hit = scene.closest((0, 0, 0))
    return lambda: scene.interpolate(hit, "x")


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return median times, and each subset's over the whole scene's. It uses no models."""
    figures: dict[str, Any] = {"machine": common.machine(), "queries": {}}
    count = max(round(100_000 * scale), 27)
    scene, own, other = scenes.crowd(rp.Mesh(*scenes.torus()), count), count // 2, count // 2 + 1
    print(f"{count:,} tori. Each call makes its subset anew.")
    print(f"  {'median microseconds':<34}{'scene':>10}{'without([one])':>17}{'only([two])':>17}")
    for name, (query, repeats) in _queries(scene, [own, other]).items():
        figures["queries"][name] = _row(
            name, _rivals(query, scene, own, other), max(round(repeats * scale), 1)
        )
    print(f"  {'':<34}{'2 objects':>10}{f'{2 * count:,}':>17}")
    calls = {"few": _interpolation(2), "many": _interpolation(2 * count)}
    figures["interpolate"] = _row("interpolate one hit", calls, max(round(500 * scale), 1))
    return figures

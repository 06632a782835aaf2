"""Distances and winding numbers beside the peers: whole calls, answers checked first."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._extras import require
from raypick.bench import common
from raypick.bench.distance_peers import MODULES, PEERS
from raypick.bench.peers import Array

Row = dict[str, Any]
_POINTS, _GRID, _ROUNDS = 200_000, 64, 5
_TREES: dict[str, dict[str, bool]] = {
    "median": {},
    "midpoint": {"balanced_tree": False},
    "loose": {"balanced_tree": False, "compact_nodes": False},
}


def _compare(name: str, query: str, ours: Array, theirs: Array, size: float) -> dict[str, float]:
    """The largest difference, and how many signs differ. More than a few outliers is a broken benchmark."""
    winding = query == "winding_number"
    differences = abs(ours - theirs) if winding else abs(abs(ours) - abs(theirs)) / size
    wrong = ~(differences <= (0.05 if winding else 1e-4))
    flipped = (ours * theirs < 0) & (abs(ours) > 1e-5 * size) & (not winding)
    if (wrong | flipped).mean() > 1e-3:
        raise ValueError(
            f"{name} and raypick disagree on {(wrong | flipped).sum():,} of {ours.size:,} points"
        )
    return {"largest_difference": float(differences.max()), "other_signs": int(flipped.sum())}


def _rows(
    arrays: scenes.Arrays, works: list[tuple[str, str, Array]], names: Iterable[str] = PEERS
) -> Iterator[Row]:
    """Each work is a label, the name of a query, and points. All get the same float32 numbers."""
    vertices, indices = arrays[0].astype(np.float32), arrays[1]
    scene = rp.as_scene(rp.Mesh(vertices, indices))
    peers = {name: PEERS[name](vertices, indices) for name in names}
    size = float(np.linalg.norm(np.ptp(vertices, axis=0)))
    for work, query, given in works:
        points = given.reshape(-1, 3).astype(np.float32)
        rivals: dict[str, Callable[[], Any]] = {"raypick": functools.partial(getattr(scene, query), points)}
        ours, checks = rivals["raypick"](), {}
        for name in (name for name in peers if query in peers[name]):
            job = peers[name][query](points)
            rivals[name] = job.run
            theirs = job.numbers(job.run())
            checks[name] = _compare(name, query, ours["t"] if query == "closest" else ours, theirs, size)
        yield common.race(work, rivals, list(PEERS), _ROUNDS) | {"checks": checks}
        notes = (
            f"{name} {check['largest_difference']:.0e}"
            + (f" and {check['other_signs']} signs" if check["other_signs"] else "")
            for name, check in checks.items()
        )
        print(f"    differences from raypick: {', '.join(notes)}")


def _box_around(vertices: Array) -> Array:
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    return np.array([low - (high - low) / 10, high + (high - low) / 10])


def _samples(arrays: scenes.Arrays, count: int, noise: float, rng: np.random.Generator) -> Array:
    """Points on a mesh, moved by a normal offset of `noise` times its box's diagonal."""
    vertices, indices = arrays
    points = np.einsum("nc,ncx->nx", rng.dirichlet([1, 1, 1], count), vertices[rng.choice(indices, count)])
    return np.asarray(points + rng.normal(0, noise * np.linalg.norm(np.ptp(vertices, axis=0)), points.shape))


def _cloud_row(work: str, cloud: Array, points: Array) -> Row:
    """scipy's tree is timed with each way of building it, and the fastest counts."""
    scene, make_tree = rp.as_scene(rp.Points(cloud)), require("scipy.spatial", "bench").cKDTree
    rivals: dict[str, Callable[[], Any]] = {"raypick": functools.partial(scene.closest, points)}
    ours = rivals["raypick"]()["t"]
    for name, options in _TREES.items():
        rivals[name] = functools.partial(make_tree(cloud, **options).query, points, workers=rp.get_threads())
        if not np.allclose(rivals[name]()[0], ours, rtol=1e-12, atol=0):
            raise ValueError("scipy and raypick disagree on the distances to a cloud")
    return common.race(work, rivals, list(_TREES), _ROUNDS)


def _cloud_rows(arrays: scenes.Arrays, size: int, count: int, rng: np.random.Generator) -> list[Row]:
    common.print_heading(common.versions({"scipy": "scipy"}), list(_TREES))
    print(f"a cloud of {size:,} points, against cKDTree; {count:,} points")
    scans = _samples(arrays, size, 0, rng), _samples(arrays, count, 0.0005, rng)
    return [
        _cloud_row("closest, from one scan to another", *scans),
        _cloud_row("closest, all through a cube", rng.random((size, 3)), rng.random((count, 3))),
    ]


def _side_cost(arrays: scenes.Arrays, works: dict[str, Array]) -> dict[str, float]:
    """For each set of points, the time of the rule "side" over that of `closest`."""
    scene, costs = rp.as_scene(rp.Mesh(*arrays)), {}
    for work, points in works.items():
        calls: dict[str, Callable[[], Any]] = {
            "closest": functools.partial(scene.closest, points),
            "side": functools.partial(scene.signed_distance, points, rule="side"),
        }
        spent = common.alternate(calls, _ROUNDS)
        costs[work] = spent["side"] / spent["closest"]
        print(f'  the rule "side", {work}: {costs[work]:.2f} times the time of closest')
    return costs


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return median times, and the ratio of the fastest peer to raypick."""
    figures: dict[str, Any] = {"peers": common.versions(MODULES), "machine": common.machine()}
    common.print_heading(figures["peers"], list(PEERS))
    rng, count = np.random.default_rng(0), max(round(_POINTS * scale), 1000)

    (vertices, indices), source = common.model(models, "stanford-bunny.obj", 69_451)
    low, high = _box_around(vertices)
    spread = rng.uniform(low, high, (count, 3))
    bunny = vertices, indices
    near = _samples(bunny, count, 0.005, rng)
    print(f"bunny ({source}), {len(indices):,} triangles, {count:,} points")
    works = [
        ("closest, in 1.2 x its box", "closest", spread),
        ("closest, near the surface", "closest", near),
        ("winding number", "winding_number", spread),
    ]
    figures["rows"] = list(_rows(bunny, works))
    figures["side"] = _side_cost(bunny, {"in 1.2 x its box": spread, "near the surface": near})

    solid, source = common.model(models, "fandisk.obj", 0) if models else (scenes.torus(12_946), "generated")
    side = max(round(_GRID * scale ** (1 / 3)), 10)
    low, high = _box_around(solid[0])
    grid = np.stack(np.meshgrid(*np.linspace(low, high, side).T, indexing="ij"), axis=-1)
    print(f"fandisk ({source}), {len(solid[1]):,} triangles, a grid of {side}^3")
    figures["rows"] += _rows(solid, [("signed distance", "signed_distance", grid)])

    vertices, indices = scenes.torus(round(1e6 * scale))
    corners = vertices[indices] + rng.normal(0, 1e-4, (len(indices), 3, 3))
    soup = corners.reshape(-1, 3), np.arange(corners.size // 3, dtype=np.int32).reshape(-1, 3)
    low, high = _box_around(vertices)
    print(f"a torus of {len(indices):,} triangles that share no edge, {count:,} points")
    works = [("winding number", "winding_number", rng.uniform(low, high, (count, 3)))]
    figures["rows"] += _rows(soup, works, ["libigl"])
    figures["clouds"] = _cloud_rows(bunny, round(1e6 * scale), count, rng)
    return figures

"""What each GL method asks of the host and of the device, and what that implies for a discrete GPU."""

from __future__ import annotations

import functools
import statistics
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._checks import Doubles
from raypick._methods import PickMethod
from raypick.bench import common

_METHODS: tuple[PickMethod, ...] = ("frmp", "id_buffer", "screen_space", "depth", "gl_bvh", "cpu_bvh")
_PICKS = 100
_FRAMES = 5

# What is assumed of a discrete GPU. These are usual figures, and were not measured.
_WAIT_SECONDS = {"low": 20e-6, "high": 100e-6}
_QUERY_SECONDS = {"low": 1e-6, "high": 2e-6}
_BYTES_PER_SECOND = 13e9


def _costs(profile: rp.PickProfile) -> dict[str, float]:
    return {
        "draws": profile.draws,
        "queries": profile.object_queries + profile.cluster_queries,
        "waits": profile.waits,
        "bytes": profile.bytes_sent + profile.bytes_read,
        "host_ms": 1e3 * profile.host_seconds,
        "total_ms": 1e3 * sum(profile.seconds.values()),
    }


def _estimate(costs: dict[str, float]) -> dict[str, float]:
    """The time on a discrete GPU whose draws and shaders take no time at all."""
    estimates = {}
    for end in "low", "high":
        seconds = costs["waits"] * _WAIT_SECONDS[end] + costs["queries"] * _QUERY_SECONDS[end]
        seconds += costs["bytes"] / _BYTES_PER_SECOND
        estimates[f"estimate_{end}_ms"] = costs["host_ms"] + 1e3 * seconds
    return estimates


def _measure(scene: rp.Scene, camera: rp.Camera, calls: list[Doubles]) -> dict[str, dict[str, float]]:
    """Each method's median costs over some calls. The methods take turns."""
    samples: dict[PickMethod, list[dict[str, float]]] = {method: [] for method in _METHODS}
    for method in _METHODS:
        scene.pick(camera, calls[0], method=method)  # compiles, builds and uploads
    for pixels in calls:
        for method in _METHODS:
            samples[method].append(_costs(scene.profile(camera, pixels, method=method)))
    rows: dict[str, dict[str, float]] = {}
    for method, costs in samples.items():
        medians = {name: statistics.median(each[name] for each in costs) for name in costs[0]}
        rows[method] = medians | _estimate(medians)
    return rows


def _print_rows(work: str, rows: dict[str, dict[str, float]]) -> None:
    print(work)
    for method, row in rows.items():
        counts = "".join(f"{row[name]:9,.0f}" for name in ("draws", "queries", "waits"))
        times = f"{row['total_ms']:10.3f}{row['host_ms']:10.3f}"
        estimate = f"{row['estimate_low_ms']:.3f} to {row['estimate_high_ms']:.3f}"
        print(f"  {method:<14}{counts}{row['bytes']:14,.0f}{times}{estimate:>24}", flush=True)


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return the figures. The sizes in their names are for a `scale` of 1."""
    figures: dict[str, Any] = {"machine": common.machine(), "scale": scale}
    bunny, source = common.model(models, "stanford-bunny.obj", 69_451)
    subjects = {
        f"the bunny ({source})": rp.as_scene(rp.Mesh(*bunny)),
        "4,096 tori": scenes.crowd(rp.Mesh(*scenes.torus(800)), max(round(4096 * scale), 2)),
    }
    print(
        "The last column is an estimate for a discrete GPU, and no measurement. It is the host's time, plus\n"
        f"{1e6 * _WAIT_SECONDS['low']:g} to {1e6 * _WAIT_SECONDS['high']:g} us a wait, "
        f"{1e6 * _QUERY_SECONDS['low']:g} to {1e6 * _QUERY_SECONDS['high']:g} us a query on a box, "
        f"and the bytes at {_BYTES_PER_SECOND / 1e9:g} GB/s.\n"
        "It leaves out the time of draws and shaders."
    )
    counts = "".join(f"{name:>9}" for name in ("draws", "queries", "waits"))
    print(f"  {'medians':<14}{counts}{'bytes':>14}{'ms here':>10}{'host ms':>10}{'estimated ms':>24}")
    for name, scene in subjects.items():
        camera = rp.Camera.fit(scene, (0.3, 0.5, -1), size=np.ceil(np.array([1024, 768]) * scale**0.5))
        picks = list(common.hit_pixels(scene, camera, max(round(_PICKS * scale), 2)))
        frames = [common.all_pixels(camera)] * _FRAMES
        for work, calls in (f"a pick in {name}", picks), (f"a frame of {name}", frames):
            figures[work] = _measure(scene, camera, calls)
            _print_rows(work, figures[work])
        # A profile counts rays, so it does not go by tile as a whole image does.
        by_tile = common.alternate({"hit_map": functools.partial(scene.hit_map, camera)}, _FRAMES)["hit_map"]
        figures[f"hit_map of {name}"] = 1e3 * by_tile
        print(f"  cpu_bvh takes {1e3 * by_tile:.3f} ms for that frame as a hit_map")
    return figures

"""Table 1 of Zhao et al. (2009) on this machine: one pick that hits, in each of four scenes at 1024x768."""

from __future__ import annotations

import functools
import statistics
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._methods import Cull, PickMethod
from raypick.bench import common


class Subject(NamedTuple):
    name: str
    file: str | None
    triangles: int
    objects: int
    paper_ms: tuple[float, float, float]  # mean: CPU, ID buffer, FRMP, on a GeForce 8800 GTS


SUBJECTS = (
    Subject("elk", "elk.off", 3_290, 1, (2.910, 6.464, 0.441)),
    Subject("Venus", "venusm.obj", 43_357, 1, (38.859, 10.948, 1.702)),
    Subject("teapots", "teapot.obj", 6_320, 2_000, (4387.013, 163.254, 80.959)),
    Subject("tori", None, 800, 10_000, (1706.358, 42.411, 17.651)),
)
# `reference` uses no boxes, so culling does not apply to it.
ROWS: tuple[tuple[PickMethod, Cull], ...] = (
    ("reference", "view"),
    ("id_buffer", "view"),
    ("frmp", "view"),
    ("id_buffer", "pixel"),
    ("frmp", "pixel"),
)


def _frames(scene: rp.Scene, camera: rp.Camera, count: int) -> list[tuple[Any, Any]]:
    """For each frame, the objects' transforms and a pixel that they cover."""
    places = np.array([scene.transform(id)[:3, 3] for id in scene.objects])
    rng = np.random.default_rng(0)
    frames = []
    for frame in range(count):
        transforms = scenes.placements(places, seed=frame + 1) if len(places) > 1 else None
        if transforms is not None:
            scene.set_transforms(scene.objects, transforms)
        pixels = rng.integers((0, 0), camera.size, (1000, 2))
        frames.append((transforms, pixels[np.argmax(scene.pick(camera, pixels, method="cpu_bvh")["hit"])]))
    return frames


def _measure(subject: Subject, models: Path | None, frames: int, scale: float) -> dict[str, Any]:
    arrays, source = (
        common.model(models, subject.file, subject.triangles)
        if subject.file
        else (scenes.torus(subject.triangles), "generated")
    )
    count = max(round(subject.objects * scale), 1)
    scene = rp.Scene()
    if count > 1:
        scene = scenes.crowd(rp.Mesh(*arrays), count)
    else:
        scene.add(rp.Mesh(*arrays))
    camera, ids = rp.Camera.fit(scene), scene.objects

    def pick(method: PickMethod, cull: Cull, transforms: Any, pixel: Any, found: list[Any]) -> None:
        if transforms is not None:
            scene.set_transforms(ids, transforms)
        found.append(scene.pick(camera, pixel, method=method, cull=cull))

    times: dict[tuple[str, str], list[float]] = {row: [] for row in ROWS}
    hits: dict[tuple[str, str], list[Any]] = {row: [] for row in ROWS}
    schedule = _frames(scene, camera, frames * (1 if subject.objects > 1 else 20))
    for row in ROWS:  # compiles shaders and uploads the mesh
        pick(*row, *schedule[0], [])
    turn = -(-len(schedule) // (2 if count > 1 else 4))
    for start in range(0, len(schedule), turn):  # the rows take turns, at a run of frames each
        for row in ROWS:
            times[row] += [
                common.seconds(functools.partial(pick, *row, *frame, hits[row]))
                for frame in schedule[start : start + turn]
            ]

    truth = np.array([hit["t"] for hit in hits[ROWS[0]]])
    rows = [
        {
            "method": method,
            "cull": cull,
            "longest_ms": 1e3 * max(spent),
            "shortest_ms": 1e3 * min(spent),
            "mean_ms": 1e3 * statistics.mean(spent),
            "picks": len(spent),
            "agree": int(np.isclose([hit["t"] for hit in hits[method, cull]], truth, rtol=1e-3).sum()),
        }
        for (method, cull), spent in times.items()
    ]
    mean = {row: statistics.mean(spent) for row, spent in times.items()}
    cpu, id_buffer, frmp = subject.paper_ms
    return {
        "scene": subject.name,
        "mesh": source,
        "objects": count,
        "triangles": len(arrays[1]),
        "rows": rows,
        "id_buffer_over_frmp": {
            **{cull: mean["id_buffer", cull] / mean["frmp", cull] for cull in ("view", "pixel")},
            "paper": id_buffer / frmp,
        },
        "reference_over_frmp": {
            **{cull: mean[ROWS[0]] / mean["frmp", cull] for cull in ("view", "pixel")},
            "paper": cpu / frmp,
        },
    }


def _show(result: dict[str, Any]) -> None:
    turning = ", turned every frame" if result["objects"] > 1 else ""
    print(
        f"\n{result['scene']} ({result['mesh']}): "
        f"{result['objects']:,} x {result['triangles']:,} triangles{turning}"
    )
    print(f"  {'method':<11}{'cull':<7}{'longest':>11}{'shortest':>11}{'mean ms':>11}   agree with reference")
    for row in result["rows"]:
        cull = "" if row["method"] == "reference" else row["cull"]
        print(
            f"  {row['method']:<11}{cull:<7}{row['longest_ms']:11.3f}{row['shortest_ms']:11.3f}"
            f"{row['mean_ms']:11.3f}   {row['agree']} of {row['picks']}"
        )
    for rival in ("id_buffer", "reference"):
        ratios = result[f"{rival}_over_frmp"]
        print(
            f"  {rival} / frmp: {ratios['view']:.1f} (view), {ratios['pixel']:.1f} (pixel); "
            f"the paper has {ratios['paper']:.1f}"
        )


def run(models: Path | None = None, frames: int = 10, scale: float = 1.0) -> dict[str, Any]:
    """Print and return the table. `scale` thins the large scenes; small ones get 20 x `frames` picks."""
    figures: dict[str, Any] = {"machine": common.machine(), "scenes": []}
    for subject in SUBJECTS:
        figures["scenes"].append(_measure(subject, models, frames, scale))
        _show(figures["scenes"][-1])
    return figures

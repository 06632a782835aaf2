"""Pictures against hit maps, snapping against numpy, and how long the viewer keeps the mouse waiting."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._checks import Doubles
from raypick.bench import common, waits


def _textured_square() -> rp.Scene:
    vertices, indices = scenes.square()
    mesh = rp.Mesh(
        vertices, indices, vertex_data={"uv": vertices[:, :2], "normal": vertices + np.array([0, 0, 2])}
    )
    texels = np.random.default_rng(0).integers(0, 256, (1024, 1024, 3), np.uint8)
    mesh.texture = texels
    return rp.as_scene(mesh)


def _sampled(arrays: scenes.Arrays, count: int) -> Doubles:
    rng, (vertices, indices) = np.random.default_rng(0), arrays
    corners = vertices[indices[rng.integers(0, len(indices), count)]]
    return np.asarray(np.einsum("nk,nkx->nx", rng.dirichlet([1] * 3, count), corners))


def _render(work: str, scene: rp.Scene, camera: rp.Camera, color: str | None = None) -> dict[str, Any]:
    spent = common.alternate(
        {"hit_map": lambda: scene.hit_map(camera), "render": lambda: scene.render(camera, color=color)}, 7
    )
    ratio = spent["render"] / spent["hit_map"]
    print(f"  {work:<48}{1e3 * spent['hit_map']:9.1f}{1e3 * spent['render']:9.1f}{ratio:9.2f}", flush=True)
    return {"work": work, "ms": {name: 1e3 * value for name, value in spent.items()}, "ratio": ratio}


def _snap(count: int) -> dict[str, Any]:
    """numpy only projects the points, in one matrix product. Finding the nearest would cost it more."""
    points = np.random.default_rng(0).random((count, 3))
    scene = rp.as_scene(rp.Points(points))
    camera, cursor = rp.Camera.fit(scene), np.array([500.3, 400.6])
    rows = (camera.projection @ camera.view)[[0, 1, 3]]

    def project() -> Doubles:
        clip = rows[:, :3] @ points.T + rows[:, 3:]
        return np.asarray(clip[:2] / clip[2])

    first = common.seconds(lambda: scene.snap(camera, cursor))
    pixels = (project().T * (1, -1) + 1) * camera.size / 2 - 0.5
    if scene.snap(camera, cursor, radius=1e3)["index"] != np.linalg.norm(pixels - cursor, axis=1).argmin():
        raise ValueError("snap and numpy found different points")
    spent = common.alternate({"numpy": project, "snap": lambda: scene.snap(camera, cursor)}, 5)
    ratio = spent["numpy"] / spent["snap"]
    print(
        f"{count:,} points: numpy projects them in {1e3 * spent['numpy']:.0f} ms, and a snap takes "
        f"{1e3 * spent['snap']:.2f} ms"
    )
    print(f"  That is {ratio:.0f} times as fast. The first snap takes {first:.1f} s")
    return {"points": count, "ratio": ratio, "first_seconds": first}


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return the figures."""
    figures: dict[str, Any] = {"machine": common.machine()}
    arrays, label = common.model(models, "stanford-bunny.obj", max(round(69_451 * scale), 100))
    mesh = rp.as_scene(rp.Mesh(*arrays, vertex_data={"height": arrays[0][:, 1]}))
    tori, points = max(round(10_000 * scale), 2), max(round(10**6 * scale), 1)
    large = {
        f"{tori:,} tori": scenes.crowd(rp.Mesh(*scenes.torus(800)), tori),
        f"{points:,} points on the bunny": rp.as_scene(rp.Points(_sampled(arrays, points))),
    }
    size = np.ceil(np.multiply((1024, 768), scale**0.5))

    print(f"  {'median ms':<48}{'hit_map':>9}{'render':>9}{'ratio':>9}")
    figures["render"] = [
        _render(f"scalars on the bunny ({label})", mesh, rp.Camera.fit(mesh, size=size), "height"),
        _render(
            "a smooth, textured square that fills the frame",
            _textured_square(),
            rp.Camera.perspective((0, 0, 1), (0, 0, 0), size=size),
        ),
        *(_render(work, scene, rp.Camera.fit(scene, size=size)) for work, scene in large.items()),
    ]
    figures["snap"] = _snap(10 * points)
    figures["viewer"] = [
        waits.measure(work, scene, scale) for work, scene in {f"the bunny ({label})": mesh, **large}.items()
    ]
    return figures

"""What a lens and a texel map cost beside a cast of as many rays, and sampling against other tools."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._extras import require
from raypick.bench import common

_ROUNDS = 7
_FEW_FIELDS = ("t", "triangle", "u", "v")
# By name: the focal length as a share of the image's width, the model, and its coefficients.
_LENSES: dict[str, tuple[float, Any, tuple[float, ...]]] = {
    "barrel, 5 coefficients": (0.78, "opencv", (-0.3, 0.1, 0.001, 0, 0)),
    "rational, 8": (0.85, "opencv", (0.56, -0.08, 1e-4, -2e-4, -0.004, 0.9, 0.03, -0.02)),
    "folds back in the image": (0.78, "opencv", (-0.3, 0, 0.001, 0.001)),
    "fisheye of 220 degrees": (0.28, "fisheye", (-0.02, 0.004, -0.001, 1e-4)),
}


def _beside_cast(work: str, ours: Callable[[], object], cast: Callable[[], object]) -> dict[str, Any]:
    spent = common.alternate({"ours": ours, "cast": cast}, _ROUNDS)
    ratio = spent["ours"] / spent["cast"]
    print(f"  {work:<54}{1e3 * spent['ours']:9.1f}{1e3 * spent['cast']:9.1f}{ratio:8.2f}x", flush=True)
    return {"work": work, "ms": {name: 1e3 * value for name, value in spent.items()}, "ratio": ratio}


def _cameras(scene: rp.Scene, size: tuple[int, int]) -> dict[str, rp.Camera]:
    """All stand where a camera with a view of 70 degrees would frame the scene."""
    extrinsic, (width, height) = rp.Camera.fit(scene, fov_y=70, size=size).extrinsic, size
    cameras = {}
    for name, (share, lens, distortion) in _LENSES.items():
        K = np.array([[share * width, 0, (width - 1) / 2], [0, share * width, (height - 1) / 2], [0, 0, 1]])
        cameras[name] = rp.Camera.from_intrinsics(K, extrinsic, size, distortion=distortion, lens=lens)
    return cameras | {"panorama": rp.Camera.panorama(extrinsic, size)}


def _lens_row(
    scene: rp.Scene, name: str, camera: rp.Camera, fields: tuple[str, ...] | None
) -> dict[str, Any]:
    origins, directions = camera.rays()

    def ours() -> Any:
        return scene.hit_map(camera, fields=fields)

    def cast() -> Any:
        return scene.cast(origins, directions, invalid="skip", fields=fields)

    if not np.array_equal(ours()["t"], cast()["t"]):
        raise ValueError(f"hit_map and cast disagree for the lens {name!r}")
    return _beside_cast(f"hit_map, {name}{', four fields' * bool(fields)}", ours, cast)


def _textured_torus(triangles: int) -> rp.Scene:
    """Its texture coordinates are its two angles, so they cover the whole texture."""
    vertices, indices = scenes.torus(triangles)
    x, y, z = np.moveaxis(vertices[indices], -1, 0)
    uv = np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) - 1)], axis=-1) / (2 * np.pi)
    uv = uv - np.round(uv - uv[:, :1])  # a triangle on a seam stays in one piece
    uv -= np.floor(uv.mean(axis=1, keepdims=True))
    return rp.as_scene(rp.Mesh(vertices, indices, corner_data={"uv": uv}))


def _texel_rows(name: str, scene: rp.Scene, side: int) -> list[dict[str, Any]]:
    """One cast is onto a flat copy of the mesh at its UVs, and so has the same hits. The other is from a
    camera that frames the scene, and many of its rays miss."""
    uv = scene.mesh(0).corner_data["uv"].reshape(-1, 2)
    flat = rp.as_scene(rp.Mesh(np.column_stack([uv, np.zeros(len(uv))]), np.arange(len(uv))))
    centres = (np.arange(side) + 0.5) / side
    above = np.dstack([*np.meshgrid(centres, centres), np.ones((side, side))])
    framing = rp.Camera.fit(scene, size=(side, side)).rays()

    def ours() -> Any:
        return scene.texel_hits(0, side)

    if not np.array_equal(ours()["hit"], flat.cast(above, (0, 0, -1))["hit"]):
        raise ValueError(f"texel_hits and cast disagree for {name}")
    return [
        _beside_cast(f"texel_hits, {name}; a flat copy", ours, lambda: flat.cast(above, (0, 0, -1))),
        _beside_cast(f"texel_hits, {name}; a camera", ours, lambda: scene.cast(*framing)),
    ]


def _sampling_row(name: str, arrays: scenes.Arrays, count: int) -> dict[str, Any]:
    trimesh, open3d = require("trimesh", "bench"), require("open3d", "bench")
    scene, theirs = rp.as_scene(rp.Mesh(*arrays)), trimesh.Trimesh(*arrays, process=False)
    legacy = open3d.geometry.TriangleMesh(
        open3d.utility.Vector3dVector(arrays[0]), open3d.utility.Vector3iVector(arrays[1])
    )
    rivals: dict[str, Callable[[], Any]] = {
        "raypick": lambda: scene.sample(count, seed=0)["position"],
        "Open3D": lambda: np.asarray(legacy.sample_points_uniformly(count).points),
        "trimesh": lambda: trimesh.sample.sample_surface(theirs, count, seed=0)[0],
    }
    centroid = np.average(theirs.triangles_center, axis=0, weights=theirs.area_faces)
    for rival, sample in rivals.items():
        points = sample()
        if (abs(points.mean(axis=0) - centroid) > 6 * points.std(axis=0) / count**0.5).any():
            raise ValueError(f"the samples of {rival} are not centred on the surface's centroid")
    return common.race(f"{count:,} samples, {name}", rivals, ("Open3D", "trimesh"), _ROUNDS)


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return median times. Beside a cast, a ratio below 1 is the cheaper."""
    versions = common.versions({"Open3D": "open3d", "trimesh": "trimesh"})
    figures: dict[str, Any] = {"machine": common.machine(), "peers": versions}
    bunny, label = common.model(models, "stanford-bunny.obj", max(round(69_451 * scale), 100))
    scene, shrink = rp.as_scene(rp.Mesh(*bunny)), scale**0.5
    size = max(round(1024 * shrink), 8), max(round(768 * shrink), 6)
    print(f"  {f'median ms; {label} at {size[0]} x {size[1]}':<54}{'':9}{'cast':>9}{'ratio':>9}")
    figures["lenses"] = [
        _lens_row(scene, name, camera, fields)
        for name, camera in _cameras(scene, size).items()
        for fields in (None, _FEW_FIELDS)
    ]
    counts = (max(2 * round(triangles * scale / 2), 200) for triangles in (5000, 1_000_000))
    textured = {f"{count:,} triangles": _textured_torus(count) for count in counts}
    if models is not None:
        textured["spot"] = rp.load(common.find_model(models, "spot.obj"))
    side = max(round(2048 * shrink), 8)
    print(f"  {side} x {side} texels, beside a cast of as many rays")
    figures["texels"] = [row for name, each in textured.items() for row in _texel_rows(name, each, side)]
    common.print_heading(versions, ("Open3D", "trimesh"))
    figures["samples"] = [_sampling_row(label, bunny, max(round(1_000_000 * scale), 1000))]
    return figures

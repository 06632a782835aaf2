"""What against_commit.py runs in both builds. It keeps to the released interface, and is seeded."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes

Workloads = dict[str, Callable[[], Any]]
PICKING = ("frmp", "id_buffer", "screen_space", "depth", "reference", "cpu_bvh", "gl_bvh")
CASTING = ("reference", "cpu_bvh", "gl_bvh")


def _scattered(scene: rp.Scene, count: int) -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    return rng.uniform(*scene.bounds, (count, 3)), rng.normal(size=(count, 3))


def _mixed(centre: tuple[float, ...], context: rp.Context | None) -> rp.Scene:
    """Sheared and mirrored instances of meshes with parts, holes and degenerate triangles."""
    rng = np.random.default_rng(1)
    vertices, indices = scenes.torus(3000)
    loose = (rng.uniform(-1, 1, (200, 1, 3)) + rng.normal(0, 0.2, (200, 3, 3))).reshape(-1, 3)
    meshes = [
        rp.Mesh(vertices, np.vstack([indices, [0, 1, 1]]), part_offsets=[0, 700, 3001]),
        rp.Mesh(*scenes.cube()),
        rp.Mesh(loose, np.arange(600), texcoords=loose[:, :2], alpha=rng.random((9, 7))),
    ]
    scene = rp.Scene(context=context)
    for i, transform in enumerate(scenes.placements(rng.uniform(-3, 3, (14, 3)) + centre, seed=1)):
        transform[:3, :3] = transform[:3, :3] @ (np.diag([1, 0.7, (-1) ** i]) + 0.2 * np.eye(3, k=1))
        scene.add(meshes[i % 3], transform)
    scene.set_visible(4, False)
    scene.remove(5)
    meshes[0].set_vertices(vertices * (1, 1.1, 0.9))
    return scene


def _queries(scene: rp.Scene, camera: rp.Camera) -> Workloads:
    call, rng = functools.partial, np.random.default_rng(2)
    rays, pixels = _scattered(scene, 3000), rng.uniform((-2, -2), camera.size, (60, 2))
    lasso = [(5, 5), (90, 20), (40, 70)]

    def one_by_one(**options: Any) -> Any:
        return np.array([scene.pick(camera, pixel, **options) for pixel in pixels])

    table: Workloads = {
        "cast_all": call(scene.cast_all, *rays),
        "contains": call(scene.contains, rays[0], rule="parity"),
        "closest": call(scene.closest, rays[0]),
        "signed_distance": call(scene.signed_distance, rays[0]),
        "winding_number": call(scene.winding_number, rays[0]),
        "bounds": lambda: scene.bounds,
        "sees": call(scene.sees, camera, rays[0]),
        "snap": call(scene.snap, camera, pixels),
        "interpolate": lambda: scene.interpolate(scene.hit_map(camera), "normal"),
        "render": lambda: scene.render(camera, highlight=scene.pick(camera, pixels[:9])),
        "camera": lambda: (*camera.rays(pixels), camera.unproject(pixels, camera.project(rays[0][:60])[1])),
        "frmp, no layers": call(scene.pick, camera, pixels, layers=0),
        "frmp, whole view": call(one_by_one, cull="view"),
    }
    for through in False, True:
        table[f"select, {through=}"] = call(scene.select_triangles, camera, lasso, through=through)
        table[f"select_objects, {through=}"] = call(scene.select_objects, camera, lasso, through=through)
        table[f"select_vertices, {through=}"] = call(scene.select_vertices, camera, lasso, through=through)
    for method in PICKING:
        table[f"hit_map, {method}"] = call(scene.hit_map, camera, method=method)
        table[f"pick, {method}"] = call(one_by_one, method=method, faces="back", radius=2)
    for method in "frmp", "depth", "cpu_bvh":
        table[f"drill, {method}"] = call(scene.drill, camera, pixels, method=method, limit=2)
    for method in CASTING:
        table[f"cast, {method}"] = call(scene.cast, *rays, t_min=-0.5, t_max=4, method=method, faces="front")
        table[f"occluded, {method}"] = call(scene.occluded, *rays, method=method)
    return table


def answers() -> Workloads:
    """Every query by every method, near the origin, at map coordinates, and with GL's limits lowered."""
    small = rp.Context(max_buffer_bytes=1 << 16, max_target_side=32, step_budget=16)
    table: Workloads = {}
    for name, centre, context in (
        ("origin", (0, 0, 0), None),
        ("map", (5e5, 4e6, 100), None),
        ("small limits", (0, 0, 0), small),
    ):
        scene = _mixed(centre, context)
        fitted = rp.Camera.fit(scene, (1, -0.5, -1), size=(96, 72))
        parallel = rp.Camera.orthographic(fitted.eye, centre, height=9, size=(96, 72))
        for kind, camera in ("perspective", fitted), ("orthographic", parallel):
            table |= {f"{name}, {kind}, {key}": work for key, work in _queries(scene, camera).items()}
    return table


def _timed_on(scene: rp.Scene, change: Callable[[], object]) -> Workloads:
    call = functools.partial
    camera, small = rp.Camera.fit(scene), rp.Camera.fit(scene, size=(256, 192))
    from_camera, rays = camera.rays(), _scattered(scene, 200_000)
    few = [array[:20_000] for array in rays]
    pixels = np.argwhere(scene.hit_map(camera)["hit"])[::4001, ::-1][:30]
    anywhere = np.random.default_rng(0).uniform(0, np.subtract(camera.size, 1), (2000, 2))
    return {
        "camera rays": call(scene.cast, *from_camera),
        "hit_map": call(scene.hit_map, camera),
        "scattered rays": call(scene.cast, *rays),
        "occluded": call(scene.occluded, *rays),
        "cast_all": call(scene.cast_all, *few),
        "hit_map, four fields": call(scene.hit_map, camera, fields=("t", "triangle", "u", "v")),
        "select through": call(scene.select_triangles, camera, (300, 200, 700, 500), through=True),
        "closest": lambda: scene.closest(few[0]),
        "contains": lambda: scene.contains(few[0]),
        "20,000 single rays": lambda: [scene.cast(o, d) for o, d in zip(*few, strict=True)],
        "gl_bvh": call(scene.cast, *few, method="gl_bvh"),
        "frmp picks": lambda: [scene.pick(camera, pixel) for pixel in pixels],
        "frmp batch": call(scene.pick, small, np.indices((48, 48)).T + 90),
        "frmp, 2,000 scattered pixels": call(scene.pick, camera, anywhere),
        "id_buffer picks": lambda: [scene.pick(camera, pixel, method="id_buffer") for pixel in pixels],
        "change, then a ray": lambda: (change(), scene.cast(rays[0][0], rays[1][0])),
    }


def timed() -> Workloads:
    """The main costs, on one large mesh and on many instances of a small one."""
    vertices, indices = scenes.torus(200_000)

    def build() -> rp.Scene:
        scene = rp.Scene()
        scene.add(rp.Mesh(vertices, indices))
        scene.cast((0, 0, 0), (1, 0, 0))
        return scene

    torus, tori = build(), scenes.crowd(rp.Mesh(*scenes.torus(800)), 4096)
    poses = itertools.cycle([scenes.placements(scenes.lattice(4096, 2.94), seed=seed) for seed in (1, 2)])
    ids = tori.objects
    table: Workloads = {"torus, build": build}
    for name, scene, change in (
        ("torus", torus, lambda: torus.mesh(0).set_vertices(vertices)),
        ("tori", tori, lambda: tori.set_transforms(ids, next(poses))),
    ):
        table |= {f"{name}, {key}": work for key, work in _timed_on(scene, change).items()}
    return table

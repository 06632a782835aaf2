"""The distance libraries that raypick is measured against, each used in its fastest way.

Each function takes float32 vertices and int32 indices, builds, and returns the library's queries. A
query takes float32 points, puts them in its own form, and returns a `Job`.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

import raypick as rp
from raypick._extras import require
from raypick.bench.peers import Array


class Job(NamedTuple):
    run: Callable[[], Any]  # this alone is timed
    numbers: Callable[[Any], Array] = np.asarray  # from what `run` returned


Queries = dict[str, Callable[[Array], Job]]


def _open3d(vertices: Array, indices: Array) -> Queries:
    open3d = require("open3d", "bench")
    tensor, scene = open3d.core.Tensor.from_numpy, open3d.t.geometry.RaycastingScene()
    scene.add_triangles(tensor(vertices), tensor(indices.view(np.uint32)))

    def job(query: Any, points: Array) -> Job:
        return Job(functools.partial(query, tensor(points)), lambda found: found.numpy())

    return {
        "closest": functools.partial(job, scene.compute_distance),
        "signed_distance": functools.partial(job, scene.compute_signed_distance),
    }


def _libigl(vertices: Array, indices: Array) -> Queries:
    """Its `signed_distance` builds at each call, so the two trees that it would build are used directly."""
    igl, arrays = require("igl", "bench"), (vertices.astype(np.float64), indices.astype(np.int64))
    boxes, multipoles = igl.AABB(), igl.FastWindingNumberBVH()
    boxes.init(*arrays)
    multipoles.init(*arrays)

    def closest(points: Array) -> Job:
        run = functools.partial(boxes.squared_distance, *arrays, points.astype(np.float64))
        return Job(run, lambda found: np.sqrt(found[0]))

    def winding_number(points: Array) -> Job:
        return Job(functools.partial(multipoles.winding_number, points.astype(np.float64)))

    def signed_distance(points: Array) -> Job:
        size, sign = closest(points), winding_number(points)
        return Job(
            lambda: (size.run(), sign.run()), lambda both: size.numbers(both[0]) * np.sign(0.5 - both[1])
        )

    return {"closest": closest, "winding_number": winding_number, "signed_distance": signed_distance}


def _fcpw(vertices: Array, indices: Array) -> Queries:
    fcpw = require("fcpw", "bench")
    scene = fcpw.scene_3D()
    scene.set_object_count(1)
    scene.set_object_vertices(np.asfortranarray(vertices), 0)
    scene.set_object_triangles(np.asfortranarray(indices), 0)
    scene.build(fcpw.aggregate_type.bvh_surface_area, True)

    def closest(points: Array) -> Job:
        radii, found = np.full(len(points), np.inf, np.float32), fcpw.interaction_3D_list()
        run = functools.partial(scene.find_closest_points, np.asfortranarray(points), radii, found)
        return Job(run, lambda _: np.array([each.d for each in found]))

    return {"closest": closest}


def _warp(vertices: Array, indices: Array) -> Queries:
    """A launch on the CPU is serial and frees the GIL, so Python threads give it every core."""
    kernels = importlib.import_module("raypick.bench.warp_kernels")
    wp, pool = kernels.wp, ThreadPoolExecutor(rp.get_threads())
    wp.config.log_level = wp.LOG_WARNING
    array = functools.partial(wp.array, device="cpu")
    mesh = wp.Mesh(array(vertices, wp.vec3), array(indices.ravel(), wp.int32), bvh_constructor="sah")

    def job(kernel: Any, points: Array) -> Job:
        pieces = [
            (array(piece, wp.vec3), array(piece[:, 0], wp.float32))
            for piece in np.array_split(points, 8 * rp.get_threads())
        ]

        def launch(piece: tuple[Any, Any]) -> Any:
            wp.launch(kernel, len(piece[0]), [wp.uint64(mesh.id), *piece], device="cpu")
            return piece[1]

        launch(pieces[0])  # compiles, before threads can race to do so
        return Job(
            lambda: list(pool.map(launch, pieces)),
            lambda found: np.concatenate([out.numpy() for out in found]),
        )

    return {
        "closest": functools.partial(job, kernels.UNSIGNED),
        "signed_distance": functools.partial(job, kernels.SIGNED),
    }


PEERS = {"Open3D": _open3d, "libigl": _libigl, "fcpw": _fcpw, "Warp": _warp}
MODULES = {"Open3D": "open3d", "libigl": "igl", "fcpw": "fcpw", "Warp": "warp"}

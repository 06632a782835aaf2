"""The ray casters that raypick is measured against, each used in its fastest way.

Each takes float32 vertices and int32 indices. `prepare` puts rays in its own form, outside the timing, and
`distances` reads its answer, outside the timing too.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

import raypick as rp
from raypick._extras import require

Array = NDArray[Any]


class Caster(Protocol):
    def __init__(self, vertices: Array, indices: Array) -> None: ...
    def prepare(self, origins: Array, directions: Array) -> Any: ...
    def cast(self, rays: Any) -> Any: ...
    def distances(self, answer: Any, rays: Any) -> Array: ...


class Embreex:
    """The bare Embree wrapper, asked for whole hits. One call uses one thread."""

    def __init__(self, vertices: Array, indices: Array) -> None:
        self._scene = require("embreex.rtcore_scene", "bench").EmbreeScene()
        self._mesh = require("embreex.mesh_construction", "bench").TriangleMesh(
            self._scene, vertices, indices
        )

    def prepare(self, origins: Array, directions: Array) -> Any:
        return origins.reshape(-1, 3), directions.reshape(-1, 3)

    def cast(self, rays: Any) -> Any:
        return self._scene.run(rays[0], rays[1], output=1)

    def distances(self, answer: Any, rays: Any) -> Array:
        return np.where(answer["geomID"] >= 0, answer["tfar"], np.inf)


class EmbreexThreads(Embreex):
    """embreex frees the GIL, so Python threads can give it every core. The pieces are not joined."""

    def __init__(self, vertices: Array, indices: Array) -> None:
        super().__init__(vertices, indices)
        self._pool = ThreadPoolExecutor(rp.get_threads())
        self._scene.run(
            vertices[:1], np.ones((1, 3), np.float32)
        )  # builds the BVH, before threads can race to do so

    def prepare(self, origins: Array, directions: Array) -> Any:
        pieces = (
            np.array_split(rows, 16 * rp.get_threads()) for rows in super().prepare(origins, directions)
        )
        return list(zip(*pieces, strict=True))

    def cast(self, rays: Any) -> Any:
        return list(self._pool.map(super().cast, rays))

    def distances(self, answer: Any, rays: Any) -> Array:
        return np.concatenate([Embreex.distances(self, piece, None) for piece in answer])


class Open3D:
    """RaycastingScene on all cores, with tensors that share numpy's memory."""

    def __init__(self, vertices: Array, indices: Array) -> None:
        open3d = require("open3d", "bench")
        self._tensor = open3d.core.Tensor.from_numpy
        self._scene = open3d.t.geometry.RaycastingScene()
        self._scene.add_triangles(self._tensor(vertices), self._tensor(indices.view(np.uint32)))

    def prepare(self, origins: Array, directions: Array) -> Any:
        return self._tensor(np.concatenate([origins, directions], axis=-1).reshape(-1, 6))

    def cast(self, rays: Any) -> Any:
        return self._scene.cast_rays(rays)

    def distances(self, answer: Any, rays: Any) -> Array:
        return np.asarray(answer["t_hit"].numpy())


class Trimesh:
    """trimesh's Embree back end, asked for first hits only, with its clean-up of meshes turned off."""

    def __init__(self, vertices: Array, indices: Array) -> None:
        mesh = require("trimesh", "bench").Trimesh(vertices, indices, process=False)
        self._caster = require("trimesh.ray.ray_pyembree", "bench").RayMeshIntersector(mesh)

    def prepare(self, origins: Array, directions: Array) -> Any:
        return origins.reshape(-1, 3).astype(np.float64), directions.reshape(-1, 3).astype(np.float64)

    def cast(self, rays: Any) -> Any:
        return self._caster.intersects_location(*rays, multiple_hits=False)

    def distances(self, answer: Any, rays: Any) -> Array:
        points, which, _ = answer
        distances = np.full(len(rays[0]), np.inf)
        distances[which] = np.linalg.norm(points.reshape(-1, 3) - rays[0][which], axis=1)
        return distances


def _mitsuba() -> Any:
    """Its vectorised CPU variant needs LLVM, such as the one that Mesa brings."""
    found = sorted(Path("/usr/lib").glob("*/libLLVM-*.so.1")) + sorted(
        Path("/usr/lib").glob("*/libLLVM.so.*")
    )
    if found:
        os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(found[-1]))
    mitsuba = require("mitsuba", "bench")
    mitsuba.set_variant("llvm_ad_rgb")
    return mitsuba


class Mitsuba:
    """Packets of Embree rays on all cores, from and to numpy: t, triangle, u and v. Rays come as columns."""

    def __init__(self, vertices: Array, indices: Array) -> None:
        self._mi, self._drjit = _mitsuba(), require("drjit", "bench")
        mesh = self._mi.Mesh("mesh", len(vertices), len(indices))
        arrays = self._mi.traverse(mesh)
        arrays["vertex_positions"] = self._mi.Float(vertices.ravel())
        arrays["faces"] = self._mi.UInt32(indices.view(np.uint32).ravel())
        arrays.update()
        self._scene = self._mi.load_dict({"type": "scene", "mesh": mesh})

    def prepare(self, origins: Array, directions: Array) -> Any:
        """An image of rays is a camera's, and so is coherent."""
        return *(
            np.ascontiguousarray(rows.reshape(-1, 3).T) for rows in (origins, directions)
        ), origins.ndim == 3

    def cast(self, rays: Any) -> Any:
        return self._intersect(self._mi.Point3f(rays[0]), self._mi.Vector3f(rays[1]), rays[2])

    def image_of(self, camera: rp.Camera) -> Callable[[], Any]:
        """A call that makes a perspective camera's rays in Mitsuba's own kernel, and casts them."""
        mi, drjit, (width, height) = self._mi, self._drjit, camera.size
        first, right, below = camera.unproject([(0, 0), (1, 0), (0, 1)], z=1.0) - camera.eye
        eye, start, across, down = (
            each.tolist() for each in (camera.eye, first, right - first, below - first)
        )

        def cast_image() -> Any:
            pixel = drjit.arange(mi.UInt32, width * height)
            row = pixel // width
            direction = mi.Vector3f(start) + mi.Vector3f(down) * mi.Float(row)
            direction += mi.Vector3f(across) * mi.Float(pixel - row * width)
            return self._intersect(mi.Point3f(eye), drjit.normalize(direction), True)

        return cast_image

    def _intersect(self, origins: Any, directions: Any, coherent: bool) -> Any:
        hit = self._scene.ray_intersect_preliminary(self._mi.Ray3f(origins, directions), coherent=coherent)
        columns = hit.t, hit.prim_index, hit.prim_uv.x, hit.prim_uv.y
        self._drjit.eval(*columns)
        return [column.numpy() for column in columns]

    def distances(self, answer: Any, rays: Any) -> Array:
        return np.asarray(answer[0])


PEERS: dict[str, type[Caster]] = {
    "Mitsuba": Mitsuba,
    "embreex": Embreex,
    "+ threads": EmbreexThreads,
    "Open3D": Open3D,
    "trimesh": Trimesh,
}

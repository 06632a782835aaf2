"""Rays and triangles worked out in numpy, with how far float32 may move the one against the other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raypick._camera import Camera
from raypick._mesh import Mesh
from raypick._methods import RASTER
from raypick._ranges import Array
from raypick._scene import Scene

FLOAT32 = 16 * 2.0**-24  # of the scene's size
SNAP = 1.5 / 256  # of a pixel: a rasteriser snaps corners to a grid of 1/256 each way


class Mismatch(AssertionError):
    """A method's answer is wrong."""


def require(holds: Array, rays: Array, what: str) -> None:
    if not holds.all():
        raise Mismatch(f"{what}: {np.count_nonzero(~holds)} of {holds.size} rays, such as {rays[~holds][:5]}")


def dot(a: Array, b: Array) -> Array:
    return np.asarray((a * b).sum(axis=-1))


def length(a: Array) -> Array:
    return np.asarray(np.linalg.norm(a, axis=-1))


@dataclass
class Rays:
    """Flat arrays, with unit directions. A pixel's width at t is `width + spread * t`."""

    origins: Array
    directions: Array
    t_min: Array
    t_max: Array
    given: Array  # the directions as the method was given them
    width: float = 0
    spread: float = 0
    camera: Camera | None = None
    xy: Array | None = None


def free_rays(
    origins: ArrayLike, directions: ArrayLike, t_min: ArrayLike = 0.0, t_max: ArrayLike = np.inf
) -> Rays:
    starts, given = (array.reshape(-1, 3) for array in np.broadcast_arrays(origins, directions))
    low, high = (np.broadcast_to(limit, len(starts)) for limit in (t_min, t_max))
    return Rays(starts, given / length(given)[:, None], low, high, given)


def camera_rays(camera: Camera, pixels: ArrayLike | None = None) -> Rays:
    if pixels is None:
        pixels = np.stack(np.meshgrid(*map(np.arange, camera.size)), axis=-1)
    xy = np.asarray(pixels).reshape(-1, 2)
    origins, directions = camera.rays(xy)
    view_axis = -camera.view[2, :3] / length(camera.view[2, :3])
    stretch = 1 / dot(directions, view_axis)
    step = 2 / (np.abs(np.diag(camera.projection)[:2]) * camera.size).min()
    width, spread = (0, step) if camera.is_perspective else (step, 0)
    return Rays(
        origins,
        directions,
        camera.near * stretch,
        camera.far * stretch,
        directions,
        width,
        spread,
        camera,
        xy,
    )


class Pairs:
    """Pairs of a ray and a triangle, with all that the checks need worked out in numpy."""

    def __init__(
        self, scene: Scene, rays: Rays, method: str, ray: Array, objects: Array, triangles: Array
    ) -> None:
        self.ray, count = ray, len(ray)
        self.corners, self.sign, self.part = np.empty((count, 3, 3)), np.empty(count), np.zeros(count, int)
        self._masks: list[tuple[Array, Array, Array]] = []
        require(np.isin(objects, scene.objects), ray, "no such object")
        for id in np.unique(objects):
            mine, mesh, transform = objects == id, scene.mesh(id), scene.transform(id)
            if not (isinstance(mesh, Mesh) and scene.visible(id)):
                raise Mismatch(f"object {id} is hidden, or is no mesh")
            require(
                (triangles[mine] >= 0) & (triangles[mine] < mesh.triangle_count),
                ray[mine],
                "no such triangle",
            )
            rows = mesh.indices[triangles[mine]]
            self.corners[mine] = mesh.vertices[rows] @ transform[:3, :3].T + transform[:3, 3]
            self.sign[mine] = np.sign(np.linalg.det(transform))
            if mesh.part_offsets is not None:
                self.part[mine] = np.searchsorted(mesh.part_offsets[1:], triangles[mine], "right")
            if mesh._alpha is not None and mesh._texcoords is not None:
                self._masks.append((mine, mesh._texcoords[rows], mesh._alpha >= mesh._alpha_cutoff))
        self.origin, self.direction = rays.origins[ray], rays.directions[ray]
        self.t_min, self.t_max = rays.t_min[ray], rays.t_max[ray]

        offsets = self.corners - self.origin[:, None]
        self.corner_t = dot(offsets, self.direction[:, None])
        self._across = offsets - self.corner_t[..., None] * self.direction[:, None]  # as the ray sees them
        self._edges = np.roll(self._across, -2, axis=1) - np.roll(self._across, -1, axis=1)
        normal = np.cross(offsets[:, 1] - offsets[:, 0], offsets[:, 2] - offsets[:, 0])
        with np.errstate(all="ignore"):
            self.normal = normal * (self.sign / length(normal))[:, None]
            self.cosine = dot(self.normal, self.direction)
            areas = dot(np.cross(np.roll(self._across, -1, axis=1), self._edges), self.direction[:, None])
            self._area = areas.sum(axis=1)
            self.weights = areas / self._area[:, None]
            self.t = np.clip(dot(self.weights, self.corner_t), *np.sort(self.corner_t)[:, [0, 2]].T)
            self.t = np.where(np.isnan(self.t), self.corner_t.mean(axis=1), self.t)

            # How far sideways the method may have moved the ray, and how far along it that moves the hit.
            self.blur = np.full(count, FLOAT32 * length(np.ptp(scene.bounds, axis=0)))
            if method in RASTER:
                self.blur += FLOAT32 * abs(self.t) + SNAP * (rays.width + rays.spread * abs(self.t))
            self.t_blur = self.blur + np.fmin(self.blur / abs(self.cosine), np.ptp(self.corner_t, axis=1))

    def edge_distance(self) -> Array:
        """From the ray to the triangle's outline, sideways."""
        starts = np.roll(self._across, -1, axis=1)
        with np.errstate(invalid="ignore"):
            along = np.nan_to_num(np.clip(-dot(starts, self._edges) / dot(self._edges, self._edges), 0, 1))
        return np.asarray(length(starts + along[..., None] * self._edges).min(axis=1))

    def may_touch(self) -> Array:
        return np.asarray((self.weights >= 0).all(axis=1) | (self.edge_distance() <= self.blur))

    def slenderness(self) -> Array:
        """The triangle's length over its width, as the ray sees it."""
        with np.errstate(divide="ignore"):
            return np.asarray(length(self._edges).max(axis=1) ** 2 / abs(self._area))

    def edge_on(self) -> Array:
        """Whether the triangle looks so thin that rounding could turn it over."""
        return np.asarray(abs(self._area) <= 2 * self.blur * length(self._edges).max(axis=1))

    def alpha_within_blur(self) -> tuple[Array, Array]:
        """Whether there may be surface, and whether there may be a hole, within `blur` of the ray."""
        surface, hole = np.ones(len(self.ray), bool), np.zeros(len(self.ray), bool)
        for mine, texcoords, mask in self._masks:
            with np.errstate(all="ignore"):
                moves = self.blur[mine, None] * length(self._edges[mine]) / abs(self._area[mine, None])
            middle = np.nan_to_num((self.weights[mine, :, None] * texcoords).sum(axis=1))
            error = np.fmin((moves[..., None] * abs(texcoords - middle[:, None])).sum(axis=1) + 1e-6, 1)
            samples = []
            for corner in np.ndindex(3, 3):
                s, t = np.floor((middle + (np.array(corner) - 1) * error) * mask.shape[::-1]).astype(int).T
                samples.append(mask[t % mask.shape[0], s % mask.shape[1]])
            surface[mine], hole[mine] = np.any(samples, axis=0), ~np.all(samples, axis=0)
        return surface, hole

    def may_be_hit(self) -> Array:
        in_range = (self.t >= self.t_min - self.t_blur) & (self.t <= self.t_max + self.t_blur)
        return np.asarray(self.may_touch() & in_range & self.alpha_within_blur()[0])

    def may_be_missed(self) -> Array:
        at_an_end = np.minimum(self.t - self.t_min, self.t_max - self.t) <= self.t_blur
        return np.asarray((self.edge_distance() <= self.blur) | at_an_end | self.alpha_within_blur()[1])

    def explains(self, hits: Array) -> Array:
        """Whether each record's t and front could have come from its pair."""
        front = (hits["front"] == (self.cosine < 0)) | self.edge_on()
        return np.asarray(self.may_be_hit() & (abs(hits["t"] - self.t) <= self.t_blur) & front)

"""Orbit, pan, zoom and resize, for any camera."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from raypick._camera import Camera
from raypick._camera.matrices import corners_of_box, perspective_rows, rotation, unit
from raypick._checks import Doubles
from raypick._subset import Queryable

Size = tuple[int, int]

_ZOOM_RANGE = 1e-9, 1e6


def _depth_range(bounds: Doubles, eye: Doubles, ahead: Doubles) -> tuple[float, float]:
    depths = (corners_of_box(bounds) - eye) @ ahead
    return float(depths.min()), float(depths.max())


def _guess_up(right: Doubles, upward: Doubles) -> Doubles:
    """The coordinate axis that a camera with no roll was most likely given as its `up`."""
    level = np.where(abs(right) < 1e-6, upward, 0)
    axis = int(np.argmax(abs(level)))
    return np.asarray(np.eye(3)[axis] * np.sign(level[axis])) if abs(level[axis]) > 1e-6 else upward


def _pivot_depth(scene: Queryable, camera: Camera, bounds: Doubles, ahead: Doubles) -> float:
    """That of the scene's centre if the camera faces it, else that of what it does face."""
    centre, middle = bounds.mean(axis=0), (np.array(camera.size) - 1) / 2
    depth = float((centre - camera.eye) @ ahead)
    if (
        camera.near < depth < camera.far
        and (abs(camera.project(centre)[0] - middle) <= np.array(camera.size) / 8).all()
    ):
        return depth
    hit = scene.pick(camera, middle, method="cpu_bvh")
    if hit["hit"]:
        depth = float((hit["position"] - camera.eye) @ ahead)
    if camera.near < depth < camera.far:
        return depth
    return camera.near + min(math.dist(*bounds) / 2 or 1.0, (camera.far - camera.near) / 2)


@dataclass(frozen=True, eq=False)
class Rig:
    """A camera taken apart into a pose and a lens. A move returns a new rig.

    The lens is kept as two rows of a matrix, not as a field of view, so that an off-centre, skewed or
    mirrored projection stays one.
    """

    home: Camera
    home_depth: float
    cuts: tuple[bool, bool]  # whether the near and the far plane of `home` cut into the scene
    up: Doubles
    eye: Doubles
    axes: Doubles  # the rows right, up and back
    lens: Doubles  # (2, 3): from those axes to clip x and y, at the aspect of `home`
    scale: float = 1.0  # how much more the image spans than at first
    moved: bool = False

    @classmethod
    def of(cls, scene: Queryable, camera: Camera, up: Doubles | None = None) -> Rig:
        rows = camera._gl_projection[:, :3] @ camera.view[:3, :3]
        if camera.is_perspective:
            rows = rows / math.hypot(*rows[3])
            ahead = rows[3]
        else:
            rows = rows / camera._gl_projection[3, 3]
            ahead = unit(rows[2] * np.sign(rows[2] @ camera.rays((0, 0))[1]), "")
        # Along the image's rows, where clip y and depth stay the same.
        right = unit(np.cross(ahead, rows[1]), "")
        axes = np.array([right, np.cross(right, ahead), -ahead])
        bounds = scene.bounds
        nearest, furthest = _depth_range(bounds, camera.eye, ahead)
        return cls(
            home=camera,
            home_depth=_pivot_depth(scene, camera, bounds, ahead),
            cuts=(nearest < camera.near < furthest, nearest < camera.far < furthest),
            up=_guess_up(axes[0], axes[1]) if up is None else unit(up, "up must not be zero"),
            eye=camera.eye,
            axes=axes,
            lens=rows[:2] @ axes.T,
        )

    @property
    def depth(self) -> float:
        """Of the pivot, which is in the middle of the image."""
        return self.home_depth * (self.scale if self.home.is_perspective else 1)

    def depth_of(self, point: Doubles) -> float:
        return float((self.eye - point) @ self.axes[2])

    def _lens_for(self, size: Size) -> Doubles:
        """A wider window shows more at the sides, and the same from top to bottom."""
        widening = size[0] * self.home.size[1] / (size[1] * self.home.size[0])
        return np.asarray(self.lens / [[widening], [1]] / (1 if self.home.is_perspective else self.scale))

    def _offset(self, size: Size, pixel: Doubles, depth: float) -> Doubles:
        """From the eye to the point at a pixel and a depth."""
        lens = self._lens_for(size)
        clip = (2 * (pixel + 0.5) / size - 1) * (1, -1) * (depth if self.home.is_perspective else 1)
        across = np.linalg.solve(lens[:, :2], clip + lens[:, 2] * depth)
        return np.asarray(np.append(across, -depth) @ self.axes)

    def _to_middle(self) -> Doubles:
        return self._offset(self.home.size, (np.array(self.home.size) - 1) / 2, self.depth)

    def _scale_times(self, factor: float) -> float:
        return min(max(self.scale * factor, _ZOOM_RANGE[0]), _ZOOM_RANGE[1])

    def framing(self, size: Size, box: Doubles) -> Rig:
        """Pans and zooms until a box fills the middle of the image."""
        half_span = (self.depth if self.home.is_perspective else 1) / abs(np.diag(self._lens_for(size))).max()
        factor = 0.6 * math.dist(*box) / half_span or 1
        zoomed = replace(self, scale=self._scale_times(factor), moved=True)
        return replace(zoomed, eye=box.mean(axis=0) - zoomed._to_middle())

    def orbited(self, rightward: float, downward: float, pivot: Doubles | None = None) -> Rig:
        """Turns the scene by radians, the way that the pointer went, and stops at the poles. With no `pivot`,
        it turns about the one in the middle of the image."""
        right, upward, back = self.axes
        height = math.atan2(back @ self.up, upward @ self.up)
        rise = min(max(height + downward, min(height, -math.pi / 2)), max(height, math.pi / 2)) - height
        mirror = float(np.sign(self.lens[0, 0]))
        turn = rotation(self.up, -rightward * mirror) @ rotation(right, -rise)
        arm = self._to_middle() if pivot is None else pivot - self.eye
        return replace(self, eye=self.eye + (arm - turn @ arm), axes=self.axes @ turn.T, moved=True)

    def panned(self, size: Size, start: Doubles, end: Doubles, depth: float) -> Rig:
        """Carries what lies at `depth` from one pixel to another."""
        shift = self._offset(size, start, depth) - self._offset(size, end, depth)
        return replace(self, eye=self.eye + shift, moved=True)

    def zoomed(self, size: Size, pixel: Doubles, depth: float, factor: float) -> Rig:
        """Shows `factor` times as much. The point at `pixel` and `depth` stays put, and is never passed."""
        scale = self._scale_times(factor)
        towards = self._offset(size, pixel, depth if self.home.is_perspective else 0)
        return replace(self, eye=self.eye + (1 - scale / self.scale) * towards, scale=scale, moved=True)

    def _planes(self, bounds: Doubles) -> tuple[float, float]:
        """A plane that cut the scene was put there to do so, and follows the pivot. Any other gives way."""
        near, far = self.home.near, self.home.far
        if not self.moved:
            return near, far
        nearest, furthest = _depth_range(bounds, self.eye, -self.axes[2])
        margin = 0.01 * math.dist(*bounds)
        if self.home.is_perspective:
            near *= self.scale
            clear = max(nearest - margin, 1e-4 * self.depth)
        else:
            clear = nearest - margin
        far += self.depth - self.home_depth
        return near if self.cuts[0] else min(near, clear), far if self.cuts[1] else max(
            far, furthest + margin
        )

    def camera(self, size: Size, bounds: Doubles) -> Camera:
        if not self.moved and size == self.home.size:
            return self.home
        view = np.eye(4)
        view[:3] = np.column_stack([self.axes, -self.axes @ self.eye])
        x_row, y_row = ([*row, 0.0] for row in self._lens_for(size))
        near, far = self._planes(bounds)
        if self.home.is_perspective:
            return Camera(view, perspective_rows(x_row, y_row, near, far), size)
        z_row = [0, 0, -2 / (far - near), -(far + near) / (far - near)]
        return Camera(view, np.array([x_row, y_row, z_row, [0, 0, 0, 1]]), size)

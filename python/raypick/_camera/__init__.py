"""Cameras, and the way from pixels to rays and back."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks, _core, _objects, _saving
from raypick._camera import lenses, matrices, opencv
from raypick._checks import Doubles


class Camera:
    """Turns pixels into rays. Immutable. The class methods make one from other numbers.

    Args:
        view: 4x4 or 3x4, from the world to the eye.
        projection: 4x4, from the eye to clip space, in which +y is up. Any projection will do if its near
            plane is not tilted.
        size: the image's (width, height) in pixels.
        clip_depth: the clip-space depths of the near and far planes. (-1, 1) is OpenGL's, (0, 1) that of
            Direct3D, Vulkan and WebGPU, and (1, 0) and (1, -1) are reversed.
    """

    def __init__(
        self, view: ArrayLike, projection: ArrayLike, size: ArrayLike, *, clip_depth: ArrayLike = (-1, 1)
    ) -> None:
        self._set_up(view, projection, size, clip_depth)

    def _set_up(
        self,
        view: ArrayLike,
        projection: ArrayLike,
        size: ArrayLike,
        clip_depth: ArrayLike = (-1, 1),
        lens: lenses.Lens | None = None,
    ) -> None:
        self._size, self._clip_depth = matrices.image_size(size), matrices.clip_depth(clip_depth)
        self._lens = lens
        pose = _checks.finite("view", _checks.poses("view", view), (4, 4))
        for_gl = self._projection = _checks.frozen(_checks.finite("projection", projection, (4, 4)))
        if self._clip_depth != (-1, 1):
            for_gl = _core.convert_projection(_checks.packed(for_gl), *self._clip_depth)
        # What the core takes as a camera.
        parts: list[ArrayLike] = [pose, for_gl, self._size, lens.numbers if lens else ()]
        self._numbers: Doubles = _checks.frozen(np.concatenate(parts, axis=None))
        self._perspective, self._eye, self._near, self._far = _core.camera_describe(self._numbers)

    @classmethod
    def perspective(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike | None = None,
        *,
        fov_y: float = 45.0,
        size: ArrayLike = (1024, 768),
        near: float | None = None,
        far: float | None = None,
    ) -> Camera:
        """Returns a perspective camera.

        Args:
            eye: where the camera stands.
            target: the point in the middle of the image.
            up: what is up in the image. None is +y. If the view runs along y, None is +z or -z,
                whichever puts +x on the right.
            fov_y: the vertical field of view, in degrees.
            size: the image's (width, height) in pixels.
            near: the near plane's distance. None is 1e-4 times the target's.
            far: the far plane's distance. None is infinity.
        """
        view, distance = matrices.look_at(eye, target, up)
        (width, height), zoom = matrices.image_size(size), 1 / matrices.slope(fov_y)
        planes = matrices.planes(near, far, 1e-4 * distance, math.inf)
        return cls(
            view, matrices.perspective_rows([zoom * height / width, 0, 0, 0], [0, zoom, 0, 0], *planes), size
        )

    @classmethod
    def orthographic(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike | None = None,
        *,
        height: float,
        size: ArrayLike = (1024, 768),
        near: float | None = None,
        far: float | None = None,
    ) -> Camera:
        """Returns a camera with parallel rays.

        Args:
            eye: where the camera stands.
            target: the point in the middle of the image.
            up: what is up in the image. None is +y. If the view runs along y, None is +z or -z,
                whichever puts +x on the right.
            height: what the image spans from top to bottom, in world units.
            size: the image's (width, height) in pixels.
            near: the near plane's distance, which may be negative. None is 1e-4 times the target's.
            far: the far plane's distance. None is 1e4 times the target's.
        """
        view, distance = matrices.look_at(eye, target, up)
        columns, rows = matrices.image_size(size)
        span = _checks.real("height", height)
        near, far = matrices.planes(near, far, 1e-4 * distance, 1e4 * distance)
        if not 0 < span < math.inf:
            raise ValueError(f"height must be finite and above 0, not {span:g}")
        if max(-near, far) > 1e10 * max(distance, min(abs(near), abs(far))):
            raise ValueError(
                f"near {near:g} and far {far:g} differ so much that an orthographic matrix would lose one; "
                "keep both within 1e10 times the distance to the target"
            )
        projection = np.diag([2 * rows / (span * columns), 2 / span, -2 / (far - near), 1])
        projection[2, 3] = -(far + near) / (far - near)
        return cls(view, projection, size)

    @classmethod
    def from_intrinsics(
        cls,
        K: ArrayLike,
        extrinsic: ArrayLike,
        size: ArrayLike,
        *,
        near: float | None = None,
        far: float | None = None,
        distortion: ArrayLike | None = None,
        lens: lenses.CalibratedLens = "opencv",
    ) -> Camera:
        """Returns the camera of a calibration, in OpenCV's conventions.

        With a lens, pixels are those of the distorted image. What lies past the angle at which the lens's
        model folds back projects to NaN, and a pixel that no ray reaches is a miss.

        Args:
            K: 3x3, 3x4 or 4x4, from the camera's axes to pixels. The camera looks along its +z, or along its
                -z if the third row is (0, 0, -1). A fourth column, such as a stereo baseline, moves the
                camera.
            extrinsic: 4x4 or 3x4, from the world to the camera's axes.
            size: the image's (width, height) in pixels.
            near: the near plane's distance. None is 1e-3. A fisheye measures it from the eye.
            far: the far plane's distance, in the same way. None is infinity.
            distortion: the lens's coefficients, in OpenCV's order. None is all zeros.
            lens: "opencv" takes 4, 5, 8, 12 or 14 coefficients, and is a pinhole if they are all zero.
                "fisheye" takes the 4 of `cv2.fisheye`, and may see more than 180 degrees.
        """
        return cls._calibrated(K, extrinsic, size, near, far, lenses.calibrated(lens, distortion))

    @classmethod
    def panorama(
        cls, extrinsic: ArrayLike, size: ArrayLike, *, near: float | None = None, far: float | None = None
    ) -> Camera:
        """Returns an equirectangular camera, which sees all around it.

        Longitude runs across the image and latitude down it. The camera's +z is in the middle, its +x a
        quarter of the width to the right of that, and its +y along the bottom.

        Args:
            extrinsic: 4x4 or 3x4, from the world to the camera's axes, which are OpenCV's.
            size: the image's (width, height) in pixels.
            near: the least distance from the eye that is seen. None is 1e-3.
            far: the greatest. None is infinity.
        """
        return cls._calibrated(np.eye(3), extrinsic, size, near, far, lenses.of("panorama", None))

    @classmethod
    def _calibrated(
        cls,
        K: ArrayLike,
        extrinsic: ArrayLike,
        size: ArrayLike,
        near: float | None,
        far: float | None,
        lens: lenses.Lens | None,
    ) -> Camera:
        planes = matrices.planes(near, far, 1e-3, math.inf)
        view, projection = opencv.to_opengl(K, extrinsic, matrices.image_size(size), *planes)
        try:
            camera = cls(view, projection, size)
        except ValueError as error:
            raise ValueError(str(error).replace("view", "extrinsic", 1)) from None
        if lens:
            camera._set_up(view, projection, size, lens=lens)
        return camera

    @classmethod
    def fit(
        cls,
        scene: _objects.Objects,
        direction: ArrayLike = (0, 0, -1),
        up: ArrayLike | None = None,
        *,
        fov_y: float = 45.0,
        size: ArrayLike = (1024, 768),
    ) -> Camera:
        """Returns a perspective camera that looks at a scene's middle, and sees all of it.

        Args:
            scene: a scene or a subset. Its visible objects are framed.
            direction: the way that the camera looks.
            up: what is up in the image. None is +y. If the view runs along y, None is +z or -z,
                whichever puts +x on the right.
            fov_y: the vertical field of view, in degrees.
            size: the image's (width, height) in pixels.
        """
        low, high = _objects.checked_scene(scene).bounds
        ahead = matrices.unit(_checks.finite("direction", direction, (3,)), "direction must not be zero")
        up = matrices.usual_up(ahead) if up is None else up
        (width, height), slope = matrices.image_size(size), matrices.slope(fov_y)
        half = (high - low) / 2 if (high > low).any() else np.ones(3)
        x, y, back = matrices.axes(ahead, up) @ matrices.corners_of_box(np.array([-half, half])).T
        room = 1.1 * np.maximum(abs(x) * height / width, abs(y)) / slope
        distance = float((back + np.maximum(room, 0.1 * math.hypot(*half))).max())
        centre = (low + high) / 2
        return cls.perspective(centre - distance * ahead, centre, up, fov_y=fov_y, size=size)

    @property
    def view(self) -> Doubles:
        """(4, 4), read-only."""
        return self._numbers[:16].reshape(4, 4)

    @property
    def projection(self) -> Doubles:
        """(4, 4), as it was given, read-only. It leaves a lens out, and a panorama has none."""
        self._refuse_panorama("projection matrix")
        return self._projection.view()

    @property
    def _gl_projection(self) -> Doubles:
        """The projection for a `clip_depth` of (-1, 1)."""
        return self._numbers[16:32].reshape(4, 4)

    @property
    def clip_depth(self) -> tuple[int, int]:
        """The clip-space depths that `projection` gives the near and far planes."""
        return self._clip_depth

    @property
    def lens(self) -> str | None:
        """The lens's model: "opencv", "fisheye" or "panorama". None for a pinhole or an orthographic one."""
        return self._lens.name if self._lens else None

    @property
    def distortion(self) -> Doubles | None:
        """The lens's coefficients, flat and read-only. None if there is no lens, and for a panorama."""
        return None if self._lens is None or self._lens.distortion is None else self._lens.distortion.view()

    def _require_pinhole(self, what: str, cure: str = "") -> None:
        if self._lens:
            raise ValueError(f"{what} needs a pinhole camera, and this one has a lens{cure}")

    def _refuse_panorama(self, what: str) -> None:
        if self.lens == "panorama":
            raise ValueError(f"a panorama has no {what}; that needs a pinhole camera")

    def _calibration(self) -> tuple[Doubles, Doubles]:
        if not self._perspective:
            raise ValueError(
                "an orthographic camera has no intrinsics or extrinsic; use its view and projection"
            )
        if self._lens:  # it acts between the two matrices, so nothing may move from one to the other
            K, extrinsic = opencv.unsorted(self.view, self._projection, self._size)
            return K[:, :3] + 0.0, extrinsic + 0.0
        return opencv.from_opengl(self.view, self._projection, self._size, self.eye)

    @property
    def intrinsics(self) -> Doubles:
        """OpenCV's 3x3 K, of a perspective camera. A mirrored image has a negative focal length."""
        self._refuse_panorama("intrinsics")
        return self._calibration()[0]

    @property
    def extrinsic(self) -> Doubles:
        """OpenCV's 4x4 from the world to a perspective camera: +x right, +y down and +z ahead.

        A pinhole's is rigid. With a lens, it is as rigid as the one that was given.
        """
        return self._calibration()[1]

    @property
    def size(self) -> tuple[int, int]:
        """(width, height)."""
        return self._size

    @property
    def eye(self) -> Doubles:
        """Where the ray through the middle of the image starts."""
        return np.array([value + 0.0 for value in self._eye])  # no -0.0

    @property
    def is_perspective(self) -> bool:
        """False for an orthographic camera."""
        return self._perspective

    @property
    def near(self) -> float:
        """The near plane's distance along the view axis; for a fisheye or a panorama, from the eye."""
        return self._near

    @property
    def far(self) -> float:
        """The far plane's distance, measured as `near` is. It may be infinite."""
        return self._far

    def _image_shape(self) -> tuple[int, int]:
        """(height, width), if one call can take every pixel."""
        _checks.at_most("the camera's image", math.prod(self._size), _core.RP_MAX_RAYS, "pixels")
        return self._size[::-1]

    def _pixel_grid(self) -> Doubles:
        """(H, W, 2): the (x, y) of every pixel."""
        height, width = self._image_shape()
        grid = np.empty((height, width, 2))
        grid[..., 0], grid[..., 1] = np.arange(width), np.arange(height)[:, None]
        return grid

    def rays(self, xy: ArrayLike | None = None) -> tuple[Doubles, Doubles]:
        """Returns the origins and unit directions of pixels, each (..., 3).

        With a lens, the direction of a pixel that no ray reaches is NaN.

        Args:
            xy: (..., 2) pixels. None is every pixel, and gives (H, W, 3).
        """
        pixels = None if xy is None else pixel_array(xy)
        shape = self._image_shape() if pixels is None else pixels.shape[:-1]
        origins, directions = _core.camera_rays(self._numbers, pixels)
        return origins.reshape(*shape, 3), directions.reshape(*shape, 3)

    def project(self, points: ArrayLike) -> tuple[Doubles, Doubles]:
        """Returns the (..., 2) pixels and (...) window depths of points.

        A window depth is 0 on the near plane and 1 on the far one, whatever the `clip_depth`. A point
        behind the eye gets a pixel too, and a depth outside that range. With a lens, a point past the angle
        at which its model folds back gets NaN for both.

        Args:
            points: (..., 3), in the world. The NaN position of a miss gives NaN.
        """
        array = _checks.packed(_checks.shaped("points", points, (..., 3)))
        xy, depth = _core.camera_project(self._numbers, array)
        return xy.reshape(*array.shape[:-1], 2), depth.reshape(array.shape[:-1])[()]

    def z(self, points: ArrayLike) -> Doubles:
        """Returns the (...) world distances of points along the view axis, negative behind the eye.

        A panorama has no view axis, so for it they are distances from the eye.

        Args:
            points: (..., 3), in the world. The NaN position of a miss gives NaN.
        """
        array = _checks.packed(_checks.shaped("points", points, (..., 3)))
        z: Doubles = _core.camera_z(self._numbers, array).reshape(array.shape[:-1])[()]
        return z

    def unproject(
        self, xy: ArrayLike, depth: ArrayLike | None = None, *, z: ArrayLike | None = None
    ) -> Doubles:
        """Returns the (..., 3) world points at pixels. Give `depth` or `z`; it broadcasts with the pixels.

        The values of a `depth_map` go in as `z`. A `depth` that no point ahead of the camera has gives a
        warning. With no far plane, that is any depth of 1 or more.

        Args:
            xy: (..., 2) pixels.
            depth: window depths, as `project` gives them.
            z: distances along the view axis, as in a `depth_map`. One that is not finite gives NaN.
        """
        given = z if depth is None else depth
        if given is None or (depth is not None and z is not None):
            raise TypeError(
                "give either depth, from 0 on the near plane to 1 on the far one, or z, a distance"
            )
        name = "z" if depth is None else "depth"
        pixels, depths = pixel_array(xy), _checks.numeric(name, given)
        try:
            shape = np.broadcast_shapes(pixels.shape[:-1], depths.shape)
        except ValueError:
            raise ValueError(
                f"xy {pixels.shape} and {name} {depths.shape} do not broadcast together"
            ) from None
        rows = (
            _checks.packed(np.broadcast_to(pixels, (*shape, 2))),
            _checks.packed(np.broadcast_to(depths, shape)),
        )
        points = _core.camera_unproject(self._numbers, *rows, depth is None)
        if depth is not None and not (ahead := self._is_ahead(rows[1])).all():
            warnings.warn(
                f"no point ahead of the camera has a depth of {rows[1][~ahead][0]:g}: depth runs from 0 on "
                f"the near plane to 1 on the far one, at {self._far:g}. "
                "For a distance along the view axis, pass z. For a pixel's ray, use rays",
                stacklevel=2,
            )
        return points.reshape(*shape, 3)

    def _is_ahead(self, depths: Doubles) -> NDArray[np.bool_]:
        """Which window depths belong to a point at a finite distance, in view or in front of the eye."""
        if self._perspective:
            return np.asarray(depths < 1 + self._near / (self._far - self._near))
        return np.asarray(depths >= min(0, -self._near / (self._far - self._near)))

    def __repr__(self) -> str:
        if self._lens:
            kind = "panorama" if self.lens == "panorama" else f"{self.lens} lens"
            axis = -matrices.unit(self.view[2, :3], "")
        else:
            kind = "perspective" if self._perspective else "orthographic"
            step = abs(self.eye).max() or 1.0
            axis = (self.z(self.eye + step * np.eye(3)) - self.z(self.eye)) / step
        axis = axis.round(3) + 0.0
        eye, along = (", ".join(f"{value:.7g}" for value in vector) for vector in (self.eye, axis))
        return (
            f"<raypick.Camera: {kind}, {self._size[0]}x{self._size[1]}, at ({eye}) along ({along}), "
            f"near {self._near:.4g}, far {self._far:.4g}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return _saving.stamped(
            view=self.view,
            projection=self._projection.view(),
            size=self._size,
            clip_depth=self._clip_depth,
            lens=self.lens,
            distortion=self.distortion,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = _saving.opened(state)
        name, distortion = arguments.pop("lens", None), arguments.pop("distortion", None)
        self._set_up(**arguments, lens=None if name is None else lenses.of(name, distortion))


def pixel_array(xy: ArrayLike, name: str = "xy") -> Doubles:
    """Always a copy: the core reads pixels more than once, while other threads run."""
    array = _checks.shaped(name, xy, (..., 2))
    _checks.at_most(name, array.size // 2, _core.RP_MAX_RAYS, "pixels")
    return np.array(array, np.float64, order="C")

"""The arrays of a comparison. Its summary, tables and plots are made from these."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from raypick._camera import Camera
from raypick._checks import Doubles, Records
from raypick._compare import errors
from raypick._method_options import Method
from raypick._methods import Faces


@dataclass(frozen=True, repr=False, eq=False)
class Measurements:
    camera: Camera
    """The camera that the pixels belong to."""
    xy: Doubles
    """(..., 2): the pixels that were picked."""
    truth: str
    """The method that gave `reference`."""
    renderer: str | None
    """The OpenGL renderer, if a method needs one."""
    reference: Records
    """The true hits."""
    hits: dict[str, Records]
    """Each method's hits."""
    barycentric_error: dict[str, Doubles]
    """The larger of the errors in `u` and `v`. It is NaN unless both hit the same triangle."""
    position_error: dict[str, Doubles]
    """The world distance from the true point. It is NaN unless both hit."""
    disagreement: dict[str, NDArray[np.bool_]]
    """Where only one hit, or the object or triangle differs. `depth` is judged by its object alone."""
    depth_ratio: Doubles
    """The depth of the true triangle's farthest corner over that of its nearest.

    It is inf if a corner is not in front of the eye, 1 for an orthographic camera, and NaN for a miss.
    """
    _names: dict[int, str | None]
    _notes: tuple[str, ...] = ()
    _without_position: frozenset[str] = frozenset()  # the user's results that give only ids
    # These two are None in a comparison that was pickled before methods had options.
    _kinds: dict[str, str] | None = None
    _ties: dict[str, NDArray[np.bool_]] | None = None
    # What the viewer needs to measure again. These two are None in a pickle from before it could.
    _methods: dict[str, str | Method] | None = None
    _faces: Faces | None = None

    @property
    def tie(self) -> dict[str, NDArray[np.bool_]]:
        """The disagreements where the ray meets the reported triangle too, within 1e-6 times the true t.

        A method that names only an object ties where the ray meets that object there.
        """
        if self._ties is None:
            return {name: np.zeros_like(where) for name, where in self.disagreement.items()}
        return self._ties

    def _kind(self, name: str) -> str | None:
        """The method behind a name, whatever its options."""
        return name if self._kinds is None else self._kinds.get(name)

    @cached_property
    def pixel_error(self) -> dict[str, Doubles]:
        """How far from its pixel each reported position projects, in pixels; NaN for a miss."""
        xy = self.xy.reshape(-1, 2)
        return {
            name: errors.pixel_error(hits["position"].reshape(-1, 3), self.camera, xy).reshape(hits.shape)
            for name, hits in self.hits.items()
        }

    def _telling_pixels(self, name: str) -> NDArray[np.intp]:
        """The flat indices of all pixels but those where the truth and a method of ours both miss."""
        if self._kinds is None or name not in self._kinds:
            return np.arange(self.reference.size)
        return np.flatnonzero(~np.isnan(self.depth_ratio) | self.disagreement[name])

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods that were compared, in order, and then the names of the user's results."""
        return tuple(self.hits)

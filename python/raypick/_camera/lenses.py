"""A camera's lens, checked and in the form that the core takes."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks, _core
from raypick._checks import Doubles

CalibratedLens = Literal["opencv", "fisheye"]


class Lens(NamedTuple):
    """`numbers` are the lens's part of what the core takes as a camera."""

    name: str
    distortion: Doubles | None
    numbers: Doubles


def of(name: str, distortion: ArrayLike | None) -> Lens:
    model = _checks.choice("lens", name, _core.LENSES)
    given = np.empty(0) if distortion is None else _checks.numeric("distortion", distortion)
    if given.size != max(given.shape, default=1) and given.size:  # OpenCV returns a row or a column
        raise ValueError(f"distortion must be one row or column of coefficients, not shape {given.shape}")
    coefficients = _checks.frozen(_checks.packed(given.reshape(-1)))
    return Lens(name, None if distortion is None else coefficients, _core.make_lens(model, coefficients))


def calibrated(name: CalibratedLens, distortion: ArrayLike | None) -> Lens | None:
    """None if it is a pinhole, as OpenCV's lens is when it has no distortion."""
    _checks.choice("lens", name, {"opencv": None, "fisheye": None})
    if distortion is None:
        return of(name, np.zeros(4)) if name == "fisheye" else None
    lens = of(name, distortion)
    return lens if name == "fisheye" or np.any(np.asarray(lens.distortion)) else None

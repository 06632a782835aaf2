"""Colour maps, as tables of 256 sRGB colours."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks
from raypick._checks import Doubles
from raypick._extras import require

ColorMap: TypeAlias = str | ArrayLike | Callable[[Any], Any]

# Every fifth colour of viridis, by Nathaniel Smith, Stefan van der Walt and Eric Firing (CC0). The default
# must not need matplotlib. Interpolating these gives the rest to within 1 in 255.
_VIRIDIS = (
    "440154 46085c 471063 481769 481d6f 482475 472a7a 46307e 453781 433d84 414287 3f4889 3d4e8a "
    "3a538b 38598c 355e8d 33638d 31688e 2e6d8e 2c718e 2a768e 297b8e 27808e 25848e 23898e 218e8d "
    "20928c 1f978b 1e9c89 1fa188 21a585 24aa83 28ae80 2eb37c 35b779 3dbc74 46c06f 50c46a 5ac864 "
    "65cb5e 70cf57 7cd250 89d548 95d840 a2da37 b0dd2f bddf26 cae11f d8e219 e5e419 f1e51d fde725"
)
_STEPS = np.linspace(0, 1, 256)


def _spread(stops: ArrayLike) -> Doubles:
    if isinstance(stops, list | tuple) and any(isinstance(stop, str) for stop in stops):
        raise TypeError(
            "cmap must be one name, or rows of RGB; for names of colours, pass "
            "matplotlib.colors.to_rgba_array(names)"
        )
    colors = _checks.numeric("cmap", stops)
    colors = colors / 255 if colors.dtype == np.uint8 else colors
    if colors.shape[1:] not in ((3,), (4,)) or not len(colors) or not ((colors >= 0) & (colors <= 1)).all():
        raise ValueError(
            "cmap must be a name, a matplotlib colour map, or rows of RGB that are uint8 or from 0 to 1"
        )
    places = np.linspace(0, 1, len(colors))
    return np.stack([np.interp(_STEPS, places, channel) for channel in colors.T[:3]], axis=-1)


@functools.cache
def _viridis() -> Doubles:
    return _spread(np.frombuffer(bytes.fromhex(_VIRIDIS), np.uint8).reshape(-1, 3))


def color_table(cmap: ColorMap) -> Doubles:
    if not isinstance(cmap, str):
        return _spread(cmap(_STEPS) if callable(cmap) else cmap)
    if cmap == "viridis":
        return _viridis()
    known = require("matplotlib", "plot").colormaps
    if cmap not in known:
        raise ValueError(
            f"cmap must be one of matplotlib.colormaps, such as 'viridis' or 'coolwarm', not {cmap!r}"
        )
    return color_table(known[cmap])

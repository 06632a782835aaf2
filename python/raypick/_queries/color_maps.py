"""Colour maps, as tables of sRGB colours, and the names of single colours."""

from __future__ import annotations

import colorsys
import contextlib
import functools
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks
from raypick._checks import Doubles
from raypick._extras import require

ColorMap: TypeAlias = str | ArrayLike | Callable[[Any], Any]
Rgb = tuple[float, float, float]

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


def label_colors(count: int) -> Doubles:
    """Ten hues in each of four shades. Labels that follow each other get hues that are far apart. After
    forty, the same again with the hues turned a little."""
    shades = [(0.7, 0.9), (0.9, 0.58), (0.36, 1.0), (0.45, 0.36)]  # saturation and value
    hues = (0.58 + 0.3 * row + 0.0618 * (row // 40) for row in range(count))
    return np.array([colorsys.hsv_to_rgb(hue % 1, *shades[row // 10 % 4]) for row, hue in enumerate(hues)])


def named_color(name: str) -> Rgb | None:
    """Such as "#ff8000" or, where Pillow is installed, any name of CSS. None for other text."""
    if re.fullmatch("#[0-9a-fA-F]{6}", name):
        red, green, blue = bytes.fromhex(name[1:])
        return red / 255, green / 255, blue / 255
    with contextlib.suppress(ImportError, ValueError):
        red, green, blue = require("PIL.ImageColor", "files").getrgb(name)[:3]
        return red / 255, green / 255, blue / 255
    return None


def color_table(cmap: ColorMap | None) -> Doubles:
    """256 colours. None and "labels" are viridis, for the data that they do not show as labels."""
    if cmap is not None and not isinstance(cmap, str):
        return _spread(cmap(_STEPS) if callable(cmap) else cmap)
    if cmap in (None, "viridis", "labels"):
        return _viridis()
    known = require("matplotlib", "plot").colormaps
    if cmap not in known:
        raise ValueError(
            f"cmap must be one of matplotlib.colormaps, such as 'viridis' or 'coolwarm', not {cmap!r}"
        )
    return color_table(known[cmap])

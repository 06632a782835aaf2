"""Methods on the command line: a name, with options after a colon or in parentheses."""

from __future__ import annotations

import argparse
import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from raypick import _core
from raypick._method_options import DepthBuffer, Frmp, IdBuffer, Method
from raypick._methods import PICKING

HELP = f"{', '.join(PICKING)}; options go after a colon, as in id_buffer:barycentric_bits=8,subpixel_bits=8"

_RASTER_OPTIONS = "depth_format", "subpixel_bits", "name"
_MAKERS: dict[str, tuple[Callable[..., Method], tuple[str, ...]]] = {
    "frmp": (Frmp, ("intersect", "space", "name")),
    "id_buffer": (IdBuffer, ("barycentric_bits", *_RASTER_OPTIONS)),
    "screen_space": (functools.partial(IdBuffer, perspective=False), ("barycentric_bits", *_RASTER_OPTIONS)),
    "depth": (DepthBuffer, _RASTER_OPTIONS),
}


def _value(key: str, text: str) -> object:
    if key.endswith("_bits"):
        if not (text.isascii() and text.isdigit()):
            raise ValueError(f"{key} must be a whole number, not {text!r}")
        return int(text)
    if key == "intersect" and text not in _core.INTERSECTS:
        if not Path(text).is_file():
            raise ValueError(
                f"intersect must be {', '.join(_core.INTERSECTS)} or a file of GLSL, not {text!r}"
            )
        return Path(text)
    return text


def _parse(text: str) -> str | Method:
    if text in PICKING:
        return text
    match = re.fullmatch(r"(\w+)(?::(.*)|\((.*)\))", text)
    if not match or match[1] not in PICKING:
        raise ValueError(f"invalid choice: {text!r} (choose from {', '.join(PICKING)})")
    if match[1] not in _MAKERS:
        raise ValueError(f"{match[1]} has no options")
    make, allowed = _MAKERS[match[1]]
    options: dict[str, Any] = {}
    for item in filter(str.strip, (match[2] or match[3] or "").split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if key not in allowed or not equals:
            raise ValueError(
                f"{match[1]} takes {', '.join(f'{each}=' for each in allowed)}, not {item.strip()!r}"
            )
        if key in options:
            raise ValueError(f"{text} gives {key} twice")
        options[key] = _value(key, value)
    return make(**options)


def method(text: str) -> str | Method:
    """A type for argparse."""
    try:
        return _parse(text)
    except (ValueError, OSError) as error:
        raise argparse.ArgumentTypeError(str(error)) from None

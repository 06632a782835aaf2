"""Methods with options: values that are taken wherever the name of their method is."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, NoReturn

import numpy as np

from raypick import _checks, _core
from raypick._methods import PICKING, DepthFormat, Space

# The method's number, then intersect, glsl, space, barycentric_bits, depth_format and subpixel_bits.
CoreMethod = tuple[int, int, str | None, int, int, int, int]


class Method:
    """What the three classes share. Each option is an attribute, as it was given."""

    _DEFAULTS: ClassVar[dict[str, object]]
    name: str
    """The key of its results in a comparison."""
    _kind: str  # the method's own name
    _for_core: CoreMethod

    def _freeze(self, kind: str, name: str | None, options: dict[str, Any]) -> None:
        if not isinstance(name, str | None):
            raise TypeError(f"name must be a str or None, not {type(name).__name__}")
        if name == "":
            raise ValueError("name must not be empty; None spells the options")
        vars(self).update(options, _kind=kind, _for_core=_core_method(kind, options))
        vars(self)["name"] = name or self._spelled()

    def _changed(self) -> dict[str, Any]:
        return {key: vars(self)[key] for key, usual in self._DEFAULTS.items() if vars(self)[key] != usual}

    def _spelled(self) -> str:
        """Such as "id_buffer(barycentric_bits=8)". The command line reads this spelling."""
        options = self._changed()
        options.pop("perspective", None)  # the kind tells it
        if source := self._for_core[2]:
            options["intersect"] = f"glsl_{hashlib.sha256(source.encode()).hexdigest()[:8]}"
        listed = ", ".join(f"{key}={value}" for key, value in options.items())
        return f"{self._kind}({listed})" if listed else self._kind

    def __getstate__(self) -> dict[str, Any]:
        """The arguments that make this value."""
        return self._changed() | ({} if self.name == self._spelled() else {"name": self.name})

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        vars(self).update(vars(type(self)(**arguments)))

    def __reduce__(self) -> tuple[type[Method], tuple[()], dict[str, Any]]:
        return type(self), (), self.__getstate__()

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in self.__getstate__().items())
        return f"raypick.{type(self).__name__}({arguments})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Method):
            return NotImplemented
        return (self._for_core, self.name) == (other._for_core, other.name)

    def __hash__(self) -> int:
        return hash((self._for_core, self.name))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a raypick.{type(self).__name__} cannot be changed; make a new one")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)


def _core_method(kind: str, options: Mapping[str, Any]) -> CoreMethod:
    intersect, subpixel_bits = options.get("intersect", "watertight"), options.get("subpixel_bits")
    return (
        PICKING[kind],
        _core.INTERSECTS.get(intersect, 0),
        None if intersect in _core.INTERSECTS else intersect,
        _checks.choice("space", options.get("space", "object"), _core.SPACES),
        options.get("barycentric_bits") or 0,
        _checks.choice("depth_format", options.get("depth_format"), _core.DEPTH_FORMATS),
        -1 if subpixel_bits is None else subpixel_bits,
    )


def _intersect(intersect: object) -> str:
    allowed = (
        f"intersect must be {', '.join(map(repr, _core.INTERSECTS))}, GLSL source or a pathlib.Path to some"
    )
    if isinstance(intersect, os.PathLike):
        try:
            source = Path(intersect).read_text(encoding="utf-8-sig")
        except UnicodeError:
            raise ValueError(f"{os.fspath(intersect)} must be GLSL source in UTF-8") from None
        described = f"the file {os.fspath(intersect)}, which defines no function"
    elif isinstance(intersect, str):
        if intersect in _core.INTERSECTS:
            return str(intersect)
        source, described = intersect.removeprefix("\N{BYTE ORDER MARK}"), repr(intersect)
    else:
        raise TypeError(f"{allowed}, not {type(intersect).__name__}")
    if len(source.split()) < 2:  # a misspelled name, or a file's
        raise ValueError(f"{allowed}, not {described}")
    if stray := re.search("[\0\ud800-\udfff]", source):
        line = source.count("\n", 0, stray.start()) + 1
        raise ValueError(f"line {line} of the GLSL source of intersect has the character {stray[0]!r}")
    return source


def _bits(name: str, value: object, allowed: range, described: str) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be {described} or None, not a bool")
    bits = _checks.whole(name, value, 0)
    if bits not in allowed:
        raise ValueError(f"{name} must be {described} or None, not {bits}")
    return bits


def _subpixel_bits(value: object) -> int | None:
    most = _core.RP_MAX_SUBPIXEL_BITS
    return _bits("subpixel_bits", value, range(most + 1), f"from 0 to {most},")


class Frmp(Method):
    """The method "frmp", with a choice of its ray-triangle test.

    `Frmp("moller_trumbore", space="view")` has the paper's test as it was published. Its one erratum is
    mended: `u` is computed for either sign of the determinant.

    Args:
        intersect: "watertight"; "moller_trumbore", the paper's Algorithm 1; or GLSL source, or the `Path` of
            some, that defines `bool intersect(vec3 origin, vec3 direction, vec3 v0, vec3 v1, vec3 v2,
            out float t, out float u, out float v)`. The file moller_trumbore.glsl in this package is an
            example. The first query compiles the source, and raises `ValueError` if that fails.
        space: where the test runs. In "object" space the host takes the ray to the mesh, which is recentred
            and scaled into [-1, 1]. In "view" space, as in the paper, the mesh's coordinates are rounded to
            float32, and the vertex shader multiplies them by a float32 model-view matrix.
        name: its key in a comparison. None spells the options, as in "frmp(space=view)".
    """

    _DEFAULTS: ClassVar = {"intersect": "watertight", "space": "object"}
    intersect: str
    space: Space

    def __init__(
        self,
        intersect: str | os.PathLike[str] = "watertight",
        *,
        space: Space = "object",
        name: str | None = None,
    ) -> None:
        self._freeze("frmp", name, {"intersect": _intersect(intersect), "space": space})


class IdBuffer(Method):
    """The methods "id_buffer" and "screen_space", with the formats and the snapping of a real renderer.

    Args:
        perspective: whether the weights are corrected for perspective. False is "screen_space".
        barycentric_bits: 8 or 16 sends the weights through a normalised colour target. None keeps float32.
        depth_format: "unorm16", "unorm24", "float32" or "reversed_float32". The depth test and `t` then go by
            projected depth, from the camera's near plane to its far one. None loses no bits of depth.
        subpixel_bits: snaps corners to 2^-n of a pixel before interpolation. It may be from 0 to 24, and
            Direct3D 11 makes GPUs use 8.
        name: its key in a comparison. None spells the options, as in "id_buffer(barycentric_bits=8)".
    """

    _DEFAULTS: ClassVar = {
        "perspective": True,
        "barycentric_bits": None,
        "depth_format": None,
        "subpixel_bits": None,
    }
    perspective: bool
    barycentric_bits: int | None
    depth_format: DepthFormat | None
    subpixel_bits: int | None

    def __init__(
        self,
        *,
        perspective: bool = True,
        barycentric_bits: int | None = None,
        depth_format: DepthFormat | None = None,
        subpixel_bits: int | None = None,
        name: str | None = None,
    ) -> None:
        corrected = _checks.choice("perspective", perspective, {True: True, False: False})
        options = {
            "perspective": corrected,
            "barycentric_bits": _bits("barycentric_bits", barycentric_bits, range(8, 17, 8), "8, 16"),
            "depth_format": depth_format,
            "subpixel_bits": _subpixel_bits(subpixel_bits),
        }
        self._freeze("id_buffer" if corrected else "screen_space", name, options)


class DepthBuffer(Method):
    """The method "depth", with the format and the snapping of a real renderer.

    Args:
        depth_format: "unorm16", "unorm24", "float32" or "reversed_float32". The depth test and `t` then go by
            projected depth, from the camera's near plane to its far one. None loses no bits of depth.
        subpixel_bits: snaps corners to 2^-n of a pixel before interpolation. It may be from 0 to 24, and
            Direct3D 11 makes GPUs use 8.
        name: its key in a comparison. None spells the options, as in "depth(subpixel_bits=8)".
    """

    _DEFAULTS: ClassVar = {"depth_format": None, "subpixel_bits": None}
    depth_format: DepthFormat | None
    subpixel_bits: int | None

    def __init__(
        self,
        *,
        depth_format: DepthFormat | None = None,
        subpixel_bits: int | None = None,
        name: str | None = None,
    ) -> None:
        self._freeze(
            "depth", name, {"depth_format": depth_format, "subpixel_bits": _subpixel_bits(subpixel_bits)}
        )


def kind_of(method: str | Method) -> str:
    """The name of the method itself, whatever its options."""
    return method._kind if isinstance(method, Method) else method


def name_of(method: str | Method) -> str:
    return method.name if isinstance(method, Method) else str(method)


def are_alike(first: str | Method, second: str | Method) -> bool:
    """Whether they are the same method with the same options, whatever their names."""
    one, other = (
        each._for_core if isinstance(each, Method) else _core_method(each, {}) for each in (first, second)
    )
    return one == other


def for_core(
    method: str | Method, allowed: Mapping[str, int], label: str = "method"
) -> tuple[int, int | CoreMethod]:
    """The number of one of the `allowed` methods, and the method as the binding takes it."""
    if isinstance(method, Method):
        return _checks.choice(label, method._kind, allowed), method._for_core
    if isinstance(method, type) and issubclass(method, Method):
        raise TypeError(f"{label} must be a value such as {method.__name__}(), not the class itself")
    number = _checks.choice(label, method, allowed)
    return number, number


def snapped(kind: str, subpixel_bits: int | None) -> IdBuffer | DepthBuffer:
    """One of the raster methods, with its corners snapped."""
    if kind == "depth":
        return DepthBuffer(subpixel_bits=subpixel_bits)
    return IdBuffer(perspective=kind == "id_buffer", subpixel_bits=subpixel_bits)

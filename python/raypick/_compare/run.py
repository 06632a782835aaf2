"""`compare`: every method picks the same pixels, a piece at a time."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raypick import _checks
from raypick._camera import Camera, pixel_array
from raypick._checks import Doubles, Records
from raypick._compare import errors, given, ties
from raypick._compare.frames import names_of
from raypick._compare.progress import Progress
from raypick._compare.result import Comparison
from raypick._hits import HIT_DTYPE
from raypick._method_options import Method, are_alike, for_core, kind_of, name_of
from raypick._methods import PICKING, Faces, PickMethod
from raypick._objects import checked_scene
from raypick._subset import Queryable

DEFAULT_METHODS = ("frmp", "id_buffer", "screen_space", "depth")
TRUTHS = ("cpu_bvh", "reference")
_PIECE = 2**16  # pixels
_CELL = 32  # rows that the depth method draws together; bands that keep them whole give hit_map's bits


def _methods_by_name(
    methods: str | Method | Iterable[str | Method], may_be_none: bool
) -> dict[str, str | Method]:
    if isinstance(methods, Mapping):
        raise TypeError(
            "methods must be names, not a dict; to score your own picker, pass results={name: result}"
        )
    if not isinstance(methods, Iterable | Method):
        raise TypeError(f"methods must be a method's name or several, not {type(methods).__name__}")
    listed = [methods] if isinstance(methods, str | Method) else list(methods)
    if not listed and not may_be_none:
        raise ValueError(f"methods must name at least one of {', '.join(map(repr, PICKING))}")
    named: dict[str, str | Method] = {}
    for method in listed:
        for_core(method, PICKING, "each of methods")
        earlier = named.setdefault(name_of(method), method)
        if not are_alike(earlier, method):
            raise ValueError(f"two methods have the name {name_of(method)!r}; give one of them another")
    return named


def _truth_name(truth: str | None, kinds: set[str]) -> str:
    if truth is None:  # the BVH must not be its own judge
        return "reference" if {"cpu_bvh", "auto"} & kinds else "cpu_bvh"
    return _checks.choice("truth", truth, {name: name for name in TRUTHS})


def _pixels(camera: Camera, xy: ArrayLike | None, snap: bool) -> tuple[Doubles, int]:
    """The pixels, and how many of them make a piece."""
    if xy is None:
        height, width = camera._image_shape()
        grid = np.empty((height, width, 2))
        grid[..., 0], grid[..., 1] = np.arange(width), np.arange(height)[:, None]
        return grid, max(_PIECE // (_CELL * width), 1) * _CELL * width
    pixels = pixel_array(xy)
    # Here, because a piece would count the bad row from its own start.
    _checks.finite("xy", pixels.reshape(-1, 2), ("N", 2))
    if snap:
        whole = np.floor(pixels)
        pixels = whole + (pixels - whole >= 0.5)
    return pixels, _PIECE


def compare(
    scene: Queryable,
    camera: Camera,
    xy: ArrayLike | None = None,
    *,
    methods: str | Method | Iterable[str | Method] = DEFAULT_METHODS,
    truth: str | None = None,
    faces: Faces = "both",
    snap: bool = False,
    progress: bool | None = None,
    results: Mapping[str, Records | Mapping[str, Any]] | None = None,
) -> Comparison:
    """Returns a `Comparison`: the hits of several methods at the same pixels, measured against the truth.

    Args:
        scene: what is picked.
        camera: turns pixels into rays.
        xy: (..., 2) pixels. None is every pixel.
        methods: one or more of the methods of `Scene.pick`. One with options goes by its `name`.
        truth: "reference", which tests every triangle, or "cpu_bvh", which gives the same records far sooner.
            None takes "cpu_bvh", unless that or "auto" is among the methods.
        faces: which sides are hit: "both", "front" or "back".
        snap: moves each pixel to its centre first. The raster methods answer for the nearest centre, so
            without this their error at a fractional pixel includes that shift.
        progress: whether to show a bar, with tqdm. None shows one after a second.
        results: other pickers' answers by name, to score as methods are. Each is hit records, or a dict of
            arrays shaped like the pixels, with any of "object", "triangle" (-1 for a miss), "barycentrics"
            (three weights, in the order of the index row), "position" and "z". With these, `methods` may be
            empty.
    """
    checked_scene(scene)
    _checks.instance("camera", camera, Camera)
    named = _methods_by_name(methods, isinstance(results, Mapping) and bool(results))
    kinds = {name: kind_of(method) for name, method in named.items()}
    truth = _truth_name(truth, set(kinds.values()))
    pixels, step = _pixels(camera, xy, snap)
    flat, shape = pixels.reshape(-1, 2), pixels.shape[:-1]
    theirs = {} if results is None else given.checked(results, scene, shape, named)

    reference, ratio = np.zeros(len(flat), HIT_DTYPE), np.empty(len(flat))
    hits = {name: np.zeros(len(flat), HIT_DTYPE) for name in named}
    object_names: dict[int, str | None] = {}

    def pick(method: str | Method, piece: slice) -> Records:
        found = scene.pick(camera, flat[piece], method=cast("PickMethod | Method", method), faces=faces)
        found["ray"] += piece.start
        object_names.update(names_of(scene, found["object"]))
        bar.advance(len(found))
        return found

    with contextlib.closing(Progress(len(flat) * (len(named) + 1), progress)) as bar:
        bar.advance(0)
        for start in range(0, max(len(flat), 1), step):  # once even for no pixels, to check the arguments
            piece = slice(start, start + step)
            true = reference[piece] = pick(truth, piece)
            ratio[piece] = errors.depth_ratio(scene, camera, true)
            for name, method in named.items():
                hits[name][piece] = pick(method, piece)

    columns = {name: result for name, result in theirs.items() if isinstance(result, dict)}
    for name, result in theirs.items():
        hits[name] = (
            given.as_records(result, scene, camera, flat, reference) if isinstance(result, dict) else result
        )
        object_names.update(names_of(scene, hits[name]["object"][hits[name]["hit"]]))

    def measured(measure: Callable[[Records, Records], NDArray[Any]]) -> dict[str, NDArray[Any]]:
        pieces = [slice(start, start + step) for start in range(0, max(len(flat), 1), step)]
        return {
            name: np.concatenate([measure(own[piece], reference[piece]) for piece in pieces]).reshape(shape)
            for name, own in hits.items()
        }

    differs = measured(lambda *both: np.any(list(errors.disagreements(*both).values()), axis=0))
    tied = {
        name: ties.find(scene, camera, flat, faces, own, reference, differs[name].reshape(-1)).reshape(shape)
        for name, own in hits.items()
    }
    return Comparison(
        camera=camera,
        xy=pixels,
        truth=truth,
        renderer=scene.context.info["renderer"] if set(kinds.values()) - {*TRUTHS, "auto"} else None,
        reference=reference.reshape(shape),
        hits={name: own.reshape(shape) for name, own in hits.items()},
        barycentric_error=measured(errors.barycentric_error),
        position_error=measured(errors.position_error),
        disagreement=differs,
        depth_ratio=ratio.reshape(shape),
        _names=object_names,
        _kinds=kinds,
        _ties=tied,
        _notes=tuple(given.note_on(name, own, camera, reference) for name, own in columns.items()),
        _without_position=frozenset(
            name
            for name, own in columns.items()
            if not ({"position", "z"} & set(own) or {"barycentrics", "triangle"} <= set(own))
        ),
    )

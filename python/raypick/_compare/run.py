"""`compare`: every method picks the same pixels."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from raypick import _checks
from raypick._camera import Camera, pixel_array
from raypick._checks import Doubles, Records
from raypick._compare import given, scoring, ties
from raypick._compare.frames import names_of
from raypick._compare.jobs import Jobs
from raypick._compare.progress import Progress
from raypick._compare.result import Comparison
from raypick._compare.scene_copy import SceneCopy
from raypick._hits import HIT_DTYPE
from raypick._method_options import Method, are_alike, for_core, kind_of, name_of
from raypick._methods import PICKING, Faces, PickMethod
from raypick._objects import checked_scene
from raypick._subset import Queryable

DEFAULT_METHODS = ("frmp", "id_buffer", "screen_space", "depth")
TRUTHS = ("cpu_bvh", "reference")
_PIECE = 2**16  # pixels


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


def _pixels(camera: Camera, xy: ArrayLike | None, snap: bool) -> Doubles:
    if xy is None:
        return camera._pixel_grid()
    pixels = pixel_array(xy)
    # Here, because a piece would count the bad row from its own start.
    _checks.finite("xy", pixels.reshape(-1, 2), ("N", 2))
    if snap:
        whole = np.floor(pixels)
        pixels = whole + (pixels - whole >= 0.5)
    return pixels


def _pick_in_pieces(
    scene: Queryable, camera: Camera, xy: Doubles, method: PickMethod | Method, faces: Faces, bar: Progress
) -> Records:
    """The bar moves after each piece."""
    hits = np.zeros(len(xy), HIT_DTYPE)
    for start in range(0, max(len(xy), 1), _PIECE):  # once even for no pixels, to check the arguments
        found = scene.pick(camera, xy[start : start + _PIECE], method=method, faces=faces)
        found["ray"] += start
        hits[start : start + _PIECE] = found
        bar.advance(len(found))
    return hits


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

    The result takes 104 bytes for each pixel, and 106 more for each method, whatever the number of objects.
    That is 415 MB for the default methods at 1024 x 768.

    Args:
        scene: what is picked.
        camera: turns pixels into rays.
        xy: (..., 2) pixels. None is every pixel.
        methods: one or more of the methods of `Scene.pick`. One with options goes by its `name`, which no
            other may have.
        truth: "reference", which tests every triangle, or "cpu_bvh", which gives the same records far sooner.
            None takes "cpu_bvh", unless that or "auto" is among the methods.
        faces: which sides are hit: "both", "front" or "back".
        snap: moves each pixel to its centre first. The raster methods answer for the nearest centre, so
            without this their error at a fractional pixel includes that shift.
        progress: whether to show a bar, with tqdm. None shows one after a second. Without tqdm there is no
            bar. With no `xy` it moves once for each method, except within "reference".
        results: other pickers' answers by name, which are scored as methods are. With these, `methods` may
            be empty. Each is hit records, or a dict of arrays shaped like the pixels, with any of these keys:

            - "triangle": the row of `indices`, or -1 for a miss.
            - "object": the id, or -1 for a miss. It is needed beside "triangle" if the scene shows several
              objects.
            - "barycentrics": three weights that sum to 1, in the order of the index row. With no "triangle",
              they are taken to be on the true triangle.
            - "position": in the world. Without it, the position is where the weights lead, or else at "z".
            - "z": the distance along the view axis. If there are no ids and no position, then 0 or less is a
              miss, and so are nan and inf. Where it does not give the position, a note under the summary has
              its error.
    """
    checked_scene(scene)
    _checks.instance("camera", camera, Camera)._require_pinhole("compare")
    named = _methods_by_name(methods, isinstance(results, Mapping) and bool(results))
    truth = _truth_name(truth, set(map(kind_of, named.values())))
    copy = SceneCopy(scene)
    comparison = measure(
        scene, camera, xy, named, truth, faces, snap=snap, progress=progress, results=results
    )
    vars(comparison)["_compared"] = copy
    return comparison


def measure(
    scene: Queryable,
    camera: Camera,
    xy: ArrayLike | None,
    named: dict[str, str | Method],
    truth: str,
    faces: Faces,
    *,
    snap: bool = False,
    progress: bool | None = False,
    results: Mapping[str, Records | Mapping[str, Any]] | None = None,
) -> Comparison:
    """`compare`, once the methods have their names. The result has no copy of the scene."""
    kinds = {name: kind_of(method) for name, method in named.items()}
    pixels = _pixels(camera, xy, snap)
    flat, shape = pixels.reshape(-1, 2), pixels.shape[:-1]
    theirs = {} if results is None else given.checked(results, scene, shape, named)

    def pick(method: str | Method, bar: Progress) -> Records:
        chosen = cast("PickMethod | Method", method)
        # A whole image is fastest in one call. But "reference" can take minutes, with the bar at rest.
        if xy is not None or method == "reference":
            return _pick_in_pieces(scene, camera, flat, chosen, faces, bar)
        image = scene.hit_map(camera, method=chosen, faces=faces)
        bar.advance(image.size)
        return image.reshape(-1)

    columns = {name: result for name, result in theirs.items() if isinstance(result, dict)}
    hits, scores = {}, {}
    bar, jobs = Progress(len(flat) * (len(named) + 1), progress), Jobs(len(flat))
    with contextlib.closing(bar), contextlib.closing(jobs):
        bar.advance(0)
        reference = pick(truth, bar)
        # Each method is scored while the next one picks.
        surveying = jobs.start(scoring.survey, scene, camera, reference)
        for name, method in named.items():
            hits[name] = pick(method, bar)
            scores[name] = scoring.start_score(jobs, hits[name], surveying, is_users=False)
        for name, result in theirs.items():
            hits[name] = (
                given.as_records(result, scene, camera, flat, reference)
                if isinstance(result, dict)
                else result
            )
            scores[name] = scoring.start_score(jobs, hits[name], surveying, is_users=True)
        jobs.finish()

    survey = surveying.result()
    object_names = survey.names
    tied = {}
    for name, own in hits.items():
        differs = scores[name].disagreement
        # Where an object is not the true one, there is a disagreement.
        disputed = own[differs]
        object_names.update(names_of(scene, disputed["object"][disputed["hit"]]))
        tied[name] = ties.find(scene, camera, flat, faces, own, reference, differs).reshape(shape)
    return Comparison(
        camera=camera,
        xy=pixels,
        truth=truth,
        renderer=scene.context.info["renderer"] if set(kinds.values()) - {*TRUTHS, "auto"} else None,
        reference=reference.reshape(shape),
        hits={name: own.reshape(shape) for name, own in hits.items()},
        barycentric_error={name: own.barycentric_error.reshape(shape) for name, own in scores.items()},
        position_error={name: own.position_error.reshape(shape) for name, own in scores.items()},
        disagreement={name: own.disagreement.reshape(shape) for name, own in scores.items()},
        depth_ratio=survey.depth_ratio.reshape(shape),
        _names=object_names,
        _kinds=kinds,
        _ties=tied,
        _methods=named,
        _faces=faces,
        _notes=tuple(given.note_on(name, own, camera, reference) for name, own in columns.items()),
        _without_position=frozenset(
            name
            for name, own in columns.items()
            if not ({"position", "z"} & set(own) or {"barycentrics", "triangle"} <= set(own))
        ),
    )

"""raypick beside its peers: the same float32 rays, whole calls, answers checked first."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick._methods import CastMethod
from raypick.bench import common
from raypick.bench.peers import PEERS, Array, Caster, Mitsuba

_FIELDS = ("t", "triangle", "u", "v")  # what Mitsuba returns
_PACKAGES = ("Mitsuba", "embreex", "Open3D", "trimesh")
_FAST = ("embreex", "Open3D")  # trimesh wraps embreex, so it builds no faster
_SINGLE_RAYS = 2000
Row = dict[str, Any]


def _check(name: str, ours: Array, theirs: Array, size: float) -> None:
    """Float32 rays that graze an outline may go either way; more than that is a broken benchmark."""
    differ = ~np.isclose(ours.ravel(), theirs.ravel(), rtol=0, atol=1e-3 * size)
    if differ.sum() > 1e-3 * differ.size:
        raise ValueError(f"{name} and raypick disagree on {differ.sum():,} of {differ.size:,} rays")


def _each(cast: Callable[[Any], object], rays: list[Any]) -> None:
    for ray in rays:
        cast(ray)


def _unit_floats(origins: Array, directions: Array) -> tuple[Array, Array]:
    return origins.astype(np.float32), (
        directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    ).astype(np.float32)


def _scene_of(vertices: Array, indices: Array) -> rp.Scene:
    scene = rp.Scene()
    scene.add(rp.Mesh(vertices, indices))
    return scene


def _camera_for(scene: rp.Scene, scale: float) -> rp.Camera:
    return rp.Camera.fit(scene, size=np.ceil(np.array([1024, 768]) * scale**0.5))


def _image(name: str, vertices: Array, indices: Array, scale: float) -> Row:
    scene = _scene_of(vertices, indices)
    camera, peer = _camera_for(scene, scale), Mitsuba(vertices, indices)
    ours, theirs = functools.partial(scene.hit_map, camera, fields=_FIELDS), peer.image_of(camera)
    _check(
        "Mitsuba",
        ours()["t"],
        peer.distances(theirs(), None),
        float(np.linalg.norm(np.ptp(vertices, axis=0))),
    )
    return common.race(name, {"raypick": ours, "Mitsuba": theirs}, list(PEERS), 7)


def _casting(vertices: Array, indices: Array, scale: float) -> Iterator[Row]:
    scene = _scene_of(vertices, indices)
    peers = {name: peer(vertices, indices) for name, peer in PEERS.items()}
    low, high = scene.bounds
    size, rng, count = (
        float(np.linalg.norm(high - low)),
        np.random.default_rng(0),
        max(round(1e6 * scale), 1000),
    )
    from_camera = _unit_floats(*_camera_for(scene, scale).rays())
    scattered = _unit_floats(rng.uniform(low, high, (count, 3)), rng.normal(size=(count, 3)))

    method: CastMethod
    for work, rays, method, fields, names in (
        ("camera rays", from_camera, "cpu_bvh", _FIELDS, tuple(PEERS)),
        ("camera rays, whole records", from_camera, "cpu_bvh", None, ("Mitsuba", "Open3D")),
        ("scattered rays", scattered, "cpu_bvh", _FIELDS, tuple(PEERS)),
        ("scattered rays, whole records", scattered, "cpu_bvh", None, ("Mitsuba", "Open3D")),
        ("camera rays, gl_bvh, against embreex", from_camera, "gl_bvh", None, ("embreex", "+ threads")),
    ):
        ours = functools.partial(scene.cast, *rays, method=method, fields=fields)
        rivals: dict[str, Callable[[], object]] = {"raypick": ours}
        for name in names:
            prepared = peers[name].prepare(*rays)
            rivals[name] = functools.partial(peers[name].cast, prepared)
            _check(name, ours()["t"], peers[name].distances(rivals[name](), prepared), size)
        yield common.race(work, rivals, list(PEERS), 7)

    singles = list(zip(*(array[:_SINGLE_RAYS] for array in scattered), strict=True))

    def cast_one(ray: Any) -> Any:
        return scene.cast(ray[0], ray[1], method="cpu_bvh")

    rivals = {"raypick": functools.partial(_each, cast_one, singles)}
    for name in _PACKAGES[1:]:  # Mitsuba's vectorised variant is not meant for single rays
        rivals[name] = functools.partial(
            _each, peers[name].cast, [peers[name].prepare(*ray) for ray in singles]
        )
    yield common.race(f"{len(singles):,} calls of one ray", rivals, list(PEERS), 7)


def _rebuilding(
    work: str,
    ours: Callable[[int], Any],
    flat: list[tuple[Array, Array]],
    camera: rp.Camera,
    pixel: Any,
    rounds: int,
) -> Row:
    """`ours(pose)` picks in a pose; the peers build from that pose's ready-made arrays, then cast."""
    origin, direction = _unit_floats(*camera.rays(pixel))

    def theirs(peer: type[Caster], pose: int) -> tuple[Array, Caster]:
        caster = peer(*flat[pose])
        rays = caster.prepare(origin, direction)
        return caster.distances(caster.cast(rays), rays), caster  # the caller frees it, outside the timing

    def in_turn(job: Callable[[int], object]) -> Callable[[], object]:
        poses = itertools.cycle(range(len(flat)))
        return lambda: job(next(poses))

    for name in _FAST:
        _check(name, ours(0)[0]["t"], theirs(PEERS[name], 0)[0], float(np.linalg.norm(origin)))
    rivals = {"raypick": in_turn(ours)} | {
        name: in_turn(functools.partial(theirs, PEERS[name])) for name in _FAST
    }
    return common.race(work, rivals, list(PEERS), rounds)


def _changing(vertices: Array, indices: Array) -> Iterator[Row]:
    scene = _scene_of(vertices, indices)
    camera = rp.Camera.fit(scene)
    pixel = common.hit_pixels(scene, camera, 1)[0]
    poses = [(vertices, indices), (vertices + 0.01 * np.sin(9 * vertices[:, ::-1]), indices)]

    def first_pick(pose: int) -> Any:
        fresh = _scene_of(*poses[pose])
        return fresh.pick(camera, pixel), fresh

    def first_cast(pose: int) -> Any:
        fresh = _scene_of(*poses[pose])
        return fresh.pick(camera, pixel, method="cpu_bvh"), fresh

    def deform(pose: int) -> Any:
        scene.mesh(0).set_vertices(poses[pose][0])
        return (scene.pick(camera, pixel),)

    yield _rebuilding("from arrays to a BVH and its first ray", first_cast, poses, camera, pixel, 7)
    yield _rebuilding("from arrays to the first frmp pick", first_pick, poses, camera, pixel, 7)
    yield _rebuilding("deform, then an frmp pick", deform, poses, camera, pixel, 7)


def _floats(arrays: scenes.Arrays) -> tuple[Array, Array]:
    return arrays[0].astype(np.float32), arrays[1]


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return median times, and the ratio of the fastest peer to raypick."""
    for peer in PEERS.values():  # a missing one is named before any time is spent
        peer(*_floats(scenes.cube()))
    versions = common.versions({name: name.lower() for name in _PACKAGES})
    figures: dict[str, Any] = {"machine": common.machine(), "peers": versions}
    common.print_heading(versions, list(PEERS))

    bunny, source = common.model(models, "stanford-bunny.obj", 69_451)
    torus = _floats(scenes.torus(round(1e6 * scale)))
    for name, arrays in (f"bunny ({source})", _floats(bunny)), ("torus", torus):
        print(f"{name}, {len(arrays[1]):,} triangles")
        figures[name] = list(_casting(*arrays, scale))
    figures["torus"] += _changing(*torus)

    fandisk, its_source = common.model(models, "fandisk.obj", 12_946)
    images = {
        f"bunny ({source})": _floats(bunny),
        f"fandisk ({its_source})": _floats(fandisk),
        "torus": torus,
    }
    print("hit_map, against Mitsuba making its rays in its own kernel")
    figures["images"] = [_image(name, *arrays, scale) for name, arrays in images.items()]
    return figures

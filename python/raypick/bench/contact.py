"""Collisions, clearances, self-intersections and sections beside the peers: answers checked first."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import raypick as rp
from raypick import scenes
from raypick.bench import common, contact_peers
from raypick.bench.peers import Array
from raypick.bench.processes import Preparation, Processes

Row = dict[str, Any]
Rivals = dict[str, Callable[[], Any]]
_POSES, _PLANES, _TORI, _ROUNDS = 200, 200, 2000, 5
_COLUMNS = "FCL", "coal", "trueform", "CGAL", "manifold"
_REQUIRED = {"FCL": "fcl", "CGAL": "igl", "manifold": "manifold3d"}
# coal has no wheels for Windows. trueform's licence is non-commercial, so no extra installs it.
_OPTIONAL = "coal", "trueform"


def _check(name: str, work: str, agrees: Any) -> int:
    """How many answers differ. Peers round, so a few may, but more is a broken benchmark."""
    wrong = int(np.size(agrees) - np.count_nonzero(agrees))
    if wrong > 0.02 * np.size(agrees):
        raise ValueError(f"{name} and raypick disagree on {wrong:,} of {np.size(agrees):,} answers: {work}")
    if wrong:
        print(f"    {name} differs from raypick on {wrong:,} of {np.size(agrees):,} answers")
    return wrong


class _Races:
    """Runs the rows. Each peer has processes of its own, since it keeps its trees there."""

    def __init__(self, processes: Mapping[str, Processes]) -> None:
        self.processes = processes
        self.colliders = [name for name in contact_peers.COLLIDERS if name in processes]

    def _on_every_core(self, name: str, preparation: Preparation, *arguments: Any) -> Callable[[], Any]:
        """trueform has threads of its own, so it gets the faster of those and of processes."""
        ways = [self.processes[name].prepare(preparation, *arguments)]
        if name == "trueform":
            ways.append(preparation(*arguments))
        return min(ways, key=common.seconds) if len(ways) > 1 else ways[0]

    def _collider_row(
        self,
        work: str,
        ours: Callable[[], Any],
        truth: Array,
        error: float | Array,
        preparation: Preparation,
        items: Array,
        *arguments: Any,
    ) -> Row:
        rivals: Rivals = {
            name: self._on_every_core(name, preparation, items, name, *arguments) for name in self.colliders
        }
        wrong = {
            name: _check(name, work, abs(np.asarray(call(), float) - truth) <= error)
            for name, call in rivals.items()
        }
        return common.race(work, {"raypick": ours, **rivals}, _COLUMNS, _ROUNDS) | {"differences": wrong}

    def poses(self, arrays: scenes.Arrays, count: int) -> Iterator[Row]:
        """Peers see only surfaces, but raypick keeps its default, and looks for nesting too."""
        mesh = rp.Mesh(*arrays)
        a, b, size = rp.as_scene(mesh), rp.as_scene(mesh), np.linalg.norm(np.ptp(arrays[0], axis=0))
        rng = np.random.default_rng(0)
        ways = rng.normal(size=(count, 3))
        ways *= size * rng.uniform(0.3, 0.8, (count, 1)) / np.linalg.norm(ways, axis=1, keepdims=True)
        poses = scenes.placements(ways, seed=0)

        def intersections() -> list[int]:
            moving, counts = rp.as_scene(mesh), []
            for pose in poses:
                moving.set_transforms(0, pose)
                counts.append(len(a.intersections(moving)))
            return counts

        collides = functools.partial(a.collides, b, transform=poses)
        clearance = functools.partial(a.clearance, b, transform=poses)
        counts = np.array(intersections())  # coal counts some pairs that only come near, so 2% are allowed
        print(f"  {count} poses, of which {collides().sum()} touch")
        for query, ours, truth, error in (
            ("collides", collides, collides(), 0.0),
            ("clearance", clearance, clearance()["distance"], 1e-6 * float(size)),
            ("intersections", intersections, counts, 0.02 * counts),
        ):
            yield self._collider_row(query, ours, truth, error, contact_peers.in_poses, poses, arrays, query)

    def contacts(
        self,
        work: str,
        meshes: list[scenes.Arrays],
        objects: list[tuple[int, Array]],
        margin: float,
        from_arrays: bool,
    ) -> Row:
        """Peers are handed the pairs whose tight boxes are within the margin, and say only yes or no."""

        def build() -> rp.Scene:
            scene, built = rp.Scene(), [rp.Mesh(*arrays) for arrays in meshes]
            for mesh, pose in objects:
                scene.add(built[mesh], pose)
            return scene

        scene = build()

        def ours() -> Any:
            return (build() if from_arrays else scene).contacts(margin=margin, solid=False)

        low, high = np.stack([scene.only(id).bounds for id in scene.objects], axis=1)
        gaps = np.maximum(np.maximum(low[:, None] - high, low - high[:, None]), 0)
        pairs = np.argwhere(np.triu(np.linalg.norm(gaps, axis=2) <= margin, 1))
        found = set(map(tuple, ours()["objects"].tolist()))
        truth = np.array([pair in found for pair in map(tuple, pairs.tolist())])
        work = f"{work}: {len(found):,} pairs"
        return self._collider_row(
            work, ours, truth, 0.0, contact_peers.in_contact, pairs, meshes, objects, margin, from_arrays
        )

    def sections(self, work: str, arrays: scenes.Arrays, count: int) -> Row:
        """manifold refuses a mesh that is open."""
        mesh = rp.Mesh(*arrays)
        heights = np.linspace(arrays[0][:, 2].min(), arrays[0][:, 2].max(), count + 2)[1:-1]
        rivals: Rivals = {
            "raypick": functools.partial(rp.as_scene(mesh).section, (0, 0, 0), (0, 0, 1), heights)
        }
        loops = rivals["raypick"]().loops
        if mesh.closed:
            rivals["manifold"] = self._on_every_core(
                "manifold", contact_peers.manifold_sections, heights, arrays
            )
            areas = np.bincount(loops["plane"], loops["area"], count)
            _check("manifold", work, np.isclose(rivals["manifold"](), areas, rtol=1e-5))
        if "trueform" in self.processes:
            rivals["trueform"] = contact_peers.trueform_sections(heights, arrays)
            paths, points = rivals["trueform"]()
            length = sum(np.linalg.norm(np.diff(points[path], axis=0), axis=1).sum() for path in paths)
            _check("trueform", work, np.isclose(length, loops["length"].sum(), rtol=1e-5))
        if len(rivals) == 1:
            print(f"  {work} is left out: its only rival is trueform, which is not installed")
            return {"work": work}
        return common.race(work, rivals, _COLUMNS, _ROUNDS)


def _self_intersections(work: str, arrays: scenes.Arrays) -> Row:
    rivals: Rivals = {
        "raypick": lambda: rp.Mesh(*arrays).self_intersections()["triangles"],
        "CGAL": contact_peers.cgal_self_intersections(arrays),
    }
    ours, theirs = ({tuple(sorted(pair)) for pair in call().tolist()} for call in rivals.values())
    _check("CGAL", work, [pair in ours and pair in theirs for pair in ours | theirs])
    return common.race(f"{work}: {len(ours):,} pairs", rivals, _COLUMNS, _ROUNDS)


def _heap(count: int) -> Array:
    """Poses at a density at which a torus touches a few others."""
    side = 2.2 * count ** (1 / 3)
    return scenes.placements(np.random.default_rng(0).uniform(0, side, (count, 3)), seed=0)


def _moved(arrays: scenes.Arrays, transform: Array) -> scenes.Arrays:
    return arrays[0] @ transform[:3, :3].T + transform[:3, 3], arrays[1]


def _assembly(models: Path | None, scale: float) -> tuple[list[scenes.Arrays], str]:
    """Parts with their transforms baked in, since the peers take only rigid ones."""
    if models is None:
        torus = scenes.torus(max(round(1800 * scale), 50))
        return [_moved(torus, pose) for pose in _heap(67)], "generated"
    with rp.load(common.find_model(models, "2CylinderEngine.glb")) as scene:
        parts = [
            _moved((scene.mesh(id).vertices, scene.mesh(id).indices.copy()), scene.transform(id))
            for id in scene.objects
        ]
    return parts, "2CylinderEngine.glb"


def _rows(races: _Races, models: Path | None, scale: float) -> Iterator[Row]:
    bunny, source = common.model(models, "stanford-bunny.obj", round(69_451 * scale))
    print(f"two bunnies ({source}), of {len(bunny[1]):,} triangles each")
    yield from races.poses(bunny, max(round(_POSES * scale), 10))

    parts, source = _assembly(models, scale)
    print(f"contacts of an assembly ({source}) of {len(parts)} parts")
    diagonal = float(np.linalg.norm(np.ptp(np.concatenate([vertices for vertices, _ in parts]), axis=0)))
    objects: list[tuple[int, Array]] = [(index, np.eye(4)) for index in range(len(parts))]
    for from_arrays in False, True:
        for percent in 0, 1:
            work = f"margin {percent}%{', from arrays' * from_arrays}"
            yield races.contacts(work, parts, objects, diagonal * percent / 100, from_arrays)

    tori = max(round(_TORI * scale), 20)
    print(f"contacts of {tori:,} tori in a heap")
    yield races.contacts("margin 0", [scenes.torus(800)], [(0, pose) for pose in _heap(tori)], 0.0, False)

    half = scenes.torus(round(5e5 * scale))
    other = _moved(half, scenes.placements([0.5, 0.2, 0.1], seed=0)[0])
    linked = np.vstack([half[0], other[0]]), np.vstack([half[1], other[1] + len(half[0])])
    print("self-intersections, from arrays")
    yield _self_intersections("the bunny", bunny)
    yield _self_intersections(f"two tori, {len(linked[1]):,} triangles", linked)

    planes = max(round(_PLANES * scale), 10)
    torus = _moved(scenes.torus(round(1e6 * scale)), scenes.placements([0, 0, 0], seed=0)[0])
    print(f"{planes} sections")
    yield races.sections("the bunny", bunny, planes)
    yield races.sections(f"a turned torus, {len(torus[1]):,} triangles", torus, planes)


def run(models: Path | None = None, scale: float = 1.0) -> dict[str, Any]:
    """Print and return median times, and the ratio of the fastest peer to raypick."""
    peers = common.versions(_REQUIRED)
    peers |= {name: module.__version__ for name in _OPTIONAL if (module := common.installed(name))}
    figures: dict[str, Any] = {"peers": peers, "machine": common.machine()}
    common.print_heading(peers, _COLUMNS)
    with contextlib.ExitStack() as stack:
        processes = {
            name: stack.enter_context(Processes(rp.get_threads())) for name in peers if name != "CGAL"
        }
        figures["rows"] = list(_rows(_Races(processes), models, scale))
    return figures

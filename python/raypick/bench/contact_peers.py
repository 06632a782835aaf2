"""The collision and section libraries that raypick is measured against, each used in its fastest way.

Each function is a `Preparation`: it takes the work's items first, builds, and returns the call to be timed.
"""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from raypick._extras import require
from raypick.bench.peers import Array
from raypick.scenes import Arrays

Call = Callable[[], Sequence[float]]
_ALL_CONTACTS = 10**7


class Fcl:
    def __init__(self) -> None:
        self._fcl = require("fcl", "bench")
        self._any = self._fcl.CollisionRequest()
        self._all = self._fcl.CollisionRequest(num_max_contacts=_ALL_CONTACTS)
        self._distance = self._fcl.DistanceRequest()

    def build(self, arrays: Arrays) -> Any:
        model = self._fcl.BVHModel()
        model.beginModel(len(arrays[1]), len(arrays[0]))
        model.addSubModel(*arrays)
        model.endModel()
        return model

    def place(self, model: Any, pose: Array) -> Any:
        return self._fcl.CollisionObject(model, self._fcl.Transform(pose[:3, :3], pose[:3, 3]))

    def collides(self, a: Any, b: Any, margin: float = 0) -> float:
        """It has no margin, and its distance is slow where a collision is quick."""
        touches = bool(self._fcl.collide(a, b, self._any, self._fcl.CollisionResult()))
        return touches or (margin > 0 and self.clearance(a, b) <= margin)

    def clearance(self, a: Any, b: Any) -> float:
        return float(self._fcl.distance(a, b, self._distance, self._fcl.DistanceResult()))

    def intersections(self, a: Any, b: Any) -> float:
        return int(self._fcl.collide(a, b, self._all, self._fcl.CollisionResult()))


class Coal:
    def __init__(self) -> None:
        self._coal = importlib.import_module("coal")
        self._any, self._all = self._coal.CollisionRequest(), self._coal.CollisionRequest()
        self._any.enable_contact = self._all.enable_contact = False
        self._all.num_max_contacts = _ALL_CONTACTS
        self._distance = self._coal.DistanceRequest()
        self._distance.enable_signed_distance = False

    def build(self, arrays: Arrays) -> Any:
        model = self._coal.BVHModelOBBRSS()
        model.beginModel(len(arrays[1]), len(arrays[0]))
        model.addVertices(arrays[0])
        model.addTriangles(arrays[1].astype(np.int64))
        model.endModel()
        return model

    def place(self, model: Any, pose: Array) -> Any:
        return self._coal.CollisionObject(model, self._coal.Transform3s(pose[:3, :3], pose[:3, 3]), False)

    def collides(self, a: Any, b: Any, margin: float = 0) -> float:
        self._any.security_margin = margin
        return bool(self._coal.collide(a, b, self._any, self._coal.CollisionResult()))

    def clearance(self, a: Any, b: Any) -> float:
        return max(float(self._coal.distance(a, b, self._distance, self._coal.DistanceResult())), 0)

    def intersections(self, a: Any, b: Any) -> float:
        return int(self._coal.collide(a, b, self._all, self._coal.CollisionResult()))


class Trueform:
    def __init__(self) -> None:
        self._trueform = importlib.import_module("trueform")

    def build(self, arrays: Arrays) -> Any:
        mesh = self._trueform.Mesh(arrays[1], arrays[0])
        mesh.build_tree()
        return mesh

    def place(self, model: Any, pose: Array) -> Any:
        view = model.shared_view()
        view.transformation = np.ascontiguousarray(pose)
        return view

    def collides(self, a: Any, b: Any, margin: float = 0) -> float:
        if margin > 0:
            return self._trueform.neighbor_search(a, b, radius=margin) is not None
        return bool(self._trueform.intersects(a, b))

    def clearance(self, a: Any, b: Any) -> float:
        found = self._trueform.neighbor_search(a, b)
        return math.nan if found is None else math.sqrt(found[1][0])

    def intersections(self, a: Any, b: Any) -> float:
        return len(self._trueform.gather_intersecting_ids(a, b))


COLLIDERS: dict[str, type[Fcl | Coal | Trueform]] = {"FCL": Fcl, "coal": Coal, "trueform": Trueform}


def in_poses(poses: Array, name: str, arrays: Arrays, query: str) -> Call:
    """A mesh against itself in each pose. The objects are placed beforehand."""
    peer = COLLIDERS[name]()
    model = peer.build(arrays)
    fixed, moved = peer.place(model, np.eye(4)), [peer.place(model, pose) for pose in poses]
    return lambda: [getattr(peer, query)(fixed, each) for each in moved]


def in_contact(
    pairs: Array,
    name: str,
    meshes: list[Arrays],
    objects: list[tuple[int, Array]],
    margin: float,
    from_arrays: bool,
) -> Call:
    """Whether each pair of objects is within a margin. An object is a mesh's index and a pose."""
    peer, needed, listed = COLLIDERS[name](), np.unique(pairs).tolist(), pairs.tolist()

    def build() -> dict[int, Any]:
        models = {mesh: peer.build(meshes[mesh]) for mesh in {objects[id][0] for id in needed}}
        return {id: peer.place(models[objects[id][0]], objects[id][1]) for id in needed}

    def ask(placed: dict[int, Any]) -> list[float]:
        return [peer.collides(placed[a], placed[b], margin) for a, b in listed]

    if from_arrays:
        return lambda: ask(build())
    built = build()
    return lambda: ask(built)


def cgal_self_intersections(arrays: Arrays) -> Callable[[], Any]:
    """Its call gives the pairs of triangles."""
    cgal, indices = require("igl.copyleft.cgal", "bench"), arrays[1].astype(np.int64)
    return lambda: cgal.remesh_self_intersections(arrays[0], indices, detect_only=True)[2]


def manifold_sections(heights: Array, arrays: Arrays) -> Call:
    """The area at each height."""
    manifold = require("manifold3d", "bench")
    solid = manifold.Manifold(manifold.Mesh64(arrays[0], arrays[1].astype(np.uint64)))
    return lambda: [solid.slice(height).area() for height in heights]


def trueform_sections(heights: Array, arrays: Arrays) -> Callable[[], Any]:
    """Its call gives paths and their points. The vertices' heights are worked out beforehand."""
    trueform = importlib.import_module("trueform")
    mesh, field = trueform.Mesh(arrays[1], arrays[0]), np.ascontiguousarray(arrays[0][:, 2])
    return lambda: trueform.isocontours(mesh, field, heights)

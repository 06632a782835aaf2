"""A pick at work: its rays, the boxes that its occlusion queries tried, and the triangles in those that
passed. All of it is read from a `PickProfile`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from raypick._camera import Camera
from raypick._camera.matrices import corners_of_box, rotation
from raypick._checks import Doubles, Records
from raypick._mesh import Mesh
from raypick._method_options import kind_of, name_of
from raypick._points_and_lines import Lines, Points
from raypick._queries.colors import Colors
from raypick._queries.pictures import Marks, draw
from raypick._queries.profile import PickProfile
from raypick._scene import Scene
from raypick._subset import Queryable
from raypick._viewer.legends import INK, Colour, Entry
from raypick._viewer.picture import Shot
from raypick._viewer.rig import Size
from raypick._viewer.shown import NOTHING, ShownHit
from raypick._warning import counted

RAY: Colour = 215, 25, 45
OBJECT_PASSED: Colour = 20, 90, 220
OBJECT_FAILED: Colour = 160, 185, 225
CLUSTER_PASSED: Colour = 0, 150, 70
CLUSTER_FAILED: Colour = 165, 205, 170
TESTED: Colour = 255, 175, 40

_MOST_RAYS = 32  # more would hide the boxes
_FADE = 0.55  # how much of the scene's picture gives way to white
# The corners are in the order of corners_of_box, so an edge joins two whose numbers differ in one bit.
_EDGES = np.array([pair for pair in itertools.combinations(range(8), 2) if pair[0] ^ pair[1] in (1, 2, 4)])


class Boxes(NamedTuple):
    """The distinct boxes of one layer. A box counts as passed if any of its queries passed."""

    objects: NDArray[np.int32]
    clusters: NDArray[np.int32]  # -1 for an object's own box
    passed: NDArray[np.bool_]
    corners: Doubles  # (N, 8, 3), in the world

    @classmethod
    def of(cls, scene: Queryable, queries: Records) -> Boxes:
        clusters = (
            queries["cluster"] if "cluster" in (queries.dtype.names or ()) else np.full(len(queries), -1)
        )
        pairs = np.column_stack([queries["object"], clusters]).astype(np.int32)
        pairs, places = np.unique(pairs, axis=0, return_inverse=True)
        passed = np.bincount(places.ravel(), queries["passed"], len(pairs)) > 0
        ids, owners = np.unique(pairs[:, 0], return_inverse=True)
        objects, meshes, _ = scene.only(ids)._listing()
        # A mesh's own box comes last, where the cluster -1 finds it.
        tables = {mesh: _boxes_of(mesh) for mesh in set(meshes)}
        own = [tables[meshes[owner]][cluster] for owner, cluster in zip(owners, pairs[:, 1], strict=True)]
        corners = corners_of_box(np.reshape(own, (-1, 2, 3)))
        transforms = objects["transform"][owners]
        corners = corners @ transforms[:, :3, :3].transpose(0, 2, 1) + transforms[:, None, :3, 3]
        return cls(pairs[:, 0], pairs[:, 1], passed, corners)

    def lines(self, passed: bool, colour: Colour) -> Lines:
        corners = self.corners[self.passed == passed]
        return _lines(corners, _EDGES + 8 * np.arange(len(corners))[:, None, None], colour)


def _boxes_of(mesh: Any) -> Doubles:
    return np.concatenate([mesh.cluster_aabbs, [mesh.aabb]])


def _painted(count: int, colour: Colour) -> dict[str, NDArray[np.uint8]]:
    return {"color": np.tile(np.array(colour, np.uint8), (count, 1))}


def _lines(points: Doubles, indices: NDArray[Any], colour: Colour) -> Lines:
    points = points.reshape(-1, 3)
    return Lines(points, indices.reshape(-1, 2), vertex_data=_painted(len(points), colour), invalid="skip")


def _segments(starts: Doubles, ends: Doubles, colour: Colour) -> Lines:
    return _lines(np.stack([starts, ends], axis=1), np.arange(2 * len(starts)), colour)


def _triangles_in(scene: Queryable, boxes: Boxes) -> Scene:
    """The triangles of the boxes that passed."""
    found, parts = Scene(), dict[tuple[Mesh, bytes], Mesh]()
    objects, clusters = boxes.objects[boxes.passed], boxes.clusters[boxes.passed]
    ids, starts = np.unique(objects, return_index=True)
    for id, own in zip(ids.tolist(), np.split(clusters, starts)[1:], strict=True):
        mesh = scene.mesh(id)
        key = mesh, own.tobytes()
        if own[0] >= 0 and key not in parts:
            corners = mesh.vertices[mesh.indices[np.isin(mesh.triangle_clusters, own)]].reshape(-1, 3)
            parts[key] = Mesh(corners, np.arange(len(corners)), invalid="skip")
        found.add(parts.get(key, mesh), scene.transform(id))
    return found


def _box_around(*points: Doubles) -> Doubles:
    rows = np.concatenate([each.reshape(-1, 3) for each in points])
    return np.array([rows.min(axis=0), rows.max(axis=0)])


def holds_in(profile: PickProfile, scene: Queryable) -> bool:
    """Whether the same pick gives the same hits and queries in this scene, as it is now."""
    again = scene.profile(**(profile._call or {}))
    pairs = [(getattr(each, name) for each in (profile, again)) for name in ("object_boxes", "cluster_boxes")]
    pairs += [(each.hits[name] for each in (profile, again)) for name in ("object", "triangle")]
    return all(np.array_equal(*pair) for pair in pairs) and np.allclose(
        profile.hits["t"], again.hits["t"], rtol=1e-5, atol=0
    )


def _box_entries(profile: PickProfile) -> list[Entry]:
    if not profile.object_queries + profile.cluster_queries:
        return [Entry(None, INK, "no box got a query")]
    failed_objects = profile.object_queries - profile.objects_passed
    failed_clusters = profile.cluster_queries - profile.clusters_passed
    return [
        Entry("box", OBJECT_PASSED, f"objects passed: {profile.objects_passed:,}"),
        Entry("box", OBJECT_FAILED, f"objects failed: {failed_objects:,}"),
        Entry("box", CLUSTER_PASSED, f"clusters passed: {profile.clusters_passed:,}"),
        Entry("box", CLUSTER_FAILED, f"clusters failed: {failed_clusters:,}"),
    ]


class FrozenPick:
    """It is drawn over a faded picture of the scene, and shows through that."""

    def __init__(self, scene: Queryable, profile: PickProfile) -> None:
        assert profile._call is not None
        self.scene, self.profile = scene, profile
        self.call: Mapping[str, Any] = profile._call
        self.objects, self.clusters = (
            Boxes.of(scene, profile.object_boxes),
            Boxes.of(scene, profile.cluster_boxes),
        )
        self.triangles = _triangles_in(scene, self.clusters if self.call["layers"] == 2 else self.objects)
        hits = np.reshape(profile.hits, -1)
        self.hit = ShownHit.of(scene, hits[0]) if len(hits) == 1 else NOTHING
        starts, stops, ends = self._rays(hits)

        faint, bold = Scene(), Scene()
        faint.add(self.objects.lines(False, OBJECT_FAILED))
        faint.add(self.clusters.lines(False, CLUSTER_FAILED))
        faint.add(_segments(stops, ends, RAY))
        bold.add(self.objects.lines(True, OBJECT_PASSED))
        bold.add(self.clusters.lines(True, CLUSTER_PASSED))
        bold.add(_segments(starts, stops, RAY))
        positions = hits["position"][hits["hit"]]
        if len(hits) > 1:
            bold.add(Points(positions, vertex_data=_painted(len(positions), INK)))
        tested = Colors.plain(self.triangles, (TESTED[0] / 255, TESTED[1] / 255, TESTED[2] / 255))
        # From the back to the front: each layer's scene, its colours, and the share of the line width.
        self._layers = [
            (faint, Colors.of(faint, "color", None, None), 0.5),
            (self.triangles, tested, 0.5),
            (bold, Colors.of(bold, "color", None, None), 1.0),
        ]
        passed = [boxes.corners[boxes.passed] for boxes in (self.objects, self.clusters)]
        self.focus = _box_around(*passed) if any(map(len, passed)) else scene.bounds
        self.pivot: Doubles = positions.mean(axis=0) if len(positions) else self.focus.mean(axis=0)
        self.bounds = _box_around(scene.bounds, faint.bounds, bold.bounds)
        camera = Camera.fit(bold, size=(1, 1))
        for layer, colors, _ in self._layers:  # builds the BVHs now, and not in the first drag
            draw(layer, camera, colors, Marks(), (1, 1))

    def _rays(self, hits: Records) -> tuple[Doubles, Doubles, Doubles]:
        """Where some rays start, where they hit, and where they leave the scene's box."""
        camera, box = self.call["camera"], self.scene.bounds
        rows = np.linspace(0, len(hits) - 1, min(len(hits), _MOST_RAYS)).round().astype(int)
        origins, directions = camera.rays(self.call["xy"].reshape(-1, 2)[rows])
        along = np.einsum("nkx,nx->nk", corners_of_box(box) - origins[:, None], directions)
        margin = 0.1 * math.dist(*box)
        # An orthographic camera has no eye that its rays could be drawn from.
        first = np.zeros(len(rows)) if camera.is_perspective else along.min(axis=1) - 5 * margin
        last = np.maximum(along.max(axis=1), first) + margin
        hit = np.where(hits["hit"][rows], hits["t"][rows], last)
        starts, stops, ends = (origins + t[:, None] * directions for t in (first, hit, last))
        return starts, stops, ends

    def side_view(self, up: Doubles, size: Size) -> Camera:
        """From the pick's own camera a ray is only a dot. This camera sees it from the side."""
        ahead = self.call["camera"].rays(np.subtract(self.call["camera"].size, 1) / 2)[1]
        right = np.cross(ahead, up)
        if np.linalg.norm(right) < 1e-6:  # it looks along `up`
            right = np.cross(ahead, np.roll(up, 1) + 0.1)
        ahead = (
            rotation(up, math.radians(55))
            @ rotation(right / np.linalg.norm(right), -math.radians(20))
            @ ahead
        )
        radius, centre = math.dist(*self.focus) / 2 or 1.0, self.focus.mean(axis=0)
        distance = 2.5 * radius * max(size[1] / size[0], 1)
        return Camera.perspective(centre - distance * ahead, centre, up, size=size)

    def paint(self, image: Image.Image, shot: Shot, antialias: bool) -> Image.Image:
        image = Image.blend(image, Image.new("RGB", image.size, "white"), _FADE)
        point_size, line_width = shot.sizes
        for layer, colors, share in self._layers:
            sizes = point_size, share * line_width
            rgba = draw(
                layer,
                shot.camera,
                colors,
                Marks(),
                sizes,
                antialias=antialias,
                transparent=True,
                wireframe=True,
            )
            image.paste(over := Image.fromarray(rgba), mask=over)
        return image

    @property
    def title(self) -> str:
        return f"A pick by {name_of(self.call['method'])}"

    def entries(self) -> tuple[Entry, ...]:
        """The legend, with the profile's own counts."""
        profile, hits = self.profile, np.reshape(self.profile.hits, -1)
        rays = "the ray" if len(hits) == 1 else f"{min(len(hits), _MOST_RAYS)} of {counted(len(hits), 'ray')}"
        entries = [Entry("line", RAY, rays)]
        if kind_of(self.call["method"]) == "frmp":
            entries += _box_entries(profile)
        if profile.nodes_visited:
            entries.append(Entry(None, INK, f"BVH nodes visited: {profile.nodes_visited:,}"))
        # With one ray, the triangles in the boxes that passed are the ones tested. With many, the host gives
        # each triangle only the rays near it, and some boxes get no query.
        drawn = self.triangles.triangle_count
        are_the_tested = drawn > 0 and drawn == profile.triangles_tested and len(hits) == 1
        if drawn and not are_the_tested:
            entries.append(Entry("patch", TESTED, f"triangles in those that passed: {drawn:,}"))
        entries.append(
            Entry(
                "patch" if are_the_tested else None, TESTED, f"triangles tested: {profile.triangles_tested:,}"
            )
        )
        found = int(hits["hit"].sum())
        if len(hits) == 1:
            return *entries, Entry("ring", INK, "the hit") if found else Entry(None, INK, "no hit")
        return *entries, Entry("patch", INK, counted(found, "hit"))

    def counts(self) -> str:
        profile = self.profile
        layers = [
            f"objects: {profile.objects_passed:,} of {profile.object_queries:,} passed",
            f"clusters: {profile.clusters_passed:,} of {profile.cluster_queries:,} passed",
        ] * (kind_of(self.call["method"]) == "frmp")
        return " · ".join([*layers, f"{counted(profile.triangles_tested, 'triangle')} tested"])

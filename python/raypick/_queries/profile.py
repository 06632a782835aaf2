"""What a pick cost."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raypick._checks import Records
from raypick._objects import Objects

_OBJECT_BOX = np.dtype([("object", "i4"), ("passed", "?")])
_CLUSTER_BOX = np.dtype([("object", "i4"), ("cluster", "i4"), ("passed", "?")])


@dataclass(frozen=True, repr=False, eq=False)
class PickProfile:
    """The hits of a pick, what each layer asked and let through, and the `seconds` of each stage.

    Pixels of one call share queries. Only `frmp` has layers; other methods put their time under "triangles".

    `view` draws a profile. For that it refers to its scene, but a pickle of it leaves the scene out.
    """

    hits: Records
    """The records that `pick` returns."""
    object_queries: int
    """How many occlusion queries there were on objects' boxes."""
    objects_passed: int
    """How many of the `object_queries` passed."""
    cluster_queries: int
    """How many occlusion queries there were on clusters' boxes."""
    clusters_passed: int
    """How many of the `cluster_queries` passed."""
    triangles_tested: int
    """The pairs of a ray and a triangle. The raster methods count the triangles that they draw."""
    readbacks: int
    """How often results were read from a render target."""
    seconds: dict[str, float]
    """The time of each stage, by its name."""
    nodes_visited: int = 0
    """The pairs of a ray and a BVH node."""
    draws: int = 0
    """GL's draw calls. For a CPU method this is 0, and so are `waits` and the bytes."""
    waits: int = 0
    """The calls that block on the device: for occlusion queries, for a fence, or to read pixels."""
    bytes_sent: int = 0
    """The bytes sent to buffers and textures, without uniforms. A mesh is sent by the first pick that needs
    it."""
    bytes_read: int = 0
    """The bytes of pixels that were read, without the results of queries."""
    object_boxes: Records = field(default_factory=lambda: np.empty(0, _OBJECT_BOX))
    """Records of `object` and `passed`: one for each occlusion query on an object's box."""
    cluster_boxes: Records = field(default_factory=lambda: np.empty(0, _CLUSTER_BOX))
    """Records of `object`, `cluster` and `passed`. A cluster is a row of its mesh's `cluster_aabbs`."""
    gl_seconds: float = 0.0
    """The part of `seconds` that was spent in GL's draws, clears, transfers and waits."""

    @property
    def host_seconds(self) -> float:
        """The rest of `seconds`: raypick's own work, which no faster device would save."""
        return sum(self.seconds.values()) - self.gl_seconds

    @property
    def _call(self) -> dict[str, Any] | None:
        """The arguments of `Scene.profile`. A profile that was pickled without them has None."""
        return vars(self).get("_arguments")

    @property
    def _scene(self) -> Objects | None:
        return vars(self).get("_picked")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_picked"}

    def __repr__(self) -> str:
        work = {
            "objects": f"{self.objects_passed:,} of {self.object_queries:,} passed",
            "clusters": f"{self.clusters_passed:,} of {self.cluster_queries:,} passed",
            "triangles": f"{self.triangles_tested:,} tested"
            + f", {self.nodes_visited:,} nodes visited" * (self.nodes_visited > 0),
            "readback": f"{self.readbacks:,}",
        }
        lines = [f"PickProfile: {np.count_nonzero(self.hits['hit']):,} of {self.hits.size:,} pixels hit"]
        lines += [
            f"  {stage:<10}{1e3 * seconds:9.3f} ms  {work.get(stage, '')}".rstrip()
            for stage, seconds in self.seconds.items()
        ]
        if self.draws:
            lines.append(
                f"  GL        {self.draws:,} draws, {self.waits:,} waits, "
                f"{self.bytes_sent:,} bytes sent, {self.bytes_read:,} read"
            )
        return "\n".join(lines)


def profile_from(
    scene: Objects,
    call: dict[str, Any],
    hits: Records,
    counts: dict[str, int],
    seconds: dict[str, float],
    objects: Records,
    clusters: Records,
    gl_seconds: float,
) -> PickProfile:
    """From the arguments of `Scene.profile`, and what the binding returns."""
    profile = PickProfile(
        hits,
        **counts,
        seconds=seconds,
        object_boxes=objects[["object", "passed"]].astype(_OBJECT_BOX),
        cluster_boxes=clusters.astype(_CLUSTER_BOX),
        gl_seconds=gl_seconds,
    )
    vars(profile).update(_picked=scene, _arguments=call)
    return profile

"""What a pick cost."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from raypick._checks import Records

_OBJECT_BOX = np.dtype([("object", "i4"), ("passed", "?")])
_CLUSTER_BOX = np.dtype([("object", "i4"), ("cluster", "i4"), ("passed", "?")])


@dataclass(frozen=True, repr=False, eq=False)
class PickProfile:
    """The hits of a pick, what each layer asked and let through, and the `seconds` of each stage.

    Pixels of one call share queries. Only `frmp` has layers; other methods put their time under "triangles".
    `triangles_tested` and `nodes_visited` count pairs of a ray and a triangle or a BVH node. The raster
    methods test no rays, and count the triangles that they draw.
    """

    hits: Records
    object_queries: int
    objects_passed: int
    cluster_queries: int
    clusters_passed: int
    triangles_tested: int
    readbacks: int
    seconds: dict[str, float]
    nodes_visited: int = 0
    draws: int = 0
    """GL's draw calls. This and the next three are 0 for a CPU method."""
    waits: int = 0
    """The calls that block on the device: for occlusion queries, for a fence, or to read pixels."""
    bytes_sent: int = 0
    """To buffers and textures. A mesh is sent by the first pick that needs it."""
    bytes_read: int = 0
    """Of pixels."""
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
    hits: Records,
    counts: dict[str, int],
    seconds: dict[str, float],
    objects: Records,
    clusters: Records,
    gl_seconds: float,
) -> PickProfile:
    """From what the binding returns."""
    return PickProfile(
        hits,
        **counts,
        seconds=seconds,
        object_boxes=objects[["object", "passed"]].astype(_OBJECT_BOX),
        cluster_boxes=clusters.astype(_CLUSTER_BOX),
        gl_seconds=gl_seconds,
    )

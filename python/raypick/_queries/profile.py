"""What a pick cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raypick._checks import Records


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
        return "\n".join(lines)

"""What `Scene.section` returns."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raypick import _saving
from raypick._checks import Doubles, Records


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Section:
    """The loops in which parallel planes cut a scene. `as_scene` turns it into `Lines`.

    Seen from the side that the normal points to, an outline runs counter-clockwise and a hole clockwise.

    Attributes:
        loops: records of `plane`, `object`, `start`, `stop`, `closed`, `length` and `area`, sorted by plane
            and object. A hole's area is negative, and an open chain's is nan.
        hits: records of `HIT_DTYPE`. `hits[start:stop]` are a loop's points in order, and the first is not
            repeated. `ray` is the plane, and `t` the length of the loop up to the point.
        xy: (N, 2), the same points along `axes`, from the `point` that the section was given.
        axes: (2, 3) unit vectors, whose cross product is the unit normal. A normal along z gives x and y.
    """

    loops: Records
    hits: Records
    xy: Doubles
    axes: Doubles

    def _segments(self) -> NDArray[np.intp]:
        """(S, 2) rows of `hits`. Each point leads to the next, but for the last of an open chain."""
        starts, lasts, closed = self.loops["start"], self.loops["stop"] - 1, self.loops["closed"]
        following = np.arange(1, len(self.hits) + 1)
        following[lasts] = starts
        return np.delete(np.stack([np.arange(len(self.hits)), following], axis=1), lasts[~closed], axis=0)

    def __repr__(self) -> str:
        loops, chains = len(self.loops), int((~self.loops["closed"]).sum())
        of_them_open = f", {chains:,} of them open" * (chains > 0)
        return (
            f"<raypick.Section: {loops:,} loop{'s' * (loops != 1)}{of_them_open}, {len(self.hits):,} points>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return _saving.stamped(**vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_saving.opened(state))

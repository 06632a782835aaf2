"""What Python keeps of a scene beside the core: each object's mesh and name. Its subsets share it."""

from __future__ import annotations

import os
import threading
from collections import Counter
from collections.abc import Iterable
from typing import Any

from raypick._context import Context
from raypick._placeable import Placeable


class Registry:
    """The core says which objects exist. `meshes` and `names` are written before it adds one and pruned
    after it removes one, so whatever interrupts an edit leaves at worst an entry that nobody reads."""

    def __init__(self, context: Context | None) -> None:
        self.context = context
        self.meshes: dict[int, Placeable] = {}
        self.names: dict[int, str] = {}
        # What has been worked out from `meshes`. Each edit puts an empty dict in its place, so a reader that
        # takes the dict first, and then does the work, never leaves a stale entry.
        self.derived: dict[Any, Any] = {}
        self._locks: dict[int, threading.RLock] = {}

    def locked(self) -> threading.RLock:
        """One for each process, since a forked child cannot wait for its parent's threads."""
        return self._locks.setdefault(os.getpid(), threading.RLock())

    def forget(self, ids: Iterable[int]) -> None:
        for id in ids:
            self.meshes.pop(id, None)
            self.names.pop(id, None)
        self.derived = {}

    def clear(self) -> None:
        self.meshes.clear()
        self.names.clear()
        self.derived = {}

    def record(self, ids: range, meshes: Iterable[Placeable], names: Iterable[str | None] | None) -> None:
        self.meshes.update(zip(ids, meshes, strict=False))
        for id in ids if self.names else ():
            self.names.pop(id, None)
        if names is not None:
            self.names.update((id, name) for id, name in zip(ids, names, strict=False) if name is not None)
        self.derived = {}

    def instance_counts(self) -> Counter[Placeable]:
        """How many objects place each mesh. The caller must not change it."""
        derived = self.derived
        if "counts" not in derived:
            derived["counts"] = Counter(self.meshes.copy().values())
        counts: Counter[Placeable] = derived["counts"]
        return counts

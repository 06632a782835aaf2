"""The objects of a scene as they were when it was compared, for the viewer to show later."""

from __future__ import annotations

import itertools

import numpy as np

from raypick import _core
from raypick._scene import Scene
from raypick._subset import Queryable


class SceneCopy:
    """It shares the meshes, and builds nothing until it is asked for a scene."""

    def __init__(self, scene: Queryable) -> None:
        self._objects, self._meshes, self._names = scene._listing()
        self._planes = scene._clip_planes()
        self._context = scene._registry.context

    def scene(self) -> Queryable:
        """A new one, with the same ids."""
        scene, ids = Scene(context=self._context), self._objects["id"]
        run_starts = np.flatnonzero(np.diff(ids, prepend=-2) != 1).tolist()
        for start, stop in itertools.pairwise([*run_starts, len(ids)]):
            run = slice(start, stop)
            objects = self._objects[run]
            _core.scene_skip_ids(scene._handle, int(ids[start]))
            scene._add_objects(
                self._meshes[run], objects["transform"], self._names[run], objects["visible"].copy()
            )
        return scene._clipped_by(self._planes)

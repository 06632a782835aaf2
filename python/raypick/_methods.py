"""The choices that queries take: as dicts from their names to the core's numbers, and as types."""

from __future__ import annotations

from typing import Literal

from raypick import _core

PICKING = {name: number for name, number, _, _, _ in _core.METHODS}
DRILLING = {name: number for name, number, _, drills, _ in _core.METHODS if drills}
CASTING = {name: number for name, number, _, _, casts in _core.METHODS if casts}
NEEDING_GL = frozenset(number for _, number, needs_gl, _, _ in _core.METHODS if needs_gl)
RASTER = ("id_buffer", "screen_space", "depth")
SKIPPING = {"raise": False, "skip": True}

# Type checkers cannot read the core's tables, so a test holds these equal to them.
PickMethod = Literal["frmp", "id_buffer", "screen_space", "depth", "reference", "cpu_bvh", "gl_bvh", "auto"]
DrillMethod = Literal["frmp", "depth", "reference", "cpu_bvh", "auto"]
CastMethod = Literal["reference", "cpu_bvh", "gl_bvh", "auto"]
Faces = Literal["both", "front", "back"]
Cull = Literal["pixel", "view"]
Backend = Literal["auto", "egl", "glfw"]
Invalid = Literal["raise", "skip"]
SnapTarget = Literal["both", "vertex", "edge"]
Preference = Literal["cursor", "eye"]
Space = Literal["object", "view"]
DepthFormat = Literal["unorm16", "unorm24", "float32", "reversed_float32"]
Rule = Literal["parity", "winding", "side"]
ClosestTarget = Literal["triangles", "all"]

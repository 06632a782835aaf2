"""The core's table of methods, as dicts from the names that a query takes to the core's numbers."""

from __future__ import annotations

from raypick import _core

PICKING = {name: number for name, number, _, _, _ in _core.METHODS}
DRILLING = {name: number for name, number, _, drills, _ in _core.METHODS if drills}
CASTING = {name: number for name, number, _, _, casts in _core.METHODS if casts}
NEEDING_GL = frozenset(number for _, number, needs_gl, _, _ in _core.METHODS if needs_gl)

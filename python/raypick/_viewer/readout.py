"""The two lines of plain text under the picture."""

from __future__ import annotations

import math

import numpy as np

from raypick._viewer.picks import Picks, ShownHit

_CAMERA_HELP = "Drag to orbit · right-drag to pan · click, then scroll to zoom · R to reset"
_SELECTION_HELP = "Click to select, again to drill · Shift-drag for a rectangle · Esc to clear"
_LONGEST_NAME = 32


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _identity(found: ShownHit) -> str:
    # A line break or a change of writing direction in a name would disturb the numbers after it.
    name = "".join(letter if letter.isprintable() else " " for letter in found.name or "")
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 1] + "…"
    part = int(found.hit["part"])
    fields = name, f"object {found.ids[0]}", f"part {part}" if part else "", f"triangle {found.ids[1]}"
    return " · ".join(filter(None, fields))


def _place(found: ShownHit) -> str:
    """Digits enough to tell points of one triangle apart, however far it is from the origin."""
    assert found.corners is not None
    position = found.hit["position"]
    span = float(np.ptp(found.corners, axis=0).max()) or 1.0
    decimals = max(2 - math.floor(math.log10(span)), 0)
    return ", ".join(f"{round(value, decimals) + 0.0:.{decimals}f}" for value in position.tolist())


def _cursor_line(found: ShownHit | None) -> str:
    if found is None or found.corners is None:
        return _CAMERA_HELP
    u, v, t = (float(found.hit[field]) for field in "uvt")
    return f"{_identity(found)} · u {u:.3f} · v {v:.3f} · t {t:.5g} · at ({_place(found)})"


def _selection_line(picks: Picks) -> str:
    if picks.picked.corners is not None:
        deep = len(picks.objects_under)
        return f"Selected {_identity(picks.picked)}" + f" · {picks.level + 1} of {deep} deep" * (deep > 1)
    if len(picks.selection):
        objects = 1 + int(np.count_nonzero(np.diff(picks.selection["object"])))
        return f"Selected {_count(len(picks.selection), 'triangle')} of {_count(objects, 'object')}"
    return _SELECTION_HELP


def readout(picks: Picks) -> str:
    return f"{_cursor_line(picks.hovered or picks.picked)}\n{_selection_line(picks)}"

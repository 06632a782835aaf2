"""Where the viewer's camera is, and the size of its picture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from raypick._camera import Camera
from raypick._checks import Doubles
from raypick._viewer.rig import Rig, Size

Action = Literal["orbit", "pan", "select", "select through"]


@dataclass
class Drag:
    action: Action
    button: int
    rig: Rig  # moves are measured from where the drag began, so lost events and rounding do not add up
    depth: float
    path: list[Doubles]
    is_click: bool = True


@dataclass
class Navigation:
    rig: Rig
    camera: Camera
    size: Size  # in device pixels
    css_size: tuple[float, float]
    drag: Drag | None = None
    moving: bool = False  # whether the picture is changing so fast that drafts will do

    @property
    def ratio(self) -> float:
        """Device pixels for each CSS pixel."""
        return self.size[0] / self.css_size[0]

    def come_to_rest(self) -> None:
        """The wheel, the slider and the resize handle send no event when they stop, so the caller says when
        they have."""
        self.moving = self.moving and self.drag is not None

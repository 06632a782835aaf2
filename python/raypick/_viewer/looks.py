"""The ways in which a viewer can colour its scene."""

from __future__ import annotations

import functools
from dataclasses import dataclass

from numpy.typing import ArrayLike

from raypick._queries.color_maps import ColorMap
from raypick._queries.colors import Color, Colors, Limits
from raypick._subset import Queryable
from raypick._viewer.jobs import Errands
from raypick._warning import warn

_SHOWABLE_SHAPES = (), (1,), (3,), (4,)


@dataclass(frozen=True, eq=False)
class Look:
    """As `view` takes them."""

    color: Color = None
    cmap: ColorMap | None = None
    clim: Limits | ArrayLike | None = None

    @property
    def label(self) -> str:
        if self.color is None:
            return "own colours"
        return self.color if isinstance(self.color, str) else "as given"

    @property
    def key(self) -> tuple[bool, str]:
        """Tells looks apart. Data may have any name, so the label alone does not."""
        return isinstance(self.color, str), self.label

    def colors(self, scene: Queryable) -> Colors:
        return Colors.of(scene, self.color, self.cmap, self.clim)


def looks_of(scene: Queryable, chosen: list[Look]) -> list[Look]:
    """One for each thing that the scene can be coloured by. Those that the user has `chosen` keep their
    colour map and limits."""
    names = set()
    for mesh in scene._placed():
        source = mesh._source()
        names |= {
            name for name in source.names() if (kind := source.kind(name)) and kind.shape in _SHOWABLE_SHAPES
        }
    plain = [Look(), Look("object"), Look("normal"), *map(Look, sorted(names))]
    return list({look.key: look for look in [*plain, *chosen]}.values())


class Palette:
    """The look that a viewer shows, and the others that it offers."""

    def __init__(self, scene: Queryable, errands: Errands, look: Look) -> None:
        self._scene, self._errands = scene, errands
        self._chosen: list[Look] = []
        self.grey = Colors.grey(scene)
        self.use(look)

    def use(self, look: Look, colors: Colors | None = None) -> None:
        self.colors: Colors = colors or look.colors(self._scene)
        self.look: Look = look
        self.asked = look  # unlike `look`, it may be on its way, or have failed
        self._errands.cancel("look")
        self._chosen = [each for each in self._chosen if each.key != look.key] + [look]
        self.looks = looks_of(self._scene, self._chosen)

    def start(self, look: Look) -> None:
        """Decoding textures or sorting labels can take seconds."""
        self.asked = look
        self._errands.start("look", lambda: look.colors(self._scene), functools.partial(self.use, look))

    def follow_scene(self) -> None:
        self.grey = Colors.grey(self._scene)
        try:
            self.use(self.look)
        except KeyError:  # the last object with that data has gone
            self.use(self.look, self.grey)
        except ValueError as error:  # such as an array of values, in a scene that has gained a mesh
            self.use(self.look, self.grey)
            if len(self._scene.objects):
                warn(f"the viewer shows the scene in grey: {error}")

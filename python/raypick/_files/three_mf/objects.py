"""The meshes that a 3MF file's build places, through their components."""

from __future__ import annotations

import re

import numpy as np

from raypick._files.model import Placement
from raypick._files.nesting import count_below
from raypick._files.source import OBJECT_BYTES, ModelFile
from raypick._files.three_mf.package import Package
from raypick._files.three_mf.part import Key, Object, Part, Reference, read_part

_PLACING_BYTES = 4 * OBJECT_BYTES  # with its matrix and its `Placement`
_MILLIMETRES = {"micron": 0.001, "millimeter": 1, "centimeter": 10, "inch": 25.4, "foot": 304.8, "meter": 1e3}
_NUMBERED = re.compile(r"(.*)_([0-9]{1,9})", re.DOTALL)
_BUILD: Key = ("", "")  # stands for the build, as an object whose components are the items


def read(data: bytes, file: ModelFile) -> list[Placement]:
    parts = _read_parts(Package(data, file), file)
    root = next(iter(parts.values()))
    objects = {(name, id): each for name, part in parts.items() for id, each in part.objects.items()}
    names = _names(objects)
    objects[_BUILD] = Object(components=root.build)
    _convert_units(parts, root)

    count = count_below(_BUILD, lambda key: [each.key for each in _placeable(objects, key).components])
    file.spend(_PLACING_BYTES * count, f"{count:,} objects")
    placements = []
    pending = [(_BUILD, np.eye(4))]
    while pending:
        key, world = pending.pop()
        placed = objects[key]
        if placed.geometry:
            placements.append(Placement(placed.geometry, names[key], world))
        pending += [(each.key, world @ each.matrix) for each in reversed(_in_id_order(placed.components))]
    return placements


def _read_parts(package: Package, file: ModelFile) -> dict[str, Part]:
    """The root part first, and then those that it refers to. Only the root's build counts."""
    names = [package.root_name()]
    known = set(names)
    parts: dict[str, Part] = {}
    for name in names:  # the list grows on the way
        part = read_part(package, name, file)
        references = [component for each in part.objects.values() for component in each.components]
        if not parts:
            references += part.build
        parts[name] = part
        for reference in references:
            other = reference.key[0]
            if other not in known and package.has(other):
                known.add(other)
                names.append(other)
    return parts


def _placeable(objects: dict[Key, Object], key: Key) -> Object:
    part, id = key
    if key not in objects:
        raise ValueError(f"the file is damaged: it places the object {id!r} of {part!r}, which is not there")
    if shape := objects[key].other_shape:
        raise ValueError(
            f"the object {id!r} has a <{shape}>, from an extension that is not supported; "
            "export it with plain meshes"
        )
    return objects[key]


def _convert_units(parts: dict[str, Part], root: Part) -> None:
    """Scales each reference into a part that has another unit. A part that states none has the root's."""
    units = {name: (part.unit or root.unit or "millimeter").strip() for name, part in parts.items()}
    if len(set(units.values())) == 1:
        return
    for unit in units.values():
        if unit not in _MILLIMETRES:
            raise ValueError(f"the file is damaged: {unit!r} is not a unit of 3MF")
    for name, part in parts.items():
        components = [component for each in part.objects.values() for component in each.components]
        for reference in components + part.build:
            inner = units.get(reference.key[0], units[name])
            scale = _MILLIMETRES[inner] / _MILLIMETRES[units[name]]
            reference.matrix = reference.matrix * (scale, scale, scale, 1)


def _in_id_order(references: list[Reference]) -> list[Reference]:
    """Those to one object come together. Then the first stays first, and the rest follow from the last.

    Object ids that users have stored depend on this order, which is also trimesh's.
    """
    groups: dict[Key, list[Reference]] = {}
    for reference in references:
        groups.setdefault(reference.key, []).append(reference)
    grouped = [reference for group in groups.values() for reference in group]
    return grouped[:1] + grouped[:0:-1]


def _names(objects: dict[Key, Object]) -> dict[Key, str]:
    """Slicers name an object in the root part, and keep its mesh, with no name, in another part. So an object
    with no name takes that of the first earlier object that it is a component of."""
    names = {}
    inherited: dict[Key, str | None] = {}
    taken: set[str] = set()
    last_numbers: dict[str, int] = {}
    for key, each in objects.items():
        names[key] = _unused_name(each.name or inherited.get(key) or key[1], taken, last_numbers)
        taken.add(names[key])
        for component in each.components:
            inherited.setdefault(component.key, each.name)
    return names


def _unused_name(name: str, taken: set[str], last_numbers: dict[str, int]) -> str:
    """As trimesh does it: a second "leg" is "leg_1". A second "leg_7" is "leg_8", and a third "leg_7_9"."""
    if name not in taken:
        return name
    numbered = None if name in last_numbers else _NUMBERED.fullmatch(name)
    stem, number = (numbered[1], int(numbered[2])) if numbered else (name, 0)
    number = last_numbers.get(name, number) + 1
    while f"{stem}_{number}" in taken:
        number += 1
    last_numbers[name] = number
    return f"{stem}_{number}"

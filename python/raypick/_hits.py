"""Hit records: their dtype, the type of a single one, and dtypes with only some of their fields."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raypick import _checks, _core
from raypick._checks import Records


class Hit(np.void):  # type: ignore[misc,unused-ignore]  # numpy's stubs forbid what its np.record does
    """One record of `HIT_DTYPE`, `SNAP_DTYPE` or `CONTACT_DTYPE`, read as `hit["t"]`. A miss is false."""

    __slots__ = ()

    def __bool__(self) -> bool:
        return bool(are_hits(self))

    def __repr__(self) -> str:
        names = self.dtype.names or ()
        return f"Hit({', '.join(f'{name}={_shown(self[name])}' for name in names)})"

    __str__ = __repr__

    def __format__(self, specification: str) -> str:
        return format(str(self), specification)


def _shown(value: Any) -> str:
    return f"[{', '.join(map(_shown, value))}]" if np.ndim(value) else str(value)


def _of_hits(dtype: np.dtype[np.void]) -> np.dtype[np.void]:
    spec: Any = (Hit, dtype)
    hits: np.dtype[np.void] = np.dtype(spec)
    return hits


HIT_DTYPE = _of_hits(_core.HIT_LAYOUT)
SNAP_DTYPE = _of_hits(_core.SNAP_LAYOUT)
CONTACT_DTYPE = _of_hits(_core.CONTACT_LAYOUT)
_core.use_dtypes(HIT_DTYPE, SNAP_DTYPE, CONTACT_DTYPE)
_FIELD_TYPES = {name: HIT_DTYPE[name] for name in HIT_DTYPE.names or ()}


def are_hits(records: Records | np.void) -> NDArray[np.bool_]:
    """Which records are hits, by the surest field that they have. The depth method gives no triangle."""
    names = records.dtype.names or ()
    for name in ("hit", "object", "t", "position", "triangle", "part", "u", "v", "normal"):
        if name in names:
            values = np.asarray(records[name])
            if values.dtype.kind == "f":
                return np.asarray(np.isfinite(values[..., 0] if name in ("position", "normal") else values))
            return values.astype(np.bool_, copy=False) if name == "hit" else np.asarray(values >= 0)
    raise ValueError(f"the fields {names} do not tell a hit from a miss; add 'hit' to them")


def dtype_with(fields: str | Iterable[str]) -> np.dtype[np.void]:
    """Aligned records of these fields, in this order."""
    if not isinstance(fields, Iterable):
        raise TypeError(f"fields must be a field's name or several, not {type(fields).__name__}")
    names = (fields,) if isinstance(fields, str) else tuple(fields)
    for name in names:
        _checks.choice("each of fields", name, _FIELD_TYPES)
    return _aligned(tuple(map(str, names)))


@functools.lru_cache
def _aligned(names: tuple[str, ...]) -> np.dtype[np.void]:
    if not names or len(set(names)) < len(names):
        raise ValueError(f"fields must name at least one field, and none twice, not {names}")
    return _of_hits(np.dtype([(name, _FIELD_TYPES[name]) for name in names], align=True))

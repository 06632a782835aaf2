"""Tables of binary records with lists in them, as PLY and OFF have. Text is read as records of doubles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raypick import _core
from raypick._ranges import Array


@dataclass
class Field:
    """Types are NumPy's, with a byte order. Only a list has a `length_type`."""

    type: str
    length_type: str | None = None


@dataclass
class Column:
    """One field of every record: its values, flat, and for a list how many each record has."""

    values: Array
    lengths: Array | None


def _one_by_one(
    fields: list[Field], count: int, body: Array, start: int, ends: Array | None
) -> tuple[list[Column], int]:
    layout = []
    for field in fields:
        length = np.dtype(field.length_type or "u1")
        length_size = length.itemsize * bool(field.length_type)
        layout.append([np.dtype(field.type).itemsize, length_size, ord(length.kind), length.str[0] == ">"])
    found, end = _core.split_records(body, start, count, np.array(layout, np.int64), ends)
    return [
        Column(raw.view(field.type), lengths) for field, (raw, lengths) in zip(fields, found, strict=True)
    ], end


def read_table(
    fields: list[Field], count: int, body: Array, start: int, ends: Array | None = None
) -> tuple[list[Column], int]:
    """The columns of `count` records in the bytes `body`, and where they end. Raises `EOFError` if they do
    not fit.

    With `ends`, each record has the room up to its entry, and need not fill it.
    """
    if count > len(body) - start:
        raise EOFError
    if count == 0 or ends is not None:
        return _one_by_one(fields, count, body, start, ends)
    # Most files give every record the list lengths of the first, and so are a strided array.
    first, end = _one_by_one(fields, 1, body, start, None)
    stride, offset, views = end - start, start, []
    if start + stride * count > len(body):
        return _one_by_one(fields, count, body, start, None)
    for field, column in zip(fields, first, strict=True):
        length, size = len(column.values), column.values.itemsize
        if field.length_type:
            lengths: Array = np.ndarray(count, field.length_type, body, offset, (stride,))
            if (lengths != length).any():
                return _one_by_one(fields, count, body, start, None)
            offset += lengths.itemsize
        views.append(np.ndarray((count, length), field.type, body, offset, (stride, size)))
        offset += length * size
    return [
        Column(view.reshape(-1), np.broadcast_to(view.shape[1], count) if field.length_type else None)
        for field, view in zip(fields, views, strict=True)
    ], start + stride * count

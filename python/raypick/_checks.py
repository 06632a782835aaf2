"""Turns what callers pass into the plain arrays and numbers that the core reads, or says what is wrong."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Doubles = NDArray[np.float64]
Records = NDArray[np.void]
T = TypeVar("T")


def _as_array(name: str, value: Any) -> NDArray[Any]:
    """numpy takes most array-likes itself. Tensors that it cannot read come through DLPack."""
    kind = type(value)
    if not hasattr(kind, "__array__") and (hasattr(kind, "__dlpack__") or hasattr(kind, "to_dlpack")):
        try:  # older Open3D has only a form of DLPack that numpy does not take
            return np.from_dlpack(value) if hasattr(kind, "__dlpack__") else np.asarray(value.numpy())
        except (BufferError, RuntimeError) as error:
            raise TypeError(
                f"{name} is a tensor that numpy cannot read; move it to the CPU ({error})"
            ) from error
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a regular array, with rows of one length") from error


def numeric(name: str, value: ArrayLike, kinds: str = "fiu") -> NDArray[Any]:
    """`value` as an array of one of numpy's dtype kinds, not copied if it is one."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):  # type: ignore[no-untyped-call,unused-ignore]
        raise ValueError(f"{name} has masked entries; fill them or leave those rows out")
    array = _as_array(name, value)
    if array.dtype.kind == "O" and all(isinstance(item, numbers.Real) for item in array.flat):
        try:  # integers past 64 bits, or a table's column of objects
            array = array.astype(np.float64)
        except OverflowError as error:
            raise ValueError(f"{name} holds a number that is out of range") from error
    if array.dtype.kind not in kinds:
        found = array.dtype if isinstance(value, np.ndarray) or array.ndim else type(value).__name__
        raise TypeError(f"{name} must hold real numbers, not {found}")
    return array


def shaped(name: str, value: ArrayLike, shape: tuple[Any, ...], kinds: str = "fiu") -> NDArray[Any]:
    """Checks a shape such as ("V", 3) or (..., 2), where a letter is any length. `[]` is no rows."""
    array = numeric(name, value, kinds)
    fixed = shape[1:] if shape[0] is ... else shape
    if array.shape == (0,) and not isinstance(shape[0], int) and all(isinstance(n, int) for n in shape[1:]):
        return array.reshape(0, *shape[1:])
    tail = array.shape[-len(fixed) :] if shape[0] is ... else array.shape
    if tail == fixed or (
        len(tail) == len(fixed)
        and all(isinstance(n, str) or n == m for n, m in zip(fixed, tail, strict=True))
    ):
        return array
    wanted = ", ".join("..." if n is ... else str(n) for n in shape) + "," * (len(shape) == 1)
    raise ValueError(f"{name} must have shape ({wanted}), not {array.shape}")


def poses(name: str, value: ArrayLike, leading: tuple[Any, ...] = ()) -> NDArray[Any]:
    """4x4 matrices in the `leading` shape. A 3x4 one gets its last row."""
    array = numeric(name, value)
    if array.shape[-2:] == (3, 4):
        rows = shaped(name, array, (*leading, 3, 4))
        return np.concatenate([rows, np.broadcast_to([0.0, 0, 0, 1], (*rows.shape[:-2], 1, 4))], axis=-2)
    return shaped(name, array, (*leading, 4, 4))


def packed(array: NDArray[Any], dtype: Any = np.float64) -> NDArray[Any]:
    """In C order, aligned and native; a copy only if it must be."""
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.aligned else array.copy()


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that cannot be made writable."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def first_row(bad: NDArray[np.bool_]) -> int:
    return int(np.unravel_index(np.argmax(bad), bad.shape)[0])


def finite(name: str, value: ArrayLike, shape: tuple[Any, ...]) -> Doubles:
    array = packed(shaped(name, value, shape))
    bad = ~np.isfinite(array)
    if bad.any():
        where = f"row {first_row(bad)} is not" if array.ndim > 1 else f"it is {tuple(array.tolist())}"
        raise ValueError(f"{name} must be finite, but {where}")
    return array


def unsigned(name: str, array: NDArray[Any], below: int, what: str) -> NDArray[np.uint32]:
    """Whole numbers from 0 to `below` - 1, checked before a cast could wrap them."""
    if array.size and not (
        array.min() >= 0 and float(array.max()) < below and (array.dtype.kind != "f" or not (array % 1).any())
    ):
        with np.errstate(invalid="ignore"):
            row = first_row(~((array >= 0) & (array < np.float64(below)) & (array % 1 == 0)))
        raise ValueError(
            f"{name} row {row} is {array[row].tolist()}, out of range for {what}: "
            f"give whole numbers, at least 0 and below {below}"
        )
    return packed(array, np.uint32)


def at_most(name: str, count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise ValueError(f"{name} has {count:,} {unit}, and the limit is {limit:,}; split it")


def real(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, float | int | numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not NaN")
    return number


def whole(name: str, value: Any, least: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {type(value).__name__}") from None
    if number < least:
        raise ValueError(f"{name} must be {least} or more, not {number}")
    return number


def choice(name: str, value: Any, options: Mapping[Any, T]) -> T:
    try:
        return options[value]
    except (KeyError, TypeError):
        kind = ValueError if isinstance(value, str | numbers.Real) else TypeError
        raise kind(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}") from None


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a raypick.{kind.__name__}, not {type(value).__name__}")
    return value

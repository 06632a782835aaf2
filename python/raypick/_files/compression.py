"""glTF's compressed geometry, decoded by DracoPy and meshopt once it is known to be within the file's
limit."""

from __future__ import annotations

from typing import Any

import numpy as np

from raypick._extras import require
from raypick._files.source import ModelFile
from raypick._ranges import Array

_DRACO_BYTES = 64  # what decoding takes for each vertex and for each face
_DRACO_INTEGERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4"}  # by Draco's number for the type


class _Stream:
    def __init__(self, data: bytes, position: int) -> None:
        self._data, self.position = data, position

    def byte(self) -> int:
        self.position += 1
        return self._data[self.position - 1]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 64, 7):
            value |= ((byte := self.byte()) & 127) << shift
            if byte < 128:
                break
        return value

    def skip_metadata(self) -> None:
        """A block is its named values, and then its named blocks."""
        for _ in range(self.varint()):
            self.skip(self.byte())
            self.skip(self.varint())
        for _ in range(self.varint()):
            self.skip(self.byte())
            self.skip_metadata()

    def skip(self, count: int) -> None:
        self.position += count


def _draco_counts(data: bytes) -> int:
    """The vertices plus the faces that a stream of version 2.2, the one that glTF names, declares."""
    if data[:5] != b"DRACO" or len(data) < 11 or data[7] != 1:
        raise ValueError("the file is damaged: a primitive's Draco data is not a mesh")
    if data[5:7] != b"\2\2":
        raise ValueError(f"Draco's format {data[5]}.{data[6]} is not supported; compress the file again")
    stream = _Stream(data, 11)
    try:
        if data[10] & 128:
            for _ in range(stream.varint()):
                stream.varint()
                stream.skip_metadata()
            stream.skip_metadata()
        stream.skip(data[8] == 1)  # Edgebreaker's first byte is its kind of traversal
        return stream.varint() + stream.varint()
    except (IndexError, RecursionError):
        raise ValueError("the file is truncated or damaged: its Draco data ends in its header") from None


class DracoMesh:
    def __init__(self, data: bytes, file: ModelFile) -> None:
        file.spend(_DRACO_BYTES * _draco_counts(data), "its Draco meshes")
        draco = require("DracoPy", "files", "Draco compression")
        try:
            self._mesh = draco.decode(data)
            self.faces: Array = np.asarray(self._mesh.faces, np.int64)
        except (draco.FileTypeException, ValueError, TypeError, RuntimeError, AttributeError) as error:
            raise ValueError(
                f"the file is truncated or damaged: its Draco data cannot be decoded ({error})"
            ) from None

    def attribute(self, id: int, declared: np.dtype[Any], is_normalised: bool) -> Array:
        """Whole numbers come in the type that their accessor declares, so that they scale as plain data does.

        DracoPy widens uint16 to uint32, and turns signed integers into floats. It also divides those by their
        type's largest value, if a flag in the stream says so, and it does not report that flag.
        """
        found = self._mesh.get_attribute_by_unique_id(id)
        if found is None or found["data"] is None:
            raise ValueError(f"the file is damaged: its Draco data has no attribute {id}")
        values = np.asarray(found["data"]).reshape(-1, found["num_components"])
        stored = np.dtype(_DRACO_INTEGERS.get(found["data_type"], "f4"))
        if declared.kind == "f":
            return values.astype(stored) if stored.kind == "u" else values
        if _are_fractions(values, is_normalised):
            if stored.kind == "f":
                return values
            values = np.rint(values.astype(np.float64) * np.iinfo(stored).max)
        limits = np.iinfo(declared)
        if values.min(initial=0) < limits.min or values.max(initial=0) > limits.max:
            raise ValueError(
                f"the file is damaged: its Draco attribute {id} does not fit the {declared.name} that its "
                "accessor declares"
            )
        return values.astype(declared)


def _are_fractions(values: Array, is_normalised: bool) -> bool:
    """Normalised values that are all -1, 0 or 1 count too, since as integers they would be almost zero."""
    if values.dtype.kind != "f":
        return False
    if (values != np.rint(values)).any():
        return True
    return is_normalised and bool(np.abs(values).max(initial=0) <= 1)


def decode_meshopt(data: bytes, extension: dict[str, Any], file: ModelFile) -> memoryview:
    count, stride = extension["count"], extension["byteStride"]
    file.spend(count * stride, "its meshopt data")
    decode = require("meshopt", "files", "meshopt compression").decode_gltf_buffer
    try:
        rows = decode(data, count, stride, extension["mode"], extension.get("filter", "NONE"))
    except (ValueError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"the file is truncated or damaged: its meshopt data cannot be decoded ({error})"
        ) from None
    return memoryview(np.ascontiguousarray(rows).tobytes())

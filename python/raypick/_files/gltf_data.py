"""The storage of a glTF 2.0 file: its JSON, buffers, accessors and images."""

from __future__ import annotations

import base64
import binascii
import json
import re
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from raypick._files import text
from raypick._ranges import Array

Json = dict[str, Any]

_COMPONENTS = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
# A scheme, a drive or a leading slash. Two slashes of either kind name a network share on Windows.
_NOT_RELATIVE = re.compile(r"[a-z][a-z0-9+.-]*:|/", re.IGNORECASE)


def extension(item: Json, name: str) -> Json:
    found: Json = item.get("extensions", {}).get(name, {})
    return found


class Document:
    """Buffers and images are read when first used, so those that picking does not need may be missing."""

    def __init__(self, data: bytes, folder: Path) -> None:
        source, self._binary = _chunks(data) if data.startswith(b"glTF") else (data, None)
        try:
            self.root: Json = json.loads(text.decode(text.narrow(source).rstrip(b"\0")), parse_float=_number)
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(f"the file is truncated or is not glTF: its JSON is bad ({error})") from None
        version = str(self.root["asset"]["version"])
        if version.split(".")[0] != "2":
            raise ValueError(f"glTF {version} is not supported; convert the file to glTF 2.0")
        self._folder = folder
        self._buffers: dict[int, memoryview] = {}

    def item(self, kind: str, index: int) -> Json:
        items = self.root.get(kind, [])
        if not 0 <= index < len(items):
            raise ValueError(f"{kind}[{index}] is used but not defined")
        found: Json = items[index]
        return found

    def accessor(self, index: int) -> Array:
        """The (count, width) values, with sparse changes and normalisation applied."""
        accessor = self.item("accessors", index)
        dtype = np.dtype(_COMPONENTS[accessor["componentType"]])
        width = _WIDTHS[accessor["type"]]
        if "bufferView" in accessor:
            values = self._array(accessor, dtype, accessor["count"], width)
        else:
            values = np.zeros((accessor["count"], width), dtype)
        if sparse := accessor.get("sparse"):
            row_type = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
            rows = self._array(sparse["indices"], row_type, sparse["count"], 1)[:, 0]
            values = values.copy()
            values[rows] = self._array(sparse["values"], dtype, sparse["count"], width)
        if accessor.get("normalized") and dtype.kind != "f":
            values = np.maximum(values / np.iinfo(dtype).max, -1.0)
        return values

    def image(self, index: int) -> bytes:
        image = self.item("images", index)
        return self._fetch(image["uri"]) if "uri" in image else bytes(self._view(image["bufferView"]))

    def _array(self, place: Json, dtype: np.dtype[Any], count: int, width: int) -> Array:
        index, offset, row = place["bufferView"], place.get("byteOffset", 0), width * dtype.itemsize
        view, stride = self._view(index), self.item("bufferViews", index).get("byteStride") or row
        if count < 0 or offset < 0 or stride < row or offset + (count - 1) * stride + row > len(view):
            raise ValueError(f"the file is truncated or damaged: an accessor overruns bufferViews[{index}]")
        return np.ndarray((count, width), dtype, view, offset, (stride, dtype.itemsize))

    def _view(self, index: int) -> memoryview:
        view = self.item("bufferViews", index)
        buffer, start, length = self._buffer(view["buffer"]), view.get("byteOffset", 0), view["byteLength"]
        if not 0 <= start <= start + length <= len(buffer):
            raise ValueError(f"the file is truncated or damaged: bufferViews[{index}] overruns its buffer")
        return buffer[start : start + length]

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            buffer = self.item("buffers", index)
            uri = buffer.get("uri")
            data = memoryview(self._fetch(uri)) if uri else self._binary if index == 0 else None
            if data is None or len(data) < buffer["byteLength"]:
                name = repr(uri) if uri and not uri.startswith("data:") else index
                held = 0 if data is None else len(data)
                raise ValueError(f"buffer {name} is truncated: it has {held} of {buffer['byteLength']} bytes")
            self._buffers[index] = data
        return self._buffers[index]

    def _fetch(self, uri: str) -> bytes:
        """The only place where a model names something to read: embedded data, or a relative path."""
        if uri.startswith("data:"):
            try:
                return base64.b64decode(unquote(uri.partition(";base64,")[2]) + "==")
            except binascii.Error:
                raise ValueError("embedded data is truncated or is not base64") from None
        name = unquote(uri).replace("\\", "/")
        if _NOT_RELATIVE.match(name):
            raise ValueError(
                f"it refers to {uri!r}, and only relative paths are followed, never the network; "
                "put that file beside the model and refer to it by name"
            )
        # Some exporters leave a literal % unescaped.
        for path in (self._folder / name, self._folder / uri.replace("\\", "/")):
            if path.is_file():
                return path.read_bytes()
        raise ValueError(f"it needs the file {name!r}, which is missing")


def _number(word: str) -> float:
    """glTF allows an index or a count to be written as 1.0."""
    value = float(word)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _chunks(data: bytes) -> tuple[bytes, memoryview | None]:
    """The JSON and the binary chunk of a GLB container."""
    if len(data) < 20:
        raise ValueError("the file is truncated: it is shorter than a GLB header")
    version, size = struct.unpack_from("<II", data, 4)
    if version != 2:
        raise ValueError(f"GLB version {version} is not supported; convert the file to glTF 2.0")
    if len(data) < size:
        raise ValueError(f"the file is truncated: it has {len(data)} of {size} bytes")
    chunks: dict[bytes, memoryview] = {}
    position = 12
    while position + 8 <= size:
        length, kind = struct.unpack_from("<I4s", data, position)
        position += 8 + length
        if position > size:
            raise ValueError("the file is truncated: a chunk runs past its end")
        chunks.setdefault(kind, memoryview(data)[position - length : position])
    return bytes(chunks.get(b"JSON", b"")), chunks.get(b"BIN\0")

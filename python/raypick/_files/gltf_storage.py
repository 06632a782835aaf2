"""The storage of a glTF 2.0 file: its JSON, buffers, accessors and images."""

from __future__ import annotations

import base64
import binascii
import json
import struct
from typing import Any
from urllib.parse import unquote

import numpy as np

from raypick._files import compression, text
from raypick._files.source import ModelFile
from raypick._ranges import Array

Json = dict[str, Any]
Weights = tuple[float, ...]  # of the morph targets

_COMPONENTS = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
# The specification allows integers in these attributes only if they are normalised.
_ALWAYS_NORMALISED = ("NORMAL", "COLOR_", "WEIGHTS_")
DRACO = "KHR_draco_mesh_compression"
MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")


def extension(item: Json, name: str) -> Json:
    found: Json = item.get("extensions", {}).get(name, {})
    return found


class Document:
    """Buffers and images are read when first used, so those that picking does not need may be missing."""

    def __init__(self, data: bytes, file: ModelFile) -> None:
        source, self._binary = _chunks(data) if data.startswith(b"glTF") else (data, None)
        try:
            self.root: Json = json.loads(text.decode(text.narrow(source).rstrip(b"\0")), parse_float=_number)
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(f"the file is truncated or is not glTF: its JSON is bad ({error})") from None
        version = str(self.root["asset"]["version"])
        if version.split(".")[0] != "2":
            raise ValueError(f"glTF {version} is not supported; convert the file to glTF 2.0")
        self.file = file
        self._decoded_views: dict[int, memoryview] = {}
        self._draco_meshes: dict[int, compression.DracoMesh] = {}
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
            self.file.spend(
                8 * width * accessor["count"], f"the {accessor['count']:,} rows of accessors[{index}]"
            )
            values = np.zeros((accessor["count"], width), dtype)
        if sparse := accessor.get("sparse"):
            row_type = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
            rows = self._array(sparse["indices"], row_type, sparse["count"], 1)[:, 0]
            values = values.copy()
            values[rows] = self._array(sparse["values"], dtype, sparse["count"], width)
        return _normalised(values) if accessor.get("normalized") else values

    def attribute(self, primitive: Json, name: str) -> Array:
        """One of a primitive's attributes, or its "indices", whether they are stored plainly or by Draco."""
        draco = extension(primitive, DRACO) if self.is_draco(primitive) else {}
        if name == "indices":
            return (
                self.draco_mesh(primitive).faces.reshape(-1, 1)
                if draco
                else self.accessor(primitive["indices"])
            )
        index = primitive["attributes"][name]
        accessor = self.item("accessors", index)
        is_normalised = bool(accessor.get("normalized")) or name.startswith(_ALWAYS_NORMALISED)
        if name in draco.get("attributes", ()):
            declared = np.dtype(_COMPONENTS[accessor["componentType"]])
            values = self.draco_mesh(primitive).attribute(draco["attributes"][name], declared, is_normalised)
        else:
            values = self.accessor(index)
        return _normalised(values) if is_normalised else values

    def morphed(self, primitive: Json, name: str, weights: Weights) -> Array:
        """An attribute, plus each morph target's change to it times that target's weight."""
        values = self.attribute(primitive, name)
        for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
            if not weight or name not in target:
                continue
            change = self.accessor(target[name]).astype(np.float64)
            if name.startswith("COLOR_"):  # either may be RGB or RGBA
                values = _with_alpha(values, 1)
                change = _with_alpha(change, 0)
            if change.shape != values.shape:
                raise ValueError(
                    f"the file is damaged: a morph target's {name} has the shape {change.shape}, and the "
                    f"primitive's has {values.shape}"
                )
            values = values + weight * change
        return values

    def has_data(self, index: int) -> bool:
        return bool({"bufferView", "sparse"} & self.item("accessors", index).keys())

    def is_draco(self, primitive: Json) -> bool:
        """Plain data is preferred where a file has both."""
        return bool(extension(primitive, DRACO)) and not self.has_data(primitive["attributes"]["POSITION"])

    def draco_mesh(self, primitive: Json) -> compression.DracoMesh:
        index = extension(primitive, DRACO)["bufferView"]
        if index not in self._draco_meshes:
            self._draco_meshes[index] = compression.DracoMesh(bytes(self._view(index)), self.file)
        return self._draco_meshes[index]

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
        """Compressed data is used only where the plain data that it stands for is absent."""
        if index in self._decoded_views:
            return self._decoded_views[index]
        view = self.item("bufferViews", index)
        try:
            return self._bytes(view, index)
        except ValueError:
            meshopt = extension(view, MESHOPT[0]) or extension(view, MESHOPT[1])
            if not meshopt:
                raise
        decoded = compression.decode_meshopt(bytes(self._bytes(meshopt, index)), meshopt, self.file)
        return self._decoded_views.setdefault(index, decoded)

    def _bytes(self, view: Json, index: int) -> memoryview:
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
            self.file.spend(len(data), "its buffers")
            self._buffers[index] = data
        return self._buffers[index]

    def _fetch(self, uri: str) -> bytes:
        """Embedded data, or a file beside the model."""
        if uri.startswith("data:"):
            try:
                return base64.b64decode(unquote(uri.partition(";base64,")[2]) + "==")
            except binascii.Error:
                raise ValueError("embedded data is truncated or is not base64") from None
        return self.file.beside(uri)


def _normalised(values: Array) -> Array:
    if values.dtype.kind == "f":
        return values
    return np.asarray(np.maximum(values / np.iinfo(values.dtype).max, -1.0))


def _with_alpha(colours: Array, alpha: float) -> Array:
    return np.insert(colours, 3, alpha, axis=1) if colours.shape[1] == 3 else colours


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

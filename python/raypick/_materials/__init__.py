"""Base colours and their textures, which are opened when they are first needed."""

from __future__ import annotations

import contextlib
import io
import warnings
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from raypick._extras import require
from raypick._ranges import Array
from raypick._warning import warn

# Pillow knows more, but runs outside programs for some.
_IMAGE_FORMATS = ("PNG", "JPEG", "WEBP", "AVIF", "BMP", "TIFF", "GIF", "PPM", "DDS", "TGA")
# What else stands where a texture belongs, by its first bytes.
_NOT_READ = {
    b"\xabKTX 20": "it is a KTX2 image, which is not supported; convert it to PNG or JPEG",
    b"\xabKTX 11": "it is a KTX image, which is not supported; convert it to PNG or JPEG",
    b"version https://git-lfs": "it is a Git LFS pointer; run `git lfs pull` to get the image",
}

_TEXEL_BYTES = 4
# The most that decoding takes for each texel. PNG and baseline JPEG are decoded a row at a time, so they take
# only Pillow's image and our copy. The other decoders hold up to three more copies.
_STREAMED_BYTES, _BUFFERED_BYTES = 8, 17
_EDGE_BYTES = 64  # for each row and each column: the row pointers and row buffers of a very thin image
_STRIP_TEXELS = 1 << 18  # so many are converted at a time, which keeps the temporary copies small


class Limit(Protocol):
    """How far the file that names an image may expand."""

    @property
    def room(self) -> int: ...

    def spend(self, size: float, what: str) -> None: ...


@contextlib.contextmanager
def _reading_an_image() -> Iterator[None]:
    """Pillow's decoders raise many kinds of error for a bad image."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError("it is truncated, too large, or not an image such as PNG, JPEG or WebP") from error


def _open_image(data: bytes) -> Any:
    """A Pillow image of which only the header has been read."""
    for start, cause in _NOT_READ.items():
        if data.startswith(start):
            raise ValueError(cause)
    pillow = require("PIL.Image", "files", "a texture")
    known = pillow.registered_extensions().values()
    with _reading_an_image(), warnings.catch_warnings():
        warnings.simplefilter("ignore", pillow.DecompressionBombWarning)  # the file's own limit decides
        return pillow.open(io.BytesIO(data), formats=[name for name in _IMAGE_FORMATS if name in known])


def _check_room(image: Any, limit: Limit) -> None:
    """It spends nothing, so an image that is refused, or turns out damaged, leaves the room to others."""
    width, height = image.size
    is_streamed = image.format in ("PNG", "JPEG", "MPO") and "progressive" not in image.info
    texel_bytes = _STREAMED_BYTES if is_streamed else _BUFFERED_BYTES
    if texel_bytes * width * height + _EDGE_BYTES * (width + height) > limit.room:
        raise ValueError(
            f"with its {width:,} x {height:,} texels the file would expand past the limit for its size; "
            "if it is genuine, scale it down, or store it with less compression"
        )


def decode_image(data: bytes, limit: Limit | None) -> Any:
    """A Pillow image, decoded in full. The caller spends for what it keeps of it."""
    image = _open_image(data)
    if limit is not None:
        _check_room(image, limit)
    with _reading_an_image():
        image.load()
    return image


def rgba_strips(image: Any) -> Iterator[tuple[slice, Array]]:
    """The rows of a Pillow image, some at a time: which they are, and their (rows, W, 4) uint8."""
    width, height = image.size
    is_wide = image.mode.startswith("I")  # Pillow would clip these to 255 rather than scale them
    step = max(_STRIP_TEXELS // max(width, 1), 1)
    for top in range(0, height, step):
        bottom = min(top + step, height)
        with _reading_an_image():
            strip = image.crop((0, top, width, bottom))
            values = np.asarray(strip).astype(np.uint16) if is_wide else np.asarray(strip.convert("RGBA"))
        yield slice(top, bottom), _rgba_of_array(values)


def rgba(image: Any) -> Array:
    """(H, W, 4) uint8 from a Pillow image, or from an array of 1 to 4 channels."""
    if 0 in (image.shape if isinstance(image, np.ndarray) else image.size):
        raise ValueError("it is empty")
    if isinstance(image, np.ndarray):
        return _rgba_of_array(image)
    texels = np.empty((image.height, image.width, 4), np.uint8)
    for rows, strip in rgba_strips(image):
        texels[rows] = strip
    return texels


def _rgba_of_array(image: Array) -> Array:
    if image.dtype != np.uint8:
        image = np.rint(np.nan_to_num(image * 255 if image.dtype.kind == "f" else image / 257).clip(0, 255))
    image = image.astype(np.uint8, copy=False).reshape(*image.shape[:2], -1)
    if image.shape[2] in (1, 3):
        image = np.dstack([image, np.full(image.shape[:2], 255, np.uint8)])
    return np.ascontiguousarray(image[..., [0, 0, 0, 1]] if image.shape[2] == 2 else image)


def to_srgb(linear: Array) -> Array:
    """RGB or RGBA rows from 0 to 1. Alpha stays as it is."""
    colors = np.array(linear, np.float64).clip(0, 1)
    rgb = colors[..., :3]
    rgb[...] = np.where(rgb <= 0.0031308, 12.92 * rgb, 1 + 1.055 * (rgb ** (1 / 2.4) - 1))
    return colors


class Texture:
    """`fetch` returns the bytes of an image file, or an image. If that cannot be opened, it warns.
    `locate` fails as `fetch` would for a file that is missing, and reads nothing. An image file counts
    against `limit`. An `opaque` texture has an alpha of 1, whatever its image has."""

    def __init__(
        self,
        label: str,
        fetch: Callable[[], Any],
        locate: Callable[[], Any] | None = None,
        limit: Limit | None = None,
        opaque: bool = False,
    ) -> None:
        self._label, self._fetch, self._locate = label, fetch, locate
        self._limit, self._opaque = limit, opaque
        self._opened: dict[str, Array | None] = {}
        self._saved: dict[str, Any] | None = None

    @property
    def is_opened(self) -> bool:
        return bool(self._opened)

    def _give_up(self, error: Exception) -> None:
        warn(f"cannot open {self._label}, so the material's colour stands alone: {error}")
        self._opened["texels"] = None

    def warn_if_missing(self) -> None:
        """Looks for the file, the first time only."""
        locate, self._locate = self._locate, None
        if locate and not self._opened:
            try:
                locate()
            except (ValueError, OSError) as error:
                self._give_up(error)

    def texels(self) -> Array | None:
        if not self._opened:
            try:
                self._opened["texels"] = self._decoded(self._fetch())
            except (ValueError, OSError, ImportError) as error:
                self._give_up(error)
        return self._opened["texels"]

    def _decoded(self, found: Any) -> Array:
        if isinstance(found, bytes):
            found = decode_image(found, self._limit)
            self._spend_once(found)
        texels = rgba(found)
        if self._opaque and texels[..., 3].min() < 255:
            texels = texels.copy() if isinstance(found, np.ndarray) else texels  # that array is not ours
            texels[..., 3] = 255
        return texels

    def _spend_once(self, image: Any) -> None:
        limit, self._limit = self._limit, None
        if limit is not None:
            limit.spend(_TEXEL_BYTES * image.width * image.height, "its textures")

    def _within_limit(self, data: bytes) -> bytes:
        """A pickle has no limit of its own, so an image counts against the file's before it goes in."""
        limit = self._limit
        if limit is None:
            return data
        try:
            image = _open_image(data)
        except (ValueError, ImportError):
            return data  # the copy warns, if it cannot open the image either
        _check_room(image, limit)
        self._spend_once(image)
        return data

    def saved(self) -> dict[str, Any]:
        """Plain values that need no file. Each call gives the same dict, so that a pickle holds it once."""
        if self._saved is None:
            outcome: dict[str, Any]
            try:
                found = self._fetch()
                outcome = {"image": self._within_limit(found) if isinstance(found, bytes) else rgba(found)}
            except (ValueError, OSError) as error:
                texels = self._opened.get("texels")  # the file may have gone since it was opened
                outcome = {"image": texels, "error": str(error)}
            self._saved = {"label": self._label, "opaque": self._opaque, **outcome}
        return self._saved

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> Texture:
        def fetch() -> Any:
            if saved["image"] is None:
                raise ValueError(saved["error"])
            return saved["image"]

        # Meshes that shared a texture share the dict, and so one decoded copy.
        texture = _restored.get(id(saved))
        if texture is None:
            texture = _restored[id(saved)] = cls(saved["label"], fetch, opaque=saved.get("opaque", False))
            texture._saved = saved
        return texture


_restored: weakref.WeakValueDictionary[int, Texture] = weakref.WeakValueDictionary()


@dataclass(eq=False)
class Material:
    """`color` is sRGB and alpha. Each of `wraps`, along u and v, is "repeat", "clamp" or "mirror". With
    `nearest`, texels are not blended."""

    color: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    texture: Texture | None = None
    wraps: tuple[str, str] = ("repeat", "repeat")
    nearest: bool = False

    def saved(self) -> dict[str, Any]:
        texture = self.texture and self.texture.saved()
        return {"color": self.color, "texture": texture, "wraps": self.wraps, "nearest": self.nearest}

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> Material:
        texture = saved["texture"] and Texture.restored(saved["texture"])
        return cls(saved["color"], texture, saved["wraps"], saved.get("nearest", False))

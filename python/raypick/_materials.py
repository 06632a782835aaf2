"""Base colours and their textures, which are opened when they are first needed."""

from __future__ import annotations

import io
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from raypick._extras import require
from raypick._ranges import Array
from raypick._warning import warn

# Pillow knows more, but runs outside programs for some.
_IMAGE_FORMATS = ("PNG", "JPEG", "WEBP", "AVIF", "BMP", "TIFF", "GIF", "PPM", "DDS", "TGA")


def decode_image(data: bytes) -> Any:
    """A Pillow image, decoded in full."""
    pillow = require("PIL.Image", "files", "a texture")
    known = pillow.registered_extensions().values()
    try:
        image = pillow.open(io.BytesIO(data), formats=[name for name in _IMAGE_FORMATS if name in known])
        image.load()
    except (OSError, SyntaxError, EOFError, pillow.DecompressionBombError) as error:
        raise ValueError("it is truncated, too large, or not an image such as PNG, JPEG or WebP") from error
    return image


def rgba(image: Any) -> Array:
    """(H, W, 4) uint8 from a Pillow image, or from an array of 1 to 4 channels."""
    if not isinstance(image, np.ndarray):
        wide = image.mode.startswith("I")  # Pillow would clip these to 255 rather than scale them
        image = np.asarray(image).astype(np.uint16) if wide else np.asarray(image.convert("RGBA"))
    if image.size == 0:
        raise ValueError("it is empty")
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
    `locate` fails as `fetch` would for a file that is missing, and reads nothing."""

    def __init__(self, label: str, fetch: Callable[[], Any], locate: Callable[[], Any] | None = None) -> None:
        self._label, self._fetch, self._locate = label, fetch, locate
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
                found = self._fetch()
                self._opened["texels"] = rgba(decode_image(found) if isinstance(found, bytes) else found)
            except (ValueError, OSError, ImportError) as error:
                self._give_up(error)
        return self._opened["texels"]

    def saved(self) -> dict[str, Any]:
        """Plain values that need no file. Each call gives the same dict, so that a pickle holds it once."""
        if self._saved is None:
            try:
                found = self._fetch()
                self._saved = {
                    "label": self._label,
                    "image": found if isinstance(found, bytes) else rgba(found),
                }
            except (ValueError, OSError) as error:
                texels = self._opened.get("texels")  # the file may have gone since it was opened
                self._saved = {"label": self._label, "image": texels, "error": str(error)}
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
            texture = _restored[id(saved)] = cls(saved["label"], fetch)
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

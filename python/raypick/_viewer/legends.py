"""The colour bar and the list of keys, which are drawn into the picture."""

from __future__ import annotations

import contextlib
import functools
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from raypick._queries.pictures import Colors

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

INK = 30, 30, 36
_PAPER = 255, 255, 255, 225
_LONGEST_LABEL = 28

_KEYS = (
    ("drag", "orbit"),
    ("right-drag", "pan"),
    ("wheel", "zoom"),
    ("R", "first view"),
    ("click", "select; again to drill"),
    ("Shift-drag", "select what shows in a region"),
    ("Ctrl-Shift-drag", "select through it"),
    ("L", "lasso or rectangle"),
    ("A, S", "add to or subtract from the selection"),
    ("Esc", "clear the selection"),
    ("M", "clicks place landmarks"),
    ("V", "landmarks snap to vertices"),
    ("Delete", "delete the landmark under the cursor"),
    ("Z", "undo a change of the landmarks"),
    ("H, ?", "this list"),
)


@functools.lru_cache
def font(pixels: int, is_ascii: bool = True) -> Font:
    """Pillow's own has few letters beyond ASCII."""
    for name in () if is_ascii else ("DejaVuSans.ttf", "Arial.ttf", "arial.ttf"):
        with contextlib.suppress(OSError):
            return ImageFont.truetype(name, pixels)
    return ImageFont.load_default(max(pixels, 1))


def one_line(text: str, longest: int) -> str:
    """A line break or a change of writing direction in a name would disturb what follows it."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= longest else line[: longest - 1] + "…"


def ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round values between the limits, each with just the digits that tell it from the next."""
    low, high = sorted((low, high))
    rough = high / 6 - low / 6
    if rough < 1e-14 * max(-low, high) or rough < 1e-300:
        return [(low, repr(low)), (high, repr(high))]
    power = math.floor(math.log10(rough))
    step = next(each * 10.0**power for each in (1, 2, 5, 10) if each * 10.0**power >= rough)
    values = [
        number * step + 0.0
        for number in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]
    last, first = math.floor(math.log10(step) + 1e-9), math.floor(math.log10(max(-low, high)))
    style = f".{max(-last, 0)}f" if -5 < first < 7 else f".{max(first - last, 0)}e"
    return [(value, format(value, style)) for value in values]


@functools.lru_cache(maxsize=1)
def _color_bar(
    table: bytes, limits: tuple[float, float], name: str, length: int, ratio: float
) -> Image.Image:
    label, (low, high) = one_line(name, _LONGEST_LABEL), limits
    small, marks = font(round(12 * ratio), label.isascii()), ticks(low, high)
    pad, thickness, top = round(8 * ratio), round(14 * ratio), round(32 * ratio)
    beside = thickness + pad + max(small.getlength(text) for _, text in marks)
    panel = Image.new(
        "RGBA", (2 * pad + math.ceil(max(beside, small.getlength(label))), top + length + 2 * pad), _PAPER
    )
    strip = Image.frombytes("RGB", (1, len(table) // 3), table).resize(
        (thickness, length), Image.Resampling.BILINEAR
    )
    panel.paste(strip, (pad, top))
    draw = ImageDraw.Draw(panel)
    draw.text((pad, pad), label, INK, small)
    for value, text in marks:
        y = top + (length - 1) * ((high / 2 - value / 2) / (high / 2 - low / 2))
        draw.line([(pad + thickness, y), (pad + thickness + pad / 2, y)], INK, max(round(ratio), 1))
        draw.text((2 * pad + thickness, y), text, INK, small, anchor="lm")
    return panel


def draw_color_bar(image: Image.Image, colors: Colors, name: str, ratio: float) -> None:
    """Only for scalars, and where there is room."""
    length = round(min(image.height - 70 * ratio, 0.55 * image.height))
    if colors.table is not None and length > 40 * ratio:
        table = np.rint(255 * colors.table[::-1]).astype(np.uint8).tobytes()
        panel = _color_bar(table, colors.limits, name, length, ratio)
        image.paste(
            panel, (image.width - panel.width - round(6 * ratio), (image.height - panel.height) // 2), panel
        )


def draw_keys(image: Image.Image, ratio: float) -> None:
    """It shrinks to fit a small picture."""
    line = min(18 * ratio, image.height / (len(_KEYS) + 2), image.width / 21)
    letters, draw = font(round(line * 2 / 3)), ImageDraw.Draw(image, "RGBA")
    second = line + max(letters.getlength(key) for key, _ in _KEYS) + line
    right = second + max(letters.getlength(effect) for _, effect in _KEYS) + line / 2
    draw.rectangle((line / 2, line / 2, right, line * (len(_KEYS) + 1.5)), _PAPER, (*INK, 90))
    for row, (key, effect) in enumerate(_KEYS, 1):
        draw.text((line, line * (row + 0.5)), key, (25, 90, 170), letters, anchor="lm")
        draw.text((second, line * (row + 0.5)), effect, INK, letters, anchor="lm")

"""Colour bars, legends and the list of keys, which are drawn into the picture."""

from __future__ import annotations

import contextlib
import functools
import math
from typing import Literal, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from raypick._checks import Doubles
from raypick._queries.colors import Colors

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont
Colour = tuple[int, int, int]
Ticks = tuple[tuple[float, str], ...]  # each one's share of the way up the bar, and its text

INK = 30, 30, 36
_PAPER = 255, 255, 255, 225
_LONGEST_LABEL = 28
_LINE = 17  # CSS pixels for each entry of a legend
_MOST_COLUMNS = 2


class Entry(NamedTuple):
    """A line of a legend."""

    swatch: Literal["patch", "box", "line", "ring"] | None
    colour: Colour
    text: str


def as_bytes(table: Doubles) -> list[Colour]:
    return [(red, green, blue) for red, green, blue in np.rint(255 * table).astype(int).tolist()]


@functools.lru_cache
def font(pixels: int, is_ascii: bool = True) -> Font:
    """Pillow's own has few letters beyond ASCII."""
    for name in () if is_ascii else ("DejaVuSans.ttf", "Arial.ttf", "arial.ttf"):
        with contextlib.suppress(OSError):
            return ImageFont.truetype(name, pixels)
    return ImageFont.load_default(max(pixels, 1))


def one_line(text: str, longest: int) -> str:
    """A line break or a change of writing direction in a name would disturb what follows it. A long
    name loses its middle, since names often differ only at the end."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(line) <= longest:
        return line
    tail = longest // 3
    return f"{line[: longest - tail - 1]}…{line[-tail:]}"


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
def _color_bar(table: bytes, marks: Ticks, name: str, length: int, ratio: float) -> Image.Image:
    label = one_line(name, _LONGEST_LABEL)
    small = font(round(12 * ratio), label.isascii())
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
    for share, text in marks:
        y = top + (length - 1) * (1 - share)
        draw.line([(pad + thickness, y), (pad + thickness + pad / 2, y)], INK, max(round(ratio), 1))
        draw.text((2 * pad + thickness, y), text, INK, small, anchor="lm")
    return panel


def _draw_bar(image: Image.Image, table: Doubles, marks: Ticks, name: str, ratio: float) -> None:
    """Only where there is room."""
    length = round(min(image.height - 70 * ratio, 0.55 * image.height))
    if length > 40 * ratio:
        panel = _color_bar(np.rint(255 * table[::-1]).astype(np.uint8).tobytes(), marks, name, length, ratio)
        image.paste(
            panel, (image.width - panel.width - round(6 * ratio), (image.height - panel.height) // 2), panel
        )


def draw_log_bar(
    image: Image.Image, table: Doubles, limits: tuple[float, float], name: str, ratio: float
) -> None:
    low, high = map(math.log10, limits)
    powers = range(math.ceil(min(low, high) - 1e-9), math.floor(max(low, high) + 1e-9) + 1)
    marks = tuple(((power - low) / (high - low), f"1e{power}") for power in powers[:: len(powers) // 11 + 1])
    ends = (0.0, f"{limits[0]:.3g}"), (1.0, f"{limits[1]:.3g}")
    _draw_bar(image, table, marks if len(marks) > 1 else ends, name, ratio)


def _draw_swatch(draw: ImageDraw.ImageDraw, entry: Entry, x: float, y: float, ratio: float) -> None:
    box, width = (x, y - 5.5 * ratio, x + 11 * ratio, y + 5.5 * ratio), round(2 * ratio)
    match entry.swatch:
        case "patch":
            draw.rectangle(box, entry.colour)
        case "box":
            draw.rectangle(box, None, entry.colour, width)
        case "ring":
            draw.ellipse(box, None, entry.colour, width)
        case "line":
            draw.line([(box[0], y), (box[2], y)], entry.colour, width)


@functools.lru_cache(maxsize=2)
def _legend(title: str, entries: tuple[Entry, ...], most_rows: int, ratio: float) -> Image.Image:
    title, texts = one_line(title, 2 * _LONGEST_LABEL), [one_line(each.text, 40) for each in entries]
    small = font(round(12 * ratio), "".join([title, *texts]).isascii())
    columns = math.ceil(len(entries) / most_rows)
    rows, pad, line = math.ceil(len(entries) / columns), 8 * ratio, _LINE * ratio
    column_width = 17 * ratio + max(map(small.getlength, texts)) + pad
    width = pad + max(columns * column_width, small.getlength(title) + pad)
    panel = Image.new("RGBA", (math.ceil(width), math.ceil((rows + 1) * line + 1.5 * pad)), _PAPER)
    draw = ImageDraw.Draw(panel)
    draw.text((pad, (pad + line) / 2), title, INK, small, anchor="lm")
    for number, (entry, text) in enumerate(zip(entries, texts, strict=True)):
        x, y = pad + number // rows * column_width, pad + (number % rows + 1.5) * line
        _draw_swatch(draw, entry, x, y, ratio)
        draw.text((x + 17 * ratio, y), text, INK, small, anchor="lm")
    return panel


def _rows_that_fit(image: Image.Image, ratio: float) -> int:
    return int((image.height / ratio - 24) / _LINE) - 1


def draw_legend(image: Image.Image, title: str, entries: tuple[Entry, ...], ratio: float) -> None:
    """In the top left corner, and only if it leaves most of the picture in sight."""
    if (rows := _rows_that_fit(image, ratio)) > 1:
        panel = _legend(title, entries, rows, ratio)
        if panel.width * panel.height < 0.35 * image.width * image.height:
            image.paste(panel, (round(6 * ratio),) * 2, panel)


def draw_colors(image: Image.Image, colors: Colors, ratio: float) -> None:
    """A colour bar for scalars, and a legend for labels."""
    if colors.table is None or colors.name is None:
        return
    name = "values" if colors.given else colors.name
    if colors.labels is None:
        low, high = colors.limits
        marks = tuple(
            ((value / 2 - low / 2) / (high / 2 - low / 2), text) for value, text in ticks(low, high)
        )
        _draw_bar(image, colors.table, marks, name, ratio)
        return
    room = max(_MOST_COLUMNS * _rows_that_fit(image, ratio), 2)
    count = len(colors.labels) if len(colors.labels) <= room else room - 1
    pairs = zip(as_bytes(colors.table[:count]), colors.labels[:count].tolist(), strict=True)
    entries = [Entry("patch", colour, str(label)) for colour, label in pairs]
    if count < len(colors.labels):
        entries.append(Entry(None, INK, f"{len(colors.labels) - count:,} more"))
    draw_legend(image, name, tuple(entries), ratio)


def draw_keys(image: Image.Image, keys: tuple[tuple[str, str], ...], ratio: float) -> None:
    """In two columns. It shrinks to fit a small picture."""
    rows = math.ceil(len(keys) / 2)
    line = min(18 * ratio, image.height / (rows + 2), image.width / 34)
    letters, draw = font(round(line * 2 / 3)), ImageDraw.Draw(image, "RGBA")
    key_width = max(letters.getlength(key) for key, _ in keys) + line / 2
    column_width = key_width + max(letters.getlength(effect) for _, effect in keys) + line / 2
    draw.rectangle((line / 2, line / 2, line + 2 * column_width, line * (rows + 1.5)), _PAPER, (*INK, 90))
    for number, (key, effect) in enumerate(keys):
        x, y = line + number // rows * column_width, line * (number % rows + 1.5)
        draw.text((x, y), key, (25, 90, 170), letters, anchor="lm")
        draw.text((x + key_width, y), effect, INK, letters, anchor="lm")

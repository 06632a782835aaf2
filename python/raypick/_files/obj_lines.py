"""The statements of an OBJ file, sorted and parsed without a Python loop."""

from __future__ import annotations

import re

import numpy as np

from raypick._files import text
from raypick._ranges import Array, offsets_of

_INDENT = re.compile(rb"\n[ \t]+")
_COMMENT_LINE = re.compile(rb"\n#[^\n]*")
# A name may end in a backslash too; a vertex or a face on the next line is never part of it.
_CONTINUATION = re.compile(rb"\\[ \t]*\n(?![vf][ \t])")


class Lines:
    """One statement a line, unindented."""

    def __init__(self, source: bytes) -> None:
        source = _INDENT.sub(b"\n", b"\n" + source + b"\n")
        if b"\\" in source:
            source = _CONTINUATION.sub(b" ", _COMMENT_LINE.sub(b"", source)) + b"\n"
        self.source = source
        self.characters = np.frombuffer(source, np.uint8)
        breaks = np.flatnonzero(self.characters == text.NEWLINE)
        self.starts, self.lengths = breaks[:-1] + 1, np.diff(breaks)
        self.first = self.characters[self.starts]
        self.second = self.characters.take(self.starts + 1, mode="clip")

    def starting(self, keyword: bytes) -> Array:
        """Which lines have this keyword, of one or two letters."""
        chosen: Array = self.first == keyword[0]
        if len(keyword) == 1:
            return np.asarray(chosen & (self.second <= text.SPACE))
        third = self.characters.take(self.starts + 2, mode="clip")
        return np.asarray(chosen & (self.second == keyword[1]) & (third <= text.SPACE))

    def arguments(self, chosen: Array, letters: int = 1) -> bytes:
        """The chosen lines without their keyword, which has so many letters, and their comments."""
        characters = self.characters[1:][np.repeat(chosen, self.lengths)]
        characters[offsets_of(self.lengths[chosen])[:-1, None] + np.arange(letters)] = text.SPACE
        return text.without_comments(characters.tobytes())

    def line(self, number: int) -> bytes:
        start = self.starts[number]
        return self.source[start : start + self.lengths[number] - 1]


class Faces:
    """The numbers of the `f` statements, as written: v, v/vt, v//vn or v/vt/vn for each corner."""

    def __init__(self, arguments: bytes) -> None:
        if stray := arguments.translate(None, b"0123456789+-/ \t\n"):
            line = next(line for line in arguments.split(b"\n") if stray[:1] in line)
            raise ValueError(f"the face {text.quote(line)} has something other than whole numbers")
        spaced = arguments.replace(b"/", b" ")
        self._characters = np.frombuffer(arguments, np.uint8)
        self._starts = text.word_starts(np.frombuffer(spaced, np.uint8))
        self._is_vertex = self._characters[self._starts - 1] != ord("/")
        self._numbers = text.numbers(spaced, np.int64)
        self.sizes = text.words_per_line(self._characters, self._starts[self._is_vertex])

    def numbers(self, keyword: bytes) -> Array:
        """For each corner, the number of its `v`, `vt` or `vn` statement, or 0 if it names none."""
        if keyword == b"v":
            return np.asarray(self._numbers[self._is_vertex])
        is_second = np.roll(self._is_vertex, 1) & (self._characters[self._starts - 2] != ord("/"))
        chosen = ~self._is_vertex & (is_second == (keyword == b"vt"))
        numbers = np.zeros(self.sizes.sum(), np.int64)
        numbers[np.cumsum(self._is_vertex)[chosen] - 1] = self._numbers[chosen]
        return numbers

    def rows(self, keyword: bytes, is_statement: Array, is_face: Array) -> Array:
        """The same as rows. Numbers count from 1, or backwards from the latest statement; 0 becomes -1."""
        numbers = self.numbers(keyword)
        if numbers.min(initial=0) < 0:
            numbers += np.where(numbers < 0, np.repeat(np.cumsum(is_statement)[is_face], self.sizes) + 1, 0)
        numbers -= 1
        return numbers

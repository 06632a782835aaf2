"""Decoding and number parsing shared by the text formats."""

from __future__ import annotations

import codecs
import contextlib
import re

import numpy as np

from raypick._ranges import Array

NEWLINE = ord("\n")
SPACE = ord(" ")

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_TO_SPACES = bytes.maketrans(b"\t\n\v\f", b"    ")
_COMMENT = re.compile(rb"#[^\n]*")
# How Windows C libraries print what is not finite: -nan(ind) today, and 1.#QNAN0 or -1.#IND00 before 2015.
_NAN_WITH_KIND = re.compile(rb"(?:nan|NAN)\(\w*\)")
_OLD_NOT_FINITE = re.compile(rb"1\.#(INF|IND|[QS]NAN)\d*(?:[eE]\+\d+)?")
_XML_DECLARATION = re.compile(rb"<\?xml\s[^>]*>")
_XML_ENCODING = re.compile(rb"""encoding\s*=\s*["']([\w.-]+)""")
# NumPy's parser keeps about 30 bytes for each number of a line, so long input goes in slices.
_SLICE_BYTES = 1 << 18


def narrow(data: bytes) -> bytes:
    """`data` without a byte-order mark, and as UTF-8 if it was UTF-16 or UTF-32."""
    for encoding in _WIDE_ENCODINGS:
        first = data[: len(" ".encode(encoding))].decode(encoding, "replace")
        if first == "\ufeff" or (first.isascii() and first.strip("\0")):
            try:
                data = data.decode(encoding).encode()
            except UnicodeDecodeError:
                raise ValueError(f"the file is truncated or damaged: it is not valid {encoding}") from None
            break
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data


def clean(data: bytes, padded: bool = False) -> bytes:
    """Text in which ASCII stands for itself and lines end in LF.

    Other bytes stay undecoded: they can only be in names and comments, so no number depends on a code page.
    With `padded`, zeros may follow the last line. That is only for a format in which a cut shows anyway.
    """
    # DOS programs end a file with Ctrl-Z, and some C programs write out the string terminator.
    data = narrow(data).removesuffix(b"\x1a").removesuffix(b"\0")
    if padded and data.endswith(b"\0") and data.rstrip(b"\0").endswith((b"\n", b"\r")):
        data = data.rstrip(b"\0")
    if b"\0" in data:
        raise ValueError("the file is binary, truncated or damaged: there are zero bytes where text belongs")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"").replace("\N{NO-BREAK SPACE}".encode(), b" ")
    if b"(" in data:
        data = _NAN_WITH_KIND.sub(b"nan", data)
    if b"#" in data:  # or the rest of the line would pass for a comment, and the number for 1
        data = (
            _OLD_NOT_FINITE.sub(lambda found: b"inf" if found[1] == b"INF" else b"nan", data)
            if b".#" in data
            else data
        )
    return data


def plain_xml(data: bytes) -> bytes:
    """An XML document as UTF-8, without its declaration, which an editor may have left naming the wrong
    encoding. Entities are refused, since they can expand without end, or name other files."""
    data = narrow(data).rstrip(b"\0\x1a").lstrip()
    encoding = "utf-8"
    if declaration := _XML_DECLARATION.match(data):
        data = data[declaration.end() :]
        if named := _XML_ENCODING.search(declaration[0]):
            encoding = named[1].decode()
    if not data.isascii():
        data = _decode_with(data, encoding).encode()
    if b"<!ENTITY" in data:
        raise ValueError("the file is not plain XML: it defines entities")
    return data


def _decode_with(raw: bytes, declared: str) -> str:
    """Text in another encoding is hardly ever valid UTF-8, so UTF-8 is tried before the declared one."""
    is_wide = declared.lower().startswith(("utf-16", "utf-32"))
    for encoding in ["utf-8"] if is_wide else ["utf-8", declared]:
        with contextlib.suppress(UnicodeError, LookupError):
            return raw.decode(encoding)
    return raw.decode("cp1252", "replace")


def decode(raw: bytes) -> str:
    """A name as UTF-8, or failing that as Windows-1252, which covers the letters of Latin-1."""
    try:
        return raw.strip().decode()
    except UnicodeDecodeError:
        return raw.strip().decode("cp1252", "replace")


def quote(raw: bytes) -> str:
    """A piece of a file, short enough for a message."""
    return repr(decode(raw[:60]) + ("..." if len(raw) > 60 else ""))


def without_comments(text: bytes) -> bytes:
    return _COMMENT.sub(b"", text) if b"#" in text else text


def numbers(text: bytes, dtype: type[np.float64 | np.int64] = np.float64) -> Array:
    """Every word of `text` as a number, correctly rounded."""
    line = text.translate(_TO_SPACES)
    parsed = [np.empty(0, dtype)]
    start = 0
    while start < len(line):
        end = line.find(b" ", start + _SLICE_BYTES)
        end = len(line) if end < 0 else end
        words = line[start:end]
        if not words.isspace():
            try:
                parsed.append(np.loadtxt([words.decode("ascii")], dtype, comments=None, ndmin=1))
            except ValueError:
                raise ValueError(_not_a_number(words, dtype)) from None
        start = end
    return np.concatenate(parsed)


def xml_numbers(words: str | None) -> Array:
    """The numbers in the text of an XML element or attribute."""
    return numbers(clean((words or "").encode()))


def _not_a_number(words: bytes, dtype: type[np.float64 | np.int64]) -> str:
    for word in words.split():
        try:
            np.loadtxt([word.decode("ascii")], dtype, comments=None)
        except ValueError:
            cure = "; save it with decimal points and with spaces between numbers" if b"," in word else ""
            return f"the file is truncated or damaged: {quote(word)} stands where a number belongs{cure}"
    return "the file is damaged: it has text where numbers belong"


def word_starts(characters: Array) -> Array:
    """The position of each word in an array of bytes."""
    begins = characters > SPACE
    begins[1:] &= characters[:-1] <= SPACE
    return np.flatnonzero(begins)


def words_per_line(characters: Array, starts: Array) -> Array:
    """How many of the words at `starts` lie in each line. The last line must end in LF."""
    return np.diff(np.searchsorted(starts, np.flatnonzero(characters == NEWLINE)), prepend=0)


def rows(text: bytes) -> tuple[Array, Array]:
    """The numbers of `text`, flat, and how many each line holds. The last line must end in LF."""
    characters = np.frombuffer(text, np.uint8)
    values, starts = numbers(text), word_starts(characters)
    if len(values) != len(starts):
        raise ValueError("the file is damaged: it has control characters among its numbers")
    return values, words_per_line(characters, starts)


def whole(values: Array, what: str) -> Array:
    """`values` as int64, where a cast alone would hide a fraction or an overflow."""
    if values.dtype.kind == "f":
        bad = ~(np.abs(values) < 2.0**53) | (values != np.floor(values))
        if bad.any():
            raise ValueError(f"{what} is {values[bad][0]}, which is not a whole number")
    return values.astype(np.int64)

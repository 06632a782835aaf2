"""Turns raypick.h into Markdown for the manual. The header's comments are plain sentences, with none of the
markup that Doxygen or Hawkmoth would need."""

import re
from collections.abc import Iterator

_SECTION = re.compile(r"---- (.+?) ----\s*(.*)", re.DOTALL)
# The name that a declaration ends in, for a typedef; or that of its function or macro.
_NAME = re.compile(
    r"^(?:\} |typedef [^(\n]* )(rp_\w+);|^\w[^(\n]*?\b(rp_\w+)\(|^#define (RP_\w+)", re.MULTILINE
)


def _prose(comment: str) -> str:
    text = re.sub(r"^ \* ?", "", comment.removeprefix("/*").removesuffix("*/"), flags=re.MULTILINE).strip()
    pieces = re.split(r"(`[^`]*`|\b(?:rp|RP)_\w+)", text)
    return "".join(
        f"`{piece.strip('`')}`" if number % 2 else re.sub(r"([*<>\[\]])", r"\\\1", piece)
        for number, piece in enumerate(pieces)
    )


def _entries(body: str) -> Iterator[tuple[str, str]]:
    """Each comment that starts a line with the declarations under it. Either may be empty."""
    comment, code, depth = "", "", 0
    for piece in re.findall(r"^/\*.*?\*/\n|[^\n]*\n", body, re.MULTILINE | re.DOTALL):
        starts_entry = piece.startswith("/*") or (piece == "\n" and depth == 0)
        if starts_entry and (comment or code):
            yield comment, code
            comment, code = "", ""
        if piece.startswith("/*"):
            comment = piece.strip()
        elif code or piece != "\n":
            code += piece
            depth += piece.count("{") - piece.count("}")
    if comment or code:
        yield comment, code


def as_markdown(header: str) -> str:
    opening = header[: header.index("*/")]
    conventions = re.sub(r"^ \* ?", "", opening.split("\n", 2)[2], flags=re.MULTILINE).rstrip()
    parts = [f"```text\n{conventions}\n```"]
    body = header[header.index("/* ----") : header.rindex("#ifdef __cplusplus")]
    for comment, code in _entries(re.sub(r"^#pragma.*\n", "", body, flags=re.MULTILINE)):
        text = _prose(comment)
        if section := _SECTION.match(text):
            parts += [f"## {section[1]}", section[2]]
            text = ""
        if names := ["".join(groups) for groups in _NAME.findall(code)]:
            parts.append(
                f"### {', '.join(f'`{name}`' for name in names[:3])}{' and others' * (len(names) > 3)}"
            )
        parts += [text, f"```c\n{code.rstrip()}\n```" * bool(code)]
    return "".join(f"\n{part}\n" for part in parts if part)

"""The version of what meshes, scenes and cameras pickle. docs/reference/hosting.md has the format."""

from __future__ import annotations

from typing import Any

FORMAT = 3


def stamped(**state: Any) -> dict[str, Any]:
    return {"format": FORMAT, **state}


def opened(state: dict[str, Any]) -> dict[str, Any]:
    """A saved state without its stamp. Older formats lack only arguments whose defaults they meant."""
    if state.get("format") not in range(1, FORMAT + 1):
        raise ValueError(
            f"this was saved in raypick's format {state.get('format')}, "
            f"and this version reads formats 1 to {FORMAT}; upgrade raypick"
        )
    return {key: value for key, value in state.items() if key != "format"}

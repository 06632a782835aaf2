"""What the viewer adds to the web page. None of it holds users' text."""

from __future__ import annotations

import base64
import io
from pathlib import Path

from PIL import Image

SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
STYLE = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")


def png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()


def still(image: Image.Image, width: int, live_class: str) -> dict[str, str]:
    """A MIME bundle of a picture that hides itself while an element of `live_class` is on the page.

    It is an output of its own because JupyterLab shows an error, not the other MIME types, for a widget whose
    kernel is gone.
    """
    encoded = base64.b64encode(png(image)).decode()
    return {
        "text/html": (
            f"<style>body:has(.{live_class}) .{live_class}-still {{ display: none }}</style>"
            f'<img class="{live_class}-still" alt="raypick viewer" width="{width}" '
            f'src="data:image/png;base64,{encoded}">'
        ),
        "image/png": encoded,
        "text/plain": "<a still picture of a raypick viewer>",
    }

"""What the viewer adds to the web page. None of it holds users' text."""

from __future__ import annotations

import base64
import io

from PIL import Image

# jupyter_rfb's title bar, which takes plain text, becomes a readout under the picture.
STYLE = """
.raypick-viewer div.renderview-wrapper.has-titlebar {
    display: block;
    max-width: 100%;
    margin: 0 0 46px !important;
}
.raypick-viewer div.renderview-wrapper.has-titlebar .renderview-view {
    border: 0;
    border-radius: 0;
    outline: 1px solid rgba(127, 127, 127, 0.35);
    outline-offset: -1px;
}
.raypick-viewer div.renderview-wrapper.has-titlebar .renderview-top {
    top: 100%;
    height: 44px;
    padding: 4px;
    border: 1px solid rgba(127, 127, 127, 0.35);
    border-top: 0;
    border-radius: 0 0 6px 6px;
    background: rgba(127, 127, 127, 0.08);
    color: var(--jp-ui-font-color1, inherit);
    font: 12px/17px var(--jp-ui-font-family, sans-serif);
    font-variant-numeric: tabular-nums;
}
.raypick-viewer div.renderview-wrapper .renderview-resizer {
    background: linear-gradient(135deg, transparent 60%, rgba(127, 127, 127, 0.5) 60%);
}
"""

# jupyter_rfb reports only the size of the view that was resized last. One widget can have several views of
# different sizes, so each event also says how large its own view is.
SCRIPT = """
if (typeof AnywidgetRenderView !== 'undefined') {
  const forward = AnywidgetRenderView.prototype.onEvent
  AnywidgetRenderView.prototype.onEvent = function (event) {
    if (this.viewElement) {
      const style = window.getComputedStyle(this.viewElement)
      const size = [parseFloat(style.width), parseFloat(style.height)]
      if (size[0] > 0 && size[1] > 0) event.view_size = size
    }
    forward.call(this, event)
  }
}
"""


def still(image: Image.Image, width: int, live_class: str) -> dict[str, str]:
    """A MIME bundle of a picture that hides itself while an element of `live_class` is on the page.

    It is an output of its own because JupyterLab shows an error, not the other MIME types, for a widget whose
    kernel is gone.
    """
    file = io.BytesIO()
    image.save(file, "PNG")
    png = base64.b64encode(file.getvalue()).decode()
    return {
        "text/html": (
            f"<style>body:has(.{live_class}) .{live_class}-still {{ display: none }}</style>"
            f'<img class="{live_class}-still" alt="raypick viewer" width="{width}" '
            f'src="data:image/png;base64,{png}">'
        ),
        "image/png": png,
        "text/plain": "<a still picture of a raypick viewer>",
    }

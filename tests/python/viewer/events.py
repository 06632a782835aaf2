"""Sends synthetic events to a viewer, and reads what they did."""

import raypick as rp


def send(viewer, kind, x=0, y=0, **fields):
    viewer.handle_event({"type": kind, "x": x, "y": y, "button": 0, "buttons": (), "modifiers": (), **fields})


def resize(viewer, width, height, ratio=1):
    send(viewer, "resize", width=width, height=height, ratio=ratio)


def drag(viewer, start, end, *modifiers, button=1, release=True):
    send(viewer, "pointer_down", *start, button=button, buttons=(button,), modifiers=modifiers)
    send(viewer, "pointer_move", *end, button=button, buttons=(button,), modifiers=modifiers)
    if release:
        send(viewer, "pointer_up", *end, button=button, modifiers=modifiers)


def click(viewer, x, y):
    drag(viewer, (x, y), (x, y))


def hover(viewer, x, y):
    send(viewer, "pointer_move", x, y)
    return viewer.hit


def ids(hit):
    return int(hit["object"]), int(hit["triangle"])


def from_above(size=(200, 200)):
    """Spans 4 units: at 200 x 200, the square runs from 50 to 150, with triangle 0 at the lower right."""
    return rp.Camera.orthographic((0, 0, 5), (0, 0, 0), height=4, size=size)


def changed(before, after):
    return (before != after).any(axis=-1)


def press(viewer, *keys):
    for key in keys:
        send(viewer, "key_down", key=key)


def widgets(box):
    for child in getattr(box, "children", ()):
        yield child
        yield from widgets(child)


def control(viewer, name):
    """The toolbar's widget with this description, or of this class."""
    (found,) = (
        each
        for each in widgets(viewer.toolbar)
        if name in (getattr(each, "description", None), type(each).__name__)
    )
    return found


def near(frame, colour, within=12):
    """Where a frame has a colour."""
    return abs(frame.astype(int) - colour).max(axis=-1) <= within

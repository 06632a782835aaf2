"""How long the viewer keeps an event waiting. Frames are drawn and encoded as for a page, with no browser."""

from __future__ import annotations

import asyncio
import contextlib
import time
from typing import Any

import raypick as rp

Events = list[dict[str, Any]]

_WIDTH, _HEIGHT = 720, 480


def _hovering(moves: int) -> Events:
    return [{"type": "pointer_move", "x": 260 + 200 * step / moves, "y": 260} for step in range(moves)]


def _drag(start: tuple[int, int], end: tuple[int, int], *modifiers: str) -> Events:
    pressed = {"button": 1, "buttons": (1,), "modifiers": modifiers}
    path = [
        {
            "x": start[0] + (end[0] - start[0]) * step / 10,
            "y": start[1] + (end[1] - start[1]) * step / 10,
            **pressed,
        }
        for step in range(11)
    ]
    moves = [{"type": "pointer_move", **place} for place in path[1:]]
    return [{"type": "pointer_down", **path[0]}, *moves, {"type": "pointer_up", **path[-1]}]


def _keys(keys: str) -> Events:
    """The mouse moves on after each."""
    return [event for key in keys for event in ({"type": "key_down", "key": key}, *_hovering(8))]


_CLICK = _drag((360, 260), (360, 260))
_ORBIT = [*_drag((1, 9), (200, 9)), *_hovering(60)]
_SESSIONS = {
    "orbit and select": [*_ORBIT, *_drag((1, 1), (_WIDTH, _HEIGHT), "Shift"), *_hovering(60), *_ORBIT],
    # Colours, wireframe, the list, hiding, clipping and saving; then each method in turn.
    "toolbar": [*_CLICK, *_keys("cccwoxuik[[[gurp"), *_ORBIT, *_keys("n" * 8)],
    "frozen pick": [*_keys("f"), *_CLICK, *_hovering(30), *_ORBIT, *_CLICK, *_ORBIT],
    "errors": [*_hovering(30), *_ORBIT, *_keys("eyee"), *_ORBIT],
}


async def _longest_wait(thing: object, events: Events, ratio: int, pause: float) -> float:
    with contextlib.redirect_stdout(None):
        viewer = rp.view(thing, size=(_WIDTH, _HEIGHT))
    viewer._has_visible_views, viewer.max_buffered_frames = True, 1 << 30
    longest = 0.0
    for event in [{"type": "resize", "width": _WIDTH, "height": _HEIGHT, "ratio": ratio}, *events]:
        start = time.perf_counter()
        viewer.handle_event(event)
        await asyncio.sleep(pause)
        longest = max(longest, time.perf_counter() - start - pause)
        if "Error: " in viewer.title:
            raise ValueError(f"the viewer failed with {viewer.title}")
    viewer.close()
    return longest


def measure(work: str, scene: rp.Scene, scale: float) -> dict[str, Any]:
    """Print and return the longest wait of each kind of use, at pixel ratios of 1 and 2."""
    print(f"The viewer on {work}: the longest wait in ms, at pixel ratios of 1 and 2")
    seconds = {}
    for name, events in _SESSIONS.items():
        thing: object = scene
        if name == "errors":
            thing = rp.compare(scene, rp.Camera.fit(scene, size=(_WIDTH // 4, _HEIGHT // 4)), progress=False)
        some = (
            events
            if scale >= 1
            else [
                each
                for row, each in enumerate(events)
                if "x" not in each or each.get("button") or row % 8 == 0
            ]
        )
        seconds[name] = [asyncio.run(_longest_wait(thing, some, ratio, 0.03 * scale)) for ratio in (1, 2)]
        print(f"  {name:<20}" + "".join(f"{1e3 * each:9.0f}" for each in seconds[name]), flush=True)
    longest = [max(each) for each in zip(*seconds.values(), strict=True)]
    return {"work": work, "seconds": longest, "by_use": seconds}

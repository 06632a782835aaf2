"""Runs a test's steps on an event loop, as a kernel does, and holds the viewer's jobs back."""

import asyncio
import threading

PATIENCE = 20  # seconds before a wait counts as a failure


def run_on_loop(steps):
    asyncio.run(asyncio.wait_for(steps(), PATIENCE))


async def until(is_so):
    while not is_so():
        await asyncio.sleep(0.005)


def hold_back(monkeypatch, owner, name):
    """Returns the event that calls of this function wait for."""
    gate, function = threading.Event(), getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: gate.wait(PATIENCE) and function(*arguments))
    return gate

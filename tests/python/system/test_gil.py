"""The GIL is free while raypick works.

A second thread notes the process's CPU time whenever it gets the GIL. Python's forced switches are off, so
work that is done under the GIL falls wholly between two notes, however the threads are scheduled.
"""

import os
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest
from helpers import CASTING, DOWN, PICKING, random_scene, shift
from isolation import isolated

import raypick as rp

ENOUGH_CPU_SECONDS = 0.1  # far more than checking arguments takes, or than two cores do between two notes
TRIES = 10


def camera(scene, side):
    return rp.Camera.fit(scene, size=(side, side))


def hit_map(scene, side, method):
    return partial(scene.hit_map, camera(scene, side), method=method)


def cast(scene, side, method):
    return partial(scene.cast, *camera(scene, side).rays(), method=method)


def render(scene, side):
    return partial(scene.render, camera(scene, side))


def set_vertices(_, side):
    vertices = np.random.default_rng(0).random((3 * side**2, 3))
    return partial(rp.Mesh(vertices, np.arange(len(vertices))).set_vertices, vertices)


def clearance(scene, side):
    return partial(scene.clearance, scene, transform=np.tile(shift(x=20), (side, 1, 1)))


def section(scene, side):
    return partial(scene.section, (0, 0, 0), DOWN, np.linspace(-3, 3, 10 * side))


def self_intersections(_, side):
    return rp.Mesh(*rp.scenes.torus(side**2)).self_intersections


# Each makes a call whose work grows with `side`.
MAKERS = {f"hit_map-{method}": partial(hit_map, method=method) for method in PICKING}
MAKERS |= {f"cast-{method}": partial(cast, method=method) for method in CASTING}
MAKERS |= {make.__name__: make for make in (render, set_vertices, clearance, section, self_intersections)}


def stretches_of(call):
    """The CPU seconds that a call takes, cut wherever another thread got the GIL."""
    notes, done = [], threading.Event()

    def take_notes():
        while not done.wait(0.001):
            notes.append(time.process_time())

    watcher = threading.Thread(target=take_notes, daemon=True)
    watcher.start()
    start = time.process_time()
    _result = call()  # freeing it is not the call's work
    end = time.process_time()
    done.set()
    watcher.join()
    return np.diff([start, *(note for note in notes if start < note < end), end])


def longest_shares(make):
    """For each of several long calls, the share of its work that its longest stretch took."""
    side = 8
    make(side)()  # opens the context, and builds what is built on first use
    for _ in range(TRIES):
        while (stretches := stretches_of(make(side))).sum() < ENOUGH_CPU_SECONDS:
            side += side // 2
        yield stretches.max() / stretches.sum()


@pytest.mark.parametrize("name", MAKERS)
@isolated
def test_the_gil_is_free_during_work(name):
    """A busy machine can keep the second thread waiting, so one call in which it ran throughout is enough."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    sys.setswitchinterval(1000)
    shares = longest_shares(partial(MAKERS[name], random_scene(1)))
    assert any(share < 0.25 for share in shares), "each call did a quarter of its work or more under the GIL"

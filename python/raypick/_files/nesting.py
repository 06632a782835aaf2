"""Objects that place other objects, which can double a scene with each line of a file."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Hashable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)

_MOST = 1 << 60  # far past any limit, and still short enough to print


def count_below(root: Node, children_of: Callable[[Node], list[Node]]) -> int:
    """How many nodes a walk from `root` meets. A node counts once for each path that leads to it."""
    children: dict[Node, list[Node]] = {}
    pending = [root]
    while pending:
        node = pending.pop()
        if node not in children:
            children[node] = children_of(node)
            pending += children[node]
    counts: dict[Node, int] = {}
    try:
        for node in graphlib.TopologicalSorter(children).static_order():
            counts[node] = min(sum(1 + counts[child] for child in children[node]), _MOST)
    except graphlib.CycleError:
        raise ValueError("the file is damaged: it places an object inside itself") from None
    return counts[root]

"""Warp compiles these functions from their source. Each writes a distance for every point."""

from typing import Any

from raypick._extras import require

wp = require("warp", "bench")


def unsigned(mesh: Any, points: Any, out: Any) -> None:
    i = wp.tid()
    found = wp.mesh_query_point_no_sign(mesh, points[i], 1e30)
    out[i] = wp.length(wp.mesh_eval_position(mesh, found.face, found.u, found.v) - points[i])


def signed(mesh: Any, points: Any, out: Any) -> None:
    """By pseudonormals, which is Warp's fastest sign."""
    i = wp.tid()
    found = wp.mesh_query_point_sign_normal(mesh, points[i], 1e30)
    out[i] = found.sign * wp.length(wp.mesh_eval_position(mesh, found.face, found.u, found.v) - points[i])


UNSIGNED, SIGNED = wp.kernel(unsigned, enable_backward=False), wp.kernel(signed, enable_backward=False)

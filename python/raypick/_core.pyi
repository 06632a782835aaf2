from collections.abc import Callable
from typing import Any, Literal, TypeAlias, final, overload

import numpy as np
from numpy.typing import NDArray

_Doubles: TypeAlias = NDArray[np.float64]
_Converter: TypeAlias = Callable[..., tuple[NDArray[Any], ...]]
_Ids: TypeAlias = NDArray[np.int32]
_MethodWithOptions = tuple[int, int, str | None, int, int, int, int]
_Records: TypeAlias = NDArray[np.void]

class ContextError(RuntimeError): ...

@final
class MeshHandle: ...

@final
class SceneHandle: ...

@final
class ContextHandle: ...

BACKENDS: dict[str, int]
COLORINGS: dict[str, int]
PREFERENCES: dict[str, int]
SNAP_TARGETS: dict[str, int]
CULLS: dict[str, int]
DOMAINS: dict[str, int]
FACES: dict[str, int]
QUANTITIES: dict[str, int]
LENSES: dict[str, int]
WRAPS: dict[str, int]
NEAREST_WRAPS: dict[str, int]
INTERSECTS: dict[str, int]
SPACES: dict[str, int]
DEPTH_FORMATS: dict[str | None, int]
LAYERS: dict[int, int]
CLOSEST_TARGETS: dict[str | None, int]
RULES: dict[str | None, int]
HIT_LAYOUT: np.dtype[np.void]
SNAP_LAYOUT: np.dtype[np.void]
CONTACT_LAYOUT: np.dtype[np.void]
INTERSECTION_DTYPE: np.dtype[np.void]
VERTEX_DTYPE: np.dtype[np.void]
ID_DTYPE: np.dtype[np.void]
METHODS: list[tuple[str, int, int, int, int]]  # name, number, needs GL, drills, casts
RP_LARGE_BATCH: int
RP_MAX_IMAGE_SIDE: int
RP_MAX_OBJECTS: int
RP_MAX_RAYS: int
RP_MAX_SUBPIXEL_BITS: int
RP_MAX_TRIANGLES: int
RP_MAX_VERTICES: int

def use_dtypes(hits: np.dtype[np.void], snaps: np.dtype[np.void], contacts: np.dtype[np.void], /) -> None: ...
def mesh_create(
    vertices: NDArray[np.floating[Any]],
    indices: NDArray[np.uint32],
    aabb: _Doubles | None,
    cluster_offsets: NDArray[np.uint32] | None,
    cluster_aabbs: _Doubles | None,
    part_offsets: NDArray[np.uint32] | None,
    texcoords: _Doubles | None,
    alpha_mask: NDArray[np.bool_] | None,
    alpha_shape: tuple[int, ...],
    skip_invalid: bool,
    /,
) -> MeshHandle: ...
def points_or_lines_create(
    vertices: NDArray[np.floating[Any]], indices: NDArray[np.uint32] | None, skip_invalid: bool, /
) -> MeshHandle: ...
def mesh_set_vertices(mesh: MeshHandle, vertices: NDArray[np.floating[Any]], /) -> None: ...
def mesh_describe(mesh: MeshHandle, /) -> tuple[int, int, int]: ...
def mesh_read(mesh: MeshHandle, name: str, /) -> bytes: ...
def scene_create() -> SceneHandle: ...
def scene_close(scene: SceneHandle, /) -> None: ...
def scene_add(
    scene: SceneHandle,
    meshes: MeshHandle | tuple[MeshHandle, ...],
    transforms: _Doubles,
    visible: NDArray[np.bool_] | None,
    /,
) -> int: ...
def choose_objects(
    scene: SceneHandle, only: bool, convert: Callable[[Any], _Ids], objects: object, /
) -> SceneHandle: ...
def scene_clipped(scene: SceneHandle, plane: _Doubles, /) -> SceneHandle: ...
def subset_describe(scene: SceneHandle, /) -> tuple[_Ids, bool, _Doubles]: ...
def scene_skip_ids(scene: SceneHandle, next_id: int, /) -> None: ...
def scene_set_transforms(scene: SceneHandle, ids: _Ids, transforms: _Doubles, /) -> None: ...
def scene_set_visible(scene: SceneHandle, ids: _Ids, visible: NDArray[np.bool_], /) -> None: ...
def scene_remove(scene: SceneHandle, ids: _Ids, /) -> None: ...
def scene_next_id(scene: SceneHandle, /) -> int: ...
def scene_describe(scene: SceneHandle, /) -> tuple[int, int]: ...
def scene_object(scene: SceneHandle, id: int, /) -> _Records: ...
def scene_objects(scene: SceneHandle, /) -> _Records: ...
def scene_bounds(scene: SceneHandle, /) -> _Doubles: ...
def make_lens(model: int, coefficients: _Doubles, /) -> _Doubles: ...
def camera_describe(camera: _Doubles, /) -> tuple[bool, tuple[float, float, float], float, float]: ...
def camera_rays(camera: _Doubles, xy: _Doubles | None, /) -> tuple[_Doubles, _Doubles]: ...
def camera_project(camera: _Doubles, points: _Doubles, /) -> tuple[_Doubles, _Doubles]: ...
def camera_unproject(camera: _Doubles, xy: _Doubles, depths: _Doubles, is_z: bool, /) -> _Doubles: ...
def camera_z(camera: _Doubles, points: _Doubles, /) -> _Doubles: ...
def convert_projection(projection: _Doubles, near_clip: float, far_clip: float, /) -> _Doubles: ...
@overload
def pick(
    scene: SceneHandle,
    context: ContextHandle | None,
    camera: _Doubles,
    xy: _Doubles | None,
    method: int | _MethodWithOptions,
    faces: int,
    cull: int,
    layers: int,
    radius: float,
    profiled: Literal[False],
    /,
) -> _Records: ...
@overload
def pick(
    scene: SceneHandle,
    context: ContextHandle | None,
    camera: _Doubles,
    xy: _Doubles | None,
    method: int | _MethodWithOptions,
    faces: int,
    cull: int,
    layers: int,
    radius: float,
    profiled: Literal[True],
    /,
) -> tuple[_Records, dict[str, int], dict[str, float], _Records, _Records, float]: ...
def map_image(
    scene: SceneHandle,
    context: ContextHandle | None,
    camera: _Doubles,
    method: int | _MethodWithOptions,
    faces: int,
    fields: np.dtype[np.void] | None,
    /,
) -> NDArray[Any]: ...
def drill(
    scene: SceneHandle,
    context: ContextHandle | None,
    camera: _Doubles,
    xy: _Doubles,
    method: int | _MethodWithOptions,
    faces: int,
    limit: int,
    /,
) -> _Records: ...
def snap(
    scene: SceneHandle,
    camera: _Doubles,
    xy: _Doubles,
    radius: float,
    to: int,
    prefer: int,
    through: bool,
    skip_triangles: bool,
    sight: tuple[float | None, float],
    slack: float = 0,
    /,
) -> _Records: ...
def select(
    scene: SceneHandle,
    camera: _Doubles,
    region: _Doubles | NDArray[np.bool_],
    through: bool,
    objects_only: bool,
    subpixel: bool,
    /,
) -> _Records: ...
def select_vertices(
    scene: SceneHandle,
    camera: _Doubles,
    region: _Doubles | NDArray[np.bool_],
    through: bool,
    objects_only: Literal[False],
    skip_triangles: bool,
    sight: tuple[float | None, float],
    slack: float = 0,
    /,
) -> _Records: ...
def render(
    scene: SceneHandle,
    camera: _Doubles,
    coloring: int,
    meshes: tuple[tuple[Any, ...], ...],
    color_map: _Doubles | None,
    limits: tuple[float, float],
    marks: _Ids,
    vertex_marks: _Ids,
    tint: bool,
    point_size: float,
    line_width: float,
    antialias: bool,
    transparent: bool,
    wireframe: bool,
    /,
) -> NDArray[np.uint8]: ...
def cast(
    scene: SceneHandle,
    context: ContextHandle | None,
    method: int,
    faces: int,
    leave: bool,
    skip_invalid: bool,
    fields: np.dtype[np.void] | None,
    convert: _Converter,
    origins: object,
    directions: object,
    t_min: object,
    t_max: object,
    /,
) -> _Records: ...
def cast_all(
    scene: SceneHandle,
    context: ContextHandle | None,
    method: int,
    faces: int,
    leave: bool,
    skip_invalid: bool,
    touches: bool,
    convert: _Converter,
    origins: object,
    directions: object,
    t_min: object,
    t_max: object,
    /,
) -> _Records: ...
def occluded(
    scene: SceneHandle,
    context: ContextHandle | None,
    method: int,
    faces: int,
    leave: bool,
    skip_invalid: bool,
    unused: None,
    convert: _Converter,
    origins: object,
    directions: object,
    t_min: object,
    t_max: object,
    /,
) -> NDArray[np.bool_]: ...
def closest(
    scene: SceneHandle,
    to: int,
    skip_invalid: bool,
    fields: np.dtype[np.void] | None,
    convert: _Converter,
    points: object,
    direction: object,
    t_min: object,
    max_distance: object,
    /,
) -> _Records: ...
def collides(
    a: SceneHandle,
    b: SceneHandle | None,
    ignore: _Ids | None,
    solid: bool,
    limit: float,
    transforms: _Doubles | None,
    /,
) -> NDArray[np.bool_]: ...
def clearance(
    a: SceneHandle,
    b: SceneHandle | None,
    ignore: _Ids | None,
    solid: bool,
    limit: float,
    transforms: _Doubles | None,
    /,
) -> _Records: ...
def contacts(
    a: SceneHandle, b: SceneHandle | None, ignore: _Ids | None, solid: bool, limit: float, /
) -> _Records: ...
def intersections(
    a: SceneHandle, b: SceneHandle | None, ignore: _Ids | None, solid: bool, limit: float, /
) -> _Records: ...
def self_intersections(mesh: MeshHandle, /) -> _Records: ...
def section(
    scene: SceneHandle, plane: _Doubles, offsets: _Doubles, /
) -> tuple[_Records, _Records, _Doubles, _Doubles]: ...
def signed_distance(
    scene: SceneHandle,
    rule: int,
    skip_invalid: bool,
    unused: None,
    convert: _Converter,
    points: object,
    direction: object,
    t_min: object,
    max_distance: object,
    /,
) -> tuple[_Doubles, int]: ...
def winding_number(
    scene: SceneHandle,
    no_rule: Literal[0],
    skip_invalid: bool,
    unused: None,
    convert: _Converter,
    points: object,
    /,
) -> _Doubles: ...
def contains(
    scene: SceneHandle, rule: int, skip_invalid: bool, unused: None, convert: _Converter, points: object, /
) -> tuple[NDArray[np.bool_], int]: ...
def sees(
    scene: SceneHandle,
    camera: _Doubles,
    sight: tuple[float | None, float],
    skip_invalid: bool,
    convert: _Converter,
    points: object,
    /,
) -> NDArray[np.bool_]: ...
def interpolate(
    scene: SceneHandle | None,
    quantity: int,
    width: int,
    meshes: tuple[tuple[Any, ...], ...],
    hits: _Records,
    nearest: bool,
    /,
) -> NDArray[Any]: ...
def sample(scene: SceneHandle, count: int, seed: int, fields: np.dtype[np.void] | None, /) -> _Records: ...
def updated_hits(scene: SceneHandle, hits: _Records, /) -> _Records: ...
def hits_of_snaps(scene: SceneHandle, camera: _Doubles | None, snaps: _Records, /) -> _Records: ...
def texel_hits(
    scene: SceneHandle,
    object: int,
    mesh: MeshHandle,
    uv: tuple[int, NDArray[Any]],
    width: int,
    height: int,
    fields: np.dtype[np.void] | None,
    /,
) -> _Records: ...
def split_records(
    body: NDArray[np.uint8],
    start: int,
    count: int,
    layout: NDArray[np.int64],
    ends: NDArray[np.int64] | None,
    /,
) -> tuple[list[tuple[NDArray[np.uint8], _Ids | None]], int]: ...
def devices() -> tuple[tuple[str, bool], ...]: ...
def context_create(
    backend: int,
    device: int,
    glfw_library: bytes,
    debug: bool,
    max_buffer_bytes: int,
    max_target_side: int,
    step_budget: int,
    /,
) -> ContextHandle: ...
def context_describe(context: ContextHandle, /) -> dict[str, Any]: ...
def context_tidy(context: ContextHandle, /) -> None: ...
def context_close(context: ContextHandle, /) -> None: ...
def threads(count: int = ..., /) -> int: ...
def kernel(name: str = ..., /) -> str: ...
def kernels() -> tuple[str, ...]: ...
def fail_allocation(nth: int, /) -> int: ...
def set_main_thread(ident: int, forked: bool, /) -> None: ...
def stop_when(flag: NDArray[np.bool_] | None, /) -> None: ...

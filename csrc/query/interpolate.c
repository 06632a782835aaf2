/* Data at hits, over any mix of objects and instances. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "mesh/colors.h"
#include "scene/entry.h"

enum { HITS_PER_TASK = 1 << 14 };

typedef struct interpolation {
    rp_scene *scene; /* or NULL */
    const rp_interpolation *what;
    const rp_fields *hits;
    size_t count;
    void *values;
    bool nearest;
    rp_list sorted_data;   /* see rp_sort_mesh_data */
    rp_snapshot *snapshot; /* with no scene, the mesh's */
} interpolation;

/* What a hit is on. */
typedef struct target {
    int32_t id;
    const rp_mesh *mesh;
    const rp_mesh_data *data;
    rp_snapshot *snapshot;
    const rp_linear *inverse; /* NULL is the identity */
} target;

static rp_status find_target(const interpolation *work, int32_t id, target *found) {
    rp_instance *instance;
    RP_TRY(rp_scene_find(work->scene, id, &instance));
    const rp_mesh_ref *mesh_ref = instance->mesh_ref;
    if (found->mesh != mesh_ref->mesh)
        found->data = rp_find_mesh_data(&work->sorted_data, mesh_ref->mesh);
    found->id = id;
    found->mesh = mesh_ref->mesh;
    found->snapshot = mesh_ref->snapshot;
    found->inverse = &instance->inverse;
    return RP_OK;
}

static rp_status write_normal(const target *on, const rp_mesh_point *at, double *out) {
    rp_attribute normals = on->data->attribute;
    if (on->mesh->point_line_count && !normals.values) {
        rp_store(out, rp_splat(0));
        return RP_OK;
    }
    if (!normals.values) {
        RP_TRY(rp_update_normals(on->snapshot));
        normals = (rp_attribute){on->snapshot->normals, RP_PER_VERTEX, RP_FLOAT64, 3};
    }
    rp_vec normal = rp_smooth_normal(&normals, on->snapshot, at);
    normal = on->inverse ? rp_apply_transposed(on->inverse, normal) : normal;
    const double length = rp_length(normal);
    rp_store(out, length > 0 ? (rp_vec){normal.x / length, normal.y / length, normal.z / length} : normal);
    return RP_OK;
}

RP_INLINE void write_nothing(rp_quantity quantity, size_t width, void *out) {
    for (size_t i = 0; i < width; i++)
        if (quantity == RP_INTEGERS || quantity == RP_POLYGONS)
            ((int64_t *)out)[i] = -1;
        else
            ((double *)out)[i] = NAN;
}

RP_INLINE rp_status write_value(rp_quantity quantity, size_t width, const target *on, const rp_mesh_point *at,
                                void *out) {
    const rp_attribute *own = &on->data->attribute;
    if (quantity == RP_NORMALS)
        return write_normal(on, at, out);
    if (quantity == RP_COLORS) {
        rp_triangle_colors colors;
        rp_read_colors(on->data, at, &colors);
        if (own->values || on->data->material_count)
            rp_color_at(&colors, at->u, at->v, out);
        else
            write_nothing(quantity, width, out);
    } else if (!own->values) {
        write_nothing(quantity, width, out);
        if (quantity == RP_POLYGONS)
            *(int64_t *)out = (int64_t)at->row;
    } else if (rp_is_real(own->type)) {
        rp_blend(own, at, width, out);
    } else {
        const size_t first = rp_value_index(own, at, rp_nearest_corner(at));
        for (size_t i = 0; i < width; i++)
            if (quantity == RP_REALS)
                ((double *)out)[i] = rp_real_at(own, first + i);
            else
                ((int64_t *)out)[i] = rp_integer_at(own, first + i);
    }
    return RP_OK;
}

RP_INLINE int32_t read_id(const int32_t *field, size_t offset) {
    int32_t id;
    memcpy(&id, (const char *)field + offset, sizeof id);
    return id;
}

/* The same hit, moved to its triangle's nearest corner. There, interpolation gives that corner's value. */
static rp_mesh_point at_nearest_corner(const rp_mesh_point *at) {
    const size_t corner = rp_nearest_corner(at);
    return (rp_mesh_point){at->mesh, at->row, at->corners, corner == 1, corner == 2};
}

/* A texture is read at the hit itself, and not at the corner. */
static void write_nearest_color(const rp_mesh_data *data, const rp_mesh_point *at, double color[4]) {
    rp_triangle_colors colors;
    rp_read_colors(data, at, &colors);
    for (size_t channel = 0; channel < colors.channels; channel++) {
        const double nearest = colors.corners[channel][rp_nearest_corner(at)];
        rp_store(colors.corners[channel], rp_splat(nearest));
    }
    rp_material unblended;
    if (colors.textured) {
        unblended = *colors.material;
        for (int axis = 0; axis < 2; axis++)
            unblended.wraps[axis] = rp_without_blending(unblended.wraps[axis]);
        colors.material = &unblended;
    }
    rp_color_at(&colors, at->u, at->v, color);
}

static rp_status write_nearest(rp_quantity quantity, size_t width, const target *on, const rp_mesh_point *at,
                               void *out) {
    if (quantity == RP_COLORS && on->data->material_count) {
        write_nearest_color(on->data, at, out);
        return RP_OK;
    }
    const rp_mesh_point corner = at_nearest_corner(at);
    return write_value(quantity, width, on, &corner, out);
}

/* The three vertices that a hit's weights are for, or NULL if there is no such row. A closest point may be on
 * a point or a segment, whose ends are then written to `ends`. */
RP_INLINE const uint32_t *corners_of(const rp_mesh *mesh, size_t row, uint32_t ends[3]) {
    if (row < mesh->triangle_count)
        return mesh->indices + 3 * row;
    if (row >= mesh->point_line_count)
        return NULL;
    rp_point_line_ends(mesh, row, ends);
    ends[2] = ends[0];
    return ends;
}

/* The width is passed apart, so that the usual ones can be constants. */
RP_INLINE rp_status interpolate_range(const interpolation *work, size_t first, size_t end, size_t width) {
    enum { LOOK_AHEAD = 24 };
    const rp_fields hits = *work->hits;
    const rp_quantity quantity = work->what->quantity;
    target on = {.id = -1};
    if (!work->scene)
        on = (target){
            .mesh = work->what->meshes->mesh, .data = work->what->meshes, .snapshot = work->snapshot};
    for (size_t i = first; i < end; i++) {
        const size_t offset = i * hits.stride;
        RP_PREFETCH((const char *)hits.triangle + rp_min_size(i + LOOK_AHEAD, end - 1) * hits.stride);
        const int32_t row = read_id(hits.triangle, offset),
                      id = work->scene ? read_id(hits.object, offset) : 0;
        void *out = (double *)work->values + i * width; /* an int64_t has the same size */
        if (row < 0 || id < 0 || (hits.hit && !((const uint8_t *)hits.hit)[offset])) {
            write_nothing(quantity, width, out);
            continue;
        }
        if (work->scene && (id != on.id || !on.mesh))
            RP_TRY(find_target(work, id, &on));
        uint32_t ends[3];
        const uint32_t *corners = corners_of(on.mesh, (size_t)row, ends);
        if (!corners)
            return RP_FAIL(RP_ERROR_VALUE, "hits row %zu names triangle %d, but its mesh has only %zu", i,
                           row, on.mesh->triangle_count + on.mesh->point_line_count);
        const rp_mesh_point at = {on.mesh, (size_t)row, corners,
                                  rp_load_unaligned((const char *)hits.u + offset),
                                  rp_load_unaligned((const char *)hits.v + offset)};
        if (on.data && work->nearest)
            RP_TRY(write_nearest(quantity, width, &on, &at, out));
        else if (on.data)
            RP_TRY(write_value(quantity, width, &on, &at, out));
        else
            write_nothing(quantity, width, out);
    }
    return RP_OK;
}

static rp_status run_task(void *data, size_t task) {
    const interpolation *work = data;
    const size_t first = task * HITS_PER_TASK, end = rp_min_size(first + HITS_PER_TASK, work->count);
    const size_t width = work->what->width;
    return width == 2   ? interpolate_range(work, first, end, 2)
           : width == 4 ? interpolate_range(work, first, end, 4)
                        : interpolate_range(work, first, end, width);
}

static rp_status run(interpolation *work) {
    return rp_parallel(rp_divide_up(work->count, HITS_PER_TASK), 1, run_task, work);
}

static rp_status run_entered(rp_scene *scene, void *data) {
    interpolation *work = data;
    (void)scene;
    RP_TRY(rp_sort_mesh_data(work->what->meshes, work->what->mesh_count, &work->sorted_data));
    const rp_status status = run(work);
    rp_list_clear(&work->sorted_data);
    return status;
}

static rp_status check(const interpolation *work) {
    static const size_t WIDTHS[] = {[RP_POLYGONS] = 1, [RP_NORMALS] = 3, [RP_COLORS] = 4};
    const rp_interpolation *what = work->what;
    const rp_fields *hits = work->hits;
    if ((unsigned)what->quantity > RP_COLORS ||
        (WIDTHS[what->quantity] && what->width != WIDTHS[what->quantity]))
        return RP_FAIL(RP_ERROR_VALUE,
                       "quantity is none of its enum's values, or does not have a width of %zu", what->width);
    if (work->count && (!hits->triangle || !hits->u || !hits->v || (work->scene && !hits->object)))
        return RP_FAIL(RP_ERROR_VALUE, "the object, triangle, u or v of the hits is NULL");
    if (!work->scene && what->mesh_count != 1)
        return RP_FAIL(RP_ERROR_VALUE, "with no scene there must be one mesh, not %zu", what->mesh_count);
    for (size_t i = 0; i < what->mesh_count; i++)
        RP_TRY(rp_check_mesh_data(&what->meshes[i], what->quantity, what->width));
    return RP_OK;
}

static rp_status check_and_run(interpolation *work) {
    RP_IN_DEFAULT_FLOAT_MODE(check_and_run(work));
    RP_TRY(check(work));
    if (!work->scene) {
        work->snapshot = rp_mesh_acquire_snapshot(work->what->meshes->mesh);
        const rp_status status = run(work);
        rp_snapshot_release(work->snapshot);
        return status;
    }
    return rp_with_scene(work->scene, run_entered, work);
}

rp_status rp_interpolate(rp_scene *scene, const rp_interpolation *what, const rp_fields *hits, size_t count,
                         void *values) {
    return check_and_run(&(interpolation){scene, what, hits, count, values, .nearest = false});
}

rp_status rp_interpolate_nearest(rp_scene *scene, const rp_interpolation *what, const rp_fields *hits,
                                 size_t count, void *values) {
    return check_and_run(&(interpolation){scene, what, hits, count, values, .nearest = true});
}

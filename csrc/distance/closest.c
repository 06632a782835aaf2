#include "distance/closest.h"

#include "bvh/nearest_first.h"
#include "distance/side.h"
#include "kernels/choice.h"

typedef struct two_level_search {
    rp_nearest_search nearest;
    const rp_point_kernel *kernel;
    bool to_all;
    const rp_bvh *top; /* the top level that is being searched */
    rp_vec local;      /* the point in its frame */
    double slack;      /* in that frame */
    rp_raw_hit last;   /* the answer for the point before, which is tried first if that was close by */
} two_level_search;

/* How far a triangle's computed distance may be below its box's, in a frame in which no triangle is longer
 * than 4. The second term allows for 32 roundings of the coordinates that the frame was moved from. */
static double slack_in(const rp_local_frame *frame, rp_vec point) {
    return 2 * RP_DISTANCE_ERROR * (rp_sum_abs(point) + 4) +
           0x1p-48 * rp_sum_abs(frame->centre) * frame->scale;
}

static void enter_instance(rp_nearest_search *search, uint32_t index) {
    const rp_instance *instance = rp_instance_at(search->scene, index);
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    const rp_bvh *bvh = snapshot->triangle_count ? snapshot->bvh : snapshot->point_line_bvh;
    const rp_local_frame *frame = &bvh->frame;
    if (search->instance != index) {
        const rp_stretch stretch = rp_stretch_of(&instance->transform.linear);
        search->instance = index;
        search->linear = &instance->transform.linear;
        search->snapshot = snapshot;
        search->bvh = bvh;
        search->is_identity = rp_equal(search->linear->row[0], (rp_vec){1, 0, 0}) &&
                              rp_equal(search->linear->row[1], (rp_vec){0, 1, 0}) &&
                              rp_equal(search->linear->row[2], (rp_vec){0, 0, 1});
        search->is_similar = rp_is_similarity(stretch);
        const double divisor = search->is_similar ? stretch.least : stretch.most;
        search->unit = divisor / frame->scale;
        search->per_unit = 1 / search->unit;
        search->centre = rp_apply(search->linear, frame->centre);
        search->map = rp_scale_linear(search->linear, 1 / divisor);
    }
    search->offset = rp_sub(search->point, instance->transform.translation);
    search->local = rp_to_local(frame, rp_apply(&instance->inverse, search->offset));
    search->mapped = rp_scale(rp_sub(search->offset, search->centre), search->per_unit);
    search->slack = slack_in(frame, search->mapped);
}

/* For a far point, in float64: how far each box is along the way to its centre. See nearest_filter.h. */
static void bound_from_afar(void *data, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    const rp_nearest_search *search = data;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const rp_box box = rp_child_box(node, slot);
        const rp_vec way = rp_sub(rp_apply(&search->map, rp_box_centre(box)), search->mapped);
        const double distance = rp_length(way);
        const double depth =
            rp_dot(rp_abs(rp_apply_transposed(&search->map, way)), rp_box_half(box)) / distance;
        bounds[slot] = (distance - depth - search->slack) * search->unit;
    }
}

static rp_status try_leaf(void *data, uint32_t leaf) {
    rp_nearest_search *search = data;
    if (!search->snapshot->triangle_count) {
        rp_try_point_line_leaf(search, leaf);
        return RP_OK;
    }
    const uint32_t *rows = rp_leaf_at(search->bvh, leaf)->rows;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        if (rows[slot] != RP_NONE)
            rp_try_triangle(search, rows[slot]);
    return RP_OK;
}

static rp_status search_entered(two_level_search *search) {
    rp_nearest_search *nearest = &search->nearest;
    if (rp_sum_abs(nearest->mapped) < RP_NEAR_FRAME / 2.0)
        return search->kernel->search_mesh(nearest);
    return rp_bvh_nearest_first(nearest->bvh, nearest, &nearest->limit, bound_from_afar, try_leaf);
}

static rp_status search_triangles_of(void *data, uint32_t index) {
    two_level_search *search = data;
    rp_nearest_search *nearest = &search->nearest;
    if (!rp_is_shown(nearest->scene, rp_instance_at(nearest->scene, index)))
        return RP_OK;
    enter_instance(nearest, index);
    if (index == search->last.instance)
        rp_try_triangle(nearest, search->last.triangle);
    return search_entered(search);
}

static rp_status search_points_or_lines_of(void *data, uint32_t index) {
    two_level_search *search = data;
    rp_nearest_search *nearest = &search->nearest;
    /* Points and lines that have been entered are known to be shown. */
    const bool entered = index == nearest->instance && !nearest->snapshot->triangle_count;
    if (!entered &&
        rp_box_is_empty(rp_shown_point_line_box(nearest->scene, rp_instance_at(nearest->scene, index))))
        return RP_OK;
    enter_instance(nearest, index);
    if (index == search->last.instance)
        rp_try_point_or_segment(nearest, search->last.triangle);
    return search_entered(search);
}

static void bound_instances(void *data, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    const two_level_search *search = data;
    const double unit = 1 / search->top->frame.scale;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const rp_box box = rp_child_box(node, slot);
        const rp_vec gap = rp_sub(rp_upper(rp_lower(search->local, box.hi), box.lo), search->local);
        bounds[slot] = (rp_length(gap) - search->slack) * unit;
    }
}

RP_INLINE rp_status search_top_level(two_level_search *search, const rp_bvh *top,
                                     rp_bvh_leaf_function search_instance) {
    const rp_scene *scene = search->nearest.scene;
    if (rp_skips_top_level(scene)) {
        for (uint32_t index = 0; index < scene->instances.count; index++)
            RP_TRY(search_instance(search, index));
        return RP_OK;
    }
    search->top = top;
    search->local = rp_to_local(&top->frame, search->nearest.point);
    search->slack = slack_in(&top->frame, search->local);
    return rp_bvh_nearest_first(top, search, &search->nearest.limit, bound_instances, search_instance);
}

/* Leaves the answer in search->nearest.best, and any ties that are wanted in its list. */
static rp_status search_scene(two_level_search *search, rp_vec point, double max_distance, size_t index) {
    rp_nearest_search *nearest = &search->nearest;
    const rp_scene *owner = nearest->scene->owner;
    RP_ASSERT(owner->bvh_version == nearest->scene->version);
    if (2 * rp_sum_abs(rp_sub(point, nearest->point)) > 3 * search->last.at.t)
        search->last.instance = RP_NONE;
    nearest->point = point;
    rp_set_miss(&nearest->best, index);
    nearest->best.at.t = max_distance;
    nearest->limit = max_distance;
    if (nearest->ties)
        nearest->ties->count = 0;
    RP_TRY(search_top_level(search, owner->bvh, search_triangles_of));
    if (search->to_all && owner->point_line_meshes)
        RP_TRY(search_top_level(search, owner->point_line_bvh, search_points_or_lines_of));
    search->last = nearest->best;
    if (nearest->best.instance == RP_NONE)
        rp_set_miss(&nearest->best, index);
    return nearest->status;
}

static two_level_search new_search(const rp_scene *scene, bool to_all, rp_list *ties) {
    return (two_level_search){.nearest = {.scene = scene, .instance = RP_NONE, .ties = ties},
                              .kernel = &rp_chosen_kernel()->points,
                              .to_all = to_all,
                              .last.instance = RP_NONE};
}

/* Drops the triangles that were beaten after they had been collected. */
static void keep_final_ties(rp_nearest_search *search) {
    rp_raw_hit *ties = search->ties->items;
    size_t kept = 0;
    for (size_t i = 0; i < search->ties->count; i++)
        if (ties[i].at.t <= search->limit)
            ties[kept++] = ties[i];
    search->ties->count = kept;
}

static bool is_degenerate(const rp_scene *scene, const rp_raw_hit *raw) {
    const rp_snapshot *snapshot = rp_instance_at(scene, raw->instance)->mesh_ref->snapshot;
    if (!snapshot->triangle_count)
        return false;
    const rp_triangle triangle = rp_triangle_at(snapshot, raw->triangle);
    return rp_is_degenerate(&triangle);
}

/* A triangle with no area has no normal, so it gives way to one with an area that ties with it. */
static rp_status replace_degenerate(const rp_scene *scene, const rp_query_point *point, rp_raw_hit *raw) {
    rp_list list = {0};
    two_level_search search = new_search(scene, false, &list);
    const rp_status status = search_scene(&search, point->at, INFINITY, point->index);
    keep_final_ties(&search.nearest);
    const rp_raw_hit *ties = list.items, *best = NULL;
    for (size_t i = 0; i < list.count; i++)
        if (!is_degenerate(scene, &ties[i]) && (!best || rp_comes_before(&ties[i], best)))
            best = &ties[i];
    if (best) {
        raw->instance = best->instance;
        raw->triangle = best->triangle;
        raw->at.u = best->at.u;
        raw->at.v = best->at.v;
    }
    rp_list_clear(&list);
    return status;
}

rp_status rp_find_closest(const rp_scene *scene, bool to_all, const rp_query_point *run, size_t count,
                          rp_raw_hit *raw_hits) {
    two_level_search search = new_search(scene, to_all, NULL);
    for (size_t i = 0; i < count; i++) {
        RP_TRY(search_scene(&search, run[i].at, run[i].max_distance, run[i].index));
        raw_hits[i] = search.nearest.best;
        if (raw_hits[i].instance != RP_NONE && is_degenerate(scene, &raw_hits[i]))
            RP_TRY(replace_degenerate(scene, &run[i], &raw_hits[i]));
    }
    return RP_OK;
}

rp_status rp_find_closest_and_side(const rp_scene *scene, const rp_query_point *run, size_t count,
                                   rp_raw_hit *raw_hits, bool *behind) {
    rp_list ties = {0};
    two_level_search search = new_search(scene, false, &ties);
    rp_status status = RP_OK;
    for (size_t i = 0; status == RP_OK && i < count; i++) {
        status = search_scene(&search, run[i].at, INFINITY, run[i].index);
        keep_final_ties(&search.nearest);
        raw_hits[i] = search.nearest.best;
        behind[i] = rp_is_behind_surface(scene, run[i].at, &ties);
    }
    rp_list_clear(&ties);
    return status;
}

static rp_surface point_on_segment(const rp_instance *instance, const rp_raw_hit *raw) {
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    uint32_t ends[2];
    rp_point_line_ends(snapshot->mesh, raw->triangle, ends);
    const rp_vec start = rp_vertex_at(snapshot, ends[0]), end = rp_vertex_at(snapshot, ends[1]);
    const rp_vec own = raw->at.u == 1 ? end : rp_lerp(start, end, raw->at.u);
    return (rp_surface){.position = rp_transform_point(&instance->transform, own)};
}

static rp_surface point_on_triangle(const rp_instance *instance, const rp_triangle *triangle,
                                    const rp_raw_hit *raw) {
    rp_surface surface = rp_surface_at(instance, triangle, rp_normal(triangle), raw->at.u, raw->at.v);
    /* A ray never hits a triangle with no area, but one may be nearest. */
    if (!rp_is_finite(surface.normal))
        surface.normal = rp_splat(0);
    return surface;
}

void rp_record_closest(const rp_query *query, rp_vec point, rp_raw_hit *raw) {
    if (raw->instance == RP_NONE) {
        rp_record_nearest(query, raw);
        return;
    }
    const rp_instance *instance = rp_instance_at(query->scene, raw->instance);
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    rp_surface surface = {0};
    if (snapshot->triangle_count) {
        const rp_triangle triangle = rp_triangle_at(snapshot, raw->triangle);
        /* Sides are those of object space, as for a ray. */
        raw->at.front = rp_height(rp_origin_to_object(instance, point), &triangle) >= 0;
        if (rp_wants_surface(query))
            surface = point_on_triangle(instance, &triangle, raw);
    } else {
        raw->at.front = true;
        if (rp_wants_surface(query))
            surface = point_on_segment(instance, raw);
    }
    if (query->fields)
        rp_record_fields(query, raw, &surface);
    else
        rp_record_surface(query, raw, surface, &query->hits[raw->ray]);
}

#include "distance/closest.h"

#include "bvh/nearest_first.h"
#include "kernels/choice.h"

typedef struct two_level_search {
    rp_nearest_search nearest;
    const rp_point_kernel *kernel;
    rp_vec local;    /* the point in the top level's frame */
    double slack;    /* in that frame */
    rp_raw_hit last; /* the answer for the point before, which is tried first if that was close by */
} two_level_search;

/* How far a triangle's computed distance may be below its box's, in a frame in which no triangle is longer
 * than 4. The second term allows for 32 roundings of the coordinates that the frame was moved from. */
static double slack_in(const rp_local_frame *frame, rp_vec point) {
    return 2 * RP_DISTANCE_ERROR * (rp_sum_abs(point) + 4) +
           0x1p-48 * rp_sum_abs(frame->centre) * frame->scale;
}

static void enter_instance(rp_nearest_search *search, uint32_t index) {
    const rp_instance *instance = rp_instance_at(search->scene, index);
    const rp_local_frame *frame = &instance->mesh_ref->snapshot->frame;
    if (search->instance != index) {
        const rp_stretch stretch = rp_stretch_of(&instance->transform.linear);
        search->instance = index;
        search->linear = &instance->transform.linear;
        search->snapshot = instance->mesh_ref->snapshot;
        search->is_identity = rp_equal(search->linear->row[0], (rp_vec){1, 0, 0}) &&
                              rp_equal(search->linear->row[1], (rp_vec){0, 1, 0}) &&
                              rp_equal(search->linear->row[2], (rp_vec){0, 0, 1});
        search->is_similar = stretch.most <= stretch.least * (1 + 0x1p-16);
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
    const uint32_t *rows = rp_leaf_at(search->snapshot->bvh, leaf)->rows;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        if (rows[slot] != RP_NONE)
            rp_try_triangle(search, rows[slot]);
    return RP_OK;
}

static rp_status search_instance(void *data, uint32_t index) {
    two_level_search *search = data;
    rp_nearest_search *nearest = &search->nearest;
    if (!rp_is_shown(nearest->scene, rp_instance_at(nearest->scene, index)))
        return RP_OK;
    enter_instance(nearest, index);
    if (index == search->last.instance)
        rp_try_triangle(nearest, search->last.triangle);
    if (rp_sum_abs(nearest->mapped) < RP_NEAR_FRAME / 2.0)
        return search->kernel->search_mesh(nearest);
    return rp_bvh_nearest_first(nearest->snapshot->bvh, nearest, &nearest->best.at.t, bound_from_afar,
                                try_leaf);
}

static void bound_instances(void *data, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    const two_level_search *search = data;
    const double unit = 1 / search->nearest.scene->owner->bvh->frame.scale;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const rp_box box = rp_child_box(node, slot);
        const rp_vec gap = rp_sub(rp_upper(rp_lower(search->local, box.hi), box.lo), search->local);
        bounds[slot] = (rp_length(gap) - search->slack) * unit;
    }
}

rp_status rp_find_closest(const rp_scene *scene, const rp_query_point *run, size_t count,
                          rp_raw_hit *raw_hits) {
    two_level_search search = {.nearest = {.scene = scene, .instance = RP_NONE},
                               .kernel = &rp_chosen_kernel()->points,
                               .last.instance = RP_NONE};
    rp_nearest_search *nearest = &search.nearest;
    RP_ASSERT(scene->owner->bvh_version == scene->version);
    for (size_t i = 0; i < count; i++) {
        nearest->point = run[i].at;
        rp_set_miss(&nearest->best, run[i].index);
        nearest->best.at.t = run[i].max_distance;
        if (i > 0 && 2 * rp_sum_abs(rp_sub(run[i].at, run[i - 1].at)) > 3 * search.last.at.t)
            search.last.instance = RP_NONE;
        if (scene->instances.count == 1 || rp_lacks_top_level(scene)) {
            for (uint32_t index = 0; index < scene->instances.count; index++)
                RP_TRY(search_instance(&search, index));
        } else {
            search.local = rp_to_local(&scene->owner->bvh->frame, run[i].at);
            search.slack = slack_in(&scene->owner->bvh->frame, search.local);
            RP_TRY(rp_bvh_nearest_first(scene->owner->bvh, &search, &nearest->best.at.t, bound_instances,
                                        search_instance));
        }
        raw_hits[i] = search.last = nearest->best;
        if (nearest->best.instance == RP_NONE)
            rp_set_miss(&raw_hits[i], run[i].index);
    }
    return RP_OK;
}

/* Sides are those of object space, as for a ray. */
static bool is_in_front(const rp_instance *instance, const rp_triangle *triangle, rp_vec point) {
    const rp_vec own = rp_origin_to_object(instance, point);
    const rp_estimate estimate = rp_estimate_intersection(own, rp_splat(0), triangle);
    return (fabs(estimate.height) > estimate.height_error ? estimate.height
                                                          : rp_exact_height(own, triangle)) >= 0;
}

void rp_record_closest(const rp_query *query, rp_vec point, rp_raw_hit *raw) {
    if (raw->instance == RP_NONE) {
        rp_record_nearest(query, raw);
        return;
    }
    const rp_instance *instance = rp_instance_at(query->scene, raw->instance);
    const rp_triangle triangle = rp_triangle_at(instance->mesh_ref->snapshot, raw->triangle);
    rp_surface surface = {0};
    raw->at.front = is_in_front(instance, &triangle, point);
    if (rp_wants_surface(query)) {
        surface = rp_surface_at(instance, &triangle, rp_normal(&triangle), raw->at.u, raw->at.v);
        if (!rp_is_finite(
                surface.normal)) /* a ray never hits a triangle with no area, but one may be nearest */
            surface.normal = rp_splat(0);
    }
    if (query->fields)
        rp_record_fields(query, raw, &surface);
    else
        rp_record_surface(query, raw, surface, &query->hits[raw->ray]);
}

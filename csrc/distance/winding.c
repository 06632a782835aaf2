#include "distance/winding.h"

#include "base/memory.h"
#include "distance/multipoles.h"
#include "distance/point_rays.h"
#include "distance/solid.h"
#include "kernels/choice.h"
#include "scene/hit_lists.h"
#include "scene/scene_bvh.h"

/* A flat sheet's number tends to 1/2 from below, and rounding must not take it inside. */
#define HALF (0.5 + 0x1p-30)
/* If multipoles leave a number this near to 1/2, the rule works it out again with FINE_REACH times their
 * reach, which has at most a 64th of the error. */
#define UNDECIDED 1e-3
#define FINE_REACH 4

/* What the instances that have been added so far say of one point. */
typedef struct tally {
    double sum, largest; /* of their numbers, and of those numbers' magnitudes */
    bool on_closed;
} tally;

/* A batch of points, and the hits of each that have not been counted yet. */
typedef struct winding_batch {
    const rp_winding_query *query;
    const rp_ray_batch *rays;
    tally tallies[RP_LANES];
    size_t next_hit[RP_LANES];
    uint32_t doubtful;
} winding_batch;

static rp_shell *shell_of(const rp_instance *instance, bool by_rule) {
    rp_solid *solid = instance->mesh_ref->snapshot->solid;
    return by_rule ? solid->winding : &solid->as_stored;
}

static bool crossed_for_number(const rp_instance *instance) {
    return shell_of(instance, false)->boundary_count <= RP_MAX_SHORT_BOUNDARY;
}

static bool crossed_for_rule(const rp_instance *instance) {
    return shell_of(instance, true)->boundary_count <= RP_MAX_SHORT_BOUNDARY;
}

static void add_number(tally *to, const rp_instance *instance, double number, bool touches) {
    to->sum += number;
    to->largest = rp_max(to->largest, fabs(number));
    to->on_closed |= touches && rp_solid_of(instance)->parity->closed;
}

static bool is_inside(tally point) {
    return point.on_closed || point.largest > HALF || point.sum > HALF;
}

/* Adds rp_add_edge_turns for a lane's ray, over edges that are given as pairs of vertices. */
static void add_edges(winding_batch *batch, int lane, const rp_instance *instance, const uint32_t *edges,
                      size_t count, double *turns) {
    const double *vertices = instance->mesh_ref->snapshot->vertices;
    const rp_linear map = rp_angle_map(&instance->transform.linear);
    const rp_vec point = rp_origin_to_object(instance, rp_lane(&batch->rays->origins, lane));
    const rp_vec direction = rp_direction_to_object(instance, rp_lane(&batch->rays->directions, lane));
    for (const uint32_t *edge = edges; edge < edges + 2 * count; edge += 2)
        if (!rp_add_edge_turns(&map, point, direction, rp_load(vertices + 3 * (size_t)edge[0]),
                               rp_load(vertices + 3 * (size_t)edge[1]), turns))
            batch->doubtful |= 1U << lane;
}

/* The instance of a lane's next hit, or RP_NONE. */
static uint32_t next_instance(const winding_batch *batch, int lane) {
    const rp_raw_hit *raw = batch->rays->raw_hits->items;
    const size_t at = batch->next_hit[lane];
    return at < batch->rays->raw_hits->count && raw[at].ray == (uint32_t)lane ? raw[at].instance : RP_NONE;
}

/* Adds one instance's number for a lane: the turns of its boundary, and the lane's next hits if they are on
 * it. A triangle that holds the point subtends nothing. It is taken out of the mesh, which adds its edges,
 * backwards, to the boundary. */
static void add_instance(winding_batch *batch, int lane, uint32_t index, double turns) {
    const rp_instance *instance = rp_instance_at(batch->rays->query->scene, index);
    const rp_shell *shell = shell_of(instance, batch->query->by_rule);
    bool touches = false;
    while (next_instance(batch, lane) == index) {
        const rp_raw_hit *hit = (const rp_raw_hit *)batch->rays->raw_hits->items + batch->next_hit[lane]++;
        const int weight = rp_weight_of(shell, hit->triangle);
        if (hit->at.t > 0) {
            turns += hit->at.front ? -weight : weight;
            batch->doubtful |= (uint32_t)(hit->at.on_edges != 0) << lane;
            continue;
        }
        const uint32_t *c = instance->mesh_ref->snapshot->indices + 3 * (size_t)hit->triangle;
        double own = 0;
        add_edges(batch, lane, instance, (const uint32_t[]){c[0], c[1], c[1], c[2], c[2], c[0]}, 3, &own);
        turns -= weight * own;
        touches = true;
    }
    add_number(&batch->tallies[lane], instance, turns, touches);
}

/* Adds the instances before `end` that a lane's ray hits. They have no boundary. */
static void add_closed_before(winding_batch *batch, int lane, uint32_t end) {
    while (next_instance(batch, lane) < end)
        add_instance(batch, lane, next_instance(batch, lane), 0);
}

/* The rp_angle_map of an instance, followed by a rotation that takes the ray along -z. */
static rp_linear frame_along(const rp_instance *instance, rp_vec direction) {
    const rp_linear map = rp_angle_map(&instance->transform.linear);
    const rp_vec ahead = rp_apply(&map, rp_direction_to_object(instance, direction));
    const rp_vec z = rp_scale(ahead, -1 / rp_length(ahead));
    const rp_vec across = rp_cross(z, fabs(z.x) < 0.5 ? (rp_vec){1, 0, 0} : (rp_vec){0, 1, 0});
    const rp_vec x = rp_scale(across, 1 / rp_length(across));
    return rp_compose(&(rp_linear){{x, rp_cross(z, x), z}}, &map);
}

/* Adds an instance with a short boundary for every active lane, after the closed ones that come before it. */
static void add_bounded(winding_batch *batch, uint32_t index) {
    const rp_ray_batch *rays = batch->rays;
    const rp_instance *instance = rp_instance_at(rays->query->scene, index);
    const rp_shell *shell = shell_of(instance, batch->query->by_rule);
    const rp_linear frame = frame_along(instance, rp_lane(&rays->directions, 0));
    rp_boundary_sums sums;
    for (int lane = 0; lane < RP_LANES; lane++)
        rp_set_lane(&sums.points, lane, rp_origin_to_object(instance, rp_lane(&rays->origins, lane)));
    rp_chosen_kernel()->points.sum_boundary(instance->mesh_ref->snapshot, shell, &frame,
                                            rays->active >> RP_ROW_LANES ? RP_LANES : RP_ROW_LANES, &sums);
    for (uint32_t lanes = rays->active; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        double turns = 0;
        if (sums.doubtful[lane])
            add_edges(batch, lane, instance, shell->boundary, shell->boundary_count, &turns);
        else
            turns = rp_total_turns((rp_angle_sum){{sums.re[lane], sums.im[lane]}, sums.turns[lane]});
        add_closed_before(batch, lane, index);
        add_instance(batch, lane, index, turns);
    }
}

/* An rp_crossing_judge, which tallies all instances but those with a long boundary. */
static rp_status add_crossed(void *data, const rp_ray_batch *rays, uint32_t *doubtful) {
    winding_batch *batch = data;
    const rp_raw_hit *raw = rays->raw_hits->items;
    const rp_list *bounded = &batch->query->short_boundaries;
    batch->rays = rays;
    batch->doubtful = 0;
    size_t at = 0;
    for (uint32_t lanes = rays->active; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        while (at < rays->raw_hits->count && raw[at].ray < (uint32_t)lane)
            at++;
        batch->next_hit[lane] = at;
        batch->tallies[lane] = (tally){0};
    }
    for (size_t i = 0; i < bounded->count; i++) {
        add_bounded(batch, ((const uint32_t *)bounded->items)[i]);
        if (i % 16 == 15)
            RP_TRY(rp_poll());
    }
    for (uint32_t lanes = rays->active; lanes; lanes &= lanes - 1)
        add_closed_before(batch, rp_lowest_bit(lanes), RP_NONE);
    *doubtful = batch->doubtful;
    return RP_OK;
}

static rp_status add_multipoles(const rp_winding_query *query, rp_vec point, double reach, tally *to) {
    for (size_t i = 0; i < query->long_boundaries.count; i++) {
        const rp_instance *instance =
            rp_instance_at(query->rays.scene, ((const uint32_t *)query->long_boundaries.items)[i]);
        const rp_multipole_view view = {instance->mesh_ref->snapshot, shell_of(instance, query->by_rule),
                                        rp_angle_map(&instance->transform.linear), reach};
        double turns = 0;
        bool touches = false;
        RP_TRY(rp_chosen_kernel()->points.sum_multipoles(&view, rp_origin_to_object(instance, point), &turns,
                                                         &touches));
        add_number(to, instance, turns, touches);
        if (i % 1024 == 1023)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

/* Adds the instances with a long boundary to a point's tally of the others. */
static rp_status finish(const rp_winding_query *query, rp_vec point, tally crossed, double *answer) {
    tally all = crossed;
    if (query->long_boundaries.count) {
        RP_TRY(add_multipoles(query, point, 1, &all));
        if (query->by_rule && rp_min(fabs(all.largest - HALF), fabs(all.sum - HALF)) < UNDECIDED) {
            all = crossed;
            RP_TRY(add_multipoles(query, point, FINE_REACH, &all));
        }
    }
    *answer = query->by_rule ? is_inside(all) : all.sum;
    return RP_OK;
}

rp_status rp_wind(const rp_winding_query *query, const rp_query_point *run, size_t count, double *answers) {
    rp_list raw_hits = {0};
    rp_status status = RP_OK;
    for (size_t first = 0; status == RP_OK && first < count; first += RP_LANES) {
        const size_t lanes = rp_min_size(RP_LANES, count - first);
        winding_batch batch = {.query = query};
        status = rp_judge_point_rays(&query->rays, run + first, lanes, &raw_hits, add_crossed, &batch);
        for (size_t lane = 0; status == RP_OK && lane < lanes; lane++)
            status = finish(query, run[first + lane].at, batch.tallies[lane], &answers[first + lane]);
        if (status == RP_OK && lanes == RP_LANES)
            status = rp_poll();
    }
    rp_list_clear(&raw_hits);
    return status;
}

rp_status rp_winding_begin(rp_scene *scene, const rp_rays_ex *points, bool by_rule, rp_winding_query *query) {
    *query = (rp_winding_query){
        .rays = rp_point_ray_query(scene, points, by_rule ? crossed_for_rule : crossed_for_number),
        .by_rule = by_rule};
    RP_TRY(rp_scene_update_bvhs(scene));
    RP_TRY(rp_scene_update_solids(scene));
    const rp_list *bounded = &scene->owner->bounded_instances;
    for (size_t place = 0; place < bounded->count; place++) {
        const uint32_t i = ((const uint32_t *)bounded->items)[place];
        const rp_instance *instance = rp_instance_at(scene, i);
        rp_shell *shell = shell_of(instance, by_rule);
        if (!rp_is_shown(scene, instance) || shell->boundary_count == 0)
            continue;
        if (!shell->boundary)
            RP_TRY(rp_update_multipoles(instance->mesh_ref->snapshot, shell));
        RP_TRY(
            rp_list_push(shell->boundary ? &query->short_boundaries : &query->long_boundaries, &i, sizeof i));
    }
    return RP_OK;
}

void rp_winding_end(rp_winding_query *query) {
    rp_list_clear(&query->short_boundaries);
    rp_list_clear(&query->long_boundaries);
}

#include "distance/winding.h"

#include "base/memory.h"
#include "distance/multipoles.h"
#include "distance/point_blocks.h"
#include "distance/point_rays.h"
#include "distance/solids.h"
#include "kernels/choice.h"
#include "scene/hit_lists.h"

enum { TERMS_PER_POLL = 16 };

rp_status rp_prepare_terms(const rp_scene *scene, const rp_list *terms) {
    for (size_t i = 0; i < terms->count; i++) {
        const rp_term *term = (const rp_term *)terms->items + i;
        if (!rp_is_crossed(term->shell))
            RP_TRY(
                rp_update_multipoles(rp_instance_at(scene, term->instance)->mesh_ref->snapshot, term->shell));
    }
    return RP_OK;
}

void rp_winding_batch_init(rp_winding_batch *batch, const rp_ray_batch *rays) {
    const rp_raw_hit *raw = rays->raw_hits->items;
    batch->rays = rays;
    batch->doubtful = 0;
    size_t at = 0;
    for (uint32_t lane = 0; lane <= RP_LANES; lane++) {
        while (at < rays->raw_hits->count && raw[at].ray < lane)
            at++;
        batch->first_hit[lane] = at;
    }
}

/* Adds rp_add_edge_turns for a lane's ray, over edges that are given as pairs of vertices. */
static void add_edges(rp_winding_batch *batch, int lane, const rp_instance *instance, const uint32_t *edges,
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

/* A triangle that holds the point subtends nothing. It is taken out of the mesh, which adds its edges,
 * backwards, to the boundary. */
rp_winding rp_sum_crossings(rp_winding_batch *batch, size_t first, const rp_shell *shell) {
    const rp_raw_hit *raw = batch->rays->raw_hits->items;
    const rp_instance *instance = rp_instance_at(batch->rays->query->scene, raw[first].instance);
    const size_t end = rp_end_of_instance(batch->rays->raw_hits, first);
    rp_winding sum = {0};
    for (const rp_raw_hit *hit = raw + first; hit < raw + end; hit++) {
        const int weight = rp_weight_of(shell, hit->triangle);
        if (weight == 0)
            continue;
        if (hit->at.t > 0) {
            sum.number += hit->at.front ? -weight : weight;
            batch->doubtful |= (uint32_t)(hit->at.on_edges != 0) << hit->ray;
            continue;
        }
        const uint32_t *c = instance->mesh_ref->snapshot->indices + 3 * (size_t)hit->triangle;
        double own = 0;
        add_edges(batch, (int)hit->ray, instance, (const uint32_t[]){c[0], c[1], c[1], c[2], c[2], c[0]}, 3,
                  &own);
        sum.number -= weight * own;
        sum.touches = true;
    }
    return sum;
}

static void add_crossings(rp_winding_batch *batch, int lane, rp_term term, rp_winding *to) {
    const rp_raw_hit *raw = batch->rays->raw_hits->items;
    const size_t end = batch->first_hit[lane + 1];
    size_t first = batch->first_hit[lane];
    for (size_t high = end; first < high;) {
        const size_t middle = (first + high) / 2;
        if (raw[middle].instance < term.instance)
            first = middle + 1;
        else
            high = middle;
    }
    if (first == end || raw[first].instance != term.instance)
        return;
    const rp_winding crossings = rp_sum_crossings(batch, first, term.shell);
    to->number += crossings.number;
    to->touches |= crossings.touches;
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

static void add_by_antipodes(rp_winding_batch *batch, rp_term term, uint32_t lanes, rp_winding *to) {
    const rp_ray_batch *rays = batch->rays;
    const rp_instance *instance = rp_instance_at(rays->query->scene, term.instance);
    const rp_linear frame = frame_along(instance, rp_lane(&rays->directions, 0));
    rp_boundary_sums sums;
    for (int lane = 0; lane < RP_LANES; lane++)
        rp_set_lane(&sums.points, lane, rp_origin_to_object(instance, rp_lane(&rays->origins, lane)));
    rp_chosen_kernel()->points.sum_boundary(instance->mesh_ref->snapshot, term.shell, &frame,
                                            lanes >> RP_ROW_LANES ? RP_LANES : RP_ROW_LANES, &sums);
    for (; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        if (sums.doubtful[lane])
            add_edges(batch, lane, instance, term.shell->boundary, term.shell->boundary_count,
                      &to[lane].number);
        else
            to[lane].number +=
                rp_total_turns((rp_angle_sum){{sums.re[lane], sums.im[lane]}, sums.turns[lane]});
        add_crossings(batch, lane, term, &to[lane]);
    }
}

static rp_status add_by_multipoles(const rp_ray_batch *rays, rp_term term, uint32_t lanes, double reach,
                                   rp_winding *to) {
    const rp_instance *instance = rp_instance_at(rays->query->scene, term.instance);
    const rp_multipole_view view = {instance->mesh_ref->snapshot, term.shell,
                                    rp_angle_map(&instance->transform.linear), reach};
    for (; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        const rp_vec point = rp_origin_to_object(instance, rp_lane(&rays->origins, lane));
        RP_TRY(rp_chosen_kernel()->points.sum_multipoles(&view, point, &to[lane].number, &to[lane].touches));
    }
    return RP_OK;
}

rp_status rp_sum_terms(rp_winding_batch *batch, const rp_term *terms, size_t count, uint32_t lanes,
                       double reach, rp_winding sums[RP_LANES]) {
    for (uint32_t rest = lanes; rest; rest &= rest - 1)
        sums[rp_lowest_bit(rest)] = (rp_winding){0};
    for (size_t i = 0; i < count; i++) {
        if (rp_is_crossed(terms[i].shell))
            add_by_antipodes(batch, terms[i], lanes, sums);
        else
            RP_TRY(add_by_multipoles(batch->rays, terms[i], lanes, reach, sums));
        batch->terms_since_poll++;
        if (batch->terms_since_poll % TERMS_PER_POLL == 0)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

/* ---- The scene's number ---- */

typedef struct number_query {
    rp_query rays;
    rp_list terms; /* of the instances that have a boundary */
    double *numbers;
} number_query;

typedef struct number_batch {
    const number_query *query;
    rp_winding_batch winding;
    rp_winding sums[RP_LANES];
} number_batch;

static bool is_crossed_as_stored(const rp_instance *instance) {
    return rp_is_crossed(&rp_solid_of(instance)->as_stored);
}

/* An rp_crossing_judge. */
static rp_status sum_instances(void *data, const rp_ray_batch *rays, uint32_t *doubtful) {
    number_batch *batch = data;
    const rp_list *terms = &batch->query->terms;
    const rp_raw_hit *raw = rays->raw_hits->items;
    rp_winding_batch_init(&batch->winding, rays);
    RP_TRY(rp_sum_terms(&batch->winding, terms->items, terms->count, rays->active, 1, batch->sums));
    for (size_t first = 0; first < rays->raw_hits->count; first = rp_end_of_instance(rays->raw_hits, first)) {
        const rp_shell *shell =
            &rp_solid_of(rp_instance_at(rays->query->scene, raw[first].instance))->as_stored;
        if (shell->boundary_count == 0)
            batch->sums[raw[first].ray].number += rp_sum_crossings(&batch->winding, first, shell).number;
    }
    *doubtful = batch->winding.doubtful;
    return RP_OK;
}

static rp_status answer_numbers(void *data, const rp_query_point *run, size_t count) {
    const number_query *query = data;
    rp_list raw_hits = {0};
    rp_status status = RP_OK;
    for (size_t first = 0; status == RP_OK && first < count; first += RP_LANES) {
        const size_t lanes = rp_min_size(RP_LANES, count - first);
        number_batch batch = {.query = query};
        status = rp_judge_point_rays(&query->rays, run + first, lanes, &raw_hits, sum_instances, &batch);
        for (size_t lane = 0; lane < lanes; lane++)
            query->numbers[run[first + lane].index] = batch.sums[lane].number;
        if (status == RP_OK && lanes == RP_LANES)
            status = rp_poll();
    }
    rp_list_clear(&raw_hits);
    return status;
}

static void skip_number(void *query, size_t index) {
    ((number_query *)query)->numbers[index] = NAN;
}

static rp_status list_bounded_terms(const rp_scene *scene, rp_list *terms) {
    const rp_list *bounded = &scene->owner->bounded_instances;
    for (size_t i = 0; i < bounded->count; i++) {
        const uint32_t index = ((const uint32_t *)bounded->items)[i];
        const rp_instance *instance = rp_instance_at(scene, index);
        const rp_term term = {index, &rp_solid_of(instance)->as_stored};
        if (rp_is_shown(scene, instance) && term.shell->boundary_count)
            RP_TRY(rp_list_push(terms, &term, sizeof term));
    }
    return rp_prepare_terms(scene, terms);
}

rp_status rp_run_winding_numbers(rp_scene *scene, const rp_rays_ex *points, double *numbers) {
    number_query query = {rp_point_ray_query(scene, points, is_crossed_as_stored), .numbers = numbers};
    rp_status status = list_bounded_terms(scene, &query.terms);
    if (status == RP_OK)
        status = rp_run_point_blocks(&(rp_point_job){points, false, answer_numbers, skip_number, &query});
    rp_list_clear(&query.terms);
    return status;
}

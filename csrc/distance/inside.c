#include "distance/inside.h"

#include "base/memory.h"
#include "distance/point_rays.h"
#include "distance/solids.h"
#include "distance/winding.h"
#include "scene/hit_lists.h"

/* Beside a flat patch a number tends to 1/2 from below, and rounding must not take it inside. */
#define HALF (0.5 + 0x1p-30)
/* If multipoles leave a number this near to 1/2, the rule works it out again with FINE_REACH times their
 * reach, which has at most a 64th of the error. */
#define UNDECIDED 1e-3
#define FINE_REACH 4

typedef struct inside_batch {
    rp_rule rule;
    rp_winding_batch winding;
    uint32_t inside; /* the lanes that are known to be */
} inside_batch;

/* ---- Closed objects ---- */

static bool is_closed(const rp_instance *instance) {
    return rp_solid_of(instance)->parity->closed;
}

/* The hits from raw[first] up to raw[end] are one lane's on one instance. */
static void test_parity(inside_batch *batch, const rp_raw_hit *raw, size_t first, size_t end,
                        const rp_shell *shell) {
    bool on_edge = false, odd = false;
    for (size_t i = first; i < end; i++) {
        on_edge |= raw[i].at.on_edges != 0;
        odd ^= rp_weight_of(shell, raw[i].triangle) != 0;
    }
    batch->winding.doubtful |= (uint32_t)on_edge << raw[first].ray;
    batch->inside |= (uint32_t)(raw[first].at.t == 0 || (odd && !on_edge)) << raw[first].ray;
}

/* A sum in which a ray was doubtful proves nothing. The doubts of each sum are gathered apart, so that one
 * object's do not hold back what another has proved. */
static void accept(inside_batch *batch, uint32_t earlier_doubts, uint32_t touching, uint32_t within) {
    batch->inside |= touching | (within & ~batch->winding.doubtful);
    batch->winding.doubtful |= earlier_doubts;
}

static uint32_t set_doubts_aside(inside_batch *batch) {
    const uint32_t doubts = batch->winding.doubtful;
    batch->winding.doubtful = 0;
    return doubts;
}

static void test_closed_instances(inside_batch *batch) {
    const rp_ray_batch *rays = batch->winding.rays;
    const rp_raw_hit *raw = rays->raw_hits->items;
    for (size_t first = 0, end; first < rays->raw_hits->count; first = end) {
        const rp_instance *instance = rp_instance_at(rays->query->scene, raw[first].instance);
        const rp_solid *solid = rp_solid_of(instance);
        end = rp_end_of_instance(rays->raw_hits, first);
        if (!is_closed(instance))
            continue;
        if (batch->rule != RP_RULE_WINDING) {
            test_parity(batch, raw, first, end, solid->parity);
        } else if (solid->winding->boundary_count == 0) {
            const uint32_t doubts = set_doubts_aside(batch), lane = raw[first].ray;
            const rp_winding sum = rp_sum_crossings(&batch->winding, first, solid->winding);
            accept(batch, doubts, (uint32_t)sum.touches << lane, (uint32_t)(fabs(sum.number) > HALF) << lane);
        }
    }
}

/* ---- Groups of open objects ---- */

/* A group's number as if it faced outwards. */
static double outward_number(const rp_group *group, rp_winding sum) {
    return group->sign ? group->sign * sum.number : fabs(sum.number);
}

static bool uses_multipoles(const rp_term *terms, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!rp_is_crossed(terms[i].shell))
            return true;
    return false;
}

static rp_status test_group(inside_batch *batch, const rp_group *group, uint32_t lanes) {
    const rp_term *terms = (const rp_term *)batch->winding.rays->query->scene->terms.items + group->first;
    const size_t count = group->end - group->first;
    const uint32_t doubts = set_doubts_aside(batch);
    rp_winding sums[RP_LANES];
    RP_TRY(rp_sum_terms(&batch->winding, terms, count, lanes, 1, sums));

    uint32_t undecided = 0, touching = 0, within = 0;
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const int lane = rp_lowest_bit(rest);
        undecided |= (uint32_t)(fabs(outward_number(group, sums[lane]) - HALF) < UNDECIDED) << lane;
    }
    if (undecided && uses_multipoles(terms, count))
        RP_TRY(rp_sum_terms(&batch->winding, terms, count, undecided, FINE_REACH, sums));

    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const int lane = rp_lowest_bit(rest);
        touching |= (uint32_t)sums[lane].touches << lane;
        within |= (uint32_t)(outward_number(group, sums[lane]) > HALF) << lane;
    }
    accept(batch, doubts, touching, within);
    return RP_OK;
}

static uint32_t lanes_in_box(const rp_ray_batch *rays, uint32_t lanes, rp_box box) {
    uint32_t in_box = 0;
    for (; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        in_box |= (uint32_t)rp_box_holds(box, rp_lane(&rays->origins, lane)) << lane;
    }
    return in_box;
}

static rp_status test_groups(inside_batch *batch) {
    const rp_ray_batch *rays = batch->winding.rays;
    const rp_list *groups = &rays->query->scene->groups;
    rp_box around = rp_empty_box();
    for (int lane = 0; groups->count && lane < RP_LANES; lane++)
        around = rp_box_grow(around, rp_lane(&rays->origins, lane));
    for (size_t i = 0; i < groups->count; i++) {
        const rp_group *group = (const rp_group *)groups->items + i;
        if (!rp_boxes_overlap(around, group->box) || (group->is_closed && batch->rule != RP_RULE_WINDING))
            continue;
        const uint32_t lanes = lanes_in_box(rays, rays->active & ~batch->inside, group->box);
        if (lanes)
            RP_TRY(test_group(batch, group, lanes));
    }
    return RP_OK;
}

/* ---- The query ---- */

/* An rp_crossing_judge. */
static rp_status judge(void *data, const rp_ray_batch *rays, uint32_t *doubtful) {
    inside_batch *batch = data;
    rp_winding_batch_init(&batch->winding, rays);
    test_closed_instances(batch);
    if (batch->rule != RP_RULE_PARITY)
        RP_TRY(test_groups(batch));
    *doubtful = batch->winding.doubtful & ~batch->inside;
    return RP_OK;
}

rp_status rp_test_inside(const rp_inside_query *query, const rp_query_point *run, size_t count,
                         bool *inside) {
    rp_list raw_hits = {0};
    rp_status status = RP_OK;
    for (size_t first = 0; status == RP_OK && first < count; first += RP_LANES) {
        const size_t lanes = rp_min_size(RP_LANES, count - first);
        inside_batch batch = {.rule = query->rule};
        status = rp_judge_point_rays(&query->rays, run + first, lanes, &raw_hits, judge, &batch);
        for (size_t lane = 0; lane < lanes; lane++)
            inside[first + lane] = batch.inside >> lane & 1;
        if (status == RP_OK && lanes == RP_LANES)
            status = rp_poll();
    }
    rp_list_clear(&raw_hits);
    return status;
}

/* Whether any rule may need a ray's hits on an instance. */
static bool may_be_crossed(const rp_instance *instance) {
    const rp_solid *solid = rp_solid_of(instance);
    return is_closed(instance) || rp_is_crossed(solid->winding) ||
           (solid->without_sheets.weights && rp_is_crossed(&solid->without_sheets));
}

rp_status rp_inside_query_init(rp_scene *scene, const rp_rays_ex *points, rp_rule rule,
                               rp_inside_query *query) {
    RP_ASSERT(rule != RP_RULE_SIDE);
    const bool by_parity = rule == RP_RULE_PARITY;
    *query = (rp_inside_query){rp_point_ray_query(scene, points, by_parity ? is_closed : may_be_crossed),
                               rule, .is_watertight = true};
    RP_TRY(rp_scene_update_solids(scene));
    if (by_parity)
        return RP_OK;
    RP_TRY(rp_scene_update_groups(scene));
    for (size_t i = 0; i < scene->terms.count; i++)
        query->is_watertight &= ((const rp_term *)scene->terms.items)[i].shell->boundary_count == 0;
    return rp_prepare_terms(scene, &scene->terms);
}

/* The public queries that take points: closest points, winding numbers, signed distances and the inside test.
 */
#include "distance/closest.h"
#include "distance/inside.h"
#include "distance/solids.h"
#include "distance/winding.h"
#include "scene/entry.h"
#include "scene/points_and_lines.h"
#include "scene/scene_bvh.h"
#include "scene/subset.h"

typedef struct point_call point_call;

/* The arguments of any of these queries. Those that it does not have are zero. */
struct point_call {
    rp_status (*run)(point_call *call);
    const rp_rays_ex *points;
    rp_closest_to to;
    rp_rule rule;
    rp_output records;
    double *numbers;
    bool *inside;
    int32_t *object; /* may be NULL. Gets the id of an object that the caller should be warned of, or -1 */

    /* While it runs: */
    rp_scene *scene;
    rp_query closest;
    rp_inside_query inside_query;
    _Atomic uint32_t first_sheet; /* the lowest instance that has a closest point on a sheet, or RP_NONE */
};

static rp_status run_entered(rp_scene *scene, void *data) {
    point_call *call = data;
    call->scene = scene;
    if (call->object)
        *call->object = -1;
    if ((unsigned)call->rule > RP_RULE_SIDE || (unsigned)call->to > RP_CLOSEST_TO_ALL)
        return RP_FAIL(RP_ERROR_VALUE, "%s is none of its enum's values", call->rule ? "rule" : "to");
    RP_TRY(rp_refuse_clipped(scene, "queries of distance and inside"));
    RP_TRY(rp_check_rows(call->points, false));
    RP_TRY(rp_scene_update_bvhs(scene));
    return call->run(call);
}

static rp_status ask(rp_scene *scene, point_call *call) {
    return rp_with_scene(scene, run_entered, call);
}

/* ---- Closest points ---- */

static bool shows_triangles(const rp_scene *scene) {
    for (size_t i = 0; !rp_box_is_empty(scene->box) && i < scene->instances.count; i++)
        if (rp_is_shown(scene, rp_instance_at(scene, i)))
            return true;
    return false;
}

static rp_status answer_closest(void *data, const rp_query_point *run, size_t count) {
    const point_call *call = data;
    const rp_query *query = &call->closest;
    rp_raw_hit raw_hits[RP_MAX_POINT_RUN];
    RP_TRY(rp_find_closest(call->scene, call->to == RP_CLOSEST_TO_ALL, run, count, raw_hits));
    for (size_t i = 0; query->hits && i < count; i++) { /* the records lie scattered */
        RP_PREFETCH(&query->hits[run[i].index]);
        RP_PREFETCH(query->hits[run[i].index].normal + 2);
    }
    for (size_t i = 0; i < count; i++)
        rp_record_closest(query, run[i].at, &raw_hits[i]);
    return RP_OK;
}

static void skip_closest(void *call, size_t index) {
    rp_raw_hit miss;
    rp_set_miss(&miss, index);
    rp_record_nearest(&((point_call *)call)->closest, &miss);
}

static rp_status run_closest(point_call *call) {
    if (call->to == RP_CLOSEST_TO_DEFAULT && call->scene->point_line_meshes && !shows_triangles(call->scene))
        call->to = RP_CLOSEST_TO_ALL;
    if (call->to == RP_CLOSEST_TO_ALL)
        RP_TRY(rp_scene_update_points_and_lines(call->scene));
    call->closest = rp_ray_query(call->scene, call->points, call->records);
    return rp_run_point_blocks(&(rp_point_job){call->points, true, answer_closest, skip_closest, call});
}

rp_status rp_closest_with(rp_scene *scene, const rp_rays_ex *points, rp_closest_to to, rp_hit *hits,
                          const rp_fields *fields) {
    if (hits && fields)
        return RP_FAIL(RP_ERROR_VALUE, "one of hits and fields must be NULL");
    return ask(scene, &(point_call){run_closest, points, to, .records = {.hits = hits, .fields = fields}});
}

/* ---- Winding numbers ---- */

static rp_status run_winding_number(point_call *call) {
    RP_TRY(rp_scene_update_solids(call->scene));
    return rp_run_winding_numbers(call->scene, call->points, call->numbers);
}

rp_status rp_winding_number(rp_scene *scene, const rp_rays_ex *points, double *numbers) {
    return ask(scene, &(point_call){run_winding_number, points, .numbers = numbers});
}

/* ---- Signed distances ---- */

/* Whether no surface lies between two points, of which one is at least `clearance` from any. The margin is
 * far above the rounding of a point into object space. */
static bool are_joined(const rp_scene *scene, rp_vec a, rp_vec b, double clearance) {
    const double margin = 0x1p-30 * (rp_sum_abs(a) + rp_sum_abs(rp_box_magnitude(scene->box)));
    return rp_length(rp_sub(a, b)) + margin < 0.99 * clearance;
}

/* Where the sign changes only at a surface, most points take that of the one before. */
static rp_status find_signs(const point_call *call, const rp_query_point *run, size_t count,
                            const rp_raw_hit *nearest, bool *negative) {
    rp_query_point asked[RP_MAX_POINT_RUN];
    size_t answer_of[RP_MAX_POINT_RUN], asked_count = 0;
    bool inside[RP_MAX_POINT_RUN];
    double last_clearance = 0;
    for (size_t i = 0; i < count; i++) {
        const double clearance = rp_min(nearest[i].at.t, run[i].max_distance);
        if (i == 0 || !call->inside_query.is_watertight ||
            !are_joined(call->scene, run[i - 1].at, run[i].at, rp_max(clearance, last_clearance)))
            asked[asked_count++] = run[i];
        answer_of[i] = asked_count - 1;
        last_clearance = clearance;
    }
    if (asked_count)
        RP_TRY(rp_test_inside(&call->inside_query, asked, asked_count, inside));
    for (size_t i = 0; i < count; i++)
        negative[i] = inside[answer_of[i]];
    return RP_OK;
}

static void note_sheets(point_call *call, const rp_raw_hit *nearest, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint32_t first = call->first_sheet;
        const uint32_t instance = nearest[i].instance;
        if (instance >= first || !rp_is_on_sheet(call->scene, instance, nearest[i].triangle))
            continue;
        while (instance < first && !atomic_compare_exchange_weak(&call->first_sheet, &first, instance))
            continue;
    }
}

static rp_status answer_signed(void *data, const rp_query_point *run, size_t count) {
    point_call *call = data;
    rp_raw_hit nearest[RP_MAX_POINT_RUN];
    bool negative[RP_MAX_POINT_RUN];
    if (call->rule == RP_RULE_SIDE) {
        RP_TRY(rp_find_closest_and_side(call->scene, run, count, nearest, negative));
    } else {
        RP_TRY(rp_find_closest(call->scene, false, run, count, nearest));
        RP_TRY(find_signs(call, run, count, nearest, negative));
    }
    if (call->rule == RP_RULE_WINDING)
        note_sheets(call, nearest, count);
    for (size_t i = 0; i < count; i++) {
        const double distance = nearest[i].at.t <= run[i].max_distance ? nearest[i].at.t : INFINITY;
        call->numbers[run[i].index] = (negative[i] ? -distance : distance) + 0.0; /* turns -0.0 into 0.0 */
    }
    return RP_OK;
}

static void skip_signed(void *call, size_t index) {
    ((point_call *)call)->numbers[index] = NAN;
}

static rp_status run_signed_distance(point_call *call) {
    if (call->rule == RP_RULE_DEFAULT)
        call->rule = RP_RULE_WINDING;
    if (call->rule != RP_RULE_SIDE)
        RP_TRY(rp_inside_query_init(call->scene, call->points, call->rule, &call->inside_query));
    call->first_sheet = RP_NONE;
    RP_TRY(rp_run_point_blocks(&(rp_point_job){call->points, true, answer_signed, skip_signed, call}));
    if (call->object && call->first_sheet != RP_NONE)
        *call->object = rp_instance_at(call->scene, call->first_sheet)->id;
    return RP_OK;
}

rp_status rp_signed_distance_by(rp_scene *scene, const rp_rays_ex *points, rp_rule rule, double *distances,
                                int32_t *sheet) {
    return ask(scene, &(point_call){run_signed_distance, points, .rule = rule, .numbers = distances,
                                    .object = sheet});
}

/* ---- Inside ---- */

static rp_status answer_inside(void *data, const rp_query_point *run, size_t count) {
    const point_call *call = data;
    bool inside[RP_MAX_POINT_RUN];
    RP_TRY(rp_test_inside(&call->inside_query, run, count, inside));
    for (size_t i = 0; i < count; i++)
        call->inside[run[i].index] = inside[i];
    return RP_OK;
}

static rp_status answer_inside_by_side(void *data, const rp_query_point *run, size_t count) {
    const point_call *call = data;
    rp_raw_hit nearest[RP_MAX_POINT_RUN];
    bool behind[RP_MAX_POINT_RUN];
    RP_TRY(rp_find_closest_and_side(call->scene, run, count, nearest, behind));
    for (size_t i = 0; i < count; i++)
        call->inside[run[i].index] = behind[i] || nearest[i].at.t == 0;
    return RP_OK;
}

static void skip_inside(void *call, size_t index) {
    ((point_call *)call)->inside[index] = false;
}

static int32_t first_left_out(const rp_scene *scene, rp_rule rule) {
    if (rule == RP_RULE_PARITY)
        return rp_first_open_object(scene);
    const bool has_only_sheets = scene->groups.count == 0 && !rp_has_closed_instance(scene);
    return has_only_sheets ? rp_first_open_object(scene) : -1;
}

static rp_status run_contains(point_call *call) {
    if (call->rule == RP_RULE_SIDE)
        return rp_run_point_blocks(
            &(rp_point_job){call->points, false, answer_inside_by_side, skip_inside, call});
    RP_TRY(rp_inside_query_init(call->scene, call->points, call->rule, &call->inside_query));
    if (call->object)
        *call->object = first_left_out(call->scene, call->rule);
    return rp_run_point_blocks(&(rp_point_job){call->points, false, answer_inside, skip_inside, call});
}

rp_status rp_contains_by(rp_scene *scene, const rp_rays_ex *points, rp_rule rule, bool *inside,
                         int32_t *left_out) {
    return ask(scene,
               &(point_call){run_contains, points, .rule = rule, .inside = inside, .object = left_out});
}

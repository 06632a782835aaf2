/* The public queries that take points: closest points, winding numbers, signed distances and the inside test.
 */
#include "distance/closest.h"
#include "distance/parity.h"
#include "distance/solid.h"
#include "distance/winding.h"
#include "scene/entry.h"
#include "scene/scene_bvh.h"
#include "scene/subset.h"

typedef struct point_call point_call;

/* The arguments of any of these queries. Those that it does not have are zero. */
struct point_call {
    rp_status (*run)(rp_scene *scene, point_call *call);
    const rp_rays_ex *points;
    rp_output records;
    double *numbers;
    bool *inside;
    rp_rule rule;
    int32_t *left_out;
    rp_winding_query winding; /* while run_winding runs */
};

static rp_status run_entered(rp_scene *scene, void *data) {
    point_call *call = data;
    RP_TRY(rp_refuse_clipped(scene, "queries of distance and inside"));
    RP_TRY(rp_check_rows(call->points, false));
    RP_TRY(rp_scene_update_bvhs(scene));
    return call->run(scene, call);
}

static rp_status ask(rp_scene *scene, point_call call) {
    return rp_with_scene(scene, run_entered, &call);
}

/* ---- Closest points ---- */

static rp_status answer_closest(const void *data, const rp_query_point *run, size_t count) {
    const rp_query *query = data;
    rp_raw_hit raw_hits[RP_MAX_POINT_RUN];
    RP_TRY(rp_find_closest(query->scene, run, count, raw_hits));
    for (size_t i = 0; query->hits && i < count; i++) { /* the records lie scattered */
        RP_PREFETCH(&query->hits[run[i].index]);
        RP_PREFETCH(query->hits[run[i].index].normal + 2);
    }
    for (size_t i = 0; i < count; i++)
        rp_record_closest(query, run[i].at, &raw_hits[i]);
    return RP_OK;
}

static rp_status run_closest(rp_scene *scene, point_call *call) {
    const rp_query query = rp_ray_query(scene, call->points, call->records);
    return rp_run_point_blocks(call->points, true, answer_closest, &query);
}

rp_status rp_closest(rp_scene *scene, const rp_rays_ex *points, rp_hit *hits) {
    return ask(scene, (point_call){run_closest, points, .records.hits = hits});
}

rp_status rp_closest_fields(rp_scene *scene, const rp_rays_ex *points, const rp_fields *fields) {
    return ask(scene, (point_call){run_closest, points, .records.fields = fields});
}

/* ---- By winding numbers ---- */

static rp_status answer_winding(const void *data, const rp_query_point *run, size_t count) {
    const point_call *call = data;
    double answers[RP_MAX_POINT_RUN];
    RP_TRY(rp_wind(&call->winding, run, count, answers));
    for (size_t i = 0; i < count; i++)
        if (call->numbers)
            call->numbers[run[i].index] = answers[i];
        else
            call->inside[run[i].index] = answers[i] != 0;
    return RP_OK;
}

/* Whether no surface lies between two points, of which one is at least `clearance` from any. The margin is
 * far above the rounding of a point into object space. */
static bool are_joined(const rp_scene *scene, rp_vec a, rp_vec b, double clearance) {
    const double margin = 0x1p-30 * (rp_sum_abs(a) + rp_sum_abs(rp_box_magnitude(scene->box)));
    return rp_length(rp_sub(a, b)) + margin < 0.99 * clearance;
}

/* Where no mesh has a boundary, the sign changes only at a surface. So most points take that of the one
 * before. */
static rp_status answer_signed(const void *data, const rp_query_point *run, size_t count) {
    const point_call *call = data;
    const rp_scene *scene = call->winding.rays.scene;
    const bool watertight = !call->winding.short_boundaries.count && !call->winding.long_boundaries.count;
    rp_raw_hit nearest[RP_MAX_POINT_RUN];
    rp_query_point asked[RP_MAX_POINT_RUN];
    size_t sign_of[RP_MAX_POINT_RUN], asked_count = 0;
    double inside[RP_MAX_POINT_RUN], last_clearance = 0;
    RP_TRY(rp_find_closest(scene, run, count, nearest));
    for (size_t i = 0; i < count; i++) {
        const double clearance = rp_min(nearest[i].at.t, run[i].max_distance);
        if (i == 0 || !watertight ||
            !are_joined(scene, run[i - 1].at, run[i].at, rp_max(clearance, last_clearance)))
            asked[asked_count++] = run[i];
        sign_of[i] = asked_count - 1;
        last_clearance = clearance;
    }
    RP_TRY(rp_wind(&call->winding, asked, asked_count, inside));
    for (size_t i = 0; i < count; i++) /* adding zero turns -0.0 into 0.0 */
        call->numbers[run[i].index] = (inside[sign_of[i]] != 0 ? -nearest[i].at.t : nearest[i].at.t) + 0.0;
    return RP_OK;
}

/* `by_rule` is as in rp_winding_query. */
static rp_status run_winding(rp_scene *scene, point_call *call, bool by_rule, rp_point_function answer) {
    rp_status status = rp_winding_begin(scene, call->points, by_rule, &call->winding);
    if (status == RP_OK)
        status = rp_run_point_blocks(call->points, answer == answer_signed, answer, call);
    rp_winding_end(&call->winding);
    return status;
}

static rp_status run_winding_number(rp_scene *scene, point_call *call) {
    return run_winding(scene, call, false, answer_winding);
}

rp_status rp_winding_number(rp_scene *scene, const rp_rays_ex *points, double *numbers) {
    return ask(scene, (point_call){run_winding_number, points, .numbers = numbers});
}

static rp_status run_signed_distance(rp_scene *scene, point_call *call) {
    return run_winding(scene, call, true, answer_signed);
}

rp_status rp_signed_distance(rp_scene *scene, const rp_rays_ex *points, double *distances) {
    return ask(scene, (point_call){run_signed_distance, points, .numbers = distances});
}

/* ---- Inside ---- */

static rp_status run_contains(rp_scene *scene, point_call *call) {
    RP_TRY(rp_scene_update_solids(scene));
    const bool by_parity =
        call->rule == RP_RULE_PARITY || (call->rule == RP_RULE_DEFAULT && rp_has_closed_instance(scene));
    if (call->left_out)
        *call->left_out = by_parity ? rp_first_open_object(scene) : -1;
    return by_parity ? rp_run_parity(scene, call->points, call->inside)
                     : run_winding(scene, call, true, answer_winding);
}

rp_status rp_contains_by(rp_scene *scene, const rp_rays_ex *points, rp_rule rule, bool *inside,
                         int32_t *left_out) {
    if ((unsigned)rule > RP_RULE_WINDING)
        return RP_FAIL(RP_ERROR_VALUE, "rule is none of its enum's values");
    return ask(scene,
               (point_call){run_contains, points, .inside = inside, .rule = rule, .left_out = left_out});
}

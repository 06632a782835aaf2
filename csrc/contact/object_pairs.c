#include "contact/object_pairs.h"

#include "base/memory.h"
#include "base/sorting.h"
#include "bvh/nearest_first.h"
#include "contact/pair_search.h"
#include "math/nearest_point.h"
#include "scene/entry.h"
#include "scene/scene_bvh.h"
#include "scene/subset.h"

#include <stdlib.h>

enum { MAX_ROUND = 1 << 13, ROUND_GROWTH = 8, PAIRS_PER_THREAD = 4, PROBES_PER_POLL = 256 };

/* ---- The sides ---- */

typedef struct sides_call {
    rp_sides sides;
    const rp_contact_options *options;
    rp_status (*work)(const rp_sides *sides, void *data);
    void *data;
} sides_call;

static bool share_a_scene(const rp_sides *sides) {
    return sides->scenes[0]->whole == sides->scenes[1]->whole;
}

/* Within one scene, a pair is ignored in both orders. */
static uint64_t key_to_ignore(const rp_sides *sides, int32_t a, int32_t b) {
    const bool swapped = share_a_scene(sides) && b < a;
    return rp_pair_key((uint32_t)(swapped ? b : a), (uint32_t)(swapped ? a : b));
}

static rp_status read_ignored(rp_sides *sides, const int32_t *ids, size_t count) {
    if (count && !ids)
        return RP_FAIL(RP_ERROR_VALUE, "ignore is NULL");
    for (size_t i = 0; i < count; i++) {
        rp_instance *instance;
        RP_TRY(rp_scene_find(sides->scenes[0]->whole, ids[2 * i], &instance));
        RP_TRY(rp_scene_find(sides->scenes[1]->whole, ids[2 * i + 1], &instance));
        const uint64_t key = key_to_ignore(sides, ids[2 * i], ids[2 * i + 1]);
        RP_TRY(rp_list_push(&sides->ignored, &key, sizeof key));
    }
    return rp_sort_distinct_keys(&sides->ignored);
}

static rp_status work_on_sides(void *data) {
    sides_call *call = data;
    for (int side = 0; side < 2; side++)
        RP_TRY(rp_refuse_clipped(call->sides.scenes[side], "queries of contact"));
    if (call->options)
        RP_TRY(read_ignored(&call->sides, call->options->ignore, call->options->ignore_count));
    for (int side = 0; side < 2; side++)
        RP_TRY(rp_scene_update_bvhs(call->sides.scenes[side]));
    return call->work(&call->sides, call->data);
}

rp_status rp_with_sides(rp_scene *a, rp_scene *b, const rp_contact_options *options,
                        rp_status (*work)(const rp_sides *sides, void *data), void *data) {
    sides_call call = {{.scenes = {a, b ? b : a}, .is_among_one = !b}, options, work, data};
    const rp_status status = rp_with_scenes(a, b ? b : a, work_on_sides, &call);
    rp_list_clear(&call.sides.ignored);
    return status;
}

static int by_key(const void *left, const void *right) {
    return RP_COMPARE(*(const uint64_t *)left, *(const uint64_t *)right);
}

static bool are_paired(const rp_sides *sides, int32_t a, int32_t b) {
    if (sides->is_among_one ? a >= b : a == b && share_a_scene(sides))
        return false;
    const uint64_t key = key_to_ignore(sides, a, b);
    return !sides->ignored.count ||
           !bsearch(&key, sides->ignored.items, sides->ignored.count, sizeof key, by_key);
}

rp_status rp_place_bodies(const rp_object_pair *pair, const rp_affine *pose, rp_body bodies[2]) {
    for (int side = 0; side < 2; side++)
        bodies[side] = (rp_body){pair->instances[side]->mesh_ref->snapshot, pair->instances[side]->transform};
    if (!pose)
        return RP_OK;
    const rp_affine *own = &pair->instances[1]->transform;
    bodies[1].transform =
        (rp_affine){rp_compose(&pose->linear, &own->linear), rp_transform_point(pose, own->translation)};
    double matrix[16];
    rp_store_affine(matrix, &bodies[1].transform);
    const char *fault = rp_affine_fault(matrix);
    if (fault)
        return RP_FAIL(RP_ERROR_VALUE, "transform, times that of object %d, %s", pair->instances[1]->id,
                       fault);
    return RP_OK;
}

/* ---- Rounds ---- */

typedef struct centred_box {
    rp_vec centre, half;
} centred_box;

typedef struct broad_phase {
    const rp_pair_job *job;
    int probing_side; /* its objects search the other side's top level */
    const rp_instance *probe;
    centred_box probe_box;  /* in the world */
    rp_affine top_to_world; /* from the local frame of that top level */
    rp_vec top_rounding;    /* how far that may be off */
    double limit;           /* the job's, when the last round ended */
    size_t round_size;
    rp_list pairs;   /* the rp_object_pair of this round */
    rp_list results; /* one for each */
} broad_phase;

static const rp_object_pair *pair_at(const broad_phase *phase, size_t index) {
    return (const rp_object_pair *)phase->pairs.items + index;
}

static void *result_at(const broad_phase *phase, size_t index) {
    return (char *)phase->results.items + index * phase->job->result_size;
}

static rp_status compare_pair(void *data, size_t index) {
    const broad_phase *phase = data;
    const rp_pair_job *job = phase->job;
    const rp_object_pair *pair = pair_at(phase, index);
    return pair->gap <= *job->limit ? job->compare(job->query, pair, result_at(phase, index)) : RP_OK;
}

static size_t triangles_in_pair(const rp_object_pair *pair) {
    return pair->instances[0]->mesh_ref->mesh->triangle_count +
           pair->instances[1]->mesh_ref->mesh->triangle_count;
}

/* Moves the pairs that have more than one thread's share of the triangles to the end. Returns how many others
 * there are. */
static size_t set_large_pairs_aside(broad_phase *phase) {
    rp_object_pair *pairs = phase->pairs.items;
    size_t count = phase->pairs.count, total = 0;
    for (size_t i = 0; i < count; i++)
        total += triangles_in_pair(&pairs[i]);
    const size_t share = count > 1 ? total / (PAIRS_PER_THREAD * (size_t)rp_free_threads()) : 0;
    for (size_t i = count; i-- > 0;) {
        if (triangles_in_pair(&pairs[i]) <= share)
            continue;
        const rp_object_pair large = pairs[i];
        count--;
        pairs[i] = pairs[count];
        pairs[count] = large;
    }
    return count;
}

/* Small pairs get a thread each. Large ones are done one after another, each on all threads. */
static rp_status run_round(broad_phase *phase) {
    const rp_pair_job *job = phase->job;
    const size_t count = phase->pairs.count;
    if (count == 0)
        return RP_OK;
    if (!rp_list_reserve(&phase->results, count, job->result_size))
        return RP_ERROR_MEMORY;
    memset(phase->results.items, 0, count * job->result_size);
    const size_t small = set_large_pairs_aside(phase);
    rp_status status = small ? rp_parallel(small, PAIRS_PER_THREAD, compare_pair, phase) : RP_OK;
    for (size_t i = small; status == RP_OK && i < count; i++)
        status = compare_pair(phase, i);
    for (size_t i = 0; i < count; i++) {
        const rp_status kept = job->keep(job->query, result_at(phase, i));
        if (status == RP_OK)
            status = kept;
    }
    phase->pairs.count = 0;
    phase->round_size = rp_min_size(phase->round_size * ROUND_GROWTH, MAX_ROUND);
    phase->limit = *job->limit;
    return status;
}

/* ---- Finding the pairs ---- */

/* An instance's box has room for the roundings of composing the pose with its transform. */
static rp_box to_world(const broad_phase *phase, int side, rp_box box) {
    return side == 1 && phase->job->pose ? rp_transform_box(phase->job->pose, box) : box;
}

/* The gap along one axis, less all that rounding may take from the distance between triangles in two boxes.
 */
RP_INLINE double sure_gap(double apart, double both_halves, double sizes) {
    const double gap = fabs(apart) - both_halves;
    return rp_max(gap - 2 * RP_DISTANCE_ERROR * (fabs(apart) + sizes), 0);
}

/* No triangles in two boxes get a lower distance from rp_separation_of. */
RP_INLINE double gap_between_boxes(rp_vec apart, rp_vec both_halves) {
    const double sizes = 2 * (both_halves.x + both_halves.y + both_halves.z);
    return rp_length((rp_vec){sure_gap(apart.x, both_halves.x, sizes),
                              sure_gap(apart.y, both_halves.y, sizes),
                              sure_gap(apart.z, both_halves.z, sizes)});
}

/* Rounding moves a box's centre by a few times 2^-53 of its coordinates. */
static centred_box centred(rp_box box) {
    return (centred_box){rp_box_centre(box),
                         rp_add(rp_box_half(box), rp_scale(rp_box_magnitude(box), 0x1p-50))};
}

static void bound_objects(void *data, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    const broad_phase *phase = data;
    const rp_linear map = phase->top_to_world.linear;
    const rp_vec origin = rp_sub(phase->top_to_world.translation, phase->probe_box.centre);
    const rp_vec pad = rp_add(phase->top_rounding, phase->probe_box.half);
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const rp_box local = rp_child_box(node, slot);
        const rp_vec apart = rp_add(rp_apply(&map, rp_box_centre(local)), origin);
        bounds[slot] = gap_between_boxes(apart, rp_add(rp_apply_abs(&map, rp_box_half(local)), pad));
    }
}

/* Sets up bound_objects. Each coordinate of a box takes about a dozen roundings on its way to the world. */
static void enter_top_level(broad_phase *phase, const rp_local_frame *frame) {
    const bool is_posed = phase->job->pose && phase->probing_side == 0;
    const rp_affine pose = is_posed ? *phase->job->pose : RP_IDENTITY;
    phase->top_to_world = rp_map_from_local(frame, &pose);
    const rp_vec own_terms = rp_frame_magnitude(frame);
    phase->top_rounding =
        rp_scale(rp_add(rp_apply_abs(&pose.linear, own_terms), rp_abs(pose.translation)), 0x1p-48);
}

static bool comes_too_late(const rp_pair_job *job, int32_t a, int32_t b) {
    return job->last_ids && rp_pair_key((uint32_t)a, (uint32_t)b) > *job->last_ids;
}

static rp_status add_pair(void *data, uint32_t index) {
    broad_phase *phase = data;
    const rp_sides *sides = phase->job->sides;
    const int side = !phase->probing_side;
    rp_object_pair pair;
    pair.instances[side] = rp_instance_at(sides->scenes[side], index);
    pair.instances[!side] = phase->probe;
    const int32_t a = pair.instances[0]->id, b = pair.instances[1]->id;
    if (!are_paired(sides, a, b) || comes_too_late(phase->job, a, b) ||
        !rp_is_shown(sides->scenes[side], pair.instances[side]))
        return RP_OK;
    const centred_box box = centred(to_world(phase, side, pair.instances[side]->box));
    pair.gap = gap_between_boxes(rp_sub(box.centre, phase->probe_box.centre),
                                 rp_add(box.half, phase->probe_box.half));
    if (pair.gap <= phase->limit)
        RP_TRY(rp_list_push(&phase->pairs, &pair, sizeof pair));
    return phase->pairs.count >= phase->round_size ? run_round(phase) : RP_OK;
}

static rp_status search_other_side(broad_phase *phase) {
    const rp_scene *other = phase->job->sides->scenes[!phase->probing_side];
    if (!rp_skips_top_level(other))
        return rp_bvh_nearest_first(other->owner->bvh, phase, &phase->limit, bound_objects, add_pair);
    for (uint32_t index = 0; index < other->instances.count; index++)
        RP_TRY(add_pair(phase, index));
    return RP_OK;
}

static rp_status find_pairs(broad_phase *phase) {
    const rp_scene *scene = phase->job->sides->scenes[phase->probing_side];
    for (size_t i = 0; i < scene->instances.count && phase->limit >= 0; i++) {
        phase->probe = rp_instance_at(scene, i);
        if (phase->probing_side == 0 && comes_too_late(phase->job, phase->probe->id, 0))
            break;
        if (i % PROBES_PER_POLL == PROBES_PER_POLL - 1)
            RP_TRY(rp_poll());
        if (!rp_is_shown(scene, phase->probe))
            continue;
        phase->probe_box = centred(to_world(phase, phase->probing_side, phase->probe->box));
        RP_TRY(search_other_side(phase));
    }
    return run_round(phase);
}

rp_status rp_run_object_pairs(const rp_pair_job *job) {
    rp_scene *const *scenes = job->sides->scenes;
    broad_phase phase = {.job = job,
                         .probing_side = scenes[1]->instances.count < scenes[0]->instances.count,
                         .limit = *job->limit,
                         .round_size = 1};
    if (!rp_skips_top_level(scenes[!phase.probing_side]))
        enter_top_level(&phase, &scenes[!phase.probing_side]->owner->bvh->frame);
    const rp_status status = find_pairs(&phase);
    rp_list_clear(&phase.pairs);
    rp_list_clear(&phase.results);
    return status;
}

/* The public queries of how near objects are: collisions, clearances and contacts. */
#include "base/memory.h"
#include "contact/coincident.h"
#include "contact/nearest_pair.h"
#include "contact/pair_search.h"

/* With fewer poses than this for each thread, the threads share the work of each pose instead. */
enum { POSES_PER_THREAD = 4 };

/* The arguments of any of these queries. Those that it does not have are zero. */
typedef struct proximity_call {
    double limit;
    bool solid;
    const rp_poses *poses;
    bool *collides;
    rp_contact *nearest;
    rp_list *contacts;
    const rp_sides *sides; /* while it runs */
} proximity_call;

/* The search for one answer. */
typedef struct proximity {
    rp_nearness nearness;
    _Atomic double limit;
    rp_contact best;
    uint64_t last_ids; /* see rp_pair_job */
    rp_list found;     /* rp_contact */
} proximity;

static uint64_t ids_of(const rp_contact *contact) {
    return rp_pair_key((uint32_t)contact->objects[0], (uint32_t)contact->objects[1]);
}

static rp_pair_job job_for(proximity *search) {
    return (rp_pair_job){.sides = search->nearness.sides,
                         .pose = search->nearness.pose,
                         .limit = &search->limit,
                         .result_size = sizeof(rp_contact),
                         .query = search};
}

/* ---- The nearest pair, or any ---- */

static rp_status compare_for_nearest(void *data, const rp_object_pair *pair, void *result) {
    proximity *search = data;
    const rp_contact *contact = result;
    RP_TRY(rp_find_nearest_pair(&search->nearness, pair, &search->limit, result));
    if (contact->hit && search->nearness.any)
        search->limit = -INFINITY;
    return RP_OK;
}

static bool is_better(const rp_contact *contact, const rp_contact *best) {
    return contact->distance != best->distance ? contact->distance < best->distance
                                               : ids_of(contact) < ids_of(best);
}

static rp_status keep_nearest(void *data, void *result) {
    proximity *search = data;
    const rp_contact *contact = result;
    if (!contact->hit || !is_better(contact, &search->best))
        return RP_OK;
    search->best = *contact;
    if (contact->distance == 0) /* nothing is nearer, so only lower ids can win */
        search->last_ids = ids_of(contact);
    return RP_OK;
}

static rp_status answer_pose(void *data, size_t index) {
    const proximity_call *call = data;
    rp_affine pose;
    if (call->poses)
        pose = rp_load_affine(call->poses->transforms + 16 * index);
    proximity search = {
        .nearness = {call->sides, call->poses ? &pose : NULL, call->solid, call->collides != NULL},
        .limit = call->limit,
        .best = {.objects = {-1, -1},
                 .triangles = {-1, -1},
                 .distance = INFINITY,
                 .positions = {{NAN, NAN, NAN}, {NAN, NAN, NAN}}},
        .last_ids = UINT64_MAX};
    rp_pair_job job = job_for(&search);
    job.last_ids = &search.last_ids;
    job.compare = compare_for_nearest;
    job.keep = keep_nearest;
    RP_TRY(rp_run_object_pairs(&job));
    if (call->collides)
        call->collides[index] = search.best.hit;
    else
        call->nearest[index] = search.best;
    return RP_OK;
}

static rp_status check_poses(const rp_sides *sides, const rp_poses *poses) {
    if (sides->is_among_one)
        return RP_FAIL(RP_ERROR_VALUE, "transform moves the second scene, so one must be given");
    if (poses->count && !poses->transforms)
        return RP_FAIL(RP_ERROR_VALUE, "transforms is NULL");
    for (size_t i = 0; i < poses->count; i++) {
        const char *fault = rp_affine_fault(poses->transforms + 16 * i);
        if (fault)
            return RP_FAIL(RP_ERROR_VALUE, "transform row %zu %s", i, fault);
    }
    return RP_OK;
}

static rp_status answer_poses(const rp_sides *sides, void *data) {
    proximity_call *call = data;
    call->sides = sides;
    if (!call->poses)
        return answer_pose(call, 0);
    RP_TRY(check_poses(sides, call->poses));
    const size_t count = call->poses->count;
    if (count > 1 && count >= POSES_PER_THREAD * (size_t)rp_free_threads())
        return rp_parallel(count, POSES_PER_THREAD, answer_pose, call);
    for (size_t i = 0; i < count; i++)
        RP_TRY(answer_pose(call, i));
    return RP_OK;
}

/* ---- Every pair within a margin ---- */

static rp_status compare_within_margin(void *data, const rp_object_pair *pair, void *result) {
    const proximity *search = data;
    _Atomic double own_limit = search->limit;
    return rp_find_nearest_pair(&search->nearness, pair, &own_limit, result);
}

static rp_status keep_contact(void *data, void *result) {
    proximity *search = data;
    const rp_contact *contact = result;
    if (!contact->hit)
        return RP_OK;
    if (search->found.count == RP_MAX_PAIRS)
        return rp_refuse_many_pairs("objects");
    return rp_list_push(&search->found, contact, sizeof *contact);
}

static int by_ids(const void *left, const void *right) {
    return RP_COMPARE(ids_of(left), ids_of(right));
}

static rp_status list_contacts(const rp_sides *sides, void *data) {
    const proximity_call *call = data;
    RP_TRY(rp_check_coincident_objects(sides));
    proximity search = {.nearness = {.sides = sides, .solid = call->solid}, .limit = call->limit};
    rp_pair_job job = job_for(&search);
    job.compare = compare_within_margin;
    job.keep = keep_contact;
    rp_status status = rp_run_object_pairs(&job);
    if (status == RP_OK) {
        rp_list_sort(&search.found, sizeof(rp_contact), by_ids);
        status = rp_list_extend(call->contacts, &search.found, sizeof(rp_contact));
    }
    rp_list_clear(&search.found);
    return status;
}

/* ---- The public functions ---- */

static rp_status ask(rp_scene *a, rp_scene *b, const char *limit_name, const rp_contact_options *options,
                     proximity_call *call) {
    if (isnan(call->limit) || call->limit < 0)
        return RP_FAIL(RP_ERROR_VALUE, "%s must be 0 or more, not %g", limit_name, call->limit);
    call->solid = !options || !options->surfaces_only;
    return rp_with_sides(a, b, options, call->contacts ? list_contacts : answer_poses, call);
}

rp_status rp_collides(rp_scene *a, rp_scene *b, double margin, const rp_contact_options *options,
                      const rp_poses *poses, bool *collides) {
    return ask(a, b, "margin", options, &(proximity_call){margin, .poses = poses, .collides = collides});
}

rp_status rp_clearance(rp_scene *a, rp_scene *b, double max_distance, const rp_contact_options *options,
                       const rp_poses *poses, rp_contact *nearest) {
    return ask(a, b, "max_distance", options,
               &(proximity_call){max_distance, .poses = poses, .nearest = nearest});
}

rp_status rp_contacts(rp_scene *a, rp_scene *b, double margin, const rp_contact_options *options,
                      rp_list *contacts) {
    return ask(a, b, "margin", options, &(proximity_call){margin, .contacts = contacts});
}

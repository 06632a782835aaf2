#include "contact/nearest_triangles.h"

#include "contact/copies.h"
#include "contact/meeting.h"
#include "contact/pair_frame.h"
#include "contact/separation.h"

/* These are thresholds, which change only the speed. A search looks for a slab once its float64 tests have
 * cost about as much as that does, and again whenever their number has doubled. A slab is worth starting
 * again for if it is nearly as wide as the pair in hand is far apart. */
enum { FEW_TESTS = 512, TRIANGLES_PER_TEST = 16 };
#define NEARLY_ALL (1 - 0x1p-16)

typedef struct distance_search {
    rp_pair_search search; /* first, so that a pointer to it is one to the whole */
    atomic_size_t tests;
    size_t patience; /* the tests before the first look for a slab */
    rp_slab slab;    /* set by the thread that abandons the search */
} distance_search;

static rp_status search_first_copies(rp_pair_search *search, rp_findings *findings) {
    for (int side = 0; side < 2; side++) {
        RP_TRY(rp_update_first_copies(search->bodies[side].snapshot));
        search->wanted[side] = search->bodies[side].snapshot->first_copies;
    }
    return rp_search_pairs(search, findings);
}

static rp_status try_touch(rp_pair_search *search, uint32_t a, uint32_t b, rp_findings *findings) {
    const rp_triangle first = rp_world_triangle(&search->bodies[0], a),
                      second = rp_world_triangle(&search->bodies[1], b);
    if (rp_triangles_meet(&first, &second))
        rp_offer_pair(findings, rp_pair_key(a, b), 0);
    return RP_OK;
}

rp_status rp_find_touch(const rp_body bodies[2], const rp_pair_frame *frame, rp_findings *findings) {
    rp_pair_search search = {bodies, frame, .ends_at_best = true, .try_triangles = try_touch};
    return search_first_copies(&search, findings);
}

static void consider_slab(distance_search *own, const rp_triangle triangles[2], double distance) {
    const size_t tests = ++own->tests;
    const bool is_power_of_two = (tests & (tests - 1)) == 0;
    if (tests < own->patience || !is_power_of_two)
        return;
    const rp_slab slab = rp_find_slab(own->search.bodies, triangles);
    if (slab.width >= NEARLY_ALL * distance && !atomic_exchange(&own->search.is_abandoned, true))
        own->slab = slab;
}

static rp_status try_distance(rp_pair_search *search, uint32_t a, uint32_t b, rp_findings *findings) {
    const rp_triangle triangles[2] = {rp_world_triangle(&search->bodies[0], a),
                                      rp_world_triangle(&search->bodies[1], b)};
    const double distance = rp_separation_of(&triangles[0], &triangles[1]).distance;
    if (distance <= *search->limit) {
        rp_offer_pair(findings, rp_pair_key(a, b), distance);
        rp_lower_limit(search->limit, distance);
    }
    if (search->frame->slab_width == 0)
        consider_slab((distance_search *)search, triangles, distance);
    return RP_OK;
}

rp_status rp_find_nearest_triangles(const rp_body bodies[2], const rp_pair_frame *frame, bool any,
                                    _Atomic double *limit, rp_findings *findings) {
    const size_t triangles = bodies[0].snapshot->triangle_count + bodies[1].snapshot->triangle_count;
    distance_search own = {.search = {bodies, frame, .measures = true, .ends_at_best = any, .limit = limit,
                                      .try_triangles = try_distance},
                           .patience = FEW_TESTS + triangles / TRIANGLES_PER_TEST};
    RP_TRY(search_first_copies(&own.search, findings));
    if (!own.search.is_abandoned)
        return RP_OK;

    /* The limit is inclusive, so the best pair so far will be found again. */
    rp_pair_frame closed_up;
    rp_pair_frame_across_slab(&closed_up, bodies, own.slab);
    own.search.frame = &closed_up;
    own.search.is_abandoned = false;
    *findings = (rp_findings){0};
    return rp_search_pairs(&own.search, findings);
}

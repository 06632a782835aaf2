#include "contact/nesting.h"

#include "base/memory.h"
#include "contact/components.h"
#include "distance/closest.h"
#include "distance/inside.h"
#include "distance/solids.h"
#include "scene/scene_bvh.h"
#include "scene/subset_create.h"

enum { COMPONENTS_PER_POLL = 1 << 10 };

/* A vertex is taken from the world to the outer object's own coordinates, which rounds it. So it is trusted
 * only if it is further from the surface than this, relative to the coordinates. It is a threshold, with room
 * for transforms that stretch one direction a thousand times more than another. */
#define CLEAR 0x1p-40

typedef struct nesting_test {
    const rp_body *inner;
    rp_scene *scene; /* the outer object's */
    const rp_instance *outer;
    rp_linear unpose; /* with `pose_shift`, from the world to that scene, if the pose has moved the scene */
    rp_vec pose_shift;
    rp_box box; /* around the outer mesh, in its own coordinates */

    /* Made when some piece lies within that box: */
    rp_scene *alone; /* the subset that has only the outer object */
    rp_inside_query inside;
    rp_rays_ex no_rays;
} nesting_test;

static rp_vec world_vertex(const nesting_test *test, uint32_t corner) {
    return rp_transform_point(&test->inner->transform, rp_vertex_of_corner(test->inner->snapshot, corner));
}

/* A vertex of the inner object, in the outer object's scene. */
static rp_query_point query_point(const nesting_test *test, uint32_t corner) {
    const rp_vec at = rp_apply(&test->unpose, rp_sub(world_vertex(test, corner), test->pose_shift));
    const double magnitude = rp_sum_abs(rp_box_magnitude(test->outer->box)) +
                             rp_sum_abs(rp_apply_abs(&test->unpose, rp_abs(test->pose_shift)));
    return (rp_query_point){.at = at, .max_distance = CLEAR * magnitude};
}

static bool is_within_box(const nesting_test *test, const rp_component *component) {
    for (int i = 0; i < 6; i++)
        if (!rp_box_holds(test->box,
                          rp_origin_to_object(test->outer, query_point(test, component->extremes[i]).at)))
            return false;
    return true;
}

static rp_status prepare_outer(nesting_test *test) {
    if (test->alone)
        return RP_OK;
    RP_TRY(rp_isolate_object(test->scene, test->outer->id, &test->alone));
    RP_TRY(rp_scene_update_bvhs(test->alone));
    return rp_inside_query_init(test->alone, &test->no_rays, RP_RULE_DEFAULT, &test->inside);
}

/* A piece that does not touch a closed surface is all on one side of it, so one vertex tells. */
static rp_status is_inside_closed(const nesting_test *test, const uint32_t *corners, size_t count,
                                  bool *inside) {
    rp_query_point point = {0};
    for (size_t i = 0; i < count; i++) {
        point = query_point(test, corners[i]);
        rp_raw_hit nearest;
        RP_TRY(rp_find_closest(test->alone, false, &point, 1, &nearest));
        if (nearest.instance == RP_NONE)
            break;
    }
    return rp_test_inside(&test->inside, &point, 1, inside);
}

/* A piece may reach out through a hole, so all its vertices are asked. */
static rp_status are_all_inside(const nesting_test *test, const uint32_t *corners, size_t count,
                                bool *inside) {
    *inside = true;
    for (size_t first = 0; *inside && first < count; first += RP_MAX_POINT_RUN) {
        const size_t length = rp_min_size(RP_MAX_POINT_RUN, count - first);
        rp_query_point run[RP_MAX_POINT_RUN];
        bool flags[RP_MAX_POINT_RUN];
        for (size_t i = 0; i < length; i++)
            run[i] = query_point(test, corners[first + i]);
        RP_TRY(rp_test_inside(&test->inside, run, length, flags));
        for (size_t i = 0; i < length; i++)
            *inside &= flags[i];
    }
    return RP_OK;
}

static rp_status is_inside(nesting_test *test, const rp_component *component, bool *inside) {
    const uint32_t *corners = test->inner->snapshot->components->corners + component->first;
    const size_t count = component->end - component->first;
    RP_TRY(prepare_outer(test));
    if (rp_solid_of(test->outer)->parity->closed)
        return is_inside_closed(test, corners, count, inside);
    RP_TRY(are_all_inside(test, component->extremes, 6, inside));
    return *inside ? are_all_inside(test, corners, count, inside) : RP_OK;
}

static rp_status test_components(nesting_test *test, rp_nesting *nesting) {
    RP_TRY(rp_update_components(test->inner->snapshot));
    const rp_components *components = test->inner->snapshot->components;
    for (size_t i = 0; i < components->count && !nesting->found; i++) {
        const rp_component *component = &components->items[i];
        if (i % COMPONENTS_PER_POLL == COMPONENTS_PER_POLL - 1)
            RP_TRY(rp_poll());
        if (!is_within_box(test, component))
            continue;
        RP_TRY(is_inside(test, component, &nesting->found));
        const uint32_t corner = components->corners[component->first];
        nesting->row = corner / 3;
        nesting->point = world_vertex(test, corner);
    }
    return RP_OK;
}

/* The box only spares tests, so it is padded far beyond any rounding. */
static rp_box padded_box(const rp_snapshot *snapshot) {
    const rp_box box = snapshot->tight;
    return rp_box_pad(box,
                      rp_add(rp_scale(rp_box_half(box), 0x1p-6), rp_scale(rp_box_magnitude(box), CLEAR)));
}

rp_status rp_find_nesting(const rp_sides *sides, const rp_object_pair *pair, const rp_affine *pose,
                          const rp_body bodies[2], rp_nesting *nesting) {
    nesting->found = false;
    for (int outer = 0; outer < 2 && !nesting->found; outer++) {
        const bool is_posed = pose && outer == 1;
        nesting_test test = {.inner = &bodies[!outer],
                             .scene = sides->scenes[outer],
                             .outer = pair->instances[outer],
                             .unpose = is_posed ? rp_inverse(&pose->linear) : RP_IDENTITY.linear,
                             .pose_shift = is_posed ? pose->translation : rp_splat(0),
                             .box = padded_box(bodies[outer].snapshot)};
        nesting->inner = !outer;
        const rp_status status = test_components(&test, nesting);
        rp_scene_destroy(test.alone);
        RP_TRY(status);
    }
    return RP_OK;
}

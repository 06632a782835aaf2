/* It first looks for triangles that meet, which needs only the parts where the boxes overlap. If there are
 * none, it looks for nesting, and only then for the least distance. */
#include "contact/nearest_pair.h"

#include "contact/meeting.h"
#include "contact/nearest_triangles.h"
#include "contact/nesting.h"
#include "contact/pair_frame.h"
#include "contact/separation.h"

static void record_triangles(const rp_body bodies[2], const rp_findings *findings, rp_contact *contact) {
    rp_triangle triangles[2];
    for (int side = 0; side < 2; side++) {
        const uint32_t row = rp_row_in_key(findings->best, side);
        contact->triangles[side] = (int32_t)row;
        triangles[side] = rp_world_triangle(&bodies[side], row);
    }
    contact->distance = findings->distance;
    if (findings->distance == 0) {
        const rp_vec common = rp_overlap_of(&triangles[0], &triangles[1]).ends[0];
        rp_store(contact->positions[0], common);
        rp_store(contact->positions[1], common);
    } else {
        const rp_separation separation = rp_separation_of(&triangles[0], &triangles[1]);
        rp_store(contact->positions[0], separation.points[0]);
        rp_store(contact->positions[1], separation.points[1]);
    }
}

static void record_nesting(const rp_nesting *nesting, rp_contact *contact) {
    contact->nested = true;
    contact->triangles[nesting->inner] = (int32_t)nesting->row;
    contact->triangles[!nesting->inner] = -1;
    rp_store(contact->positions[0], nesting->point);
    rp_store(contact->positions[1], nesting->point);
}

rp_status rp_find_nearest_pair(const rp_nearness *asked, const rp_object_pair *pair, _Atomic double *limit,
                               rp_contact *contact) {
    rp_body bodies[2];
    rp_pair_frame frame;
    RP_TRY(rp_place_bodies(pair, asked->pose, bodies));
    rp_pair_frame_init(&frame, bodies);

    rp_findings findings = {0};
    rp_nesting nesting = {0};
    if (pair->gap == 0) {
        RP_TRY(rp_find_touch(bodies, &frame, &findings));
        if (!findings.has_best && asked->solid)
            RP_TRY(rp_find_nesting(asked->sides, pair, asked->pose, bodies, &nesting));
    }
    if (!findings.has_best && !nesting.found && *limit > 0)
        RP_TRY(rp_find_nearest_triangles(bodies, &frame, asked->any, limit, &findings));

    contact->hit = findings.has_best || nesting.found;
    if (!contact->hit || asked->any)
        return RP_OK;
    contact->objects[0] = pair->instances[0]->id;
    contact->objects[1] = pair->instances[1]->id;
    if (nesting.found)
        record_nesting(&nesting, contact);
    else
        record_triangles(bodies, &findings, contact);
    rp_lower_limit(limit, contact->distance);
    return RP_OK;
}

/* The public queries that list the triangles that meet: those of two objects, and those within one mesh.
 *
 * They find the rows of all pairs first, and only then where each pair meets. So a result that is too large
 * is refused before most of its memory is taken. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "contact/coincident.h"
#include "contact/copies.h"
#include "contact/meeting.h"
#include "contact/nearest_triangles.h"
#include "contact/neighbours.h"
#include "contact/object_pairs.h"
#include "contact/pair_frame.h"

enum { RECORDS_PER_TASK = 256, TASKS_PER_THREAD = 4 };

/* The triangles that meet, of one pair of bodies. */
typedef struct meetings {
    rp_body bodies[2];
    int32_t ids[2];
    rp_list keys; /* the sorted rp_pair_key of their rows */
    size_t first; /* the place of their first record */
} meetings;

typedef struct listing {
    atomic_size_t listed; /* as in rp_pair_search */
    rp_list all;          /* meetings */
    rp_list *result;
    rp_intersecting_pair *records;
    size_t record_count;
} listing;

/* ---- Finding the rows ---- */

static rp_status list_pair(rp_findings *findings, uint32_t a, uint32_t b) {
    const uint64_t key = rp_pair_key(a, b);
    return rp_list_push(&findings->keys, &key, sizeof key);
}

static rp_status try_between_bodies(rp_pair_search *search, uint32_t a, uint32_t b, rp_findings *findings) {
    const rp_triangle first = rp_world_triangle(&search->bodies[0], a),
                      second = rp_world_triangle(&search->bodies[1], b);
    return rp_triangles_meet(&first, &second) ? list_pair(findings, a, b) : RP_OK;
}

/* A triangle comes with itself if it is cut into pieces. */
static rp_status try_within_mesh(rp_pair_search *search, uint32_t a, uint32_t b, rp_findings *findings) {
    const rp_snapshot *snapshot = search->bodies[0].snapshot;
    const rp_triangle first = rp_triangle_at(snapshot, a), second = rp_triangle_at(snapshot, b);
    if (a == b || !rp_intersect_within_mesh(&first, &second))
        return RP_OK;
    return a < b ? list_pair(findings, a, b) : list_pair(findings, b, a);
}

/* Listing goes through every copy of a triangle. Where both bodies have stacks of those, it pays to ask first
 * whether there is anything to list. */
static rp_status may_meet(const rp_body bodies[2], const rp_pair_frame *frame, bool *may) {
    *may = true;
    for (int side = 0; side < 2; side++) {
        RP_TRY(rp_update_first_copies(bodies[side].snapshot));
        if (!bodies[side].snapshot->first_copies)
            return RP_OK;
    }
    rp_findings touch = {0};
    RP_TRY(rp_find_touch(bodies, frame, &touch));
    *may = touch.has_best;
    return RP_OK;
}

/* `found` comes with its bodies set. */
static rp_status find_rows(listing *work, bool is_self, meetings *found) {
    rp_pair_frame frame;
    rp_pair_frame_init(&frame, found->bodies);
    bool may = true;
    if (!is_self)
        RP_TRY(may_meet(found->bodies, &frame, &may));
    if (!may)
        return RP_OK;
    rp_pair_search search = {found->bodies, &frame, .is_self = is_self, .listed = &work->listed,
                             .try_triangles = is_self ? try_within_mesh : try_between_bodies};
    rp_findings findings = {0};
    const rp_status status = rp_search_pairs(&search, &findings);
    found->keys = findings.keys;
    return status;
}

/* Takes over the keys. */
static rp_status keep_rows(listing *work, meetings *found) {
    const rp_status status = found->keys.count ? rp_list_push(&work->all, found, sizeof *found) : RP_OK;
    if (status != RP_OK || found->keys.count == 0)
        rp_list_clear(&found->keys);
    return status;
}

/* ---- Writing the records ---- */

static meetings *meetings_at(const listing *work, size_t index) {
    return (meetings *)work->all.items + index;
}

static void write_record(const meetings *found, size_t index, rp_intersecting_pair *record) {
    const uint64_t key = ((const uint64_t *)found->keys.items)[index];
    const uint32_t a = rp_row_in_key(key, 0), b = rp_row_in_key(key, 1);
    const rp_triangle first = rp_world_triangle(&found->bodies[0], a),
                      second = rp_world_triangle(&found->bodies[1], b);
    const rp_overlap overlap = rp_overlap_of(&first, &second);
    RP_ASSERT(overlap.found);
    *record = (rp_intersecting_pair){.objects = {found->ids[0], found->ids[1]},
                                     .triangles = {(int32_t)a, (int32_t)b},
                                     .coplanar = overlap.coplanar};
    rp_store(record->segment[0], overlap.ends[0]);
    rp_store(record->segment[1], overlap.ends[1]);
}

/* The meetings that a record belongs to. */
static const meetings *meetings_of_record(const listing *work, size_t record) {
    size_t low = 0;
    for (size_t high = work->all.count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        if (meetings_at(work, middle)->first <= record)
            low = middle;
        else
            high = middle;
    }
    return meetings_at(work, low);
}

static rp_status write_some_records(void *data, size_t task) {
    const listing *work = data;
    const size_t first = task * RECORDS_PER_TASK,
                 end = rp_min_size(first + RECORDS_PER_TASK, work->record_count);
    const meetings *found = meetings_of_record(work, first);
    for (size_t record = first; record < end; record++) {
        if (record == found->first + found->keys.count)
            found++;
        write_record(found, record - found->first, &work->records[record]);
    }
    return RP_OK;
}

static int by_ids(const void *left, const void *right) {
    const meetings *a = left, *b = right;
    return a->ids[0] != b->ids[0] ? RP_COMPARE(a->ids[0], b->ids[0]) : RP_COMPARE(a->ids[1], b->ids[1]);
}

static rp_status write_records(listing *work) {
    rp_list_sort(&work->all, sizeof(meetings), by_ids);
    for (size_t i = 0; i < work->all.count; i++) {
        meetings_at(work, i)->first = work->record_count;
        work->record_count += meetings_at(work, i)->keys.count;
    }
    if (work->record_count == 0)
        return RP_OK;
    if (work->record_count > RP_MAX_PAIRS)
        return rp_refuse_many_pairs("triangles");
    work->records = rp_list_reserve(work->result, work->record_count, sizeof *work->records);
    if (!work->records)
        return RP_ERROR_MEMORY;
    RP_TRY(rp_parallel(rp_divide_up(work->record_count, RECORDS_PER_TASK), TASKS_PER_THREAD,
                       write_some_records, work));
    work->result->count += work->record_count;
    return RP_OK;
}

/* Writes the records if finding the rows has succeeded, and frees the rows. */
static rp_status finish(listing *work, rp_status status) {
    if (status == RP_OK)
        status = write_records(work);
    for (size_t i = 0; i < work->all.count; i++)
        rp_list_clear(&meetings_at(work, i)->keys);
    rp_list_clear(&work->all);
    return status;
}

/* ---- Between objects ---- */

static rp_status compare_objects(void *work, const rp_object_pair *pair, void *result) {
    meetings *found = result;
    found->ids[0] = pair->instances[0]->id;
    found->ids[1] = pair->instances[1]->id;
    RP_TRY(rp_place_bodies(pair, NULL, found->bodies));
    return find_rows(work, false, found);
}

static rp_status keep_objects(void *work, void *result) {
    return keep_rows(work, result);
}

static rp_status list_intersections(const rp_sides *sides, void *pairs) {
    RP_TRY(rp_check_coincident_objects(sides));
    listing work = {.result = pairs};
    _Atomic double touching = 0;
    const rp_pair_job job = {.sides = sides,
                             .limit = &touching,
                             .compare = compare_objects,
                             .keep = keep_objects,
                             .result_size = sizeof(meetings),
                             .query = &work};
    return finish(&work, rp_run_object_pairs(&job));
}

rp_status rp_intersections(rp_scene *a, rp_scene *b, const rp_contact_options *options, rp_list *pairs) {
    return rp_with_sides(a, b, options, list_intersections, pairs);
}

/* ---- Within a mesh ---- */

static rp_status list_self_intersections(rp_snapshot *snapshot, rp_list *pairs) {
    if (rp_box_is_empty(snapshot->tight))
        return RP_OK;
    RP_TRY(rp_update_bvh(snapshot));
    const rp_body body = {snapshot, RP_IDENTITY};
    listing work = {.result = pairs};
    meetings found = {.bodies = {body, body}, .ids = {-1, -1}};
    const rp_status searched = find_rows(&work, true, &found), kept = keep_rows(&work, &found);
    return finish(&work, searched != RP_OK ? searched : kept);
}

rp_status rp_self_intersections(rp_mesh *mesh, rp_list *pairs) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_self_intersections(mesh, pairs));
    rp_snapshot *snapshot = rp_mesh_acquire_snapshot(mesh);
    const rp_status status = list_self_intersections(snapshot, pairs);
    rp_snapshot_release(snapshot);
    return status;
}

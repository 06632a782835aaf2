/* Zhao, Jin, Shen and Lu, "Fast and Reliable Mouse Picking Using Graphics Hardware" (2009). Step numbers are
 * those of its section 3.1; docs/methods.md lists where we depart from it.
 *
 * Neighbouring pixels go through the layers together, as a beam. One query then answers for all rays that
 * came as far as its box, and each ray goes on only into the boxes that passed and that it reaches. From the
 * clusters on, a beam's instances of one mesh go together too. */
#include "gl/methods/frmp_passes.h"

#include "base/memory.h"
#include "gl/methods/methods.h"

enum { MAX_BOXES = 1 << 14, MAX_PROBES = 1 << 14, CELL = 16 };

/* Culling by pixel goes on inside a mesh with many clusters, a run of neighbouring ones at a time. */
enum { MANY_CLUSTERS = 128, CLUSTER_RUN = 32 };

typedef struct beam {
    const rp_job *job;
    double unit, clock;
    size_t max_boxes, max_probes, max_slots;

    size_t count;
    uint32_t indices[RP_BEAM]; /* in the job */
    double xy[RP_BEAM][2];
    rp_ray rays[RP_BEAM];
    float nearest[RP_BEAM]; /* depths, to choose between slots and passes */

    rp_list objects, probes; /* an rp_box_test for each object that is left, and its rp_probe */
    rp_list survivors;       /* rp_probe that came through the object layer */
    rp_list clusters;        /* rp_box_test on those */
    rp_list cluster_numbers; /* uint32_t for each of those */
    rp_list batches, batch_probes;
    bool passed[MAX_BOXES];

    /* One ray has the paper's 1x1 target. Otherwise each pair of a ray and an object has a pixel: a slot. */
    bool paired;
    size_t slot_count;
    struct {
        uint32_t ray, object;
    } slots[RP_SLOTS_SIDE * RP_SLOTS_SIDE];
    rp_readback readback;
    rp_list drilled; /* rp_found */
} beam;

static rp_status cull_objects(beam *work);
static rp_status query_objects(beam *work);
static rp_status query_clusters(beam *work);
static rp_status query_triangles(beam *work);
static rp_status read_hits(beam *work, int32_t side);

static const rp_holding *holding_of(const beam *work, const rp_list *probes, const rp_box_test *box) {
    return rp_object_at(work->job->scene, ((const rp_probe *)probes->items)[box->first_probe].object)
        ->holding;
}

/* Steps 1 and 4 to 8. Lists that fill up are run through the later layers early. */
static rp_status pick_beam(beam *work, const uint64_t *entries) {
    for (size_t i = 0; i < work->count; i++) {
        work->indices[i] = (uint32_t)entries[i];
        work->nearest[i] = 1;
        rp_job_pixel(work->job, work->indices[i], work->xy[i]);
        rp_probe_ray(work->job->lens, work->xy[i], work->unit, &work->rays[i]);
    }
    work->paired = work->count > 1 || work->job->list;
    work->slot_count = 0;
    RP_TRY(cull_objects(work));
    RP_TRY(query_objects(work));
    return query_triangles(work);
}

/* Makes a probe of each ray whose pixel lies in `cover`. */
static rp_status queue_object(beam *work, uint32_t index, rp_area cover) {
    if (work->objects.count == work->max_boxes || work->probes.count + work->count > work->max_probes)
        RP_TRY(query_objects(work));
    const rp_object *object = rp_object_at(work->job->scene, index);
    rp_probe *probes = rp_list_reserve(&work->probes, work->count, sizeof *probes);
    rp_box_test *box = rp_list_reserve(&work->objects, 1, sizeof *box);
    if (!probes || !box)
        return RP_ERROR_MEMORY;
    if (work->objects.count && holding_of(work, &work->probes, box - 1) == object->holding)
        *box = box[-1];
    else
        rp_box_to_frame(&object->holding->shape->frame, object->holding->shape->box, box->lo, box->hi);
    box->first_probe = (uint32_t)work->probes.count;
    box->probe_count = 0;
    for (uint32_t i = 0; i < work->count; i++) {
        const double x = work->xy[i][0], y = work->xy[i][1];
        if (x + 0.5 < cover.x0 || x - 0.5 > cover.x1 || y + 0.5 < cover.y0 || y - 0.5 > cover.y1)
            continue;
        rp_make_probe(&work->rays[i], object, index, i, &probes[box->probe_count++]);
    }
    work->probes.count += box->probe_count;
    work->objects.count += box->probe_count > 0;
    return RP_OK;
}

/* Frustum culling, against the whole view as in the paper, or against each pixel. */
static rp_status cull_objects(beam *work) {
    const rp_job *job = work->job;
    const bool by_pixel = job->options.cull == RP_CULL_PIXEL;
    rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (size_t i = 0; i < work->count; i++)
        area = rp_area_grow(area, work->xy[i][0], work->xy[i][1]);
    area = (rp_area){area.x0 - 0.5, area.y0 - 0.5, area.x1 + 0.5, area.y1 + 0.5};
    const rp_frustum frustum = rp_lens_frustum(job->lens, by_pixel ? area : rp_lens_window(job->lens));

    const bool all_inside = rp_frustum_holds(&frustum, job->scene->box);
    for (uint32_t index = 0; index < job->scene->objects.count; index++) {
        const rp_object *object = rp_object_at(job->scene, index);
        if (all_inside ? rp_is_shown(object) : rp_object_in_frustum(object, &frustum))
            RP_TRY(queue_object(work, index,
                                by_pixel && work->count > 1 ? rp_lens_cover(job->lens, object->box) : area));
    }
    return RP_OK;
}

/* Appends the probes of a box to a list, all or those that reach it, and makes the box refer to the copies.
 */
static rp_status pass_on(const rp_list *from, rp_box_test *box, bool all, rp_list *to) {
    const rp_probe *probes = (const rp_probe *)from->items + box->first_probe;
    rp_probe *copies = rp_list_reserve(to, box->probe_count, sizeof *copies);
    uint32_t kept = 0;
    if (!copies)
        return RP_ERROR_MEMORY;
    for (uint32_t i = 0; i < box->probe_count; i++)
        if (all || box->probe_count == 1 || rp_probe_reaches(&probes[i], box))
            copies[kept++] = probes[i];
    box->first_probe = (uint32_t)to->count;
    box->probe_count = kept;
    to->count += kept;
    return RP_OK;
}

static rp_status queue_triangles(beam *work, rp_box_test box, bool all, uint32_t first_slot,
                                 uint32_t end_slot) {
    if (work->batch_probes.count + box.probe_count > work->max_probes)
        RP_TRY(query_triangles(work));
    rp_batch *batch = rp_list_reserve(&work->batches, 1, sizeof *batch);
    RP_TRY(batch ? pass_on(&work->survivors, &box, all, &work->batch_probes) : RP_ERROR_MEMORY);
    *batch = (rp_batch){box.first_probe, box.probe_count, first_slot, end_slot};
    work->batches.count += box.probe_count > 0;
    return RP_OK;
}

static bool reaches_run(const beam *work, rp_box_test group, const rp_holding *holding, size_t first) {
    rp_box box = rp_empty_box();
    for (size_t i = first; i < rp_min_size(first + CLUSTER_RUN, holding->mesh->cluster_count); i++)
        box = rp_box_join(box, holding->shape->boxes[i]);
    rp_box_to_frame(&holding->shape->frame, box, group.lo, group.hi);
    for (uint32_t i = 0; !rp_box_is_empty(box) && i < group.probe_count; i++)
        if (rp_probe_reaches((const rp_probe *)work->survivors.items + group.first_probe + i, &group))
            return true;
    return false;
}

/* Queues what lies in one mesh, for some survivors. */
static rp_status queue_mesh(beam *work, const rp_box_test *group) {
    if (group->probe_count == 0)
        return RP_OK;
    const rp_holding *holding = holding_of(work, &work->survivors, group);
    if (work->job->options.layers != RP_LAYERS_CLUSTERS)
        return queue_triangles(work, *group, true, 0, (uint32_t)holding->mesh->triangle_count);
    const bool cull =
        work->job->options.cull == RP_CULL_PIXEL && holding->mesh->cluster_count > MANY_CLUSTERS;
    bool in_reach = true;
    for (uint32_t cluster = 0; cluster < holding->mesh->cluster_count; cluster++) {
        if (cull && cluster % CLUSTER_RUN == 0)
            in_reach = reaches_run(work, *group, holding, cluster);
        if (!in_reach || rp_box_is_empty(holding->shape->boxes[cluster]))
            continue;
        if (work->clusters.count == work->max_boxes)
            RP_TRY(query_clusters(work));
        rp_box_test *box = rp_list_append(&work->clusters, 1, sizeof *box);
        uint32_t *number = rp_list_append(&work->cluster_numbers, 1, sizeof *number);
        if (!box || !number)
            return RP_ERROR_MEMORY;
        *box = *group;
        *number = cluster;
        rp_box_to_frame(&holding->shape->frame, holding->shape->boxes[cluster], box->lo, box->hi);
    }
    return RP_OK;
}

static void give_slots(beam *work, const rp_box_test *box) {
    rp_probe *probes = (rp_probe *)work->survivors.items + box->first_probe;
    for (uint32_t i = 0; i < box->probe_count; i++) {
        work->slots[work->slot_count].ray = probes[i].axis_and_slot >> 2;
        work->slots[work->slot_count].object = probes[i].object;
        probes[i].axis_and_slot = (probes[i].axis_and_slot & 3) | (uint32_t)work->slot_count++ << 2;
    }
}

/* Sends the objects that are left into the later layers. */
static rp_status open_objects(beam *work) {
    rp_box_test group = {0};
    for (size_t i = 0; i < work->objects.count; i++) {
        rp_box_test box = ((const rp_box_test *)work->objects.items)[i];
        const bool full = work->paired && work->slot_count + box.probe_count > work->max_slots;
        if (full || !work->paired || group.probe_count + box.probe_count > RP_BEAM ||
            (group.probe_count &&
             holding_of(work, &work->survivors, &group) != holding_of(work, &work->probes, &box))) {
            RP_TRY(queue_mesh(work, &group));
            group.probe_count = 0;
        }
        if (full) {
            RP_TRY(query_clusters(work));
            RP_TRY(query_triangles(work));
            work->slot_count = 0;
        }
        RP_TRY(pass_on(&work->probes, &box, work->job->options.layers == RP_LAYERS_NONE, &work->survivors));
        if (work->paired)
            give_slots(work, &box);
        group.first_probe = box.first_probe - group.probe_count;
        group.probe_count += box.probe_count;
    }
    RP_TRY(queue_mesh(work, &group));
    return query_clusters(work);
}

/* Step 4: an occlusion query for each object's box. */
static rp_status query_objects(beam *work) {
    const rp_job *job = work->job;
    rp_box_test *boxes = work->objects.items;
    rp_lap(job, RP_STAGE_CULL, &work->clock);
    if (work->objects.count && job->options.layers != RP_LAYERS_NONE) {
        size_t kept = 0;
        RP_TRY(rp_query_boxes(job, &work->objects, &work->probes, work->passed));
        for (size_t i = 0; i < work->objects.count; i++)
            if (work->passed[i])
                boxes[kept++] = boxes[i];
        RP_COUNT(job, object_queries, work->objects.count);
        RP_COUNT(job, objects_passed, kept);
        work->objects.count = kept;
        rp_lap(job, RP_STAGE_OBJECTS, &work->clock);
    }
    RP_TRY(open_objects(work));
    work->objects.count = work->probes.count = work->survivors.count = 0;
    return RP_OK;
}

/* Step 5: an occlusion query for each cluster of the objects that passed. */
static rp_status query_clusters(beam *work) {
    if (work->clusters.count == 0)
        return RP_OK;
    RP_TRY(rp_query_boxes(work->job, &work->clusters, &work->survivors, work->passed));
    RP_COUNT(work->job, cluster_queries, work->clusters.count);
    for (size_t i = 0; i < work->clusters.count; i++)
        if (work->passed[i]) {
            const rp_box_test *box = (const rp_box_test *)work->clusters.items + i;
            const uint32_t *slots = holding_of(work, &work->survivors, box)->mesh->cluster_offsets +
                                    ((uint32_t *)work->cluster_numbers.items)[i];
            RP_COUNT(work->job, clusters_passed, 1);
            RP_TRY(queue_triangles(work, *box, false, slots[0], slots[1]));
        }
    work->clusters.count = work->cluster_numbers.count = 0;
    rp_lap(work->job, RP_STAGE_CLUSTERS, &work->clock);
    return RP_OK;
}

/* Steps 6 and 7: the triangles that are left, depth test on, under one query. */
static rp_status query_triangles(beam *work) {
    if (work->batches.count == 0)
        return RP_OK;
    const int32_t side = work->paired ? (int32_t)sqrt((double)work->max_slots) : 1;
    bool passed = false;
    RP_TRY(rp_query_triangles(work->job, &work->batches, &work->batch_probes, side, &passed));
    work->batches.count = work->batch_probes.count = 0;
    rp_lap(work->job, RP_STAGE_TRIANGLES, &work->clock);
    return passed ? read_hits(work, side) : RP_OK;
}

/* Step 8: the readback, only if that query passed. */
static rp_status read_hits(beam *work, int32_t side) {
    const rp_job *job = work->job;
    const size_t slots = work->paired ? work->slot_count : 1;
    RP_TRY(rp_read_findings(job, (rp_rect){0, 0, side, (int32_t)rp_divide_up(slots, (size_t)side)},
                            &work->readback));
    for (size_t slot = 0; slot < slots; slot++) {
        rp_found found;
        RP_TRY(rp_decode_finding(job, &work->readback, slot, &found));
        if (found.object == RP_NONE)
            continue;
        const uint32_t ray = work->paired ? work->slots[slot].ray : 0;
        const float depth = work->readback.depths[slot];
        found.object =
            work->paired ? work->slots[slot].object : found.object; /* a draw names only its first */
        found.ray = work->indices[ray];
        found.at.t *= work->unit;
        if (job->list) {
            RP_TRY(rp_keep_finding(&work->drilled, &found));
        } else if (depth < work->nearest[ray] ||
                   (depth == work->nearest[ray] &&
                    rp_object_at(job->scene, found.object)->id < job->hits[found.ray].object)) {
            work->nearest[ray] = depth;
            rp_record(job, &found, &job->hits[found.ray]);
        }
    }
    rp_lap(job, RP_STAGE_READBACK, &work->clock);
    return RP_OK;
}

static rp_status pick_all(beam *work) {
    const rp_job *job = work->job;
    rp_pixel_order order;
    rp_status status = rp_order_pixels(job, CELL, &order);
    for (size_t first = 0; status == RP_OK && first < order.count; first += RP_BEAM) {
        work->count = rp_min_size(RP_BEAM, order.count - first);
        status = pick_beam(work, order.entries + first);
        if (status == RP_OK)
            status = rp_poll();
    }
    rp_free(order.entries);
    if (status != RP_OK || !job->list)
        return status;
    rp_settle(job, &work->drilled);
    return rp_record_all(job, &work->drilled);
}

static rp_status run(const void *data) {
    const rp_job *job = data;
    const size_t side = rp_min_size(RP_SLOTS_SIDE, (size_t)job->context->info.max_target_side);
    RP_TRY(rp_scene_clusters(job->scene));
    beam *work = rp_alloc(1, sizeof *work);
    if (!work)
        return RP_ERROR_MEMORY;
    rp_list *lists[] = {&work->objects,         &work->probes,  &work->survivors,    &work->clusters,
                        &work->cluster_numbers, &work->batches, &work->batch_probes, &work->drilled};
    for (size_t i = 0; i < sizeof lists / sizeof(rp_list *); i++)
        *lists[i] = (rp_list){0};
    work->job = job;
    work->unit = rp_distance_unit(job->scene, job->lens);
    work->clock = rp_seconds();
    work->max_boxes =
        rp_min_size(MAX_BOXES, job->context->max_texels / 8); /* with the probes, they fill one buffer */
    work->max_probes = rp_min_size(MAX_PROBES, job->context->max_texels / 4);
    work->max_slots = side * side;
    work->readback = (rp_readback){0};

    const rp_status status = pick_all(work);
    for (size_t i = 0; i < sizeof lists / sizeof(rp_list *); i++)
        rp_list_clear(lists[i]);
    rp_readback_free(&work->readback);
    rp_free(work);
    return status;
}

rp_status rp_run_frmp(const rp_job *job) {
    return rp_with_context(job->context, run, job);
}

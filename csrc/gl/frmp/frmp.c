/* The method frmp: Zhao, Jin, Shen and Lu, "Fast and Reliable Mouse Picking Using Graphics Hardware" (2009).
 * Step numbers are those of the paper's section 3.1, and docs/methods.md lists where we depart from it.
 * batches.c does the frustum culling, and cuts the work into waves. A pick of one pixel is usually one round
 * of one wave. */
#include "gl/frmp/frmp.h"

#include "gl/context/counting.h"
#include "gl/frmp/chosen.h"
#include "gl/frmp/rounds.h"
#include "gl/frmp/triangles.h"

/* With cull="pixel", the clusters of up to this many objects are queried without waiting to hear which
 * objects passed. A wait costs as much as some fifty queries. */
enum { FEW_OBJECTS = 64 };

static rp_status make_rays(rp_job *job);
static rp_status query_objects(const rp_round *round);
static rp_status query_clusters(const rp_round *round);
static rp_status test_triangles(const rp_round *round);
static rp_status read_hits(const rp_round *round);

static rp_status pick_round(rp_round *round) {
    const rp_query *query = round->query;

    RP_TRY(rp_on_threads(round, make_rays)); /* step 1 */
    rp_end_stage(query, RP_STAGE_CULL, &round->clock);

    RP_TRY(query_objects(round)); /* steps 2 to 4 */
    rp_end_stage(query, RP_STAGE_OBJECTS, &round->clock);

    RP_TRY(query_clusters(round)); /* step 5 */
    rp_end_stage(query, RP_STAGE_CLUSTERS, &round->clock);

    RP_TRY(test_triangles(round)); /* steps 6 and 7 */
    rp_end_stage(query, RP_STAGE_TRIANGLES, &round->clock);

    RP_TRY(read_hits(round)); /* step 8 */
    rp_end_stage(query, RP_STAGE_READBACK, &round->clock);
    return RP_OK;
}

/* Makes the rays of the job's next wave, and gives each object's box its own. */
static rp_status make_rays(rp_job *job) {
    RP_TRY(rp_next_wave(job));
    RP_TRY(rp_make_rays(&job->wave, &job->rays));
    rp_empty_layer(&job->objects);
    for (uint32_t i = 0; i < job->rays.objects.count; i++)
        RP_TRY(rp_add_box(&job->objects, &job->rays, i, -1, job->batch.grid.area));
    RP_ASSERT(job->objects.boxes.count == job->rays.objects.count);
    return RP_OK;
}

/* The latest queries are read first, so that only they are waited for. */
static rp_status read_objects(const rp_round *round) {
    for (size_t i = round->count; i-- > 0;)
        RP_TRY(rp_read_queries(&round->jobs[i]->objects, round->query->context));
    return RP_OK;
}

/* An occlusion query for each object's box. */
static rp_status query_objects(const rp_round *round) {
    const rp_options *options = &round->query->options;
    size_t unread = 0;
    size_t queries = 0;
    for (size_t i = 0; i < round->count; i++) {
        rp_job *job = round->jobs[i];
        RP_TRY(rp_issue_queries(&job->objects, &job->rays, unread));
        unread += rp_count_unread(&job->objects);
        queries += job->objects.query_count;
    }
    const bool goes_on =
        options->layers == RP_LAYERS_CLUSTERS && options->cull == RP_CULL_PIXEL && queries <= FEW_OBJECTS;
    return goes_on ? RP_OK : read_objects(round);
}

/* With cull="pixel", a cluster's box gets only the rays inside its bounds on the screen. */
static rp_status add_clusters_of(rp_job *job, uint32_t index) {
    const rp_batch *batch = &job->batch;
    const rp_object *object = rp_object_at(&job->rays, index);
    const rp_snapshot *snapshot = object->instance->mesh_ref->snapshot;
    const rp_projector projector = rp_object_projector(&job->rays, object);
    for (size_t i = 0; i < snapshot->clusters->count; i++) {
        const rp_box *box = &snapshot->cluster_boxes[i];
        if (rp_box_is_empty(*box))
            continue;
        const rp_area bounds = batch->query->options.cull == RP_CULL_PIXEL
                                   ? rp_bounds_of_box(&projector, *box)
                                   : batch->grid.area;
        RP_TRY(rp_add_box(&job->clusters, &job->rays, index, (int32_t)i, bounds));
    }
    return RP_OK;
}

/* Adds the clusters of the objects that have not failed. */
static rp_status add_clusters(rp_job *job) {
    rp_empty_layer(&job->clusters);
    for (uint32_t i = 0; i < job->objects.boxes.count; i++)
        if (rp_box_at(&job->objects, i)->passed)
            RP_TRY(add_clusters_of(job, i));
    return RP_OK;
}

/* A cluster that was queried before its object's query was read fails with that object. */
static void fail_with_objects(rp_job *job) {
    for (size_t i = 0; i < job->clusters.boxes.count; i++) {
        rp_box_query *cluster = rp_box_at(&job->clusters, i);
        cluster->passed &= rp_box_at(&job->objects, cluster->object)->passed;
    }
}

static rp_status report_queries(const rp_job *job) {
    const rp_query *query = job->batch.query;
    RP_COUNT(query, object_queries, job->objects.query_count);
    RP_COUNT(query, objects_passed, rp_count_passed_queries(&job->objects));
    RP_COUNT(query, cluster_queries, job->clusters.query_count);
    RP_COUNT(query, clusters_passed, rp_count_passed_queries(&job->clusters));
    if (!query->gl_profile)
        return RP_OK;
    RP_TRY(rp_report_boxes(&job->objects, &job->rays, &query->gl_profile->object_boxes));
    return rp_report_boxes(&job->clusters, &job->rays, &query->gl_profile->cluster_boxes);
}

/* An occlusion query for each cluster's box. Both layers are read when this returns. */
static rp_status query_clusters(const rp_round *round) {
    if (round->query->options.layers == RP_LAYERS_CLUSTERS)
        RP_TRY(rp_on_threads(round, add_clusters));
    size_t unread = 0;
    for (size_t i = 0; i < round->count; i++)
        unread += rp_count_unread(&round->jobs[i]->objects);
    for (size_t i = 0; i < round->count; i++) {
        rp_job *job = round->jobs[i];
        RP_TRY(rp_issue_queries(&job->clusters, &job->rays, unread));
        unread += rp_count_unread(&job->clusters);
    }
    for (size_t i = round->count; i-- > 0;)
        RP_TRY(rp_read_queries(&round->jobs[i]->clusters, round->query->context));
    RP_TRY(read_objects(round));
    for (size_t i = 0; i < round->count; i++) {
        fail_with_objects(round->jobs[i]);
        RP_TRY(report_queries(round->jobs[i]));
    }
    return RP_OK;
}

static const rp_layer *last_layer(const rp_job *job) {
    return job->batch.query->options.layers == RP_LAYERS_CLUSTERS ? &job->clusters : &job->objects;
}

static rp_status list_triangles(rp_job *job) {
    if (!rp_lists_triangles(&job->batch))
        return RP_OK;
    return rp_start_listing(&job->listing, &job->rays, last_layer(job));
}

static rp_status test_triangles(const rp_round *round) {
    RP_TRY(rp_on_threads(round, list_triangles));
    for (size_t i = 0; i < round->count; i++) {
        rp_job *job = round->jobs[i];
        RP_TRY(rp_test_triangles(&job->rays, last_layer(job), &job->listing, &job->may_have_hit));
    }
    return RP_OK;
}

static rp_status decode_hits(rp_job *job) {
    return job->may_have_hit ? rp_decode_hits(&job->rays, last_layer(job), &job->texels) : RP_OK;
}

static rp_status read_hits(const rp_round *round) {
    for (size_t i = 0; i < round->count; i++)
        if (round->jobs[i]->may_have_hit)
            RP_TRY(rp_read_target(&round->jobs[i]->rays, &round->jobs[i]->texels));
    return rp_on_threads(round, decode_hits);
}

static rp_status run(const void *data) {
    const rp_query *query = data;
    RP_TRY(rp_scene_update_clusters(query->scene));
    if (rp_has_chosen_test(query)) /* now, so that bad source is an error whatever the pixels */
        RP_TRY(rp_use_chosen_test(query));
    return rp_each_round(query, pick_round);
}

rp_status rp_run_frmp(const rp_query *query) {
    return rp_with_context_of(query, run, query);
}

/* The method frmp: Zhao, Jin, Shen and Lu, "Fast and Reliable Mouse Picking Using Graphics Hardware" (2009).
 * Step numbers are those of the paper's section 3.1, and docs/methods.md lists where we depart from it.
 * batches.c does the frustum culling, and cuts the work into waves. */
#include "gl/frmp/frmp.h"

#include "base/system.h"
#include "gl/context/counting.h"
#include "gl/frmp/chosen.h"
#include "gl/frmp/triangles.h"

/* With cull="pixel", the clusters of up to this many objects are queried without waiting to hear which
 * objects passed. A wait costs as much as some fifty queries. */
enum { FEW_OBJECTS = 64 };

/* The steps' outputs. They are kept from wave to wave only for their memory. */
typedef struct steps {
    rp_objects rays;
    rp_layer objects, clusters;
    double clock;
} steps;

static rp_status query_objects(const rp_objects *rays, rp_layer *objects);
static rp_status query_clusters(const rp_objects *rays, rp_layer *objects, rp_layer *clusters);

static rp_status pick_wave(void *data, const rp_wave *wave) {
    steps *out = data;
    const rp_query *query = wave->batch->query;
    const rp_layer *last = query->options.layers == RP_LAYERS_CLUSTERS ? &out->clusters : &out->objects;
    bool any_hit;

    RP_TRY(rp_make_rays(wave, &out->rays)); /* step 1 */
    rp_end_stage(query, RP_STAGE_CULL, &out->clock);

    RP_TRY(query_objects(&out->rays, &out->objects)); /* steps 2 to 4 */
    rp_end_stage(query, RP_STAGE_OBJECTS, &out->clock);

    RP_TRY(query_clusters(&out->rays, &out->objects, &out->clusters)); /* step 5 */
    rp_end_stage(query, RP_STAGE_CLUSTERS, &out->clock);

    RP_TRY(rp_test_triangles(&out->rays, last, &any_hit)); /* steps 6 and 7 */
    rp_end_stage(query, RP_STAGE_TRIANGLES, &out->clock);

    RP_TRY(any_hit ? rp_read_back_hits(&out->rays, last) : RP_OK); /* step 8 */
    rp_end_stage(query, RP_STAGE_READBACK, &out->clock);
    return RP_OK;
}

/* An occlusion query for each object's box. With no layers, every box passes unasked. */
static rp_status query_objects(const rp_objects *rays, rp_layer *objects) {
    const rp_query *query = rays->wave->batch->query;
    rp_empty_layer(objects);
    for (uint32_t i = 0; i < rays->objects.count; i++)
        RP_TRY(rp_add_box(objects, rays, i, -1, rays->wave->batch->grid.area));
    if (query->options.layers == RP_LAYERS_NONE)
        return RP_OK;
    RP_TRY(rp_issue_queries(objects, rays, 0));
    const bool goes_on = query->options.layers == RP_LAYERS_CLUSTERS &&
                         query->options.cull == RP_CULL_PIXEL && objects->boxes.count <= FEW_OBJECTS;
    return goes_on ? RP_OK : rp_read_queries(objects, query->context);
}

/* With cull="pixel", a cluster's box gets only the rays inside its bounds on the screen. */
static rp_status add_clusters(const rp_objects *rays, uint32_t index, rp_layer *clusters) {
    const rp_batch *batch = rays->wave->batch;
    const rp_object *object = rp_object_at(rays, index);
    const rp_snapshot *snapshot = object->instance->mesh_ref->snapshot;
    const rp_projector projector = rp_object_projector(rays, object);
    for (size_t i = 0; i < snapshot->clusters->count; i++) {
        const rp_box *box = &snapshot->cluster_boxes[i];
        if (rp_box_is_empty(*box))
            continue;
        const rp_area bounds = batch->query->options.cull == RP_CULL_PIXEL
                                   ? rp_bounds_of_box(&projector, *box)
                                   : batch->grid.area;
        RP_TRY(rp_add_box(clusters, rays, index, (int32_t)i, bounds));
    }
    return RP_OK;
}

/* An occlusion query for each cluster of the objects that have not failed. Both layers are read when this
 * returns. */
static rp_status query_clusters(const rp_objects *rays, rp_layer *objects, rp_layer *clusters) {
    const rp_query *query = rays->wave->batch->query;
    RP_ASSERT(objects->boxes.count == rays->objects.count);
    rp_empty_layer(clusters);
    for (uint32_t i = 0; query->options.layers == RP_LAYERS_CLUSTERS && i < objects->boxes.count; i++)
        if (rp_box_at(objects, i)->passed)
            RP_TRY(add_clusters(rays, i, clusters));
    RP_TRY(rp_issue_queries(clusters, rays, objects->issued - objects->read));
    RP_TRY(rp_read_queries(clusters, query->context));
    RP_TRY(rp_read_queries(objects, query->context));
    for (size_t i = 0; i < clusters->boxes.count; i++)
        rp_box_at(clusters, i)->passed &= rp_box_at(objects, rp_box_at(clusters, i)->object)->passed;

    RP_COUNT(query, object_queries, objects->issued);
    RP_COUNT(query, objects_passed, objects->issued ? rp_count_passed(objects) : 0);
    RP_COUNT(query, cluster_queries, clusters->issued);
    RP_COUNT(query, clusters_passed, rp_count_passed(clusters));
    if (!query->gl_profile)
        return RP_OK;
    RP_TRY(rp_report_boxes(objects, rays, &query->gl_profile->object_boxes));
    return rp_report_boxes(clusters, rays, &query->gl_profile->cluster_boxes);
}

static rp_status run(const void *data) {
    const rp_query *query = data;
    RP_TRY(rp_scene_update_clusters(query->scene));
    if (rp_has_chosen_test(query)) /* now, so that bad source is an error whatever the pixels */
        RP_TRY(rp_use_chosen_test(query));
    steps out = {.clock = rp_seconds()};
    const rp_status status = rp_each_wave(query, pick_wave, &out);
    rp_end_stage(query, RP_STAGE_CULL, &out.clock);
    rp_free_objects(&out.rays);
    rp_free_layer(&out.objects);
    rp_free_layer(&out.clusters);
    return status;
}

rp_status rp_run_frmp(const rp_query *query) {
    return rp_with_context_of(query, run, query);
}

/* The method frmp: Zhao, Jin, Shen and Lu, "Fast and Reliable Mouse Picking Using Graphics Hardware" (2009).
 * Step numbers are those of the paper's section 3.1, and docs/methods.md lists where we depart from it.
 *
 *   1     compute the ray of the pixel                                        pick_batch
 *   2, 3  set a 1x1 target, with no depth test or depth clipping              rp_box_pass
 *   4     cull to the frustum; an occlusion query for each object's box       cull_objects, query_objects
 *   5     an occlusion query for each cluster of the objects that passed      query_clusters
 *   6, 7  depth test on; the triangles of the clusters that passed            query_triangles
 *   8     read the hit back, if that last occlusion query passed              read_hits
 *
 * The paper picks one pixel. Here a batch of neighbouring pixels goes through the steps together. One
 * occlusion query then answers for all the rays that have come as far as its box, and each ray goes on only
 * into the boxes that passed and that it hits. From step 5 on, the instances of one mesh share their boxes
 * too. */
#include "base/memory.h"
#include "gl/context/current.h"
#include "gl/methods/frmp_passes.h"
#include "gl/methods/methods.h"
#include "gl/methods/readback.h"
#include "scene/hit_lists.h"

enum { MAX_BOXES = 1 << 14, MAX_RAYS = 1 << 14, CELL = 16 };

/* With cull="pixel", the host also culls the clusters of a mesh that has many, a run of neighbours at a time.
 */
enum { MANY_CLUSTERS = 128, CLUSTER_RUN = 32 };

typedef struct pixel_batch {
    const rp_query *query;
    double unit, clock;
    size_t max_boxes, max_rays, max_pairs;

    size_t count;
    uint32_t indices[RP_PIXELS_PER_BATCH]; /* in the query */
    double xy[RP_PIXELS_PER_BATCH][2];
    rp_scaled_ray rays[RP_PIXELS_PER_BATCH];
    float nearest[RP_PIXELS_PER_BATCH]; /* the depth of each ray's best hit, over all its instances */
    uint32_t nearest_instances[RP_PIXELS_PER_BATCH];

    rp_list in_frustum; /* the uint32_t index of each instance that is left after culling */

    rp_list objects, object_rays; /* an rp_box_test for each instance in the frustum, and its rp_object_ray */
    rp_list survivors;            /* the rp_object_ray that passed step 4 */
    rp_list clusters;             /* an rp_box_test for each cluster, on the survivors */
    rp_list cluster_numbers;      /* a uint32_t for each of those: the cluster's index in its mesh */
    rp_list draws, draw_rays; /* an rp_triangle_draw for each cluster that passed, and its rp_object_ray */
    bool passed[MAX_BOXES];

    /* A pick of one pixel has the paper's 1x1 target. Otherwise each pair of a ray and an instance has a
     * target pixel of its own, and the host compares their depths. */
    bool paired;
    size_t pair_count;
    struct {
        uint32_t ray, instance;
    } pairs[RP_PAIRS_SIDE * RP_PAIRS_SIDE];
    rp_readback readback;
    rp_list drilled; /* rp_raw_hit */
} pixel_batch;

static rp_status cull_objects(pixel_batch *work);
static rp_status query_objects(pixel_batch *work);
static rp_status query_clusters(pixel_batch *work);
static rp_status query_triangles(pixel_batch *work);
static rp_status read_hits(pixel_batch *work, int32_t side);

static const rp_mesh_ref *mesh_ref_of(const pixel_batch *work, const rp_list *object_rays,
                                      const rp_box_test *box) {
    return rp_instance_at(work->query->scene,
                          ((const rp_object_ray *)object_rays->items)[box->first_ray].instance)
        ->mesh_ref;
}

/* Step 1, and then the others. A list that fills up is sent through the later steps early. */
static rp_status pick_batch(pixel_batch *work, const uint64_t *entries) {
    for (size_t i = 0; i < work->count; i++) {
        work->indices[i] = (uint32_t)entries[i];
        work->nearest[i] = 1;
        rp_query_pixel(work->query, work->indices[i], work->xy[i]);
        rp_scaled_pixel_ray(work->query->camera, work->xy[i], work->unit, &work->rays[i]);
    }
    work->paired = work->count > 1 || work->query->list;
    work->pair_count = 0;
    RP_TRY(cull_objects(work));
    RP_TRY(query_objects(work));
    return query_triangles(work);
}

/* Queues an instance for step 4, with an object ray for each pixel that lies within its screen bounds. */
static rp_status queue_object(pixel_batch *work, uint32_t index, rp_area bounds) {
    if (work->objects.count == work->max_boxes || work->object_rays.count + work->count > work->max_rays)
        RP_TRY(query_objects(work));
    const rp_instance *instance = rp_instance_at(work->query->scene, index);
    rp_object_ray *object_rays = rp_list_reserve(&work->object_rays, work->count, sizeof *object_rays);
    rp_box_test *box = rp_list_reserve(&work->objects, 1, sizeof *box);
    if (!object_rays || !box)
        return RP_ERROR_MEMORY;
    if (work->objects.count && mesh_ref_of(work, &work->object_rays, box - 1) == instance->mesh_ref)
        *box = box[-1];
    else
        rp_box_to_local(&instance->mesh_ref->snapshot->frame, instance->mesh_ref->snapshot->box, box->lo,
                        box->hi);
    box->first_ray = (uint32_t)work->object_rays.count;
    box->ray_count = 0;
    for (uint32_t i = 0; i < work->count; i++) {
        const double x = work->xy[i][0], y = work->xy[i][1];
        if (x + 0.5 < bounds.x0 || x - 0.5 > bounds.x1 || y + 0.5 < bounds.y0 || y - 0.5 > bounds.y1)
            continue;
        rp_make_object_ray(&work->rays[i], instance, index, i, &object_rays[box->ray_count++]);
    }
    work->object_rays.count += box->ray_count;
    work->objects.count += box->ray_count > 0;
    return RP_OK;
}

/* The culling of step 4: against the whole view as in the paper, or against the batch's pixels. */
static rp_status cull_objects(pixel_batch *work) {
    const rp_query *query = work->query;
    const bool by_pixel = query->options.cull == RP_CULL_PIXEL;
    rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (size_t i = 0; i < work->count; i++)
        area = rp_area_grow(area, work->xy[i][0], work->xy[i][1]);
    area = (rp_area){area.x0 - 0.5, area.y0 - 0.5, area.x1 + 0.5, area.y1 + 0.5};
    const rp_frustum frustum = rp_area_frustum(query->camera, by_pixel ? area : rp_image_area(query->camera));

    const bool all_inside = rp_frustum_contains(&frustum, query->scene->box);
    work->in_frustum.count = 0;
    uint32_t *left = rp_list_reserve(&work->in_frustum, query->scene->instances.count, sizeof *left);
    if (!left)
        return RP_ERROR_MEMORY;
    for (uint32_t index = 0; index < query->scene->instances.count; index++) {
        const rp_instance *instance = rp_instance_at(query->scene, index);
        if (!(all_inside ? rp_is_shown(instance) : rp_instance_in_frustum(instance, &frustum)))
            continue;
        left[work->in_frustum.count++] = index;
        for (size_t i = 0; i < work->count; i++)
            rp_lower_base(&work->rays[i], instance->box);
        RP_TRY(work->in_frustum.count % 1024 ? RP_OK : rp_poll());
    }
    for (size_t i = 0; i < work->in_frustum.count; i++) {
        const rp_box box = rp_instance_at(query->scene, left[i])->box;
        RP_TRY(queue_object(work, left[i],
                            by_pixel && work->count > 1 ? rp_screen_bounds(query->camera, box) : area));
    }
    return RP_OK;
}

/* Copies a box's rays to another list, either all or those that may hit it, and points the box at the copies.
 */
static rp_status copy_rays(const rp_list *from, rp_box_test *box, bool all, rp_list *to) {
    const rp_object_ray *object_rays = (const rp_object_ray *)from->items + box->first_ray;
    rp_object_ray *copies = rp_list_reserve(to, box->ray_count, sizeof *copies);
    uint32_t kept = 0;
    if (!copies)
        return RP_ERROR_MEMORY;
    for (uint32_t i = 0; i < box->ray_count; i++)
        if (all || box->ray_count == 1 || rp_ray_may_hit_box(&object_rays[i], box))
            copies[kept++] = object_rays[i];
    box->first_ray = (uint32_t)to->count;
    box->ray_count = kept;
    to->count += kept;
    return RP_OK;
}

static rp_status queue_triangles(pixel_batch *work, rp_box_test box, bool all, uint32_t first_triangle,
                                 uint32_t end_triangle) {
    if (work->draw_rays.count + box.ray_count > work->max_rays)
        RP_TRY(query_triangles(work));
    rp_triangle_draw *draw = rp_list_reserve(&work->draws, 1, sizeof *draw);
    RP_TRY(draw ? copy_rays(&work->survivors, &box, all, &work->draw_rays) : RP_ERROR_MEMORY);
    *draw = (rp_triangle_draw){box.first_ray, box.ray_count, first_triangle, end_triangle};
    work->draws.count += box.ray_count > 0;
    return RP_OK;
}

static bool any_ray_may_hit_run(const pixel_batch *work, rp_box_test group, const rp_mesh_ref *mesh_ref,
                                size_t first) {
    rp_box box = rp_empty_box();
    for (size_t i = first; i < rp_min_size(first + CLUSTER_RUN, mesh_ref->mesh->clusters.count); i++)
        box = rp_box_join(box, mesh_ref->snapshot->cluster_boxes[i]);
    rp_box_to_local(&mesh_ref->snapshot->frame, box, group.lo, group.hi);
    for (uint32_t i = 0; !rp_box_is_empty(box) && i < group.ray_count; i++)
        if (rp_ray_may_hit_box((const rp_object_ray *)work->survivors.items + group.first_ray + i, &group))
            return true;
    return false;
}

/* Queues a mesh's clusters for step 5, to be tested by the survivors in `group`. With fewer layers it queues
 * all the mesh's triangles for step 7. */
static rp_status queue_mesh(pixel_batch *work, const rp_box_test *group) {
    if (group->ray_count == 0)
        return RP_OK;
    const rp_mesh_ref *mesh_ref = mesh_ref_of(work, &work->survivors, group);
    if (work->query->options.layers != RP_LAYERS_CLUSTERS)
        return queue_triangles(work, *group, true, 0, (uint32_t)mesh_ref->mesh->triangle_count);
    const bool cull =
        work->query->options.cull == RP_CULL_PIXEL && mesh_ref->mesh->clusters.count > MANY_CLUSTERS;
    bool may_hit = true;
    for (uint32_t cluster = 0; cluster < mesh_ref->mesh->clusters.count; cluster++) {
        if (cull && cluster % CLUSTER_RUN == 0)
            may_hit = any_ray_may_hit_run(work, *group, mesh_ref, cluster);
        if (!may_hit || rp_box_is_empty(mesh_ref->snapshot->cluster_boxes[cluster]))
            continue;
        if (work->clusters.count == work->max_boxes)
            RP_TRY(query_clusters(work));
        rp_box_test *box = rp_list_append(&work->clusters, 1, sizeof *box);
        uint32_t *number = rp_list_append(&work->cluster_numbers, 1, sizeof *number);
        if (!box || !number)
            return RP_ERROR_MEMORY;
        *box = *group;
        *number = cluster;
        rp_box_to_local(&mesh_ref->snapshot->frame, mesh_ref->snapshot->cluster_boxes[cluster], box->lo,
                        box->hi);
    }
    return RP_OK;
}

static void assign_target_pixels(pixel_batch *work, const rp_box_test *box) {
    rp_object_ray *object_rays = (rp_object_ray *)work->survivors.items + box->first_ray;
    for (uint32_t i = 0; i < box->ray_count; i++) {
        RP_ASSERT(work->pair_count < work->max_pairs);
        work->pairs[work->pair_count].ray = object_rays[i].axis_and_pixel >> 2;
        work->pairs[work->pair_count].instance = object_rays[i].instance;
        object_rays[i].axis_and_pixel = (object_rays[i].axis_and_pixel & 3) | (uint32_t)work->pair_count++
                                                                                  << 2;
    }
}

/* Sends the instances that passed step 4 on. Consecutive instances of one mesh go as one group. */
static rp_status open_objects(pixel_batch *work) {
    rp_box_test group = {0};
    for (size_t i = 0; i < work->objects.count; i++) {
        rp_box_test box = ((const rp_box_test *)work->objects.items)[i];
        const bool full = work->paired && work->pair_count + box.ray_count > work->max_pairs;
        if (full || !work->paired || group.ray_count + box.ray_count > RP_PIXELS_PER_BATCH ||
            (group.ray_count &&
             mesh_ref_of(work, &work->survivors, &group) != mesh_ref_of(work, &work->object_rays, &box))) {
            RP_TRY(queue_mesh(work, &group));
            group.ray_count = 0;
        }
        if (full) {
            RP_TRY(query_clusters(work));
            RP_TRY(query_triangles(work));
            work->pair_count = 0;
        }
        RP_TRY(copy_rays(&work->object_rays, &box, work->query->options.layers == RP_LAYERS_NONE,
                         &work->survivors));
        if (work->paired)
            assign_target_pixels(work, &box);
        group.first_ray = box.first_ray - group.ray_count;
        group.ray_count += box.ray_count;
    }
    RP_TRY(queue_mesh(work, &group));
    return query_clusters(work);
}

/* Step 4: an occlusion query for each object's box. */
static rp_status query_objects(pixel_batch *work) {
    const rp_query *query = work->query;
    rp_box_test *boxes = work->objects.items;
    rp_end_stage(query, RP_STAGE_CULL, &work->clock);
    if (work->objects.count && query->options.layers != RP_LAYERS_NONE) {
        size_t kept = 0;
        RP_TRY(rp_box_pass(query, &work->objects, &work->object_rays, work->passed));
        for (size_t i = 0; i < work->objects.count; i++)
            if (work->passed[i])
                boxes[kept++] = boxes[i];
        RP_COUNT(query, object_queries, work->objects.count);
        RP_COUNT(query, objects_passed, kept);
        work->objects.count = kept;
        rp_end_stage(query, RP_STAGE_OBJECTS, &work->clock);
    }
    RP_TRY(open_objects(work));
    work->objects.count = work->object_rays.count = work->survivors.count = 0;
    return RP_OK;
}

/* Step 5: an occlusion query for each cluster of the objects that passed. */
static rp_status query_clusters(pixel_batch *work) {
    if (work->clusters.count == 0)
        return RP_OK;
    RP_TRY(rp_box_pass(work->query, &work->clusters, &work->survivors, work->passed));
    RP_COUNT(work->query, cluster_queries, work->clusters.count);
    for (size_t i = 0; i < work->clusters.count; i++)
        if (work->passed[i]) {
            const rp_box_test *box = (const rp_box_test *)work->clusters.items + i;
            const uint32_t *offsets = mesh_ref_of(work, &work->survivors, box)->mesh->clusters.offsets +
                                      ((uint32_t *)work->cluster_numbers.items)[i];
            RP_COUNT(work->query, clusters_passed, 1);
            RP_TRY(queue_triangles(work, *box, false, offsets[0], offsets[1]));
        }
    work->clusters.count = work->cluster_numbers.count = 0;
    rp_end_stage(work->query, RP_STAGE_CLUSTERS, &work->clock);
    return RP_OK;
}

/* Steps 6 and 7: the triangles that are left, with the depth test on, under one occlusion query. */
static rp_status query_triangles(pixel_batch *work) {
    if (work->draws.count == 0)
        return RP_OK;
    const int32_t side = work->paired ? (int32_t)sqrt((double)work->max_pairs) : 1;
    bool passed = false;
    RP_TRY(rp_triangle_pass(work->query, &work->draws, &work->draw_rays, side, &passed));
    work->draws.count = work->draw_rays.count = 0;
    rp_end_stage(work->query, RP_STAGE_TRIANGLES, &work->clock);
    return passed ? read_hits(work, side) : RP_OK;
}

/* Step 8: the readback, which is made only if that occlusion query passed. */
static rp_status read_hits(pixel_batch *work, int32_t side) {
    const rp_query *query = work->query;
    const size_t pairs = work->paired ? work->pair_count : 1;
    RP_TRY(rp_read_hits(query, (rp_rect){0, 0, side, (int32_t)rp_divide_up(pairs, (size_t)side)},
                        &work->readback));
    for (size_t pair = 0; pair < pairs; pair++) {
        rp_raw_hit raw;
        RP_TRY(rp_decode_hit(query, &work->readback, pair, &raw));
        if (raw.instance == RP_NONE)
            continue;
        const uint32_t ray = work->paired ? work->pairs[pair].ray : 0;
        const float depth = work->readback.depths[pair];
        /* A draw that serves several instances writes the index of its first into every pixel. */
        raw.instance = work->paired ? work->pairs[pair].instance : raw.instance;
        raw.ray = work->indices[ray];
        raw.at.t = (raw.at.t + rp_base_of(&work->rays[ray])) * work->unit;
        if (query->list) {
            RP_TRY(rp_append_raw_hit(&work->drilled, &raw));
        } else if (depth < work->nearest[ray] ||
                   (depth == work->nearest[ray] && raw.instance < work->nearest_instances[ray])) {
            work->nearest[ray] = depth;
            work->nearest_instances[ray] = raw.instance;
            rp_record_nearest(query, &raw);
        }
    }
    rp_end_stage(query, RP_STAGE_READBACK, &work->clock);
    return RP_OK;
}

static rp_status pick_all(pixel_batch *work) {
    const rp_query *query = work->query;
    rp_pixel_order order;
    rp_status status = rp_order_pixels(query, CELL, &order);
    for (size_t first = 0; status == RP_OK && first < order.count; first += RP_PIXELS_PER_BATCH) {
        work->count = rp_min_size(RP_PIXELS_PER_BATCH, order.count - first);
        status = pick_batch(work, order.entries + first);
        if (status == RP_OK)
            status = rp_poll();
    }
    rp_free(order.entries);
    if (status != RP_OK || !query->list)
        return status;
    rp_keep_nearest_per_object(&work->drilled, query->options.limit);
    return rp_record_all(query, &work->drilled);
}

static rp_status run(const void *data) {
    const rp_query *query = data;
    const size_t side = rp_min_size(RP_PAIRS_SIDE, (size_t)query->context->info.max_target_side);
    RP_TRY(rp_scene_update_clusters(query->scene));
    pixel_batch *work = rp_alloc(1, sizeof *work);
    if (!work)
        return RP_ERROR_MEMORY;
    rp_list *lists[] = {&work->objects,   &work->object_rays,     &work->survivors,
                        &work->clusters,  &work->cluster_numbers, &work->draws,
                        &work->draw_rays, &work->drilled,         &work->in_frustum};
    for (size_t i = 0; i < sizeof lists / sizeof(rp_list *); i++)
        *lists[i] = (rp_list){0};
    work->query = query;
    work->unit = rp_distance_unit(query->scene, query->camera);
    work->clock = rp_seconds();
    /* The boxes and their rays share one buffer: a quarter of it for the boxes, and the rest for the rays. */
    work->max_boxes = rp_min_size(MAX_BOXES, query->context->max_texels / 4 / RP_BOX_TEST_TEXELS);
    work->max_rays = rp_min_size(MAX_RAYS, query->context->max_texels / 4 * 3 / RP_OBJECT_RAY_TEXELS);
    work->max_pairs = side * side;
    work->readback = (rp_readback){0};

    const rp_status status = pick_all(work);
    for (size_t i = 0; i < sizeof lists / sizeof(rp_list *); i++)
        rp_list_clear(lists[i]);
    rp_readback_free(&work->readback);
    rp_free(work);
    return status;
}

rp_status rp_run_frmp(const rp_query *query) {
    return rp_with_context(query->context, run, query);
}

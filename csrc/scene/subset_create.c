/* Making subsets. A subset of a subset is one of the whole scene, with both their filters and clip planes. */
#include "scene/subset_create.h"

#include "base/float_mode.h"
#include "base/memory.h"
#include "scene/subset.h"

static int by_id(const void *left, const void *right) {
    return RP_COMPARE(*(const int32_t *)left, *(const int32_t *)right);
}

/* Appends those of some ids that a filter keeps. The list has room for them all. */
static void append_kept(rp_list *list, const int32_t *ids, size_t count, const rp_filter *filter) {
    for (size_t i = 0; i < count; i++)
        if (rp_filter_keeps(filter, ids[i]))
            ((int32_t *)list->items)[list->count++] = ids[i];
}

/* The filter that keeps what two others both keep. */
static rp_status intersect_filters(const rp_filter *a, const rp_filter *b, rp_filter *both) {
    rp_list ids = {0};
    if (!rp_list_reserve(&ids, a->count + b->count, sizeof(int32_t)))
        return RP_ERROR_MEMORY;
    if (b->only) {
        append_kept(&ids, b->ids, b->count, a);
    } else if (a->only) {
        append_kept(&ids, a->ids, a->count, b);
    } else {
        append_kept(&ids, a->ids, a->count, b);
        append_kept(&ids, b->ids, b->count, &(rp_filter){0});
        rp_list_sort(&ids, sizeof(int32_t), by_id);
    }
    *both = (rp_filter){ids.items, ids.count, a->only || b->only};
    return RP_OK;
}

/* Also fails if the scene is closed. */
static rp_status check_ids(rp_scene *whole, const rp_filter *filter) {
    RP_TRY(rp_scene_lock(whole, false));
    rp_status status = RP_OK;
    rp_instance *instance;
    for (size_t i = 0; status == RP_OK && i < filter->count; i++)
        status = rp_scene_find(whole, filter->ids[i], &instance);
    rp_rw_lock_release(&whole->lock, false);
    return status;
}

static rp_status create_unchecked(rp_scene *scene, const rp_filter *filter, const rp_clipping *clipping,
                                  rp_scene **subset) {
    rp_filter both;
    RP_TRY(intersect_filters(&scene->filter, filter, &both));
    rp_scene *made = rp_alloc(1, sizeof *made);
    if (!made) {
        rp_free(both.ids);
        return RP_ERROR_MEMORY;
    }
    scene->whole->ref_count++;
    *made = (rp_scene){
        .ref_count = 1, .whole = scene->whole, .owner = made, .filter = both, .clipping = *clipping};
    *subset = made;
    return RP_OK;
}

static rp_status create(rp_scene *scene, const rp_filter *filter, const rp_clipping *clipping,
                        rp_scene **subset) {
    RP_TRY(check_ids(scene->whole, filter));
    return create_unchecked(scene, filter, clipping, subset);
}

rp_status rp_isolate_object(rp_scene *scene, int32_t id, rp_scene **subset) {
    *subset = NULL;
    RP_TRY(create_unchecked(scene->whole, &(rp_filter){&id, 1, true}, &scene->clipping, subset));
    return rp_update_subset(*subset);
}

static rp_status choose_objects(rp_scene *scene, const int32_t *ids, size_t count, bool only,
                                rp_scene **subset) {
    *subset = NULL;
    if (count && !ids)
        return RP_FAIL(RP_ERROR_VALUE, "ids is NULL");
    rp_list sorted = {.items = rp_duplicate(ids, count, sizeof *ids), .count = count};
    if (!sorted.items)
        return RP_ERROR_MEMORY;
    rp_list_sort_distinct(&sorted, sizeof *ids, by_id);
    const rp_status status =
        create(scene, &(rp_filter){sorted.items, sorted.count, only}, &scene->clipping, subset);
    rp_list_clear(&sorted);
    return status;
}

rp_status rp_scene_only(rp_scene *scene, const int32_t *ids, size_t count, rp_scene **subset) {
    return choose_objects(scene, ids, count, true, subset);
}

rp_status rp_scene_without(rp_scene *scene, const int32_t *ids, size_t count, rp_scene **subset) {
    return choose_objects(scene, ids, count, false, subset);
}

rp_status rp_scene_clipped(rp_scene *scene, const double point[3], const double normal[3],
                           rp_scene **subset) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_scene_clipped(scene, point, normal, subset));
    *subset = NULL;
    rp_clipping clipping = scene->clipping;
    RP_TRY(rp_add_clip_plane(&clipping, rp_load(point), rp_load(normal)));
    return create(scene, &(rp_filter){0}, &clipping, subset);
}

rp_subset_info rp_subset_describe(const rp_scene *scene) {
    rp_subset_info info = {.ids = scene->filter.ids,
                           .id_count = scene->filter.count,
                           .only = scene->filter.only,
                           .plane_count = (size_t)scene->clipping.count};
    for (int i = 0; i < scene->clipping.count; i++) {
        rp_store(info.planes[i], scene->clipping.planes[i].point);
        rp_store(info.planes[i] + 3, scene->clipping.planes[i].normal);
    }
    return info;
}

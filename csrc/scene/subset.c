#include "scene/subset.h"

#include "base/memory.h"
#include "base/system.h"

/* A subset that leaves out one in this many objects has its own instances. With a shared top level, a search
 * for the closest point would visit every left-out object that is nearer than the answer. */
enum { LEFT_OUT_SHARE = 4 };

rp_status rp_refuse_clipped(const rp_scene *scene, const char *queries) {
    if (!scene->clipping.count)
        return RP_OK;
    return RP_FAIL(RP_ERROR_VALUE,
                   "%s cannot take a clipped subset, since its cuts are not capped; use the scene, or a "
                   "subset that only chooses objects",
                   queries);
}

static void share_instances(rp_scene *subset) {
    rp_scene *whole = subset->whole;
    if (subset->owner == subset) {
        rp_list_clear(&subset->instances);
        rp_list_clear(&subset->mesh_refs);
    }
    subset->owner = whole;
    subset->instances = whole->instances;
    subset->mesh_refs = whole->mesh_refs;
    subset->alpha_tested_meshes = whole->alpha_tested_meshes;
    subset->point_line_meshes = whole->point_line_meshes;
    subset->box = whole->box;
}

/* The whole scene's instance at a place in the order in which copy_instances looks, or NULL. */
static const rp_instance *candidate_at(const rp_scene *subset, size_t place) {
    return subset->filter.only ? rp_look_up(subset->whole, subset->filter.ids[place])
                               : rp_instance_at(subset->whole, place);
}

static rp_status copy_instances(rp_scene *subset) {
    const size_t candidates = subset->filter.only ? subset->filter.count : subset->whole->instances.count;
    rp_instance *copies = rp_list_reserve(&subset->instances, candidates, sizeof *copies);
    if (!copies)
        return RP_ERROR_MEMORY;
    subset->box = rp_empty_box();
    for (size_t place = 0; place < candidates; place++) {
        const rp_instance *instance = candidate_at(subset, place);
        if (!instance || !rp_is_member(subset, instance))
            continue;
        copies[subset->instances.count++] = *instance;
        if (instance->visible)
            subset->box = rp_box_join(subset->box, instance->box);
    }
    return RP_OK;
}

static int by_serial(const void *left, const void *right) {
    return RP_COMPARE((*(rp_mesh_ref *const *)left)->mesh->serial,
                      (*(rp_mesh_ref *const *)right)->mesh->serial);
}

/* The references themselves stay the whole scene's. */
static rp_status list_meshes(rp_scene *subset) {
    rp_list *list = &subset->mesh_refs;
    rp_mesh_ref **mesh_refs = rp_list_reserve(list, subset->instances.count, sizeof(rp_mesh_ref *));
    if (!mesh_refs)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < subset->instances.count; i++) {
        rp_mesh_ref *mesh_ref = rp_instance_at(subset, i)->mesh_ref;
        if (list->count == 0 || mesh_refs[list->count - 1] != mesh_ref)
            mesh_refs[list->count++] = mesh_ref;
    }
    rp_list_sort_distinct(list, sizeof(rp_mesh_ref *), by_serial);
    subset->alpha_tested_meshes = 0;
    subset->point_line_meshes = 0;
    for (size_t i = 0; i < list->count; i++) {
        subset->alpha_tested_meshes += mesh_refs[i]->mesh->alpha_mask != NULL;
        subset->point_line_meshes += mesh_refs[i]->mesh->point_line_count > 0;
    }
    return RP_OK;
}

static rp_status own_instances(rp_scene *subset) {
    if (subset->owner != subset) {
        subset->owner = subset;
        subset->instances = (rp_list){0};
        subset->mesh_refs = (rp_list){0};
    }
    const size_t count_before = subset->instances.count;
    subset->instances.count = 0;
    subset->mesh_refs.count = 0;
    const rp_status status = copy_instances(subset);
    if (status != RP_OK || subset->instances.count != count_before || count_before == 0)
        rp_forget_topologies(subset);
    return status == RP_OK ? list_meshes(subset) : status;
}

/* No query reads the subset meanwhile: those that saw an older version ended before the scene could change.
 */
static rp_status fill_in(void *data) {
    rp_scene *subset = data;
    const rp_scene *whole = subset->whole;
    rp_status status = RP_OK;
    rp_defer_fork();
    subset->version = whole->version;
    subset->meshes_version = whole->version;
    if (subset->filter.only || subset->filter.count > whole->instances.count / LEFT_OUT_SHARE)
        status = own_instances(subset);
    else
        share_instances(subset);
    rp_allow_fork();
    return status;
}

rp_status rp_update_subset(rp_scene *subset) {
    return rp_build_once(&subset->build_lock, &subset->subset_version, subset->whole->version, fill_in,
                         subset);
}

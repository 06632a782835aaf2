#include "scene/instance_scan.h"

#include "base/memory.h"

/* Rays enter every instance on the shortlist, where a BVH would let them skip those behind a hit. Entering
 * one costs about as much as refitting for INSTANCES_PER_ENTRY. These two affect only speed. */
enum { FREE_ENTRIES = 8, INSTANCES_PER_ENTRY = 8 };

/* Counts rays against the allowance for this version of the scene. Queries that race here may lose a count,
 * which only puts the top level off a little longer. */
static bool may_scan(rp_scene *scene, size_t rays) {
    if (scene->bvh_version == scene->version || rp_lacks_top_level(scene) || rays > RP_MAX_SCANNED_RAYS)
        return false;
    if (atomic_exchange(&scene->scanned_version, scene->version) != scene->version)
        scene->scanned_rays = 0;
    return atomic_fetch_add(&scene->scanned_rays, rays) + rays <= RP_MAX_SCANNED_RAYS;
}

bool rp_scan_instances(const rp_query *query, rp_shortlist *shortlist) {
    const rp_scene *scene = query->scene;
    const size_t ray_count = query->count, instance_count = scene->instances.count;
    if (!may_scan(scene->owner, ray_count))
        return false;
    rp_ray rays[RP_MAX_SCANNED_RAYS];
    for (size_t i = 0; i < ray_count; i++)
        if (rp_query_ray(query, i, &rays[i]) != RP_OK)
            return false; /* tracing reads the ray again, and reports the error */

    const size_t most = rp_min_size(FREE_ENTRIES + instance_count / INSTANCES_PER_ENTRY, RP_MAX_SHORTLIST);
    shortlist->count = 0;
    for (size_t index = 0; index < instance_count; index++) {
        const rp_instance *instance = rp_instance_at(scene, index);
        uint32_t meeting = 0;
        for (size_t i = 0; i < ray_count; i++)
            if (rays[i].t_min <= rays[i].t_max &&
                !rp_line_passes_by(rays[i].origin, rays[i].direction, instance->box))
                meeting |= 1U << i;
        if (!meeting || !rp_is_shown(scene, instance))
            continue;
        if (shortlist->count == most)
            return false;
        shortlist->instances[shortlist->count] = (uint32_t)index;
        shortlist->rays[shortlist->count] = meeting;
        shortlist->count++;
    }
    return true;
}

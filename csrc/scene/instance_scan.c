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

/* A ray, and a plane that holds it. Most boxes lie to one side of the plane, which is quickly seen. */
typedef struct scanned_ray {
    rp_ray ray;
    rp_vec normal, weights; /* the weights are the normal's magnitudes */
    double offset, margin;  /* twice the plane's, in units of the normal */
} scanned_ray;

/* `pad` is twice the most by which rp_line_passes_by can pad a box within the scene's. The second half covers
 * the few roundings of the plane's test, each of 2^-53 of the box's or the origin's coordinates. */
static scanned_ray with_plane(rp_ray ray, rp_box scene_box) {
    const rp_vec d = ray.direction;
    const rp_vec normal = fabs(d.x) > fabs(d.z) ? (rp_vec){-d.y, d.x, 0} : (rp_vec){0, -d.z, d.y};
    const double size = rp_sum_abs(rp_sub(scene_box.hi, scene_box.lo));
    const double distance = rp_sum_abs(rp_sub(ray.origin, rp_box_centre(scene_box)));
    const double pad = 0x1p-21 * (size + distance) + 0x1p-47 * rp_sum_abs(rp_box_magnitude(scene_box));
    return (scanned_ray){ray, normal, rp_abs(normal), 2 * rp_dot(normal, ray.origin),
                         2 * pad * rp_sum_abs(normal)};
}

/* A bit for each ray whose line meets the box. */
RP_INLINE uint32_t rays_meeting(const scanned_ray *rays, size_t count, const rp_box *box) {
    const rp_vec twice_centre = rp_add(box->lo, box->hi), sides = rp_sub(box->hi, box->lo);
    uint32_t meeting = 0;
    for (size_t i = 0; i < count; i++) {
        const double gap = fabs(rp_dot(rays[i].normal, twice_centre) - rays[i].offset);
        if (gap > rp_dot(rays[i].weights, sides) + rays[i].margin)
            continue;
        const rp_ray *ray = &rays[i].ray;
        if (ray->t_min <= ray->t_max && !rp_line_passes_by(ray->origin, ray->direction, *box))
            meeting |= 1U << i;
    }
    return meeting;
}

bool rp_scan_instances(const rp_query *query, rp_shortlist *shortlist) {
    const rp_scene *scene = query->scene;
    const size_t ray_count = query->count, instance_count = scene->instances.count;
    if (!may_scan(scene->owner, ray_count))
        return false;
    scanned_ray rays[RP_MAX_SCANNED_RAYS];
    for (size_t i = 0; i < ray_count; i++) {
        rp_ray ray;
        if (rp_query_ray(query, i, &ray) != RP_OK)
            return false; /* tracing reads the ray again, and reports the error */
        rays[i] = with_plane(ray, scene->box);
    }

    const size_t most = rp_min_size(FREE_ENTRIES + instance_count / INSTANCES_PER_ENTRY, RP_MAX_SHORTLIST);
    shortlist->count = 0;
    for (size_t index = 0; index < instance_count; index++) {
        const rp_instance *instance = rp_instance_at(scene, index);
        const uint32_t meeting = rays_meeting(rays, ray_count, &instance->box);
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

#include "distance/point_rays.h"

#include "kernels/choice.h"
#include "scene/hit_lists.h"

enum { MAX_DIRECTIONS = 64 };

/* Multiples of irrational numbers, so that no model is lined up with these directions. */
static rp_vec direction_of(int attempt) {
    const rp_vec steps = rp_scale((rp_vec){sqrt(2), sqrt(3), sqrt(5)}, attempt);
    return (rp_vec){steps.x - (int)steps.x - 0.5, steps.y - (int)steps.y - 0.5, steps.z - (int)steps.z - 0.5};
}

rp_query rp_point_ray_query(rp_scene *scene, const rp_rays_ex *points, bool (*wants)(const rp_instance *)) {
    rp_query query = rp_ray_query(scene, points, (rp_output){.kind = RP_QUERY_ALL_HITS});
    query.wants = wants;
    query.ignore_alpha = true;
    query.leave = false; /* a point on a surface has to find it */
    return query;
}

rp_status rp_judge_point_rays(const rp_query *query, const rp_query_point *points, size_t count,
                              rp_list *raw_hits, rp_crossing_judge judge, void *data) {
    RP_ASSERT(count > 0 && count <= RP_LANES);
    rp_ray_batch batch;
    rp_batch_init(&batch, query, raw_hits);
    rp_ray ray = {.length = 1, .t_max = INFINITY}; /* t is only compared with 0, so any length will do */
    for (int lane = 0; lane < RP_LANES; lane++) {
        ray.origin = points[(size_t)lane < count ? lane : 0].at;
        rp_set_lane_ray(&batch, lane, &ray);
    }
    batch.active = UINT32_MAX >> (RP_LANES - count);
    rp_clear_batch_hits(&batch, 0, count);

    for (int attempt = 1; batch.active && attempt <= MAX_DIRECTIONS; attempt++) {
        const rp_vec direction = direction_of(attempt);
        for (int lane = 0; lane < RP_LANES; lane++)
            rp_set_lane(&batch.directions, lane, direction);
        raw_hits->count = 0;
        rp_chosen_kernel()->rays.trace(&batch);
        RP_TRY(batch.status);
        rp_sort_hits_by_instance(raw_hits);
        uint32_t doubtful = 0;
        RP_TRY(judge(data, &batch, &doubtful));
        batch.active = doubtful;
    }
    if (batch.active)
        return RP_FAIL(RP_ERROR_VALUE,
                       "points row %zu meets an edge in each of %d directions; move it a little",
                       query->rays->base.first + points[rp_lowest_bit(batch.active)].index, MAX_DIRECTIONS);
    return RP_OK;
}

#include "distance/parity.h"

#include "base/memory.h"
#include "distance/point_blocks.h"
#include "distance/point_rays.h"
#include "distance/solid.h"
#include "scene/hit_lists.h"

typedef struct parity_query {
    rp_query rays;
    bool *inside;
} parity_query;

static bool has_closed_mesh(const rp_instance *instance) {
    return rp_solid_of(instance)->parity->closed;
}

/* Sets a lane's bit in `data` if its point is on an instance, or its ray hits one an odd number of times. */
static rp_status count_parity(void *data, const rp_ray_batch *batch, uint32_t *doubtful) {
    const rp_raw_hit *raw = batch->raw_hits->items;
    uint32_t *inside = data;
    for (size_t start = 0, end; start < batch->raw_hits->count; start = end) {
        const rp_shell *shell = rp_solid_of(rp_instance_at(batch->query->scene, raw[start].instance))->parity;
        bool on_edge = false, odd = false;
        end = rp_end_of_instance(batch->raw_hits, start);
        for (size_t i = start; i < end; i++) {
            on_edge |= raw[i].at.on_edges != 0;
            odd ^= rp_weight_of(shell, raw[i].triangle) != 0;
        }
        *doubtful |= (uint32_t)on_edge << raw[start].ray;
        *inside |= (uint32_t)(raw[start].at.t == 0 || (odd && !on_edge)) << raw[start].ray;
    }
    *doubtful &= ~*inside;
    return RP_OK;
}

static rp_status answer_run(const void *data, const rp_query_point *run, size_t count) {
    const parity_query *query = data;
    rp_list raw_hits = {0};
    rp_status status = RP_OK;
    for (size_t first = 0; status == RP_OK && first < count; first += RP_LANES) {
        const size_t lanes = rp_min_size(RP_LANES, count - first);
        uint32_t inside = 0;
        status = rp_judge_point_rays(&query->rays, run + first, lanes, &raw_hits, count_parity, &inside);
        for (size_t lane = 0; lane < lanes; lane++)
            query->inside[run[first + lane].index] = inside >> lane & 1;
    }
    rp_list_clear(&raw_hits);
    return status;
}

rp_status rp_run_parity(rp_scene *scene, const rp_rays_ex *points, bool *inside) {
    return rp_run_point_blocks(points, false, answer_run,
                               &(parity_query){rp_point_ray_query(scene, points, has_closed_mesh), inside});
}

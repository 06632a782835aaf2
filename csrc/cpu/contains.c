/* The inside test by parity: a point is inside a closed mesh if a ray from it hits the mesh an odd number of
 * times. It is built on the ray kernels, as a query for all hits that sees only closed meshes. */
#include "base/memory.h"
#include "cpu/cpu.h"
#include "scene/hit_lists.h"
#include "scene/scene_bvh.h"

enum { POINTS_PER_TASK = 1024, MAX_DIRECTIONS = 64 };

typedef struct inside_test {
    rp_query query;
    const rp_ray_kernel *kernel;
    bool *inside;
} inside_test;

static bool has_closed_mesh(const rp_instance *instance) {
    return rp_is_closed(instance->mesh_ref->snapshot);
}

/* Multiples of irrational numbers, so that no model is lined up with these directions. */
static rp_vec direction_of(int attempt) {
    return (rp_vec){fmod(attempt * sqrt(2), 1) - 0.5, fmod(attempt * sqrt(3), 1) - 0.5,
                    fmod(attempt * sqrt(5), 1) - 0.5};
}

/* Sets `inside` for each point that is on an instance, or whose ray hits one an odd number of times. A ray
 * that hits an edge or a corner may only touch the surface there, so its count proves nothing. Returns the
 * lanes that are left undecided by that. */
static uint32_t count_parity(rp_list *raw_hits, size_t first, bool *inside) {
    const rp_raw_hit *raw = raw_hits->items;
    uint32_t decided = 0, doubtful = 0;
    rp_sort_hits_by_instance(raw_hits);
    for (size_t start = 0, end; start < raw_hits->count; start = end) {
        end = rp_end_of_instance(raw_hits, start);
        bool on_edge = false;
        for (size_t i = start; i < end; i++)
            on_edge |= raw[i].at.on_edges != 0;
        const uint32_t lane = 1U << (raw[start].ray - first);
        doubtful |= on_edge ? lane : 0;
        if (raw[start].at.t == 0 || (!on_edge && (end - start) % 2)) {
            decided |= lane;
            inside[raw[start].ray] = true;
        }
    }
    return doubtful & ~decided;
}

static rp_status test_points(const inside_test *work, rp_ray_batch *batch, size_t first, size_t count) {
    const rp_rays_ex *points = work->query.rays;
    rp_ray ray = {.length = 1, .t_max = INFINITY}; /* t is only compared with 0, so any length will do */
    for (int lane = 0; lane < RP_LANES; lane++) {
        if ((size_t)lane < count)
            RP_TRY(rp_read_point(points, first + (size_t)lane, &ray.origin));
        rp_set_lane_ray(batch, lane, &ray);
    }
    batch->active = UINT32_MAX >> (RP_LANES - count);
    rp_clear_batch_hits(batch, first, count);
    memset(work->inside + first, 0, count * sizeof(bool));

    for (int attempt = 1; batch->active && attempt <= MAX_DIRECTIONS; attempt++) {
        const rp_vec direction = direction_of(attempt);
        for (int lane = 0; lane < RP_LANES; lane++)
            rp_set_lane(&batch->directions, lane, direction);
        batch->raw_hits->count = 0;
        work->kernel->trace(batch);
        RP_TRY(batch->status);
        batch->active = count_parity(batch->raw_hits, first, work->inside);
    }
    if (batch->active)
        return RP_FAIL(RP_ERROR_VALUE,
                       "points row %zu meets an edge in each of %d directions; move it a little",
                       points->base.first + first + (size_t)rp_lowest_bit(batch->active), MAX_DIRECTIONS);
    return RP_OK;
}

static rp_status run_task(void *data, size_t task) {
    const inside_test *work = data;
    const size_t end = rp_min_size((task + 1) * POINTS_PER_TASK, work->query.count);
    rp_list raw_hits = {0};
    rp_ray_batch batch;
    rp_batch_init(&batch, &work->query, &raw_hits);
    rp_status status = RP_OK;
    for (size_t at = task * POINTS_PER_TASK; status == RP_OK && at < end; at += RP_LANES)
        status = test_points(work, &batch, at, rp_min_size(RP_LANES, end - at));
    rp_list_clear(&raw_hits);
    return status;
}

rp_status rp_run_contains(rp_scene *scene, const rp_rays_ex *points, bool *inside) {
    inside_test work = {.query = {.scene = scene,
                                  .kind = RP_QUERY_ALL_HITS,
                                  .count = points->base.count,
                                  .rays = points,
                                  .wants = has_closed_mesh,
                                  .ignore_alpha = true},
                        .kernel = rp_chosen_kernel(),
                        .inside = inside};
    for (size_t i = 0; i < scene->mesh_refs.count; i++) /* once here, rather than on every thread at once */
        (void)rp_is_closed(((rp_mesh_ref **)scene->mesh_refs.items)[i]->snapshot);
    RP_TRY(rp_scene_update_bvhs(scene));
    return rp_name_first_bad_point(
        points, rp_parallel(rp_divide_up(points->base.count, POINTS_PER_TASK), 1, run_task, &work));
}

/* The method reference: every ray against every triangle, with no boxes. It is the CPU baseline of Zhao et
 * al., and what the other methods are tested against. */
#include "base/memory.h"
#include "rays/methods.h"
#include "rays/schedule.h"

enum { TRIANGLES_AT_ONCE = 1024, TESTS_PER_THREAD = 1 << 16 };

/* All lanes take one run of triangles before the next, while it is in the cache. */
static void test_instance(rp_ray_batch *batch, uint32_t index) {
    const rp_instance *instance = rp_instance_at(batch->query->scene, index);
    const rp_mesh_ref *mesh_ref = instance->mesh_ref;
    const size_t triangles = mesh_ref->mesh->triangle_count;
    for (size_t first = 0; batch->active && first < triangles; first += TRIANGLES_AT_ONCE) {
        const size_t end = rp_min_size(first + TRIANGLES_AT_ONCE, triangles);
        for (uint32_t lanes = batch->active; lanes; lanes &= lanes - 1) {
            const int lane = rp_lowest_bit(lanes);
            const rp_vec origin = rp_origin_to_object(instance, rp_lane(&batch->origins, lane));
            const rp_vec direction = rp_direction_to_object(instance, rp_lane(&batch->directions, lane));
            for (size_t row = first; row < end; row++)
                rp_test_triangle(batch, lane, origin, direction, index, mesh_ref, (uint32_t)row);
            batch->triangles_tested += end - first;
            rp_batch_count_work(batch, end - first);
        }
    }
}

static void trace(rp_ray_batch *batch) {
    const rp_scene *scene = batch->query->scene;
    for (uint32_t index = 0; batch->active && index < scene->instances.count; index++)
        if (rp_batch_wants(batch, rp_instance_at(scene, index)))
            test_instance(batch, index);
}

rp_status rp_run_reference(const rp_query *query) {
    static const rp_ray_kernel kernel = {rp_load_batch, trace, rp_record_batch};
    size_t triangles = 0;
    for (size_t i = 0; i < query->scene->instances.count; i++)
        if (rp_is_shown(query->scene, rp_instance_at(query->scene, i)))
            triangles += rp_instance_at(query->scene, i)->mesh_ref->mesh->triangle_count;
    return rp_run_batches(query, &kernel, rp_max_size(TESTS_PER_THREAD / (triangles + 1), RP_LANES));
}

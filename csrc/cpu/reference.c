/* Every ray against every triangle, with no boxes: the CPU baseline of Zhao et al., and the truth for the
 * rest. */
#include "base/memory.h"
#include "cpu/batch.h"
#include "cpu/cpu.h"

enum { TRIANGLES_AT_ONCE = 1024, TESTS_PER_THREAD = 1 << 16 };

static void try_object(rp_block *block, uint32_t index) {
    const rp_object *object = rp_object_at(block->job->scene, index);
    const rp_holding *holding = object->holding;
    const size_t triangles = holding->mesh->triangle_count;
    for (size_t first = 0; block->live && first < triangles; first += TRIANGLES_AT_ONCE) {
        const size_t end = rp_min_size(first + TRIANGLES_AT_ONCE, triangles);
        for (uint32_t lanes = block->live; lanes; lanes &= lanes - 1) {
            const int lane = rp_lowest_bit(lanes);
            const rp_vec origin = rp_origin_in(object, rp_lane(&block->origins, lane));
            const rp_vec direction = rp_direction_in(object, rp_lane(&block->directions, lane));
            for (size_t row = first; row < end; row++)
                rp_try_triangle(block, lane, origin, direction, index, holding, (uint32_t)row);
            rp_block_count(block, end - first);
        }
    }
}

static void trace(rp_block *block) {
    const rp_scene *scene = block->job->scene;
    for (uint32_t index = 0; block->live && index < scene->objects.count; index++)
        if (rp_block_wants(block, rp_object_at(scene, index)))
            try_object(block, index);
}

rp_status rp_run_reference(const rp_job *job) {
    static const rp_tracer tracer = {rp_load_block, trace, rp_record_block};
    size_t triangles = 0;
    for (size_t i = 0; i < job->scene->objects.count; i++)
        if (rp_is_shown(rp_object_at(job->scene, i)))
            triangles += rp_object_at(job->scene, i)->holding->mesh->triangle_count;
    RP_COUNT(job, triangles_tested, (uint64_t)triangles * job->count);
    return rp_run_blocks(job, &tracer, rp_max_size(TESTS_PER_THREAD / (triangles + 1), RP_LANES));
}

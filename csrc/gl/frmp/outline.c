#include "gl/frmp/outline.h"

#include "base/memory.h"
#include "gl/frmp/screen_bounds.h"

/* The query must have this many pixels for each cell, and for each cluster in the scene. */
enum { PIXELS_TO_PAY = 32 };

static bool has_few_clusters(const rp_scene *scene, size_t most) {
    size_t count = 0;
    for (size_t i = 0; i < scene->instances.count && count <= most; i++) {
        const rp_instance *instance = rp_instance_at(scene, i);
        if (rp_is_shown(scene, instance))
            count += instance->mesh_ref->snapshot->clusters->count;
    }
    return count <= most;
}

static size_t cell_of(double coordinate, int32_t side) {
    return (size_t)rp_nearest_pixel(rp_clamp(coordinate, 0, side - 1)) / RP_OUTLINE_CELL;
}

static void mark(rp_outline *outline, const rp_camera_frame *camera, rp_area bounds) {
    const rp_area image = rp_image_area(camera);
    if (bounds.x1 < image.x0 || bounds.x0 > image.x1 || bounds.y1 < image.y0 || bounds.y0 > image.y1)
        return;
    const size_t left = cell_of(bounds.x0, camera->width), right = cell_of(bounds.x1, camera->width);
    const size_t top = cell_of(bounds.y0, camera->height), bottom = cell_of(bounds.y1, camera->height);
    for (size_t row = top; row <= bottom; row++)
        for (size_t column = left; column <= right; column++)
            outline->cells[row * outline->columns + column] = true;
}

static rp_status mark_clusters(rp_outline *outline, const rp_camera_frame *camera,
                               const rp_instance *instance) {
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    const rp_projector projector = rp_projector_of(camera, instance, RP_NEAR_ORIGIN);
    for (size_t i = 0; i < snapshot->clusters->count; i++) {
        if (!rp_box_is_empty(snapshot->cluster_boxes[i]))
            mark(outline, camera, rp_bounds_of_box(&projector, snapshot->cluster_boxes[i]));
        RP_TRY(i % 256 ? RP_OK : rp_poll());
    }
    return RP_OK;
}

rp_status rp_find_outline(const rp_query *query, rp_outline *outline) {
    *outline = (rp_outline){.area = rp_area_of_scene(query),
                            .columns = rp_divide_up((size_t)query->camera->width, RP_OUTLINE_CELL)};
    const size_t cell_count = outline->columns * rp_divide_up((size_t)query->camera->height, RP_OUTLINE_CELL);
    const size_t most = query->count / PIXELS_TO_PAY;
    const bool culls_clusters =
        query->options.cull == RP_CULL_PIXEL && query->options.layers == RP_LAYERS_CLUSTERS;
    if (!culls_clusters || cell_count > most || !has_few_clusters(query->scene, most))
        return RP_OK;
    outline->cells = rp_alloc_zeroed(cell_count, sizeof *outline->cells);
    if (!outline->cells)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < query->scene->instances.count; i++)
        if (rp_is_shown(query->scene, rp_instance_at(query->scene, i)))
            RP_TRY(mark_clusters(outline, query->camera, rp_instance_at(query->scene, i)));
    return RP_OK;
}

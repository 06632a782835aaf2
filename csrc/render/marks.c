#include "render/marks.h"

#include "base/memory.h"
#include "screen/sight.h"

_Static_assert(sizeof(rp_vertex_id) == sizeof(rp_triangle_id), "both kinds of mark are read as one");

rp_status rp_read_marks(const rp_scene *scene, const void *given, size_t count, bool of_vertices,
                        rp_list *storage, rp_marks *marks) {
    const rp_triangle_id *items = given;
    rp_instance *instance = NULL;
    bool sorted = true;
    if (count && !items)
        return RP_FAIL(RP_ERROR_VALUE, "marks is NULL");
    for (size_t i = 0; i < count; i++) {
        if (!instance || instance->id != items[i].object)
            RP_TRY(rp_scene_find(scene, items[i].object, &instance));
        const rp_mesh *mesh = instance->mesh_ref->mesh;
        if (items[i].triangle < (of_vertices ? 0 : -1) ||
            items[i].triangle >= (int64_t)(of_vertices ? mesh->vertex_count : mesh->triangle_count))
            return RP_FAIL(RP_ERROR_VALUE, "highlight row %zu names %s %d, which object %d does not have", i,
                           of_vertices ? "vertex" : "triangle", items[i].triangle, items[i].object);
        sorted &= i == 0 || items[i - 1].object < items[i].object ||
                  (items[i - 1].object == items[i].object && items[i - 1].triangle <= items[i].triangle);
    }
    *marks = (rp_marks){items, count};
    if (sorted)
        return RP_OK;
    rp_triangle_id *copy = rp_list_reserve(storage, count, sizeof *copy);
    if (!copy)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++) /* neighbouring pixels' hits often repeat */
        if (i == 0 || rp_compare_triangle_ids(&items[i - 1], &items[i]))
            copy[storage->count++] = items[i];
    rp_list_sort(storage, sizeof *copy, rp_compare_triangle_ids);
    *marks = (rp_marks){copy, storage->count};
    return RP_OK;
}

/* How many marks come before this object's triangle. */
static size_t count_before(rp_marks marks, int64_t object, int64_t triangle) {
    size_t low = 0;
    for (size_t high = marks.count; low < high;) {
        const size_t middle = (low + high) / 2;
        const rp_triangle_id mark = marks.items[middle];
        if (mark.object != object ? mark.object < object : mark.triangle < triangle)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

rp_marks rp_marks_of(rp_marks marks, int32_t object) {
    const size_t first = count_before(marks, object, -1), end = count_before(marks, (int64_t)object + 1, -1);
    return end > first ? (rp_marks){marks.items + first, end - first} : (rp_marks){0};
}

bool rp_is_marked(rp_marks own, size_t index) {
    const size_t at = own.count ? count_before(own, own.items->object, (int64_t)index) : 0;
    return at < own.count && own.items[at].triangle == (int64_t)index;
}

/* Whether a triangle is under a pixel and a half wide in the image. */
static bool is_narrow(const rp_camera_frame *camera, const rp_instance *instance,
                      const rp_triangle *triangle) {
    const rp_vec corners[3] = {triangle->a, triangle->b, triangle->c};
    rp_vec at[3];
    for (int i = 0; i < 3; i++) {
        double xy[2];
        rp_project_to_pixel(camera, rp_object_to_camera(camera, &instance->transform, corners[i]), xy);
        at[i] = (rp_vec){xy[0], xy[1], 0};
    }
    const rp_vec first = rp_sub(at[1], at[0]), second = rp_sub(at[2], at[0]);
    return fabs(rp_cross(first, second).z) <= 1.5 * rp_max(rp_length(first), rp_length(second));
}

static rp_status queue_dot(rp_sight_queue *queue, rp_triangle_id mark, bool of_vertex) {
    rp_instance *instance;
    RP_TRY(rp_scene_find(queue->scene->whole, mark.object, &instance));
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    if (!rp_is_shown(queue->scene, instance) ||
        (size_t)mark.triangle >= (of_vertex ? snapshot->vertex_count : snapshot->triangle_count))
        return RP_OK;
    rp_vec own;
    if (of_vertex) {
        own = rp_vertex_at(snapshot, (size_t)mark.triangle);
    } else {
        const rp_triangle triangle = rp_triangle_at(snapshot, (size_t)mark.triangle);
        if (rp_is_degenerate(&triangle) || !is_narrow(queue->sight->camera, instance, &triangle))
            return RP_OK;
        own = rp_centroid(&triangle);
    }
    const rp_vec point = rp_object_to_camera(queue->sight->camera, &instance->transform, own);
    double xy[2];
    rp_project_to_pixel(queue->sight->camera, point, xy);
    if (!rp_in_range(own) || !rp_shows_point(queue->scene, instance, own) ||
        !rp_between_planes(queue->sight->camera, point) ||
        !rp_pixel_in_image(queue->sight->camera, xy[0], xy[1]))
        return RP_OK;
    return rp_queue_sight(queue, rp_transform_point(&instance->transform, own), rp_nearest_pixel(xy[0]),
                          rp_nearest_pixel(xy[1]));
}

static void fill_disc(const rp_camera_frame *camera, const int32_t centre[2], double radius,
                      const uint8_t color[4], uint8_t *rgba) {
    const int reach = (int)radius;
    for (int y = centre[1] - reach; y <= centre[1] + reach; y++)
        for (int x = centre[0] - reach; x <= centre[0] + reach; x++)
            if (rp_pixel_in_image(camera, x, y) &&
                (x - centre[0]) * (x - centre[0]) + (y - centre[1]) * (y - centre[1]) <= radius * radius)
                memcpy(rgba + 4 * ((size_t)y * (size_t)camera->width + (size_t)x), color, 4);
}

rp_status rp_draw_dots(rp_scene *scene, const rp_camera_frame *camera, rp_marks marks, bool of_vertices,
                       double radius, const uint8_t color[4], uint8_t *rgba) {
    if (!marks.count)
        return RP_OK;
    rp_list pixels = {0};
    rp_sight sight;
    RP_TRY(rp_sight_init(&sight, camera, NULL, 0));
    rp_sight_queue *queue = rp_sight_queue_create(scene, &sight, &pixels);
    rp_status status = queue ? RP_OK : RP_ERROR_MEMORY;
    for (size_t i = 0; status == RP_OK && i < marks.count; i++)
        if (i == 0 || rp_compare_triangle_ids(&marks.items[i - 1], &marks.items[i]))
            status = queue_dot(queue, marks.items[i], of_vertices);
    if (status == RP_OK)
        status = rp_flush_sights(queue);
    for (size_t i = 0; status == RP_OK && i < pixels.count; i++)
        fill_disc(camera, (const int32_t *)pixels.items + 2 * i, radius, color, rgba);
    rp_free(queue);
    rp_list_clear(&pixels);
    return status;
}

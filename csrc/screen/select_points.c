/* The traversal of an instance's BVH sets a bit for each candidate. Reading the bits gives each once, in
 * order. */
#include "screen/select_points.h"

#include "base/memory.h"
#include "kernels/batch.h"
#include "scene/points_and_lines.h"
#include "scene/scene_bvh.h"
#include "screen/screen_search.h"

typedef struct point_search {
    rp_screen_search screen;
    const rp_point_region *region;
    rp_area area;                /* the region's, to the outer sides of its pixels */
    rp_list bits;                /* uint32_t; all clear between instances */
    size_t first_word, end_word; /* the range in which some are set */
    rp_sight_queue *queue;
} point_search;

static double bound_box(const rp_screen_search *screen, const rp_screen_box *box) {
    return rp_bound_by_area(screen, box, ((const point_search *)screen)->area);
}

RP_INLINE void set_bit(point_search *search, uint32_t index) {
    ((uint32_t *)search->bits.items)[index / 32] |= 1U << index % 32;
    search->first_word = rp_min_size(search->first_word, index / 32);
    search->end_word = rp_max_size(search->end_word, index / 32 + 1);
}

static rp_status visit_rows(rp_screen_search *screen, const uint32_t rows[RP_BVH_WIDTH]) {
    point_search *search = (point_search *)screen;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        if (rows[slot] == RP_NONE)
            continue;
        if (search->region->centroids) {
            set_bit(search, rows[slot]);
            continue;
        }
        uint32_t vertices[3];
        const int count = rp_vertices_of(screen->instance->mesh_ref->mesh, rows[slot], vertices);
        for (int i = 0; i < count; i++)
            set_bit(search, vertices[i]);
    }
    return RP_OK;
}

/* False for a triangle that nothing can hit at its centroid. */
static bool find_centroid(const rp_mesh_ref *mesh_ref, size_t row, rp_vec *centroid) {
    const rp_triangle triangle = rp_triangle_at(mesh_ref->snapshot, row);
    *centroid = rp_centroid(&triangle);
    return !rp_is_degenerate(&triangle) &&
           !(mesh_ref->mesh->alpha_mask && rp_is_hole(mesh_ref->mesh, row, 1 / 3.0, 1 / 3.0));
}

static rp_status try_candidate(point_search *search, size_t index) {
    const rp_point_region *region = search->region;
    const rp_instance *instance = search->screen.instance;
    rp_vec own;
    if (!region->centroids)
        own = rp_vertex_at(instance->mesh_ref->snapshot, index);
    else if (!find_centroid(instance->mesh_ref, index, &own))
        return RP_OK;
    if (!rp_shows_point(search->screen.scene, instance, own))
        return RP_OK;
    const rp_vec point = rp_object_to_camera(region->camera, &instance->transform, own);
    double xy[2];
    rp_project_to_pixel(region->camera, point, xy);
    if (!(rp_between_planes(region->camera, point) && xy[0] >= search->area.x0 && xy[0] < search->area.x1 &&
          xy[1] >= search->area.y0 && xy[1] < search->area.y1) ||
        !rp_stencil_contains(region->stencil, (rp_point){xy[0], xy[1]}))
        return RP_OK;
    if (!region->through)
        return rp_queue_sight(search->queue, rp_transform_point(&instance->transform, own), instance->id,
                              (int32_t)index);
    rp_vertex_id *id = rp_list_append(search->queue->seen, 1, sizeof *id);
    if (id)
        *id = (rp_vertex_id){instance->id, (int32_t)index};
    return id ? RP_OK : RP_ERROR_MEMORY;
}

static rp_status search_instance(point_search *search, const rp_instance *instance) {
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    const size_t words =
        rp_divide_up(search->region->centroids ? mesh->triangle_count : mesh->vertex_count, 32);
    if (words > search->bits.count) {
        const size_t more = words - search->bits.count;
        uint32_t *added = rp_list_append(&search->bits, more, sizeof *added);
        if (!added)
            return RP_ERROR_MEMORY;
        memset(added, 0, more * sizeof *added);
    }
    search->first_word = SIZE_MAX;
    search->end_word = 0;
    RP_TRY(rp_search_instance(&search->screen, instance));
    uint32_t *bits = search->bits.items;
    for (size_t word = search->first_word; word < search->end_word; word++) {
        for (; bits[word]; bits[word] &= bits[word] - 1)
            RP_TRY(try_candidate(search, 32 * word + (size_t)rp_lowest_bit(bits[word])));
        if (word % 4096 == 0)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

static rp_status search_all(point_search *search) {
    const rp_point_region *region = search->region;
    rp_scene *scene = search->screen.scene;
    /* A lens has no frustum. Its search leaves an instance that is out of view at the root of the BVH. */
    const bool culls = !rp_has_lens(region->camera);
    const rp_frustum frustum = culls ? rp_area_frustum(region->camera, search->area) : (rp_frustum){0};
    RP_TRY(rp_scene_update_bvhs(scene));
    if (!region->centroids)
        RP_TRY(rp_scene_update_points_and_lines(scene));
    for (size_t i = 0; i < scene->instances.count; i++) {
        const rp_instance *instance = rp_instance_at(scene, i);
        const rp_box box = region->centroids ? rp_empty_box() : rp_shown_point_line_box(scene, instance);
        const bool has_points = !rp_box_is_empty(box);
        if (!has_points && (region->skip_triangles || !rp_is_shown(scene, instance)))
            continue;
        if (!culls || rp_frustum_overlaps(&frustum, has_points ? box : instance->box))
            RP_TRY(search_instance(search, instance));
    }
    return rp_flush_sights(search->queue);
}

rp_status rp_select_points(rp_scene *scene, const rp_point_region *region, rp_list *ids) {
    const rp_area area = {region->pixels.x0 - 0.5, region->pixels.y0 - 0.5, region->pixels.x1 + 0.5,
                          region->pixels.y1 + 0.5};
    point_search search = {.screen = {.scene = scene,
                                      .camera = region->camera,
                                      .x = (area.x0 + area.x1) / 2,
                                      .y = (area.y0 + area.y1) / 2,
                                      .bound = bound_box,
                                      .visit = visit_rows},
                           .region = region,
                           .area = area,
                           .queue = rp_sight_queue_create(scene, region->sight, ids)};
    const rp_status status = search.queue ? search_all(&search) : RP_ERROR_MEMORY;
    rp_free(search.queue);
    rp_list_clear(&search.bits);
    return status;
}

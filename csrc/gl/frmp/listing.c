#include "gl/frmp/listing.h"

#include "base/memory.h"

/* A part ends with the block of triangles that brings it to this many runs. */
enum { RUNS_IN_PART = 1 << 16, TRIANGLES_PER_POLL = 1 << 16 };

/* Triangles are projected this many at a time, in a loop with no branch that is hard to predict. */
enum { BLOCK = 64 };

/* A triangle whose bounds on the screen can hold a pixel. */
typedef struct seen_triangle {
    uint32_t sorted, row;
    rp_screen_triangle on_screen;
} seen_triangle;

/* What is the same for all the triangles of a box. */
typedef struct box_view {
    const rp_objects *objects;
    const rp_object *object;
    const rp_pixel_grid *grid;
    rp_snapshot *snapshot;
    rp_projector projector;
    rp_sides sides;    /* of the frustum of the box's rays */
    bool has_few_rays; /* so that many of its triangles are likely to lie outside that */
} box_view;

RP_INLINE bool is_outside(const box_view *view, uint32_t sorted) {
    const rp_snapshot *snapshot = view->snapshot;
    const rp_triangle triangle = rp_triangle_at(snapshot, rp_sorted_row(snapshot->clusters, sorted));
    return rp_is_outside(&view->sides, snapshot->frame.centre, &triangle);
}

/* Finds those of up to BLOCK triangles that may meet a ray, and returns how many they are. */
static size_t project_block(const box_view *view, rp_span range, seen_triangle seen[BLOCK]) {
    const rp_snapshot *snapshot = view->snapshot;
    uint32_t inside[BLOCK];
    size_t inside_count = 0;
    for (uint32_t sorted = range.first; sorted < range.end; sorted++) {
        inside[inside_count] = sorted;
        inside_count += !(view->has_few_rays && is_outside(view, sorted));
    }
    const bool has_degenerate = rp_has_degenerate(view->snapshot);
    size_t count = 0;
    for (size_t i = 0; i < inside_count; i++) {
        seen_triangle *next = &seen[count];
        next->sorted = inside[i];
        next->row = rp_sorted_row(snapshot->clusters, inside[i]);
        const rp_triangle triangle = rp_triangle_at(snapshot, next->row);
        if (has_degenerate && rp_is_degenerate(&triangle))
            continue;
        rp_project_triangle(&view->projector, &triangle, &next->on_screen);
        if (!next->on_screen.has_corners && is_outside(view, inside[i])) /* its bounds may be far too wide */
            continue;
        const rp_area bounds = rp_narrow_to_pixels(view->grid, next->on_screen.bounds);
        next->on_screen.bounds = bounds;
        count += (bounds.x0 <= bounds.x1) & (bounds.y0 <= bounds.y1);
    }
    return count;
}

/* The pixels of a band that may be inside a triangle. `cells` are those of its whole bounds. */
static rp_span pixels_near(const rp_pixel_grid *grid, const rp_screen_edges *edges, rp_area whole,
                           rp_cells cells, int32_t band) {
    const double top = rp_max(grid->tops[band], whole.y0), bottom = rp_min(grid->bottoms[band], whole.y1);
    if (top > bottom)
        return (rp_span){0};
    rp_area bounds = rp_narrow_to_pixels(grid, rp_bounds_in_band(edges, whole, top, bottom));
    bounds.y0 = top;
    bounds.y1 = bottom;
    const int32_t left = rp_column_of(grid, bounds.x0), right = rp_column_of(grid, bounds.x1) + 1;
    cells.x0 = left > cells.x0 ? left : cells.x0;
    cells.x1 = right < cells.x1 ? right : cells.x1;
    cells.x1 = cells.x1 > cells.x0 ? cells.x1 : cells.x0;
    return rp_trim(grid, rp_pixels_in_band(grid, cells, band), bounds);
}

/* Lists a triangle with each run of rays near it. There must be room for most_runs more. */
static void list_runs(rp_list *list, const box_view *view, const seen_triangle *seen) {
    rp_triangle_run *runs = list->items;
    size_t count = list->count;
    const rp_cells cells = rp_cells_in(view->grid, view->object->cells, seen->on_screen.bounds);
    rp_screen_edges edges;
    rp_find_edges(&seen->on_screen, &edges);
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span pixels = pixels_near(view->grid, &edges, seen->on_screen.bounds, cells, band);
        const rp_span rays = rp_rays_of(view->objects, view->object, band, pixels);
        uint32_t first = rays.first;
        do { /* an empty run is written too, but not counted, which saves a branch */
            const uint32_t end = (uint32_t)rp_min_size(first + RP_RAYS_PER_TRIANGLE_RUN, rays.end);
            runs[count] = (rp_triangle_run){seen->sorted, first, end, seen->row};
            count += first < end;
            first = end;
        } while (first < rays.end);
    }
    list->count = count;
}

/* A bound on the runs that list_runs writes for one triangle of an object. */
static size_t most_runs(const rp_object *object) {
    return (size_t)(object->cells.y1 - object->cells.y0) +
           (object->rays.end - object->rays.first) / RP_RAYS_PER_TRIANGLE_RUN + 1;
}

/* Lists the triangles of a box from listing->listed on, until the part is full or it is time to poll. */
static rp_status list_triangles(rp_listing *listing, const rp_objects *objects, const rp_box_query *box) {
    const rp_object *object = rp_object_at(objects, box->object);
    box_view view = {.objects = objects,
                     .object = object,
                     .grid = &objects->wave->batch->grid,
                     .snapshot = object->instance->mesh_ref->snapshot,
                     .projector = rp_object_projector(objects, object)};
    view.sides = rp_sides_of(&view.projector, box->reach);
    view.has_few_rays = box->ray_count < box->triangles.end - box->triangles.first;
    rp_list *runs = &listing->runs;
    const size_t room = most_runs(object);
    uint32_t first = box->triangles.first + listing->listed;
    const size_t end = rp_min_size(box->triangles.end, (size_t)first + TRIANGLES_PER_POLL);
    while (first < end && runs->count < RUNS_IN_PART) {
        const rp_span block = {first, (uint32_t)rp_min_size(end, (size_t)first + BLOCK)};
        seen_triangle seen[BLOCK];
        const size_t count = project_block(&view, block, seen);
        for (size_t i = 0; i < count; i++) {
            if (runs->capacity - runs->count < room && !rp_list_reserve(runs, room, sizeof(rp_triangle_run)))
                return RP_ERROR_MEMORY;
            list_runs(runs, &view, &seen[i]);
        }
        first = block.end;
    }
    listing->listed = first - box->triangles.first;
    return rp_poll();
}

/* Notes that the runs which are not yet of any mesh are of this one. */
static rp_status note_mesh(rp_listing *listing, const rp_mesh_ref *mesh_ref) {
    const rp_mesh_runs added = {mesh_ref, listing->runs.count};
    if (listing->meshes.count) {
        rp_mesh_runs *last = (rp_mesh_runs *)listing->meshes.items + listing->meshes.count - 1;
        if (last->mesh_ref == mesh_ref || last->end == added.end) {
            last->end = added.end;
            return RP_OK;
        }
    }
    return added.end ? rp_list_push(&listing->meshes, &added, sizeof added) : RP_OK;
}

rp_status rp_list_next_part(rp_listing *listing, const rp_objects *objects, const rp_layer *boxes) {
    listing->runs.count = listing->meshes.count = 0;
    while (listing->box < boxes->boxes.count && listing->runs.count < RUNS_IN_PART) {
        const rp_box_query *box = rp_box_at(boxes, listing->box);
        if (box->passed && listing->listed < box->triangles.end - box->triangles.first) {
            RP_TRY(list_triangles(listing, objects, box));
            RP_TRY(note_mesh(listing, rp_object_at(objects, box->object)->instance->mesh_ref));
        } else {
            listing->box++;
            listing->listed = 0;
        }
    }
    return RP_OK;
}

rp_status rp_start_listing(rp_listing *listing, const rp_objects *objects, const rp_layer *boxes) {
    listing->box = 0;
    listing->listed = 0;
    return rp_list_next_part(listing, objects, boxes);
}

void rp_free_listing(rp_listing *listing) {
    rp_list_clear(&listing->runs);
    rp_list_clear(&listing->meshes);
}

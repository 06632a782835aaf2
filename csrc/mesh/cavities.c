/* The closed patches are taken from the largest volume to the least. Each is tested against those before it,
 * which by then face the right way. */
#include "mesh/cavities.h"

#include "base/memory.h"
#include "bvh/nearest_first.h"
#include "mesh/mesh_bvh.h"

/* The most triangles of one patch from which rays are cast. */
enum { MAX_PROBED_ROWS = 512 };

typedef struct closed_patch {
    double volume;
    uint32_t index; /* in the rp_patches */
} closed_patch;

typedef struct nesting {
    const rp_snapshot *snapshot;
    const rp_shell *shell;
    const rp_patches *patches;
    int8_t *factors;
    int sign;            /* of the largest patch's volume */
    bool *done;          /* for each patch: whether it is closed, and has been taken */
    uint32_t *first_row; /* for each patch; with `next_row`, a linked list of its triangles */
    uint32_t *next_row;

    rp_box box;   /* what list_rows_near looks in, in the BVH's local frame */
    rp_list rows; /* what it finds */
} nesting;

static int sign_of(double value) {
    return RP_COMPARE(value, 0);
}

static int by_falling_volume(const void *left, const void *right) {
    const closed_patch *a = left, *b = right;
    return fabs(a->volume) != fabs(b->volume) ? RP_COMPARE(fabs(b->volume), fabs(a->volume))
                                              : RP_COMPARE(a->index, b->index);
}

static int by_row(const void *left, const void *right) {
    return RP_COMPARE(*(const uint32_t *)left, *(const uint32_t *)right);
}

static void bound_by_overlap(void *data, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    const nesting *work = data;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        bounds[slot] = rp_boxes_overlap(work->box, rp_child_box(node, slot)) ? 0 : NAN;
}

static rp_status list_leaf(void *data, uint32_t leaf) {
    nesting *work = data;
    const uint32_t *rows = rp_leaf_at(work->snapshot->bvh, leaf)->rows;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const uint32_t patch = rows[slot] == RP_NONE ? RP_NONE : work->patches->of_row[rows[slot]];
        if (patch != RP_NONE && work->done[patch])
            RP_TRY(rp_list_push(&work->rows, &rows[slot], sizeof *rows));
    }
    return RP_OK;
}

/* Lists at least the triangles that reach into a box, of the patches that have been taken. */
static rp_status list_rows_near(nesting *work, rp_box box) {
    const rp_bvh *bvh = work->snapshot->bvh;
    const double limit = 0;
    work->box = (rp_box){rp_to_local(&bvh->frame, box.lo), rp_to_local(&bvh->frame, box.hi)};
    work->rows.count = 0;
    RP_TRY(rp_bvh_nearest_first(bvh, work, &limit, bound_by_overlap, list_leaf));
    rp_list_sort_distinct(&work->rows, sizeof(uint32_t), by_row);
    return rp_poll();
}

/* 1 for a patch that ends up facing as the largest does, and -1 for a cavity. */
static int facing_of(const nesting *work, uint32_t patch) {
    return work->sign * work->factors[patch] * sign_of(work->patches->items[patch].measures.volume);
}

/* Whether the outer wall of some solid comes near a box. If none does, a patch in the box is either wholly
 * within the solids or wholly outside them. */
static rp_status find_wall_near(nesting *work, rp_box box, bool *found) {
    RP_TRY(list_rows_near(work, box));
    const uint32_t *rows = work->rows.items;
    *found = false;
    for (size_t i = 0; i < work->rows.count; i++)
        *found |= facing_of(work, work->patches->of_row[rows[i]]) > 0;
    return RP_OK;
}

/* What a ray from a point says of it. */
typedef struct probe {
    bool doubtful;      /* the ray met an edge, or started on a triangle */
    uint32_t container; /* the patch through which it first leaves a solid; RP_NONE if it starts in none */
} probe;

static rp_status cast_probe(nesting *work, rp_vec point, probe *result) {
    const rp_ray ray = {point, {1, 0, 0}, 1, 0, INFINITY};
    RP_TRY(list_rows_near(work, (rp_box){point, {work->snapshot->tight.hi.x, point.y, point.z}}));
    const uint32_t *rows = work->rows.items;
    int64_t winding_number = 0;
    double first_exit = INFINITY;
    *result = (probe){.container = RP_NONE};
    for (size_t i = 0; i < work->rows.count; i++) {
        const rp_triangle triangle = rp_triangle_at(work->snapshot, rows[i]);
        rp_intersection at;
        if (!rp_intersect(&ray, &triangle, &at))
            continue;
        const uint32_t patch = work->patches->of_row[rows[i]];
        const int weight = work->sign * work->factors[patch] * rp_weight_of(work->shell, rows[i]);
        const int exits = at.front ? -weight : weight;
        winding_number += exits;
        result->doubtful |= at.on_edges || at.t == 0;
        if (exits > 0 && at.t < first_exit) {
            first_exit = at.t;
            result->container = patch;
        }
    }
    if (winding_number <= 0)
        result->container = RP_NONE;
    return RP_OK;
}

/* A point of the triangle that is close to one corner. Its weights are irrational, so that its ray meets no
 * edge even in a model that is drawn on a grid. */
static rp_vec beside_corner(const rp_triangle *triangle, size_t corner) {
    const rp_vec ring[5] = {triangle->a, triangle->b, triangle->c, triangle->a, triangle->b};
    const rp_vec along_first = rp_scale(rp_sub(ring[corner + 1], ring[corner]), sqrt(2) / 1000);
    const rp_vec along_second = rp_scale(rp_sub(ring[corner + 2], ring[corner]), sqrt(3) / 1000);
    return rp_add(ring[corner], rp_add(along_first, along_second));
}

/* Sets *container to a patch that this one lies within, or to RP_NONE if some of it is outside them all. */
static rp_status find_container(nesting *work, uint32_t patch, uint32_t *container) {
    bool near_wall;
    RP_TRY(find_wall_near(work, work->patches->items[patch].measures.box, &near_wall));
    size_t row_count = 0, place = 0;
    for (uint32_t row = work->first_row[patch]; row != RP_NONE; row = work->next_row[row])
        row_count++;
    const size_t step = row_count / MAX_PROBED_ROWS + 1;
    *container = RP_NONE;
    for (uint32_t row = work->first_row[patch]; row != RP_NONE; row = work->next_row[row], place++) {
        const rp_triangle triangle = rp_triangle_at(work->snapshot, row);
        for (size_t corner = 0; place % step == 0 && corner < 3; corner++) {
            probe found;
            RP_TRY(cast_probe(work, beside_corner(&triangle, corner), &found));
            if (found.doubtful)
                continue;
            *container = found.container;
            if (found.container == RP_NONE || !near_wall)
                return RP_OK;
        }
    }
    return RP_OK;
}

static void link_rows(nesting *work) {
    memset(work->first_row, 0xff, work->patches->count * sizeof *work->first_row); /* all RP_NONE */
    for (uint32_t row = 0; row < work->snapshot->triangle_count; row++) {
        const uint32_t patch = work->patches->of_row[row];
        if (patch == RP_NONE)
            continue;
        work->next_row[row] = work->first_row[patch];
        work->first_row[patch] = row;
    }
}

/* A patch that lies within another is turned over if that one is. */
static rp_status take_in_order(nesting *work, const rp_list *closed, rp_box open_box) {
    const closed_patch *order = closed->items;
    bool any_turned = false;
    link_rows(work);
    for (size_t i = 0; i < closed->count; i++) {
        const uint32_t patch = order[i].index;
        const bool opposite = sign_of(order[i].volume) == -work->sign;
        if ((opposite || any_turned) &&
            !rp_box_contains(open_box, work->patches->items[patch].measures.box)) {
            uint32_t container;
            RP_TRY(find_container(work, patch, &container));
            const bool turned = container == RP_NONE ? opposite : work->factors[container] < 0;
            work->factors[patch] = turned ? -1 : 1;
            any_turned |= turned;
        }
        work->done[patch] = true;
    }
    return RP_OK;
}

/* Lists the closed patches by falling volume, unless they all face the same way. */
static rp_status list_closed_if_mixed(const rp_patches *patches, rp_list *closed) {
    bool outwards = false, inwards = false;
    for (uint32_t i = 0; i < patches->count; i++) {
        const closed_patch patch = {patches->items[i].measures.volume, i};
        if (patches->items[i].bounded)
            continue;
        RP_TRY(rp_list_push(closed, &patch, sizeof patch));
        outwards |= patch.volume > 0;
        inwards |= patch.volume < 0;
    }
    if (outwards && inwards)
        rp_list_sort(closed, sizeof(closed_patch), by_falling_volume);
    else
        closed->count = 0;
    return RP_OK;
}

static rp_status test_closed_patches(nesting *work, const rp_list *closed, rp_box open_box) {
    work->sign = sign_of(((const closed_patch *)closed->items)->volume);
    work->done = rp_alloc_zeroed(work->patches->count, sizeof *work->done);
    if (!work->done)
        return RP_ERROR_MEMORY;
    work->first_row = rp_alloc(work->patches->count + work->snapshot->triangle_count, sizeof(uint32_t));
    if (!work->first_row)
        return RP_ERROR_MEMORY;
    work->next_row = work->first_row + work->patches->count;
    return take_in_order(work, closed, open_box);
}

rp_status rp_find_inside_out(rp_snapshot *snapshot, const rp_shell *shell, const rp_patches *patches,
                             rp_box open_box, int8_t *factors) {
    nesting work = {.snapshot = snapshot, .shell = shell, .patches = patches, .factors = factors};
    memset(factors, 1, patches->count);
    rp_list closed = {0};
    rp_status status = list_closed_if_mixed(patches, &closed);
    if (status == RP_OK && closed.count)
        status = rp_update_bvh_locked(snapshot);
    if (status == RP_OK && closed.count)
        status = test_closed_patches(&work, &closed, open_box);
    rp_list_clear(&closed);
    rp_list_clear(&work.rows);
    rp_free(work.done);
    rp_free(work.first_row);
    return status;
}

/* A k-d tree of medians is built on a small sample of the triangles' centres. Every triangle then descends it
 * to a cell, and each cell becomes a cluster. That takes near-linear time, and follows the mesh's density. */
#include "mesh/clusters.h"

#include "base/memory.h"
#include "base/threads.h"

enum { SAMPLES_PER_CELL = 32, ROWS_PER_TASK = 1 << 14, ROWS_AT_ONCE = 8, TRIANGLES_PER_THREAD = 1 << 15 };

typedef struct split {
    double at;
    int axis;
} split;

typedef struct sample {
    double centre[3]; /* times three: the sum of the corners */
} sample;

typedef struct sorting {
    const rp_snapshot *snapshot;
    int depth;
    split *splits;   /* a heap: node i has the children 2i and 2i + 1 */
    uint16_t *cells; /* for each row. The most triangles that a mesh may have make 2^14 cells */
} sorting;

/* A pick pays for an occlusion query on each of triangles / size boxes, and for `size` triangles in each of
 * the few boxes that pass. The sum is least near the square root. docs/methods.md has the measurement
 * behind the factor. Below about a hundred triangles, testing them costs less than one more query. */
static size_t cluster_size(size_t triangles) {
    return rp_max_size((size_t)(2 * sqrt((double)triangles)), 96);
}

static sample centre_of(const sorting *work, size_t row) {
    const rp_triangle triangle = rp_triangle_at(work->snapshot, row);
    const rp_vec sum = rp_add(rp_add(triangle.a, triangle.b), triangle.c);
    return (sample){{sum.x, sum.y, sum.z}};
}

/* Hoare's selection: puts the middle sample in its sorted place. */
static void select_median(sample *samples, ptrdiff_t count, int axis) {
    const ptrdiff_t middle = count / 2;
    for (ptrdiff_t low = 0, high = count - 1; low < high;) {
        const double pivot = samples[middle].centre[axis];
        ptrdiff_t i = low, j = high;
        while (i <= j) {
            while (samples[i].centre[axis] < pivot)
                i++;
            while (samples[j].centre[axis] > pivot)
                j--;
            if (i <= j) {
                const sample moved = samples[i];
                samples[i++] = samples[j];
                samples[j--] = moved;
            }
        }
        low = j < middle ? i : low;
        high = i > middle ? j : high;
    }
}

static rp_status choose_splits(sorting *work) {
    const size_t total = (size_t)SAMPLES_PER_CELL << work->depth;
    sample *samples = rp_alloc(total, sizeof *samples);
    if (!samples)
        return RP_ERROR_MEMORY;
    /* A golden-ratio sequence samples the rows evenly, without aliasing against a regular grid. */
    for (size_t i = 0; i < total; i++)
        samples[i] = centre_of(
            work, (size_t)((uint64_t)(uint32_t)(i * 0x9e3779b9U) * work->snapshot->triangle_count >> 32));
    for (int level = 0; level < work->depth; level++) {
        const size_t nodes = (size_t)1 << level, count = total >> level;
        for (size_t node = 0; node < nodes; node++) {
            sample *own = samples + node * count;
            rp_box box = rp_empty_box();
            for (size_t i = 0; i < count; i++)
                box = rp_box_grow(box, rp_load(own[i].centre));
            const int axis = rp_major_axis(rp_box_half(box));
            select_median(own, (ptrdiff_t)count, axis);
            work->splits[nodes + node] = (split){own[count / 2].centre[axis], axis};
        }
    }
    rp_free(samples);
    return RP_OK;
}

static rp_status find_cells(void *data, size_t task) {
    const sorting *work = data;
    const size_t end = rp_min_size((task + 1) * ROWS_PER_TASK, work->snapshot->triangle_count);
    for (size_t row = task * ROWS_PER_TASK; row < end; row += ROWS_AT_ONCE) {
        sample points[ROWS_AT_ONCE]; /* several descents at once hide the latency of each */
        size_t nodes[ROWS_AT_ONCE];
        for (size_t i = 0; i < ROWS_AT_ONCE; i++) {
            points[i] = centre_of(work, rp_min_size(row + i, end - 1));
            nodes[i] = 1;
        }
        for (int level = 0; level < work->depth; level++)
            for (size_t i = 0; i < ROWS_AT_ONCE; i++) {
                const split *by = &work->splits[nodes[i]];
                nodes[i] = 2 * nodes[i] + (points[i].centre[by->axis] >= by->at);
            }
        for (size_t i = 0; i < ROWS_AT_ONCE && row + i < end; i++)
            work->cells[row + i] = (uint16_t)(nodes[i] - ((size_t)1 << work->depth));
    }
    return RP_OK;
}

/* How many clusters each cell is cut into. Where triangles coincide some cells are empty, and the fullest
 * take their places, so there are always as many clusters as cells. */
static void count_pieces(const uint32_t *counts, size_t cells, uint32_t *pieces) {
    size_t spare = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        pieces[cell] = counts[cell] > 0;
        spare += counts[cell] == 0;
    }
    for (; spare; spare--) {
        size_t fullest = 0;
        for (size_t cell = 1; cell < cells; cell++)
            if (!pieces[fullest] ||
                (uint64_t)counts[cell] * pieces[fullest] > (uint64_t)counts[fullest] * pieces[cell])
                fullest = cell;
        pieces[fullest]++;
    }
}

/* A counting sort by cell. `scratch` is two zeros for each cell. */
static void gather(const sorting *work, uint32_t *scratch, rp_clusters *clusters) {
    const size_t triangles = work->snapshot->triangle_count, cells = (size_t)1 << work->depth;
    uint32_t *starts = scratch, *pieces = scratch + cells;
    for (size_t row = 0; row < triangles; row++)
        starts[work->cells[row]]++;
    if (triangles)
        count_pieces(starts, cells, pieces);
    size_t sorted = 0;
    clusters->offsets[0] = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        const size_t count = starts[cell];
        for (size_t piece = 1; piece <= pieces[cell]; piece++) {
            clusters->count++;
            clusters->offsets[clusters->count] = (uint32_t)(sorted + count * piece / pieces[cell]);
        }
        starts[cell] = (uint32_t)sorted;
        sorted += count;
    }
    for (size_t row = 0; row < triangles; row++) {
        const uint32_t place = starts[work->cells[row]]++;
        clusters->order[place] = (uint32_t)row;
    }
}

static rp_status sort_triangles(const rp_snapshot *snapshot, rp_clusters *clusters) {
    /* Cells are halved until they hold from 3/4 to 3/2 of `size` on average. */
    const size_t triangles = snapshot->triangle_count, size = cluster_size(triangles);
    sorting work = {.snapshot = snapshot};
    while (2 * (triangles >> work.depth) > 3 * size)
        work.depth++;
    const size_t cells = (size_t)1 << work.depth;
    RP_ASSERT(cells <= UINT16_MAX);
    work.splits = rp_alloc(cells, sizeof(split));
    work.cells = rp_alloc(triangles, sizeof(uint16_t));
    uint32_t *scratch = rp_alloc_zeroed(2 * cells, sizeof *scratch);
    clusters->order = rp_alloc(triangles, sizeof(uint32_t));
    clusters->offsets = rp_alloc(cells + 1, sizeof(uint32_t));

    rp_status status = work.splits && work.cells && scratch && clusters->order && clusters->offsets
                           ? RP_OK
                           : RP_ERROR_MEMORY;
    if (status == RP_OK && work.depth)
        status = choose_splits(&work);
    if (status == RP_OK)
        status = rp_parallel(rp_divide_up(triangles, ROWS_PER_TASK), 2, find_cells, &work);
    if (status == RP_OK)
        gather(&work, scratch, clusters);
    rp_free(work.splits);
    rp_free(work.cells);
    rp_free(scratch);
    return status;
}

rp_status rp_make_clusters(rp_snapshot *snapshot) {
    rp_clusters *clusters = rp_clusters_create(), *old = snapshot->clusters;
    if (!clusters)
        return RP_ERROR_MEMORY;
    snapshot->clusters = clusters;
    rp_clusters_release(old);
    RP_TRY(sort_triangles(snapshot, clusters));
    return rp_bound_clusters(snapshot, &clusters->looseness);
}

typedef struct bounding {
    const rp_snapshot *snapshot;
    rp_box *boxes;
    double *ratios; /* each cluster's part in the looseness */
    atomic_bool has_degenerate;
} bounding;

static rp_status bound_cluster(void *data, size_t cluster) {
    bounding *work = data;
    const rp_clusters *clusters = work->snapshot->clusters;
    rp_box box = rp_empty_box();
    double area = 0;
    bool degenerate = false;
    for (size_t sorted = clusters->offsets[cluster]; sorted < clusters->offsets[cluster + 1]; sorted++) {
        const size_t row = rp_sorted_row(clusters, sorted);
        const rp_triangle triangle = rp_triangle_at(work->snapshot, row);
        const rp_box own = rp_box_of_row(work->snapshot, row);
        box = rp_box_join(box, own);
        area += rp_box_area(own);
        degenerate = degenerate || rp_is_degenerate(&triangle);
    }
    work->boxes[cluster] = box;
    work->ratios[cluster] = area > 0 ? rp_box_area(box) / area : 0;
    if (degenerate)
        work->has_degenerate = true;
    return RP_OK;
}

rp_status rp_bound_clusters(rp_snapshot *snapshot, double *looseness) {
    const size_t count = snapshot->clusters->count;
    bounding work = {.snapshot = snapshot, .boxes = rp_alloc(count, sizeof(rp_box) + sizeof(double))};
    if (!work.boxes)
        return RP_ERROR_MEMORY;
    work.ratios = (double *)(work.boxes + count);
    const size_t grain = 1 + count * TRIANGLES_PER_THREAD / (snapshot->triangle_count + 1);
    const rp_status status = rp_parallel(count, grain, bound_cluster, &work);
    if (status != RP_OK) {
        rp_free(work.boxes);
        return status;
    }
    *looseness = 0;
    for (size_t i = 0; i < count; i++)
        *looseness += work.ratios[i] / (double)count;
    snapshot->degenerate = work.has_degenerate ? RP_YES : RP_NO;
    rp_free(snapshot->cluster_boxes);
    snapshot->cluster_boxes = work.boxes;
    return RP_OK;
}

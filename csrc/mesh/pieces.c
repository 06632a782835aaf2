#include "mesh/pieces.h"

#include "base/memory.h"

/* Heuristics, which affect only speed. Cutting starts when a ray through the mesh would meet the boxes of
 * MANY_BOXES slivers, and adds at most PIECES_EACH pieces for each triangle, and MAX_EXTRA in all. */
enum { SAMPLES = 1024, MANY_BOXES = 16, PIECES_EACH = 32, MAX_EXTRA = 1 << 19, MAX_COUNT = 64 };

typedef struct sliver {
    double area;   /* of its box; 0 if it is no sliver, or its box is tight already */
    double aspect; /* its longest edge over its shortest */
    uint8_t apex;  /* the corner opposite its shortest edge */
} sliver;

/* On a tie, the first. */
static uint8_t index_of_least(const double values[3]) {
    if (values[0] <= rp_min(values[1], values[2]))
        return 0;
    return values[1] <= values[2] ? 1 : 2;
}

static sliver measure(const rp_snapshot *snapshot, size_t row) {
    const rp_triangle triangle = rp_triangle_at(snapshot, row);
    const rp_vec edges[3] = {rp_sub(triangle.c, triangle.b), rp_sub(triangle.a, triangle.c),
                             rp_sub(triangle.b, triangle.a)};
    const double lengths[3] = {rp_length(edges[0]), rp_length(edges[1]), rp_length(edges[2])};
    const uint8_t apex = index_of_least(lengths);
    const double area = rp_box_area(rp_triangle_box(&triangle));
    const double aspect = rp_max(rp_max(lengths[0], lengths[1]), lengths[2]) / lengths[apex];
    const bool is_thin = lengths[apex] > 0 && aspect > 4;
    const bool worth_cutting = is_thin && area > 4 * rp_sum_abs(rp_cross(edges[0], edges[1]));
    return (sliver){worth_cutting ? area : 0, aspect, apex};
}

/* Samples follow a golden-ratio sequence, which does not alias against the rows of a regular mesh. */
static size_t row_of_sample(size_t sample, size_t triangles) {
    const uint32_t fraction = (uint32_t)(sample * 0x9e3779b9U); /* in units of 2^-32 */
    return (size_t)((uint64_t)fraction * triangles >> 32);
}

static bool has_many_slivers(const rp_snapshot *snapshot) {
    const size_t triangles = snapshot->triangle_count, samples = rp_min_size(triangles, SAMPLES);
    double area = 0;
    for (size_t i = 0; i < samples; i++)
        area += measure(snapshot, row_of_sample(i, triangles)).area;
    return area * (double)triangles > MANY_BOXES * rp_box_area(snapshot->tight) * (double)samples;
}

/* Cutting a box of area A into n pieces leaves a total area of about A / n. The sum over all slivers is least
 * if each one's n is proportional to the square root of its A. */
rp_status rp_cut_slivers(const rp_snapshot *snapshot, rp_list *pieces) {
    const size_t triangles = snapshot->triangle_count;
    if (triangles <= MANY_BOXES || !has_many_slivers(snapshot))
        return RP_OK;
    double roots = 0;
    for (size_t row = 0; row < triangles; row++)
        roots += sqrt(measure(snapshot, row).area);
    const size_t extra = rp_min_size(PIECES_EACH * rp_min_size(triangles, MAX_EXTRA), MAX_EXTRA);
    for (size_t row = 0; row < triangles; row++) {
        const sliver own = measure(snapshot, row);
        const double share = 1 + (double)extra * sqrt(own.area) / roots;
        const uint8_t count = own.area > 0 ? (uint8_t)rp_min(rp_min(share, own.aspect), MAX_COUNT) : 1;
        rp_piece *added = rp_list_append(pieces, count, sizeof *added);
        if (!added) {
            rp_list_clear(pieces);
            return RP_ERROR_MEMORY;
        }
        for (uint8_t index = 0; index < count; index++)
            added[index] = (rp_piece){(uint32_t)row, own.apex, index, count};
    }
    return RP_OK;
}

/* A slice's corner takes four roundings, each of 2^-53 of at most twice the triangle's coordinates. So the
 * box is padded by 8 * 2^-53 of those coordinates. */
rp_box rp_box_of_piece(const rp_snapshot *snapshot, rp_piece piece) {
    const rp_box whole = rp_box_of_row(snapshot, piece.row);
    if (piece.count == 1 || rp_box_is_empty(whole))
        return whole;
    const rp_triangle triangle = rp_triangle_at(snapshot, piece.row);
    const rp_vec corners[3] = {triangle.a, triangle.b, triangle.c}, apex = corners[piece.apex];
    rp_box box = rp_empty_box();
    for (int end = 0; end < 2; end++) {
        const double fraction = (double)(piece.index + end) / piece.count;
        for (int side = 1; side < 3; side++) {
            const rp_vec edge = rp_sub(corners[(piece.apex + side) % 3], apex);
            box = rp_box_grow(box, rp_add(apex, rp_scale(edge, fraction)));
        }
    }
    box = rp_box_pad(box, rp_scale(rp_box_magnitude(whole), 0x1p-50));
    return (rp_box){rp_upper(box.lo, whole.lo), rp_lower(box.hi, whole.hi)};
}

#include "bvh/binning.h"

#include "bvh/bvh.h"

enum { MAX_BINS = 16, FEW_BINS = 8, FEW_ITEMS = 64, ITEMS_AT_ONCE = 64 };

/* The items' boxes and counts in equal bins along each axis. Arrays of four have an axis in each of the first
 * three places, so that vector instructions handle the axes together. */
typedef struct binning {
    float start[4], scale[4];
    rp_bounds boxes[3][MAX_BINS];
    int32_t sizes[MAX_BINS][4];
} binning;

/* Spreads the bins over the items' centres. */
RP_INLINE void place_bins(binning *bins, int bin_count, const rp_bvh_primitive *items, uint32_t count) {
    rp_bounds centres = rp_empty_bounds();
    for (uint32_t i = 0; i < count; i++) {
        const rp_float4 centre = rp_twice_centre(rp_bounds_of(&items[i]));
        centres = rp_join_bounds(centres, (rp_bounds){centre, centre});
    }
    float extents[4];
    rp_store4(extents, rp_sub4(centres.hi, centres.lo));
    rp_store4(bins->start, centres.lo);
    RP_NO_UNROLL
    for (int axis = 0; axis < 4; axis++) /* the factor 0.999 keeps the last centre inside the last bin */
        bins->scale[axis] = 0.999F * (float)bin_count / rp_maxf(extents[axis], 1e-30F);
}

/* The places of several items are worked out before any is used. Otherwise each access to a bin would wait
 * for the arithmetic of the item before it. */
RP_INLINE void add_to_bins(binning *restrict bins, const rp_bvh_primitive *restrict items, uint32_t count) {
    const rp_float4 start = rp_load4(bins->start), scale = rp_load4(bins->scale);
    int32_t places[ITEMS_AT_ONCE][4];
    for (uint32_t i = 0; i < count; i++)
        rp_store4_whole(places[i], rp_mul4(rp_sub4(rp_twice_centre(rp_bounds_of(&items[i])), start), scale));
    for (uint32_t i = 0; i < count; i++) {
        const rp_bounds box = rp_bounds_of(&items[i]);
        for (int axis = 0; axis < 3; axis++) {
            const int32_t bin = places[i][axis];
            RP_ASSERT(bin >= 0 && bin < MAX_BINS);
            bins->boxes[axis][bin] = rp_join_bounds(box, bins->boxes[axis][bin]);
            bins->sizes[bin][axis]++;
        }
    }
}

RP_INLINE void fill_bins(binning *bins, int bin_count, const rp_bvh_primitive *items, uint32_t count) {
    for (int bin = 0; bin < bin_count; bin++) {
        for (int axis = 0; axis < 3; axis++)
            bins->boxes[axis][bin] = rp_empty_bounds();
        memset(bins->sizes[bin], 0, sizeof bins->sizes[bin]);
    }
    for (uint32_t first = 0; first < count; first += ITEMS_AT_ONCE)
        add_to_bins(bins, items + first, count - first < ITEMS_AT_ONCE ? count - first : ITEMS_AT_ONCE);
}

/* One side of a plane on each axis, as the planes sweep through the bins. */
typedef struct sweep {
    rp_bounds boxes[3];
} sweep;

/* Adds a bin to each axis's side, and writes half the surface areas of their boxes. */
RP_INLINE void sweep_over(sweep *side, const binning *bins, int bin, float areas[4]) {
    rp_float4 lengths[3];
    for (int axis = 0; axis < 3; axis++) {
        side->boxes[axis] = rp_join_bounds(side->boxes[axis], bins->boxes[axis][bin]);
        lengths[axis] = rp_sub4(side->boxes[axis].hi, side->boxes[axis].lo);
    }
    rp_transpose3(lengths);
    const rp_float4 x = lengths[0], y = lengths[1], z = lengths[2];
    rp_store4(areas, rp_add4(rp_mul4(x, rp_add4(y, z)), rp_mul4(y, z)));
}

/* Costs are compared as keys, with no branch, since none could be predicted. A key is the cost's bits, which
 * rise with it, and the plane's number takes the place of the lowest. */
enum { PLANE_BITS = 4 * MAX_BINS - 1, NO_PLANE = 0x7f000000 };

RP_INLINE int32_t key_of(float cost, int32_t plane, bool separates) {
    const int32_t key = (int32_t)(rp_float_bits(cost) & (INT32_MAX - PLANE_BITS)) | plane;
    return separates ? key : NO_PLANE;
}

/* Plane number 4 * bin + axis has that bin and those before it on its near side. */
RP_INLINE rp_split_plane cheapest_between(const binning *bins, int bin_count, int32_t count, int leaf_shift) {
    float near_areas[MAX_BINS][4], far_areas[MAX_BINS][4];
    const sweep nothing = {{rp_empty_bounds(), rp_empty_bounds(), rp_empty_bounds()}};
    sweep near = nothing, far = nothing;
    for (int bin = bin_count - 1; bin > 0; bin--)
        sweep_over(&far, bins, bin, far_areas[bin - 1]);
    for (int bin = 0; bin < bin_count; bin++)
        sweep_over(&near, bins, bin, near_areas[bin]);

    const int32_t spare_slots = (1 << leaf_shift) - 1;
    int32_t near_counts[4] = {0}, keys[4] = {NO_PLANE, NO_PLANE, NO_PLANE, NO_PLANE};
    for (int bin = 0; bin < bin_count - 1; bin++) {
        RP_NO_UNROLL
        for (int axis = 0; axis < 4; axis++) {
            near_counts[axis] += bins->sizes[bin][axis];
            const int32_t near_count = near_counts[axis], far_count = count - near_count;
            const float cost = near_areas[bin][axis] * (float)((near_count + spare_slots) >> leaf_shift) +
                               far_areas[bin][axis] * (float)((far_count + spare_slots) >> leaf_shift);
            const int32_t key = key_of(cost, 4 * bin + axis, (near_count > 0) & (far_count > 0));
            keys[axis] = key < keys[axis] ? key : keys[axis];
        }
    }
    int32_t best = NO_PLANE;
    for (int axis = 0; axis < 3; axis++)
        best = keys[axis] < best ? keys[axis] : best;
    const int bin = (best & PLANE_BITS) / 4, axis = (best & PLANE_BITS) % 4;
    return (rp_split_plane){.found = best < NO_PLANE,
                            .axis = axis,
                            .position = bins->start[axis] + (float)(bin + 1) / bins->scale[axis],
                            .areas = {near_areas[bin][axis], far_areas[bin][axis]},
                            .whole_area = near_areas[bin_count - 1][0]};
}

RP_INLINE rp_split_plane cheapest_with(int bin_count, const rp_bvh_primitive *items, uint32_t count,
                                       uint32_t leaf_size) {
    _Static_assert(RP_BVH_WIDTH == 1 << 3, "the shift divides by the leaf size");
    binning bins;
    place_bins(&bins, bin_count, items, count);
    fill_bins(&bins, bin_count, items, count);
    return cheapest_between(&bins, bin_count, (int32_t)count, leaf_size == 1 ? 0 : 3);
}

/* There are two calls so that each is compiled for its own number of bins. */
rp_split_plane rp_cheapest_plane(const rp_bvh_primitive *items, uint32_t count, uint32_t leaf_size) {
    return count < FEW_ITEMS ? cheapest_with(FEW_BINS, items, count, leaf_size)
                             : cheapest_with(MAX_BINS, items, count, leaf_size);
}

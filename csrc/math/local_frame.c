#include "math/local_frame.h"

#include "base/memory.h"

#include <stdlib.h>

enum {
    SAMPLES = 16,
    /* If most of the geometry is this many times its own size from the centre, float32 has lost 10 bits. */
    FAR_FROM_CENTRE = 1024
};

static int by_value(const void *left, const void *right) {
    return RP_COMPARE(*(const double *)left, *(const double *)right);
}

/* Where most of the boxes lie: from the lower quartile of the samples' low corners to the upper quartile of
 * their high corners. All zeros if every sample is empty. */
static rp_box quartile_box(rp_box_getter box_of, const void *data, size_t count) {
    const size_t wanted = rp_min_size(count, SAMPLES);
    double planes[6][SAMPLES], quartiles[6] = {0};
    size_t sampled = 0;
    for (size_t i = 0; i < wanted; i++) {
        const rp_box box = box_of(data, (2 * i + 1) * count / (2 * wanted));
        for (int plane = 0; plane < 6; plane++)
            planes[plane][sampled] = rp_axis(plane < 3 ? box.lo : box.hi, plane % 3);
        sampled += !rp_box_is_empty(box);
    }
    for (int plane = 0; sampled && plane < 6; plane++) {
        qsort(planes[plane], sampled, sizeof(double), by_value);
        quartiles[plane] = planes[plane][plane < 3 ? sampled / 4 : sampled - 1 - sampled / 4];
    }
    return rp_box_load(quartiles);
}

/* The point of [low, high] nearest to zero, rounded towards zero to a multiple of `step`. Subtracting it from
 * a coordinate in that range only clears leading bits, so one that was given in float32 stays exact. */
static double centre_between(double low, double high, double step) {
    return trunc(rp_clamp(0, low, high) / step) * step;
}

static rp_vec centre_of(rp_box box) {
    const double step = rp_next_power_of_two(rp_max_abs(rp_sub(box.hi, box.lo)));
    return (rp_vec){centre_between(box.lo.x, box.hi.x, step), centre_between(box.lo.y, box.hi.y, step),
                    centre_between(box.lo.z, box.hi.z, step)};
}

rp_local_frame rp_local_frame_around(rp_box box, rp_box_getter box_of, const void *data, size_t count) {
    if (rp_box_is_empty(box))
        return (rp_local_frame){.scale = 1};
    const rp_box most = quartile_box(box_of, data, count);
    const double size = rp_max_abs(rp_box_half(most));
    rp_vec centre = centre_of(box);
    if (size > 0 && rp_max_abs(rp_sub(most.lo, centre)) > FAR_FROM_CENTRE * size)
        centre = centre_of(most);
    const double magnitude = rp_max(rp_max_abs(rp_sub(box.lo, centre)), rp_max_abs(rp_sub(box.hi, centre)));
    return (rp_local_frame){centre, 1 / rp_next_power_of_two(magnitude)};
}

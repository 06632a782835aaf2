#include "math/vector.h"

#include <stdlib.h>

const char *rp_affine_fault(const double matrix[16]) {
    double sums[4] = {0};
    for (int i = 0; i < 16; i++)
        sums[i % 4] += fabs(matrix[i]);
    const double size = (sums[0] + sums[1]) + (sums[2] + sums[3]); /* thousands are checked for each frame */
    for (int i = 0; !(size <= RP_MAX_COORDINATE) && i < 16; i++)
        if (!(fabs(matrix[i]) <= RP_MAX_COORDINATE))
            return "must hold finite numbers no larger than 1e30";
    /* The slack lets through what inverting a matrix leaves in its last row. */
    if (rp_sum_abs(rp_load(matrix + 12)) > 1e-13 || fabs(matrix[15] - 1) > 2e-7)
        return "is not affine: its last row must be (0, 0, 0, 1). If the translation is there, the matrix is "
               "transposed: transpose it";
    const rp_linear linear = rp_load_affine(matrix).linear;
    bool singular = rp_is_singular(&linear);
    if (!singular && size * size > RP_MAX_COORDINATE * fabs(rp_det(&linear))) {
        const rp_linear inverse = rp_inverse(&linear);
        singular =
            !(rp_in_range(inverse.row[0]) && rp_in_range(inverse.row[1]) && rp_in_range(inverse.row[2]));
    }
    return singular ? "is singular: it flattens space. Give every axis a scale other than zero" : NULL;
}

/* The multiple of `step` nearest to the range on the side of zero. Subtracting it loses no bit, so a mesh
 * given in float32 keeps its exact shape. */
static double centre_between(double low, double high, double step) {
    return trunc(rp_clamp(0, low, high) / step) * step;
}

static rp_vec centre_of(rp_box box) {
    const double step = rp_power_above(rp_max_abs(rp_sub(box.hi, box.lo)));
    return (rp_vec){centre_between(box.lo.x, box.hi.x, step), centre_between(box.lo.y, box.hi.y, step),
                    centre_between(box.lo.z, box.hi.z, step)};
}

rp_local_frame rp_local_frame_around(rp_box box, rp_box quartiles) {
    if (rp_box_is_empty(box))
        return (rp_local_frame){.scale = 1};
    rp_vec centre = centre_of(box);
    const double size = rp_max_abs(rp_box_half(quartiles));
    if (size > 0 && rp_max_abs(rp_sub(quartiles.lo, centre)) > 1024 * size)
        centre = centre_of(quartiles);
    const double magnitude = rp_max(rp_max_abs(rp_sub(box.lo, centre)), rp_max_abs(rp_sub(box.hi, centre)));
    return (rp_local_frame){centre, 1 / rp_power_above(magnitude)};
}

static int by_value(const void *left, const void *right) {
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

rp_box rp_quartile_box(const rp_box samples[RP_QUARTILE_SAMPLES], size_t count) {
    double corners[6] = {0}, values[RP_QUARTILE_SAMPLES];
    for (int side = 0; count && side < 6; side++) {
        for (size_t i = 0; i < count; i++)
            values[i] = rp_axis(side < 3 ? samples[i].lo : samples[i].hi, side % 3);
        qsort(values, count, sizeof *values, by_value);
        corners[side] = values[side < 3 ? count / 4 : count - 1 - count / 4];
    }
    return rp_box_load(corners);
}

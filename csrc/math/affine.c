#include "math/affine.h"

/* Inverting a matrix in float32 leaves rounding in its last row, which is let through: up to 8 units in the
 * last place of the linear part in the first three entries, and 256 in the fourth, which the translation
 * magnifies. A matrix whose last column is exactly (0, 0, 0, 1) gets none of that. It may be the transpose of
 * one with a tiny translation, and with no translation an inverse has no such rounding. */
static bool ends_in_0001(const double matrix[16]) {
    const double row = rp_max_abs(rp_load(matrix + 12)), corner = fabs(matrix[15] - 1);
    if (row <= 1e-13 && corner == 0)
        return true;
    const rp_affine map = rp_load_affine(matrix);
    const rp_vec *rows = map.linear.row;
    const double linear = rp_max_abs(rp_upper(rp_abs(rows[0]), rp_upper(rp_abs(rows[1]), rp_abs(rows[2]))));
    const bool may_be_transposed = corner == 0 && rp_max_abs(map.translation) == 0;
    return !may_be_transposed && row <= RP_FLOAT32_NOISE * rp_max(linear, 1) &&
           corner <= 32 * RP_FLOAT32_NOISE;
}

const char *rp_affine_fault(const double matrix[16]) {
    double sums[4] = {0};
    for (int i = 0; i < 16; i++)
        sums[i % 4] += fabs(matrix[i]);
    /* Thousands of matrices are checked for each frame of an animation. The sum of all magnitudes shows at
     * once that every entry is in range, and only if it is not are they looked at one by one. */
    const double size = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (int i = 0; !(size <= RP_MAX_COORDINATE) && i < 16; i++)
        if (!(fabs(matrix[i]) <= RP_MAX_COORDINATE))
            return "must hold finite numbers no larger than 1e30";
    if (!ends_in_0001(matrix))
        return "is not affine: its last row must be (0, 0, 0, 1). If the translation is there, the matrix is "
               "transposed: transpose it";
    const rp_linear linear = rp_load_affine(matrix).linear;
    bool singular = rp_is_singular(&linear);
    /* No entry of the inverse is above size^2 / |det|. It is computed only if that bound is out of range. */
    if (!singular && size * size > RP_MAX_COORDINATE * fabs(rp_det(&linear))) {
        const rp_linear inverse = rp_inverse(&linear);
        singular =
            !(rp_in_range(inverse.row[0]) && rp_in_range(inverse.row[1]) && rp_in_range(inverse.row[2]));
    }
    return singular ? "is singular: it flattens space. Give every axis a scale other than zero" : NULL;
}

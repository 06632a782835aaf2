#include "section/planes.h"

/* A normal along an axis gets the length 1, so that a level is its offset with no rounding. */
static rp_vec scaled_normal(rp_vec normal) {
    const double largest = rp_max_abs(normal);
    const bool is_along_axis = (normal.x != 0) + (normal.y != 0) + (normal.z != 0) == 1;
    return is_along_axis ? (rp_vec){normal.x / largest, normal.y / largest, normal.z / largest} : normal;
}

/* The first axis is nearest to the world axis that follows the normal's major one. So z gives x and y, x
 * gives y and z, and y gives z and x. Adding zero turns -0.0 into 0.0. */
static void choose_axes(rp_planes *planes) {
    const rp_vec unit = rp_scale(planes->normal, 1 / planes->normal_length);
    const int next = (rp_major_axis(unit) + 1) % 3;
    const rp_vec first =
        rp_sub((rp_vec){next == 0, next == 1, next == 2}, rp_scale(unit, rp_axis(unit, next)));
    planes->axes[0] = rp_add(rp_scale(first, 1 / rp_length(first)), rp_splat(0));
    planes->axes[1] = rp_add(rp_cross(unit, planes->axes[0]), rp_splat(0));
}

rp_status rp_planes_init(rp_planes *planes, rp_vec point, rp_vec normal, const double *offsets,
                         size_t count) {
    rp_clipping checked = {0};
    RP_TRY(rp_add_clip_plane(&checked, point, normal));
    if (count && !offsets)
        return RP_FAIL(RP_ERROR_VALUE, "offsets is NULL");
    if (count > RP_MAX_RAYS)
        return RP_FAIL(RP_ERROR_VALUE, "there are %zu offsets, and the limit is %d", count, RP_MAX_RAYS);
    for (size_t i = 0; i < count; i++)
        if (!(fabs(offsets[i]) <= RP_MAX_COORDINATE))
            return RP_FAIL(RP_ERROR_VALUE,
                           "offsets row %zu is %g; offsets must be finite and no larger than 1e30", i,
                           offsets[i]);
    *planes = (rp_planes){.point = point,
                          .normal = scaled_normal(checked.planes[0].normal),
                          .offsets = offsets,
                          .count = count};
    planes->normal_length = rp_length(planes->normal);
    choose_axes(planes);
    return RP_OK;
}

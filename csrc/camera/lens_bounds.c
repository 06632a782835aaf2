/* The steps of lens.h, on intervals. */
#include "camera/lens_bounds.h"

/* In pixels, and in radians. These are margins far above the rounding of a projection, not derived bounds. */
static const double PIXEL_MARGIN = 0x1p-10, ANGLE_MARGIN = 0x1p-48;

typedef struct interval {
    double lo, hi;
} interval;

static interval magnitudes(interval a) {
    return (interval){rp_max(rp_max(a.lo, -a.hi), 0), rp_max(-a.lo, a.hi)};
}

/* The distances of a rectangle's points from the origin. */
static interval radii(interval a, interval b) {
    const interval x = magnitudes(a), y = magnitudes(b);
    return (interval){sqrt(x.lo * x.lo + y.lo * y.lo), sqrt(x.hi * x.hi + y.hi * y.hi)};
}

/* a / hypot(a, b) over a rectangle. It rises with a, and is nearest to zero where b is largest. */
static interval cosines(interval a, interval b) {
    const interval other = magnitudes(b);
    const double at_lo = a.lo < 0 ? other.lo : other.hi, at_hi = a.hi > 0 ? other.lo : other.hi;
    const double lo = a.lo / sqrt(a.lo * a.lo + at_lo * at_lo), hi = a.hi / sqrt(a.hi * a.hi + at_hi * at_hi);
    return (interval){rp_max(lo, -1), rp_min(hi, 1)}; /* which also replaces 0 / 0 */
}

/* atan2(across, along) over a rectangle in which `across` is not negative. It falls as `along` rises. */
static interval angles(interval across, interval along) {
    const double lo = atan2(along.hi > 0 ? across.lo : across.hi, along.hi);
    const double hi = atan2(along.lo > 0 ? across.hi : across.lo, along.lo);
    const bool has_origin = across.lo == 0 && along.lo <= 0 && along.hi >= 0;
    return has_origin ? (interval){0, RP_PI} : (interval){rp_max(lo - ANGLE_MARGIN, 0), hi + ANGLE_MARGIN};
}

/* A rectangle that reaches the seam behind the eye gets them all. */
static interval longitudes(interval x, interval z) {
    const interval sizes = angles(magnitudes(x), z);
    return (interval){x.lo > 0 ? sizes.lo : -sizes.hi, x.hi < 0 ? -sizes.lo : sizes.hi};
}

static rp_area bound_panorama(interval x, interval y, interval z) {
    const interval around = longitudes(x, z), from_nadir = angles(radii(x, z), y);
    return (rp_area){around.lo, RP_PI / 2 - from_nadir.hi, around.hi, RP_PI / 2 - from_nadir.lo};
}

/* The radii of the ideal points. */
static interval ideal_radii(rp_lens_model model, interval off_axis, interval z) {
    if (model == RP_LENS_FISHEYE)
        return angles(off_axis, z);
    return (interval){z.hi > 0 ? off_axis.lo / z.hi : INFINITY, z.lo > 0 ? off_axis.hi / z.lo : INFINITY};
}

/* Up to the limit, the distorted radius rises with the ideal one. */
static bool bound_distorted(const rp_lens_frame *lens, interval x, interval y, interval z, rp_area *area) {
    const interval ideal = ideal_radii(lens->model, radii(x, y), z);
    if (ideal.lo > lens->limit)
        return false;
    const double outer = rp_min(ideal.hi, lens->limit);
    const double least = rp_distorted_radius(lens, ideal.lo);
    const double most = rp_distorted_radius(lens, outer);
    const double shift = rp_greatest_shift(lens, outer);
    const interval across = cosines(x, y), down = cosines(y, x);
    *area = (rp_area){
        rp_min(across.lo * least, across.lo * most) - shift, rp_min(down.lo * least, down.lo * most) - shift,
        rp_max(across.hi * least, across.hi * most) + shift, rp_max(down.hi * least, down.hi * most) + shift};
    return true;
}

static rp_area to_pixels(const rp_lens_frame *lens, rp_area distorted) {
    rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (int i = 0; i < 4; i++) {
        const rp_point corner = {i & 1 ? distorted.x1 : distorted.x0, i & 2 ? distorted.y1 : distorted.y0};
        const rp_point pixel = rp_apply_homography(&lens->to_pixel, corner);
        if (isnan(pixel.x) || isnan(pixel.y))
            return (rp_area){-INFINITY, -INFINITY, INFINITY, INFINITY};
        area = rp_area_grow(area, pixel.x, pixel.y);
    }
    return (rp_area){area.x0 - PIXEL_MARGIN, area.y0 - PIXEL_MARGIN, area.x1 + PIXEL_MARGIN,
                     area.y1 + PIXEL_MARGIN};
}

static interval depths_of(const rp_camera_frame *camera, interval x, interval y, interval z) {
    if (!rp_is_wide(&camera->lens))
        return z;
    const interval lengths = radii(radii(x, y), z);
    return (interval){lengths.lo * camera->stretch.least, lengths.hi * camera->stretch.most};
}

bool rp_bound_through_lens(const rp_camera_frame *camera, rp_box box, rp_area *area, double *nearest) {
    const interval x = {box.lo.x, box.hi.x}, y = {-box.hi.y, -box.lo.y}, z = {box.lo.z, box.hi.z};
    const interval depths = depths_of(camera, x, y, z);
    *nearest = rp_max(depths.lo, camera->padded_near);
    if (*nearest > rp_min(depths.hi, camera->padded_far))
        return false;
    rp_area distorted;
    if (camera->lens.model == RP_LENS_PANORAMA)
        distorted = bound_panorama(x, y, z);
    else if (!bound_distorted(&camera->lens, x, y, z, &distorted))
        return false;
    *area = to_pixels(&camera->lens, distorted);
    return true;
}

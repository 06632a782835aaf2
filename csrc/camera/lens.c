#include "camera/lens.h"

#include "base/float_mode.h"
#include "math/polynomial.h"

/* Where each of OpenCV's coefficients is. A fisheye has k1 to k4 in the first four places instead. */
enum { K1, K2, P1, P2, K3, K4, K5, K6, S1, S2, S3, S4, TAU_X, TAU_Y };

/* The limit of an OpenCV lens that never folds back. It is within a microradian of 90 degrees. */
static const double WIDEST_TANGENT = 1e6;

static void read_coefficients(rp_lens_frame *frame, const rp_lens *lens) {
    const double *c = lens->coefficients;
    if (lens->model == RP_LENS_FISHEYE)
        *frame = (rp_lens_frame){.model = lens->model, .numerator = {c[0], c[1], c[2], c[3]}};
    else
        *frame = (rp_lens_frame){.model = lens->model,
                                 .numerator = {c[K1], c[K2], c[K3]},
                                 .denominator = {c[K4], c[K5], c[K6]},
                                 .decentring = {c[P2], c[P1]},
                                 .prism = {{c[S1], c[S3]}, {c[S2], c[S4]}}};
}

/* 1 + c[0] r^2 + c[1] r^4 + ... */
static rp_polynomial even_polynomial(const double *c, size_t count) {
    rp_polynomial even = {{1}};
    for (size_t i = 0; i < count; i++)
        even.terms[2 * i + 2] = c[i];
    return even;
}

/* The radius within which the distortion is certainly one to one.
 *
 * At radius r, the radial part N / D stretches by (r N / D)' along the radius, and by N / D across it. The
 * other terms change any stretch by at most e = 6 |p| r + 2 |s[0]| r + 4 |s[1]| r^3. While both stretches
 * exceed e the Jacobian is positive definite, and a map with such a Jacobian is one to one on a disc. For a
 * purely radial lens, this is exactly where it folds back. */
static double find_limit(const rp_lens_frame *lens, double widest) {
    const rp_polynomial r = {{0, 1}};
    const rp_polynomial n = even_polynomial(lens->numerator, 4), d = even_polynomial(lens->denominator, 3);
    const rp_polynomial e = {
        {[1] = 6 * sqrt(rp_squared_radius(lens->decentring)) + 2 * sqrt(rp_squared_radius(lens->prism[0])),
         [3] = 4 * sqrt(rp_squared_radius(lens->prism[1]))}};
    const rp_polynomial rn = rp_polynomial_product(r, n), ed = rp_polynomial_product(e, d);

    /* The two conditions, multiplied by D and by D^2. */
    const rp_polynomial across = rp_polynomial_difference(n, ed);
    const rp_polynomial along = rp_polynomial_difference(
        rp_polynomial_product(rp_polynomial_difference(rp_polynomial_derivative(rn), ed), d),
        rp_polynomial_product(rn, rp_polynomial_derivative(d)));

    /* At a root of D the lens is infinite, so the limit stops just short of one. */
    const double pole = rp_positive_until(d, widest);
    const double finite = pole < widest ? pole * (1 - 0x1p-30) : widest;
    return rp_positive_until(along, rp_positive_until(across, finite));
}

static rp_status check_count(rp_lens_model model, size_t count) {
    if (model == RP_LENS_OPENCV && count != 4 && count != 5 && count != 8 && count != 12 && count != 14)
        return RP_FAIL(RP_ERROR_VALUE,
                       "distortion must have 4, 5, 8, 12 or 14 coefficients, not %zu. They start with k1, "
                       "k2, p1 and p2; give 0 for those that your model lacks",
                       count);
    if (model == RP_LENS_FISHEYE && count != 4)
        return RP_FAIL(RP_ERROR_VALUE, "a fisheye's distortion must have 4 coefficients, k1 to k4, not %zu",
                       count);
    if ((model == RP_LENS_PINHOLE || model == RP_LENS_PANORAMA) && count != 0)
        return RP_FAIL(RP_ERROR_VALUE, "a pinhole or a panorama has no distortion coefficients");
    return RP_OK;
}

static rp_status check_values(const rp_lens *lens) {
    if ((unsigned)lens->model > RP_LENS_PANORAMA)
        return RP_FAIL(RP_ERROR_VALUE, "the lens's model is none of its enum's values");
    for (int i = 0; i < RP_MAX_LENS_COEFFICIENTS; i++)
        if (!(fabs(lens->coefficients[i]) <= RP_MAX_COORDINATE))
            return RP_FAIL(RP_ERROR_VALUE,
                           "distortion coefficient %d is %g; each must be finite and no larger than 1e30", i,
                           lens->coefficients[i]);
    if (rp_max(fabs(lens->coefficients[TAU_X]), fabs(lens->coefficients[TAU_Y])) >= RP_PI / 2)
        return RP_FAIL(RP_ERROR_VALUE, "the last two distortion coefficients tilt the sensor, in radians, "
                                       "and must be less than pi / 2 in size");
    return RP_OK;
}

rp_status rp_lens_init(rp_lens *lens, rp_lens_model model, const double *coefficients, size_t count) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_lens_init(lens, model, coefficients, count));
    rp_lens made = {.model = model};
    RP_TRY(check_values(&made));
    RP_TRY(check_count(model, count));
    if (count && !coefficients)
        return RP_FAIL(RP_ERROR_VALUE, "coefficients is NULL");
    for (size_t i = 0; i < count; i++)
        made.coefficients[i] = coefficients[i];
    RP_TRY(check_values(&made));
    rp_lens_frame frame;
    read_coefficients(&frame, &made);
    made.limit = find_limit(&frame, model == RP_LENS_FISHEYE ? RP_PI : WIDEST_TANGENT);
    *lens = made;
    return RP_OK;
}

/* The sensor is turned about x and then about y. The result is projected along the old axis. */
static rp_linear tilt_of(double about_x, double about_y) {
    const rp_cos_sinc x = rp_cos_sinc_of(about_x * about_x), y = rp_cos_sinc_of(about_y * about_y);
    const double sin_x = about_x * x.sinc, sin_y = about_y * y.sinc;
    return (rp_linear){
        {{x.cosine, 0, 0}, {-sin_x * sin_y, y.cosine, 0}, {sin_y, -y.cosine * sin_x, y.cosine * x.cosine}}};
}

static rp_lens_terms terms_of(const rp_lens *lens) {
    const double *c = lens->coefficients;
    for (int i = K4; i <= S4; i++)
        if (c[i] != 0)
            return RP_TERMS_ALL;
    return lens->model == RP_LENS_OPENCV && (c[P1] != 0 || c[P2] != 0) ? RP_TERMS_BROWN : RP_TERMS_RADIAL;
}

rp_status rp_lens_frame_init(rp_lens_frame *frame, const rp_lens *lens, const rp_linear *intrinsics) {
    RP_TRY(check_values(lens));
    if (!(lens->limit > 0 && lens->limit <= (lens->model == RP_LENS_FISHEYE ? RP_PI : WIDEST_TANGENT)))
        return RP_FAIL(RP_ERROR_VALUE, "the lens was not made by rp_lens_init");
    read_coefficients(frame, lens);
    frame->terms = terms_of(lens);
    frame->limit = lens->limit;
    frame->reach = rp_distorted_radius(frame, lens->limit) + rp_greatest_shift(frame, lens->limit);
    const rp_linear tilt = tilt_of(lens->coefficients[TAU_X], lens->coefficients[TAU_Y]);
    frame->to_pixel = rp_compose(intrinsics, &tilt);
    frame->from_pixel = rp_inverse(&frame->to_pixel);
    const rp_vec *rows = intrinsics->row;
    frame->focal_length = rp_max(fabs(rows[0].x) + fabs(rows[0].y), fabs(rows[1].x) + fabs(rows[1].y));
    return RP_OK;
}

/* Step 1. */
static rp_point ideal_point(rp_lens_model model, rp_vec direction) {
    /* A power of two rounds nothing, and keeps the squares in range. */
    const double unit = model == RP_LENS_OPENCV ? 1 : rp_next_power_of_two(rp_max_abs(direction) / 2);
    const double x = direction.x / unit, y = -direction.y / unit, z = direction.z / unit;
    if (model == RP_LENS_PANORAMA)
        return (rp_point){atan2(x, z), atan2(y, sqrt(x * x + z * z))};
    const double off_axis = model == RP_LENS_FISHEYE ? sqrt(x * x + y * y) : 0;
    const double scale = off_axis > 0 ? atan2(off_axis, z) / off_axis : z > 0 ? 1 / z : NAN;
    return (rp_point){x * scale, y * scale};
}

rp_point rp_lens_project(const rp_lens_frame *lens, rp_vec direction) {
    const rp_point ideal = ideal_point(lens->model, direction);
    if (rp_max_abs(direction) == 0 || !(rp_squared_radius(ideal) <= lens->limit * lens->limit))
        return (rp_point){NAN, NAN};
    return rp_apply_homography(&lens->to_pixel, rp_distort(lens, lens->terms, ideal).at);
}

/* Lenses: between directions and the pixels of a distorted image.
 *
 * A direction is in camera coordinates: +x right, +y up and +z ahead. It reaches its pixel in three steps.
 *
 *   1. It becomes an ideal point of the plane, with +y down. For OpenCV's lens that is (x, -y) / z. For a
 *      fisheye it lies the same way from the centre, at a radius that is the angle from the axis. For a
 *      panorama it is the longitude and the latitude.
 *   2. rp_distort moves that point. A fisheye has only radial terms, and a panorama has none.
 *   3. A homography takes it to the pixel. That is the tilt of the sensor, and then the intrinsics.
 *
 * The formulas are those of OpenCV's calib3d module. lens_rays.h goes the other way. */
#ifndef RP_LENS_H
#define RP_LENS_H

#include "math/affine.h"

/* Which coefficients may be other than zero. Undistortion has a faster loop for each of the first two. */
typedef enum rp_lens_terms {
    RP_TERMS_RADIAL, /* the radial factor's numerator */
    RP_TERMS_BROWN,  /* and decentring, as in Brown's model */
    RP_TERMS_ALL
} rp_lens_terms;

/* An rp_lens, prepared for one camera. It is all zero for a pinhole. */
typedef struct rp_lens_frame {
    rp_lens_model model;
    rp_lens_terms terms;
    double numerator[4], denominator[3]; /* the radial factor's coefficients of r^2, r^4 and so on */
    rp_point decentring;                 /* OpenCV's (p2, p1) */
    rp_point prism[2];                   /* (s1, s3) and (s2, s4) */
    double limit;                        /* the radius of the ideal points that have a pixel */
    double reach;                        /* none of those is distorted to a greater radius than this */
    rp_linear to_pixel, from_pixel;      /* the homography and its inverse */
    double focal_length;                 /* the most pixels that one unit of a distorted point spans */
} rp_lens_frame;

/* `intrinsics` takes (x, y, 1) to a pixel, as OpenCV's K does. Fails unless rp_lens_init made the lens. */
rp_status rp_lens_frame_init(rp_lens_frame *frame, const rp_lens *lens, const rp_linear *intrinsics);
/* The pixel of a direction of any length. It is NaN if the direction is zero, or lies past the limit. */
rp_point rp_lens_project(const rp_lens_frame *lens, rp_vec direction);

/* Whether the lens can see behind itself. Depth is then the distance from the eye, and not along the axis. */
RP_INLINE bool rp_is_wide(const rp_lens_frame *lens) {
    return lens->model == RP_LENS_FISHEYE || lens->model == RP_LENS_PANORAMA;
}

RP_INLINE double rp_squared_radius(rp_point point) {
    return point.x * point.x + point.y * point.y;
}

/* NaN for a point that the homography sends through infinity. */
RP_INLINE rp_point rp_apply_homography(const rp_linear *homography, rp_point point) {
    const rp_vec image = rp_apply(homography, (rp_vec){point.x, point.y, 1});
    const double scale = 1 / (image.z > 0 ? image.z : NAN);
    return (rp_point){image.x * scale, image.y * scale};
}

/* The factor by which radial distortion scales a point, and its derivative by the squared radius. */
typedef struct rp_radial {
    double factor, slope;
} rp_radial;

RP_INLINE rp_radial rp_radial_at(const rp_lens_frame *lens, rp_lens_terms terms, double square) {
    const double *n = lens->numerator, *d = lens->denominator;
    const double above = 1 + square * (n[0] + square * (n[1] + square * (n[2] + square * n[3])));
    const double above_slope = n[0] + square * (2 * n[1] + square * (3 * n[2] + square * (4 * n[3])));
    if (terms != RP_TERMS_ALL)
        return (rp_radial){above, above_slope};
    const double per_below = 1 / (1 + square * (d[0] + square * (d[1] + square * d[2])));
    const double below_slope = d[0] + square * (2 * d[1] + square * (3 * d[2]));
    const double factor = above * per_below;
    return (rp_radial){factor, (above_slope - factor * below_slope) * per_below};
}

/* The radius to which radial distortion takes an ideal one. */
RP_INLINE double rp_distorted_radius(const rp_lens_frame *lens, double radius) {
    return radius * rp_radial_at(lens, lens->terms, radius * radius).factor;
}

/* A distorted point, and its derivatives by the ideal point's x and y. */
typedef struct rp_distorted {
    rp_point at, by_x, by_y;
} rp_distorted;

/* With p the decentring and s the prism terms, a point v goes to
 *   v (radial + 2 p . v) + |v|^2 (p + s[0] + s[1] |v|^2). */
RP_INLINE rp_distorted rp_distort(const rp_lens_frame *lens, rp_lens_terms terms, rp_point ideal) {
    const double x = ideal.x, y = ideal.y, square = rp_squared_radius(ideal);
    const rp_radial radial = rp_radial_at(lens, terms, square);
    const rp_point p = lens->decentring, *s = lens->prism;
    const double scale = radial.factor + 2 * (p.x * x + p.y * y);
    rp_point shift = p, shift_slope = p; /* the last bracket, and the last term's derivative by |v|^2 */
    if (terms == RP_TERMS_ALL) {
        shift = (rp_point){p.x + s[0].x + s[1].x * square, p.y + s[0].y + s[1].y * square};
        shift_slope = (rp_point){shift.x + s[1].x * square, shift.y + s[1].y * square};
    }
    const rp_point by_square = {x * radial.slope + shift_slope.x, y * radial.slope + shift_slope.y};
    return (rp_distorted){{x * scale + square * shift.x, y * scale + square * shift.y},
                          {scale + 2 * x * (p.x + by_square.x), 2 * (y * p.x + x * by_square.y)},
                          {2 * (x * p.y + y * by_square.x), scale + 2 * y * (p.y + by_square.y)}};
}

/* The most by which the terms that are not radial move a point of this radius. */
RP_INLINE double rp_greatest_shift(const rp_lens_frame *lens, double radius) {
    const double square = radius * radius;
    return square * (3 * sqrt(rp_squared_radius(lens->decentring)) + sqrt(rp_squared_radius(lens->prism[0])) +
                     square * sqrt(rp_squared_radius(lens->prism[1])));
}

/* cos(a), and sin(a) / a. */
typedef struct rp_cos_sinc {
    double cosine, sinc;
} rp_cos_sinc;

/* For an angle of at most pi, from its square. These are the Taylor series of the half angle, cut off where
 * the terms fall below 2^-55. Unlike the C library's, they vectorise, and have the same bits everywhere. */
RP_INLINE rp_cos_sinc rp_cos_sinc_of(double squared_angle) {
    const double h = squared_angle / 4;
    double cosine = 1.0 / 2432902008176640000.0;
    double sinc = 1.0 / 51090942171709440000.0;
#define RP_TAYLOR_TERM(order, factorial)                                                                     \
    cosine = 1.0 / (factorial)-h * cosine;                                                                   \
    sinc = 1.0 / ((factorial) * ((order) + 1)) - h * sinc
    RP_TAYLOR_TERM(18, 6402373705728000.0);
    RP_TAYLOR_TERM(16, 20922789888000.0);
    RP_TAYLOR_TERM(14, 87178291200.0);
    RP_TAYLOR_TERM(12, 479001600.0);
    RP_TAYLOR_TERM(10, 3628800.0);
    RP_TAYLOR_TERM(8, 40320.0);
    RP_TAYLOR_TERM(6, 720.0);
    RP_TAYLOR_TERM(4, 24.0);
    RP_TAYLOR_TERM(2, 2.0);
    RP_TAYLOR_TERM(0, 1.0);
#undef RP_TAYLOR_TERM
    return (rp_cos_sinc){2 * cosine * cosine - 1, sinc * cosine};
}

#endif

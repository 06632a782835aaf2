/* From the pixels of a distorted image to directions: the steps of lens.h, backwards.
 *
 * Newton's method undoes the distortion. It runs on many pixels side by side, in loops without branches, so
 * that each kernel can vectorise it. A pixel stops moving once it has converged, so its direction does not
 * depend on the others. The few that do not converge are solved again, one at a time and with more care. */
#ifndef RP_LENS_RAYS_H
#define RP_LENS_RAYS_H

#include "camera/lens.h"

enum { RP_LENS_LANES = 32, RP_NEWTON_STEPS = 10 };

/* In pixels. It is a tenth of what we promise, which leaves room for rounding and for a tilted sensor. */
#define RP_UNDISTORTION_ERROR 1e-10

typedef struct rp_lens_lanes {
    _Alignas(64) double x[RP_LENS_LANES], y[RP_LENS_LANES], z[RP_LENS_LANES];
} rp_lens_lanes;

/* The ideal point within the lens's limit that is distorted to `target`, or NaN if there is none. */
rp_point rp_undistort_with_care(const rp_lens_frame *lens, rp_point target);

/* The squared error at which a point has converged. Far outside the image, rounding is what limits it. */
RP_INLINE double rp_squared_tolerance(const rp_lens_frame *lens, rp_point target) {
    const double tolerance = RP_UNDISTORTION_ERROR / lens->focal_length;
    return rp_max(tolerance * tolerance, 0x1p-100 * rp_squared_radius(target));
}

/* The move of an ideal point that would make up for `error`, if the distortion were linear. */
RP_INLINE rp_point rp_newton_step(const rp_distorted *now, rp_point error) {
    const double scale = 1 / (now->by_x.x * now->by_y.y - now->by_y.x * now->by_x.y);
    return (rp_point){(error.x * now->by_y.y - error.y * now->by_y.x) * scale,
                      (error.y * now->by_x.x - error.x * now->by_x.y) * scale};
}

/* What the lanes are to be distorted to, and how near they have come. */
typedef struct rp_lens_targets {
    double x[RP_LENS_LANES], y[RP_LENS_LANES]; /* x is NaN if the target is out of the lens's reach */
    double tolerance[RP_LENS_LANES], error[RP_LENS_LANES]; /* both squared */
} rp_lens_targets;

/* Sets the error of an ideal point, and returns Newton's step. A purely radial lens keeps the point on the
 * line to its target, so only the slope along that line is needed. */
RP_INLINE rp_point rp_measure_and_step(const rp_lens_frame *lens, rp_lens_terms terms, rp_point target,
                                       rp_point ideal, rp_point *error) {
    if (terms == RP_TERMS_RADIAL) {
        const double square = rp_squared_radius(ideal);
        const rp_radial radial = rp_radial_at(lens, terms, square);
        const double scale = 1 / (radial.factor + 2 * square * radial.slope);
        *error = (rp_point){target.x - ideal.x * radial.factor, target.y - ideal.y * radial.factor};
        return (rp_point){error->x * scale, error->y * scale};
    }
    const rp_distorted now = rp_distort(lens, terms, ideal);
    *error = (rp_point){target.x - now.at.x, target.y - now.at.y};
    return rp_newton_step(&now, *error);
}

/* `terms` is the lens's own. It is passed apart, so that it can be a constant. */
RP_INLINE void rp_run_newton(const rp_lens_frame *restrict lens, rp_lens_terms terms, int count,
                             rp_lens_targets *restrict targets, rp_lens_lanes *restrict points) {
    int64_t moving = 1; /* as wide as a double, so that the loop vectorises */
    for (int round = 0; moving && round < RP_NEWTON_STEPS; round++) {
        moving = 0;
        for (int lane = 0; lane < count; lane++) {
            const rp_point target = {targets->x[lane], targets->y[lane]};
            const rp_point ideal = {points->x[lane], points->y[lane]};
            rp_point error;
            const rp_point step = rp_measure_and_step(lens, terms, target, ideal, &error);
            targets->error[lane] = rp_squared_radius(error);
            const bool moves = targets->error[lane] > targets->tolerance[lane];
            points->x[lane] = ideal.x + (moves ? step.x : 0);
            points->y[lane] = ideal.y + (moves ? step.y : 0);
            moving += moves;
        }
    }
}

/* Replaces each x and y, a distorted point, by its ideal point or by NaN. */
RP_INLINE void rp_undistort(const rp_lens_frame *restrict lens, int count, rp_lens_lanes *restrict points) {
    rp_lens_targets targets;
    for (int lane = 0; lane < count; lane++) {
        const rp_point target = {points->x[lane], points->y[lane]};
        targets.x[lane] = rp_squared_radius(target) <= lens->reach * lens->reach ? target.x : NAN;
        targets.y[lane] = target.y;
        targets.tolerance[lane] = rp_squared_tolerance(lens, target);
    }
    if (lens->terms == RP_TERMS_RADIAL)
        rp_run_newton(lens, RP_TERMS_RADIAL, count, &targets, points);
    else if (lens->terms == RP_TERMS_BROWN)
        rp_run_newton(lens, RP_TERMS_BROWN, count, &targets, points);
    else
        rp_run_newton(lens, RP_TERMS_ALL, count, &targets, points);
    int64_t unsolved = 0;
    for (int lane = 0; lane < count; lane++) {
        const rp_point ideal = {points->x[lane], points->y[lane]};
        const bool solved = (targets.error[lane] <= targets.tolerance[lane]) &
                            (rp_squared_radius(ideal) <= lens->limit * lens->limit);
        points->x[lane] = solved ? ideal.x : NAN;
        unsolved += !solved & !isnan(targets.x[lane]);
    }
    for (int lane = 0; unsolved && lane < count; lane++)
        if (isnan(points->x[lane]) && !isnan(targets.x[lane])) {
            const rp_point ideal = rp_undistort_with_care(lens, (rp_point){targets.x[lane], targets.y[lane]});
            points->x[lane] = ideal.x;
            points->y[lane] = ideal.y;
        }
}

/* The image goes on past its left and right borders, but not past the poles. The margin is for rounding. */
RP_INLINE rp_vec rp_panorama_direction(rp_point angles) {
    const double longitude = angles.x - 2 * RP_PI * floor(angles.x / (2 * RP_PI) + 0.5);
    const double latitude = fabs(angles.y) <= RP_PI / 2 + 0x1p-48 ? angles.y : NAN;
    const rp_cos_sinc around = rp_cos_sinc_of(longitude * longitude),
                      down = rp_cos_sinc_of(latitude * latitude);
    return (rp_vec){down.cosine * longitude * around.sinc, -latitude * down.sinc,
                    down.cosine * around.cosine};
}

RP_INLINE rp_vec rp_fisheye_direction(rp_point ideal) {
    const rp_cos_sinc off_axis = rp_cos_sinc_of(rp_squared_radius(ideal));
    return (rp_vec){ideal.x * off_axis.sinc, -ideal.y * off_axis.sinc, off_axis.cosine};
}

RP_INLINE void rp_set_lens_lane(rp_lens_lanes *lanes, int lane, rp_vec direction) {
    lanes->x[lane] = direction.x;
    lanes->y[lane] = direction.y;
    lanes->z[lane] = direction.z;
}

/* The directions of up to RP_LENS_LANES pixels, of any length. The x of a pixel that has no ray is NaN. */
RP_INLINE void rp_lens_directions(const rp_lens_frame *restrict lens, int count, const double *restrict x,
                                  const double *restrict y, rp_lens_lanes *restrict out) {
    for (int lane = 0; lane < count; lane++) {
        const rp_point distorted = rp_apply_homography(&lens->from_pixel, (rp_point){x[lane], y[lane]});
        out->x[lane] = distorted.x;
        out->y[lane] = distorted.y;
    }
    if (lens->model == RP_LENS_PANORAMA) {
        for (int lane = 0; lane < count; lane++)
            rp_set_lens_lane(out, lane, rp_panorama_direction((rp_point){out->x[lane], out->y[lane]}));
        return;
    }
    rp_undistort(lens, count, out);
    if (lens->model == RP_LENS_FISHEYE)
        for (int lane = 0; lane < count; lane++)
            rp_set_lens_lane(out, lane, rp_fisheye_direction((rp_point){out->x[lane], out->y[lane]}));
    else
        for (int lane = 0; lane < count; lane++)
            rp_set_lens_lane(out, lane, (rp_vec){out->x[lane], -out->y[lane], 1});
}

#endif

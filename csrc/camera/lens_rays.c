#include "camera/lens_rays.h"

enum { RIM_STEPS = 8, DAMPED_STEPS = 100, HALVINGS = 60 };

static rp_point difference(rp_point a, rp_point b) {
    return (rp_point){a.x - b.x, a.y - b.y};
}

static rp_point scaled(rp_point a, double factor) {
    return (rp_point){a.x * factor, a.y * factor};
}

/* Whether a point is clearly outside the rim, which is the image of the limit's circle. Newton's method would
 * take long to give up on such a point.
 *
 * The rim is a circle, each point of which has a small shift. This looks for the point of the circle that
 * lies towards the target once its own shift is taken off that, and compares the two radii. */
static bool is_beyond_rim(const rp_lens_frame *lens, rp_point target) {
    const double factor = rp_distorted_radius(lens, lens->limit) / lens->limit;
    rp_point unshifted = target;
    for (int round = 0; round < RIM_STEPS; round++) {
        const rp_point ideal = scaled(unshifted, lens->limit / sqrt(rp_squared_radius(unshifted)));
        const rp_point shift = difference(rp_distort(lens, lens->terms, ideal).at, scaled(ideal, factor));
        const rp_point next = difference(target, shift);
        const double beyond = sqrt(rp_squared_radius(next)) - lens->limit * factor;
        const double change = sqrt(rp_squared_radius(difference(next, unshifted)));
        if (fabs(beyond) > 4 * change)
            return beyond > 0;
        unshifted = next;
    }
    return false;
}

/* Halves Newton's step until it stays within the limit, and lessens the error. False if it never does. */
static bool take_damped_step(const rp_lens_frame *lens, rp_point target, rp_point *ideal, rp_distorted *now) {
    const rp_point error = difference(target, now->at);
    rp_point step = rp_newton_step(now, error);
    for (int halving = 0; halving < HALVINGS; halving++) {
        const rp_point tried = {ideal->x + step.x, ideal->y + step.y};
        step = scaled(step, 0.5);
        if (!(rp_squared_radius(tried) <= lens->limit * lens->limit))
            continue;
        const rp_distorted next = rp_distort(lens, lens->terms, tried);
        if (rp_squared_radius(difference(target, next.at)) < rp_squared_radius(error)) {
            *ideal = tried;
            *now = next;
            return true;
        }
    }
    return false;
}

rp_point rp_undistort_with_care(const rp_lens_frame *lens, rp_point target) {
    if (is_beyond_rim(lens, target))
        return (rp_point){NAN, NAN};
    const double tolerance = rp_squared_tolerance(lens, target);
    rp_point ideal = {0, 0};
    rp_distorted now = rp_distort(lens, lens->terms, ideal);
    for (int round = 0; round < DAMPED_STEPS; round++)
        if (rp_squared_radius(difference(target, now.at)) <= tolerance ||
            !take_damped_step(lens, target, &ideal, &now))
            break;
    /* Where the lens's polynomials cancel, rounding can stop it early. Four times the error will still do. */
    return rp_squared_radius(difference(target, now.at)) <= 16 * tolerance ? ideal : (rp_point){NAN, NAN};
}

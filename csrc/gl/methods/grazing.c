#include "gl/methods/grazing.h"

/* The part of a vector that is square to a unit direction. */
static rp_vec across(rp_vec vector, rp_vec direction) {
    return rp_sub(vector, rp_scale(direction, rp_dot(vector, direction)));
}

void rp_move_to_outline(const rp_scene *scene, rp_vec direction, rp_raw_hit *raw) {
    const rp_instance *instance = rp_instance_at(scene, raw->instance);
    const rp_triangle triangle = rp_triangle_at(instance->mesh_ref->snapshot, raw->triangle);
    const rp_vec along = rp_direction_to_object(instance, direction);
    const rp_vec unit = rp_scale(along, 1 / rp_length(along));
    const rp_vec corners[3] = {{0, 0, 0},
                               across(rp_sub(triangle.b, triangle.a), unit),
                               across(rp_sub(triangle.c, triangle.a), unit)};
    const rp_vec point = rp_add(rp_scale(corners[1], raw->at.u), rp_scale(corners[2], raw->at.v));
    double nearest = INFINITY;
    for (int start = 0; start < 3; start++) {
        const int end = (start + 1) % 3;
        const rp_vec edge = rp_sub(corners[end], corners[start]), offset = rp_sub(point, corners[start]);
        const double length_squared = rp_dot(edge, edge);
        const double fraction =
            length_squared > 0 ? rp_clamp(rp_dot(offset, edge) / length_squared, 0, 1) : 0;
        const double distance = rp_length(rp_sub(offset, rp_scale(edge, fraction)));
        if (!(distance < nearest))
            continue;
        nearest = distance;
        double weights[3] = {0};
        weights[start] = 1 - fraction;
        weights[end] = 1 - weights[start]; /* which is exact, so their sum is 1 */
        raw->at.u = weights[1];
        raw->at.v = weights[2];
    }
}

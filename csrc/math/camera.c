#include "math/camera.h"

/* The rows of the projection that give x, y and depth from view coordinates, and what its z row does. */
static rp_status read_projection(rp_lens *lens, const double *matrix, const rp_linear *view,
                                 rp_affine *to_lens) {
    const rp_vec z_row = rp_load(matrix + 8), w_row = rp_load(matrix + 12);
    lens->perspective = rp_max_abs(w_row) > 0;
    /* A transposed projection is a projection too, so it is known by its last column: a last row's usual
     * values. */
    if (lens->perspective && matrix[3] == 0 && matrix[7] == 0 &&
        (matrix[15] == 0 ? fabs(matrix[11]) == 1 && fabs(matrix[14]) != 1
                         : matrix[11] == 0 && matrix[15] == 1))
        return RP_FAIL(
            RP_ERROR_VALUE,
            "projection looks transposed: its last column is what its last row should be. Transpose it");
    /* An orthographic camera looks the way that its depth rises. */
    const rp_vec axis = lens->perspective ? w_row : rp_scale(z_row, matrix[15] < 0 ? -1 : 1);
    const double length = rp_length(rp_apply_transposed(view, axis));
    const double unit = lens->perspective ? length : matrix[15];
    if (!(length > 0) || unit == 0)
        return RP_FAIL(RP_ERROR_VALUE, "projection is singular");
    *to_lens = (rp_affine){{{rp_scale(rp_load(matrix), 1 / unit), rp_scale(rp_load(matrix + 4), 1 / unit),
                             rp_scale(axis, 1 / length)}},
                           {matrix[3] / unit, matrix[7] / unit, lens->perspective ? matrix[15] / unit : 0}};
    const double along = rp_dot(z_row, axis) / rp_dot(axis, axis);
    if (rp_max_abs(rp_sub(z_row, rp_scale(axis, along))) > 1e-6 * rp_max_abs(z_row))
        return RP_FAIL(RP_ERROR_VALUE, "projection has near and far planes that are not square to the view "
                                       "axis. If it is transposed, transpose it");
    lens->z_slope = lens->perspective ? along : along * length / unit;
    lens->z_offset = (matrix[11] - (lens->perspective ? along * matrix[15] : 0)) / unit;
    return RP_OK;
}

/* The depths at which clip z is -w and w. */
static rp_status find_planes(rp_lens *lens) {
    const double slope = lens->z_slope, offset = lens->z_offset;
    double depths[2], errors[2];
    for (int i = 0; i < 2; i++) {
        const double side = i ? 1 : -1;
        if (lens->perspective) {
            depths[i] = offset / (side - slope) > 0 ? offset / (side - slope) : INFINITY;
            errors[i] =
                isinf(depths[i]) ? 0 : depths[i] * rp_min(0x1p-51 * (1 + fabs(slope / (side - slope))), 0.5);
        } else {
            depths[i] = (side - offset) / slope;
            errors[i] = 0x1p-51 * (1 + fabs(offset)) / fabs(slope);
        }
    }
    const int nearer = depths[1] < depths[0]; /* reversed depth */
    lens->near_plane = depths[nearer];
    lens->far_plane = depths[!nearer];
    lens->near_depth = depths[nearer] - errors[nearer];
    lens->far_depth = depths[!nearer] + errors[!nearer];
    if (!isfinite(lens->near_plane))
        return RP_FAIL(RP_ERROR_VALUE,
                       "projection has no near plane in front of the eye. If it is transposed, transpose it");
    return RP_OK;
}

rp_status rp_lens_init(rp_lens *lens, const rp_camera *camera) {
    if (camera->width < 1 || camera->height < 1 || camera->width > RP_MAX_IMAGE_SIDE ||
        camera->height > RP_MAX_IMAGE_SIDE)
        return RP_FAIL(RP_ERROR_VALUE, "size must be from 1 to %d pixels each way, not %d x %d",
                       RP_MAX_IMAGE_SIDE, camera->width, camera->height);
    *lens = (rp_lens){.width = camera->width, .height = camera->height};
    const rp_affine view = rp_load_affine(camera->view);
    rp_affine to_lens;
    const char *fault = rp_affine_fault(camera->view);
    if (fault)
        return RP_FAIL(RP_ERROR_VALUE, "view %s", fault);
    for (int i = 0; i < 16; i++)
        if (!isfinite(camera->projection[i]))
            return RP_FAIL(RP_ERROR_VALUE, "projection must be finite, but row %d is not", i / 4);
    RP_TRY(read_projection(lens, camera->projection, &view.linear, &to_lens));
    if (rp_is_singular(&to_lens.linear))
        return RP_FAIL(RP_ERROR_VALUE, "projection is singular");
    const rp_linear unview = rp_inverse(&view.linear), from_lens = rp_inverse(&to_lens.linear);
    lens->from_world = rp_compose(&to_lens.linear, &view.linear);
    lens->to_world = rp_compose(&unview, &from_lens);
    lens->eye =
        rp_apply(&unview, rp_sub(rp_splat(0), rp_add(rp_apply(&from_lens, to_lens.shift), view.shift)));
    if (!rp_in_range(lens->eye) || !rp_in_range(rp_apply_abs(&lens->to_world, rp_splat(1))))
        return RP_FAIL(RP_ERROR_VALUE, "the camera's view and projection reach beyond coordinates of 1e30");
    return find_planes(lens);
}

rp_status rp_check_pixels(const char *name, const double *xy, size_t count) {
    if (count > RP_MAX_RAYS)
        return RP_FAIL(RP_ERROR_VALUE, "one call takes at most %d pixels; send them in pieces", RP_MAX_RAYS);
    for (size_t i = 0; xy && i < 2 * count; i++)
        if (!isfinite(xy[i]))
            return RP_FAIL(RP_ERROR_VALUE, "%s row %zu holds %g; pixels must be finite", name, i / 2, xy[i]);
    return RP_OK;
}

rp_frustum rp_lens_frustum(const rp_lens *lens, rp_area area) {
    const rp_vec *rows = lens->from_world.row;
    const double edges[4] = {rp_lens_x(lens, area.x0), rp_lens_x(lens, area.x1), rp_lens_y(lens, area.y1),
                             rp_lens_y(lens, area.y0)};
    rp_frustum frustum = {.eye = lens->eye,
                          .normals = {[4] = rows[2], rp_scale(rows[2], -1)},
                          .offsets = {[4] = -lens->near_depth, lens->far_depth}};
    for (int i = 0; i < 4; i++) {
        const double inward = i % 2 ? -1 : 1;
        frustum.normals[i] =
            rp_scale(rp_sub(rows[i / 2], rp_scale(rows[2], lens->perspective ? edges[i] : 0)), inward);
        frustum.offsets[i] = lens->perspective ? 0 : -inward * edges[i];
    }
    for (int i = 0; i < 6; i++)
        frustum.spreads[i] = rp_abs(frustum.normals[i]);
    return frustum;
}

bool rp_frustum_holds(const rp_frustum *frustum, rp_box box) {
    const rp_vec centre = rp_sub(rp_box_centre(box), frustum->eye);
    bool holds = true;
    for (int i = 0; i < 6; i++)
        holds &= rp_dot(frustum->normals[i], centre) - rp_dot(frustum->spreads[i], rp_box_half(box)) +
                     frustum->offsets[i] >=
                 0;
    return holds;
}

rp_area rp_lens_cover(const rp_lens *lens, rp_box box) {
    rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (int i = 0; i < 8; i++) {
        const rp_vec corner = {i & 1 ? box.hi.x : box.lo.x, i & 2 ? box.hi.y : box.lo.y,
                               i & 4 ? box.hi.z : box.lo.z};
        const rp_vec point = rp_apply(&lens->from_world, rp_sub(corner, lens->eye));
        if (lens->perspective && point.z <= 0)
            return (rp_area){-INFINITY, -INFINITY, INFINITY, INFINITY};
        double xy[2];
        rp_lens_pixel(lens, point, xy);
        area = rp_area_grow(area, xy[0], xy[1]);
    }
    return area;
}

rp_status rp_camera_describe(const rp_camera *camera, rp_camera_info *info) {
    rp_lens lens;
    RP_TRY(rp_lens_init(&lens, camera));
    *info = (rp_camera_info){
        lens.perspective, {lens.eye.x, lens.eye.y, lens.eye.z}, lens.near_plane, lens.far_plane};
    return RP_OK;
}

rp_status rp_camera_rays(const rp_camera *camera, const double *xy, size_t count, double *origins,
                         double *directions) {
    rp_lens lens;
    RP_TRY(rp_lens_init(&lens, camera));
    RP_TRY(rp_check_pixels("xy", xy, count));
    for (size_t i = 0; i < count; i++) {
        const size_t column = i % (size_t)lens.width, row = i / (size_t)lens.width;
        rp_ray ray;
        rp_lens_ray(&lens, xy ? xy[2 * i] : (double)column, xy ? xy[2 * i + 1] : (double)row, &ray);
        rp_store(origins + 3 * i, ray.origin);
        rp_store(directions + 3 * i, ray.direction);
    }
    return RP_OK;
}

rp_status rp_camera_project(const rp_camera *camera, const double *points, size_t count, double *xy,
                            double *depths) {
    rp_lens lens;
    RP_TRY(rp_lens_init(&lens, camera));
    for (size_t i = 0; i < count; i++) {
        const rp_vec point = rp_apply(&lens.from_world, rp_sub(rp_load(points + 3 * i), lens.eye));
        rp_lens_pixel(&lens, point, xy + 2 * i);
        const double z = lens.perspective ? lens.z_slope + lens.z_offset / point.z
                                          : lens.z_slope * point.z + lens.z_offset;
        depths[i] = (z + 1) / 2;
    }
    return RP_OK;
}

rp_status rp_camera_unproject(const rp_camera *camera, const double *xy, const double *depths, size_t count,
                              double *points) {
    rp_lens lens;
    RP_TRY(rp_lens_init(&lens, camera));
    RP_TRY(rp_check_pixels("xy", xy, count));
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(depths[i]))
            return RP_FAIL(RP_ERROR_VALUE, "depth row %zu holds %g; it must be finite", i, depths[i]);
        const double z = 2 * depths[i] - 1;
        const double depth =
            lens.perspective ? lens.z_offset / (z - lens.z_slope) : (z - lens.z_offset) / lens.z_slope;
        const double w = lens.perspective ? depth : 1;
        const rp_vec point = {rp_lens_x(&lens, xy[2 * i]) * w, rp_lens_y(&lens, xy[2 * i + 1]) * w, depth};
        rp_store(points + 3 * i, rp_add(lens.eye, rp_apply(&lens.to_world, point)));
    }
    return RP_OK;
}

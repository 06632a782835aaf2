#include "camera/camera.h"

#include "base/float_mode.h"

static bool is_about(double value, double constant) {
    return fabs(value - constant) <= RP_FLOAT32_NOISE;
}

/* An orthographic projection ends in (0, 0, 0, 1), but for rounding. A perspective one that has been scaled
 * to end in 1 may have as small a w row, but then its x row is small too. */
static bool is_perspective(const double matrix[16]) {
    const double w = rp_max_abs(rp_load(matrix + 12)), x = rp_max_abs(rp_load(matrix));
    return w > 0 && !(is_about(matrix[15], 1) && w <= RP_FLOAT32_NOISE * rp_max(x, 1) && w <= 1e-3 * x);
}

/* The transpose of a projection is a valid projection too. It is recognised by its last column, which holds
 * what a last row usually does: (0, 0, +-1, 0) or (0, 0, 0, 1). */
static rp_status check_not_transposed(const double matrix[16]) {
    const bool like_perspective =
        is_about(matrix[15], 0) && is_about(fabs(matrix[11]), 1) && !is_about(fabs(matrix[14]), 1);
    const bool like_orthographic = is_about(matrix[15], 1) && is_about(matrix[11], 0);
    if (is_perspective(matrix) && is_about(matrix[3], 0) && is_about(matrix[7], 0) &&
        (like_perspective || like_orthographic))
        return RP_FAIL(
            RP_ERROR_VALUE,
            "projection looks transposed: its last column is what its last row should be. Transpose it");
    return RP_OK;
}

rp_status rp_convert_projection(double projection[16], double near_clip, double far_clip) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_convert_projection(projection, near_clip, far_clip));
    if (!isfinite(near_clip - far_clip) || near_clip == far_clip)
        return RP_FAIL(RP_ERROR_VALUE,
                       "the clip depths of the near and far planes must be finite and differ");
    RP_TRY(check_not_transposed(projection)); /* now, since mixing the rows would hide it */
    const bool perspective = is_perspective(projection);
    for (int column = 0; column < 4; column++) {
        const double w = perspective || column == 3 ? projection[12 + column] : 0; /* without its rounding */
        projection[8 + column] =
            (2 * projection[8 + column] - (near_clip + far_clip) * w) / (far_clip - near_clip);
    }
    return RP_OK;
}

/* Reads from a projection matrix the map from view to camera coordinates, and how clip z follows depth. */
static rp_status read_projection(rp_camera_frame *camera, const double *matrix, const rp_linear *view,
                                 rp_affine *to_camera) {
    const rp_vec z_row = rp_load(matrix + 8), w_row = rp_load(matrix + 12);
    RP_TRY(check_not_transposed(matrix));
    camera->perspective = is_perspective(matrix);
    /* A perspective camera looks the way that w rises, and an orthographic one the way that clip z does. */
    const rp_vec axis = camera->perspective ? w_row : rp_scale(z_row, matrix[15] < 0 ? -1 : 1);
    const double length = rp_length(rp_apply_transposed(view, axis));
    const double unit = camera->perspective ? length : matrix[15];
    if (!(length > 0) || unit == 0)
        return RP_FAIL(RP_ERROR_VALUE, "projection is singular");
    *to_camera =
        (rp_affine){{{rp_scale(rp_load(matrix), 1 / unit), rp_scale(rp_load(matrix + 4), 1 / unit),
                      rp_scale(axis, 1 / length)}},
                    {matrix[3] / unit, matrix[7] / unit, camera->perspective ? matrix[15] / unit : 0}};
    const double along = rp_dot(z_row, axis) / rp_dot(axis, axis);
    if (rp_max_abs(rp_sub(z_row, rp_scale(axis, along))) > 1e-6 * rp_max(rp_max_abs(z_row), rp_max_abs(axis)))
        return RP_FAIL(RP_ERROR_VALUE, "projection has near and far planes that are not square to the view "
                                       "axis. If it is transposed, transpose it");
    camera->z_slope = camera->perspective ? along : along * length / unit;
    camera->z_offset = (matrix[11] - (camera->perspective ? along * matrix[15] : 0)) / unit;
    return RP_OK;
}

/* Finds the depths at which clip z is -w and w. The matrix's entries were rounded when it was made, so each
 * depth gets an error bound: 4 roundings of 2^-53, times how much the formula magnifies them. */
static rp_status find_planes(rp_camera_frame *camera) {
    const double slope = camera->z_slope, offset = camera->z_offset;
    double depths[2], errors[2];
    for (int i = 0; i < 2; i++) {
        const double side = i ? 1 : -1;
        if (camera->perspective) {
            depths[i] = offset / (side - slope) > 0 ? offset / (side - slope) : INFINITY;
            /* A far plane so distant that its bound would exceed it is moved by only half its depth. */
            errors[i] =
                isinf(depths[i]) ? 0 : depths[i] * rp_min(0x1p-51 * (1 + fabs(slope / (side - slope))), 0.5);
        } else {
            depths[i] = (side - offset) / slope;
            errors[i] = 0x1p-51 * (1 + fabs(offset)) / fabs(slope);
        }
    }
    const int nearer = depths[1] < depths[0]; /* reversed depth */
    camera->near_plane = depths[nearer];
    camera->far_plane = depths[!nearer];
    camera->padded_near = depths[nearer] - errors[nearer];
    camera->padded_far = depths[!nearer] + errors[!nearer];
    if (!isfinite(camera->near_plane))
        return RP_FAIL(RP_ERROR_VALUE,
                       "projection has no near plane in front of the eye. If it is transposed, transpose it");
    return RP_OK;
}

/* The matrix that takes a lens's distorted points to pixels. `to_camera` is the pinhole's. */
static rp_linear intrinsics_of(const rp_camera_frame *camera, rp_lens_model model,
                               const rp_linear *to_camera) {
    const double half_width = camera->width / 2.0, half_height = camera->height / 2.0;
    const rp_vec centre_x = {0, 0, half_width - 0.5}, centre_y = {0, 0, half_height - 0.5};
    if (model == RP_LENS_PANORAMA)
        return (rp_linear){
            {{half_width / RP_PI, 0, centre_x.z}, {0, camera->height / RP_PI, centre_y.z}, {0, 0, 1}}};
    const rp_vec x = to_camera->row[0], y = to_camera->row[1];
    const double unit = -to_camera->row[2].z;
    return (rp_linear){{rp_add(rp_scale((rp_vec){x.x, -x.y, -x.z}, half_width / unit), centre_x),
                        rp_add(rp_scale((rp_vec){-y.x, y.y, y.z}, half_height / unit), centre_y),
                        {0, 0, 1}}};
}

/* Hands the intrinsics in `to_camera` over to the lens, and leaves only a scale and the turning over of z. */
static rp_status mount_lens(rp_camera_frame *camera, const rp_lens *lens, rp_affine *to_camera) {
    const rp_vec axis = to_camera->linear.row[2];
    if (!camera->perspective || axis.x != 0 || axis.y != 0 || axis.z >= 0 ||
        rp_max_abs(to_camera->translation) > 0)
        return RP_FAIL(
            RP_ERROR_VALUE,
            "a lens needs a perspective projection that looks along -z from the origin of view space");
    const rp_linear intrinsics = intrinsics_of(camera, lens->model, &to_camera->linear);
    RP_TRY(rp_lens_frame_init(&camera->lens, lens, &intrinsics));
    to_camera->linear = (rp_linear){{{-axis.z, 0, 0}, {0, -axis.z, 0}, axis}};
    return RP_OK;
}

rp_status rp_camera_frame_init(rp_camera_frame *camera, const rp_camera_ex *given) {
    const rp_camera *matrices = &given->base;
    if (matrices->width < 1 || matrices->height < 1 || matrices->width > RP_MAX_IMAGE_SIDE ||
        matrices->height > RP_MAX_IMAGE_SIDE)
        return RP_FAIL(RP_ERROR_VALUE, "size must be from 1 to %d pixels each way, not %d x %d",
                       RP_MAX_IMAGE_SIDE, matrices->width, matrices->height);
    *camera = (rp_camera_frame){.width = matrices->width, .height = matrices->height};
    const rp_affine view = rp_load_affine(matrices->view);
    rp_affine to_camera;
    const char *fault = rp_affine_fault(matrices->view);
    if (fault)
        return RP_FAIL(RP_ERROR_VALUE, "view %s", fault);
    for (int i = 0; i < 16; i++)
        if (!isfinite(matrices->projection[i]))
            return RP_FAIL(RP_ERROR_VALUE, "projection must be finite, but row %d is not", i / 4);
    RP_TRY(read_projection(camera, matrices->projection, &view.linear, &to_camera));
    if (rp_is_singular(&to_camera.linear))
        return RP_FAIL(RP_ERROR_VALUE, "projection is singular");
    if (given->lens.model != RP_LENS_PINHOLE)
        RP_TRY(mount_lens(camera, &given->lens, &to_camera));
    const rp_linear unview = rp_inverse(&view.linear), from_camera = rp_inverse(&to_camera.linear);
    camera->from_world = rp_compose(&to_camera.linear, &view.linear);
    camera->to_world = rp_compose(&unview, &from_camera);
    camera->eye = rp_apply(&unview, rp_sub(rp_splat(0), rp_add(rp_apply(&from_camera, to_camera.translation),
                                                               view.translation)));
    if (rp_has_lens(camera))
        camera->stretch = rp_stretch_of(&camera->to_world);
    camera->view = view.linear;
    camera->eye_in_view = rp_sub(rp_splat(0), rp_apply(&from_camera, to_camera.translation));
    if (!rp_in_range(camera->eye) || !rp_in_range(rp_apply_abs(&camera->to_world, rp_splat(1))))
        return RP_FAIL(RP_ERROR_VALUE, "the camera's view and projection reach beyond coordinates of 1e30");
    return find_planes(camera);
}

rp_status rp_require_pinhole(const rp_camera_frame *camera, const char *what, const char *cure) {
    if (rp_has_lens(camera))
        return RP_FAIL(RP_ERROR_VALUE, "%s needs a pinhole camera, and this one has a lens; %s", what, cure);
    return RP_OK;
}

/* A panorama's right border is its left one. Its lower border is a pole, which has to be in the image. */
void rp_project_through_lens(const rp_camera_frame *camera, rp_vec point, double xy[2]) {
    const rp_point pixel = rp_lens_project(&camera->lens, point);
    xy[0] = pixel.x;
    xy[1] = pixel.y;
    if (camera->lens.model != RP_LENS_PANORAMA || isnan(pixel.x))
        return;
    const rp_area image = rp_image_area(camera);
    xy[0] = pixel.x >= image.x0 && pixel.x < image.x1 ? pixel.x : image.x0;
    xy[1] = rp_clamp(pixel.y, image.y0, image.y1 * (1 - 0x1p-52));
}

rp_status rp_check_pixels(const char *name, const double *xy, size_t count) {
    if (count > RP_MAX_RAYS)
        return RP_FAIL(RP_ERROR_VALUE, "one call takes at most %d pixels; send them in pieces", RP_MAX_RAYS);
    for (size_t i = 0; xy && i < 2 * count; i++)
        if (!isfinite(xy[i]))
            return RP_FAIL(RP_ERROR_VALUE, "%s row %zu holds %g; pixels must be finite", name, i / 2, xy[i]);
    return RP_OK;
}

rp_frustum rp_area_frustum(const rp_camera_frame *camera, rp_area area) {
    RP_ASSERT(!rp_has_lens(camera));
    const rp_vec *rows = camera->from_world.row;
    const double edges[4] = {rp_ndc_x(camera, area.x0), rp_ndc_x(camera, area.x1), rp_ndc_y(camera, area.y1),
                             rp_ndc_y(camera, area.y0)};
    rp_frustum frustum = {.eye = camera->eye,
                          .normals = {[4] = rows[2], rp_scale(rows[2], -1)},
                          .offsets = {[4] = -camera->padded_near, camera->padded_far}};
    for (int i = 0; i < 4; i++) {
        const double inward = i % 2 ? -1 : 1;
        frustum.normals[i] =
            rp_scale(rp_sub(rows[i / 2], rp_scale(rows[2], camera->perspective ? edges[i] : 0)), inward);
        frustum.offsets[i] = camera->perspective ? 0 : -inward * edges[i];
    }
    for (int i = 0; i < 6; i++)
        frustum.abs_normals[i] = rp_abs(frustum.normals[i]);
    return frustum;
}

bool rp_frustum_contains(const rp_frustum *frustum, rp_box box) {
    const rp_vec centre = rp_sub(rp_box_centre(box), frustum->eye);
    bool inside = true;
    for (int i = 0; i < 6; i++)
        inside &= rp_dot(frustum->normals[i], centre) - rp_dot(frustum->abs_normals[i], rp_box_half(box)) +
                      frustum->offsets[i] >=
                  0;
    return inside;
}

rp_area rp_screen_bounds(const rp_camera_frame *camera, rp_box box) {
    rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (int i = 0; i < 8; i++) {
        const rp_vec corner = {i & 1 ? box.hi.x : box.lo.x, i & 2 ? box.hi.y : box.lo.y,
                               i & 4 ? box.hi.z : box.lo.z};
        const rp_vec point = rp_apply(&camera->from_world, rp_sub(corner, camera->eye));
        if (camera->perspective && point.z <= 0)
            return (rp_area){-INFINITY, -INFINITY, INFINITY, INFINITY};
        double xy[2];
        rp_project_to_pixel(camera, point, xy);
        area = rp_area_grow(area, xy[0], xy[1]);
    }
    return area;
}

rp_status rp_check_pixel_distance(const char *name, double pixels) {
    if (!(pixels >= 0 && pixels < INFINITY))
        return RP_FAIL(RP_ERROR_VALUE, "%s must be a finite number of pixels, 0 or more, not %g", name,
                       pixels);
    return RP_OK;
}

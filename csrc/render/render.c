/* Pictures. Each pass over a tile casts its rays, draws points and lines over their hits, and shades what
 * shows. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "camera/camera_rays.h"
#include "mesh/attributes.h"
#include "rays/tiles.h"
#include "render/shading.h"
#include "render/splats.h"
#include "scene/entry.h"
#include "scene/points_and_lines.h"
#include "scene/scene_bvh.h"

enum { ANTIALIAS_PASSES = 8, MAX_SPLAT_SIZE = 256, TILES_PER_TASK = 4 };

typedef struct picture {
    rp_scene *scene;
    rp_camera_frame camera;
    rp_shading shading;
    rp_list sorted_marks[2];
    rp_query query;
    size_t tile_columns, tile_count;
    uint8_t *rgba;
} picture;

/* A thread's memory for one tile. */
typedef struct workspace {
    rp_tile_tracer *tracer;
    rp_tile tile;
    float sums[RP_TILE_SAMPLES][4];
} workspace;

static double depth_of_hit(const rp_camera_frame *camera, const rp_ray_batch *batch, int lane) {
    if (batch->nearest[lane].instance == RP_NONE)
        return INFINITY;
    return batch->nearest[lane].at.t * rp_depth_of_offset(camera, rp_lane(&batch->directions, lane));
}

static void take_batch(void *data, rp_ray_batch *batch, int left, int top) {
    rp_tile *tile = data;
    const rp_camera_frame *camera = batch->query->camera;
    for (int row = 0; row < RP_BATCH_ROWS; row++) {
        const int lane = row * RP_ROW_LANES, sample = (top + row) * RP_TILE_SIDE + left;
        memcpy(&tile->hits[sample], &batch->nearest[lane], RP_ROW_LANES * sizeof(rp_raw_hit));
        for (int i = 0; batch->query->scene->point_line_meshes && i < RP_ROW_LANES; i++)
            tile->z[sample + i] = depth_of_hit(camera, batch, lane + i);
    }
}

static void take_misses(void *data, int left, int top, int width, int height) {
    rp_tile *tile = data;
    for (int y = top; y < top + height; y++)
        for (int x = left; x < left + width; x++) {
            tile->hits[y * RP_TILE_SIDE + x].instance = RP_NONE;
            tile->z[y * RP_TILE_SIDE + x] = INFINITY;
        }
}

_Static_assert((int)RP_TILE_SIDE <= (int)RP_LENS_LANES, "a row of a tile is undistorted in one go");

/* A sample that has no ray counts as nearer than any splat. Otherwise a point behind a wall could show there.
 */
static void block_samples_without_rays(const rp_camera_frame *camera, rp_tile *tile) {
    rp_pixel_rays row;
    for (int y = 0; y < tile->height; y++) {
        for (int x = 0; x < tile->width; x++) {
            row.x[x] = tile->first_x + x;
            row.y[x] = tile->first_y + y;
        }
        rp_find_pixel_rays(camera, tile->width, &row);
        for (int x = 0; x < tile->width; x++)
            if (isnan(row.per_depth[x]))
                tile->z[y * RP_TILE_SIDE + x] = -INFINITY;
    }
}

static void write_pixels(const picture *work, const workspace *space, float passes) {
    const rp_tile *tile = &space->tile;
    const bool transparent = work->shading.options.transparent;
    const float per_pass = 255 / passes;
    for (int y = 0; y < tile->height; y++) {
        uint8_t *out =
            work->rgba + 4 * ((size_t)(tile->y + y) * (size_t)work->camera.width + (size_t)tile->x);
        for (int x = 0; x < tile->width; x++, out += 4) {
            const float *sum = space->sums[y * RP_TILE_SIDE + x];
            if (sum[3] == 0) {
                memcpy(out, (uint8_t[]){255, 255, 255, transparent ? 0 : 255}, 4);
                continue;
            }
            const float white = transparent ? 0 : passes - sum[3],
                        scale = transparent ? 255 / sum[3] : per_pass;
            int32_t levels[4];
            RP_NO_UNROLL
            for (int i = 0; i < 4; i++)
                levels[i] = (int32_t)rp_minf(rp_maxf((sum[i] + white) * scale + 0.5F, 0), 255);
            out[0] = (uint8_t)levels[0];
            out[1] = (uint8_t)levels[1];
            out[2] = (uint8_t)levels[2];
            out[3] = transparent ? (uint8_t)rp_minf(sum[3] * per_pass + 0.5F, 255) : 255;
        }
    }
}

/* Eight samples lie on a lattice that has one in each eighth of the pixel, both across and down. */
static rp_status draw_tile(const picture *work, workspace *space) {
    const rp_render_options *options = &work->shading.options;
    const int passes = options->antialias ? ANTIALIAS_PASSES : 1;
    rp_tile *tile = &space->tile;
    memset(space->sums, 0, sizeof space->sums);
    for (int pass = 0; pass < passes; pass++) {
        tile->first_x = tile->x + ((pass + 0.5) / passes - 0.5);
        tile->first_y = tile->y + (((3 * pass + 2) % passes + 0.5) / passes - 0.5);
        RP_TRY(rp_trace_tile(space->tracer,
                             (rp_tile_area){tile->first_x, tile->first_y, tile->width, tile->height, 0},
                             (rp_tile_sink){take_batch, take_misses, tile}));
        if (work->scene->point_line_meshes && rp_has_lens(&work->camera))
            block_samples_without_rays(&work->camera, tile);
        if (work->scene->point_line_meshes)
            RP_TRY(rp_draw_splats(work->scene, &work->camera, options, tile));
        rp_shade_tile(&work->shading, tile, space->sums);
    }
    write_pixels(work, space, (float)passes);
    return RP_OK;
}

static rp_status draw_tiles(const picture *work, size_t first, size_t end, workspace *space) {
    rp_tile *tile = &space->tile;
    for (size_t index = first; index < end; index++) {
        tile->x = (int32_t)(index % work->tile_columns) * RP_TILE_SIDE;
        tile->y = (int32_t)(index / work->tile_columns) * RP_TILE_SIDE;
        tile->width = (int32_t)rp_min(RP_TILE_SIDE, work->camera.width - tile->x);
        tile->height = (int32_t)rp_min(RP_TILE_SIDE, work->camera.height - tile->y);
        RP_TRY(draw_tile(work, space));
    }
    return RP_OK;
}

static rp_status run_task(void *data, size_t task) {
    const picture *work = data;
    workspace *space = rp_alloc(1, sizeof *space);
    if (!space)
        return RP_ERROR_MEMORY;
    space->tracer = rp_tile_tracer_create(&work->query, &work->camera);
    const size_t first = task * TILES_PER_TASK, end = rp_min_size(first + TILES_PER_TASK, work->tile_count);
    const rp_status status = space->tracer ? draw_tiles(work, first, end, space) : RP_ERROR_MEMORY;
    rp_tile_tracer_free(space->tracer);
    rp_free(space);
    return status;
}

static rp_status draw_dots(const picture *work) {
    const rp_shading *shading = &work->shading;
    const rp_vec ink = rp_scale(RP_ORANGE, shading->options.tint ? 255 : 0);
    const uint8_t color[4] = {(uint8_t)ink.x, (uint8_t)ink.y, (uint8_t)ink.z, 255};
    if (!shading->options.tint)
        RP_TRY(rp_draw_dots(work->scene, &work->camera, shading->marks, false, 0, color, work->rgba));
    return rp_draw_dots(work->scene, &work->camera, shading->vertex_marks, true,
                        shading->options.point_size / 2 + 0.5, color, work->rgba);
}

static rp_status draw(rp_scene *scene, void *data) {
    picture *work = data;
    rp_shading *shading = &work->shading;
    const rp_render_options *options = &shading->options;
    RP_TRY(rp_read_marks(scene->whole, options->marks, options->mark_count, false, &work->sorted_marks[0],
                         &shading->marks));
    RP_TRY(rp_read_marks(scene->whole, options->vertex_marks, options->vertex_mark_count, true,
                         &work->sorted_marks[1], &shading->vertex_marks));
    RP_TRY(rp_sort_mesh_data(options->meshes, options->mesh_count, &shading->sorted_data));
    RP_TRY(rp_scene_update_bvhs(scene));
    RP_TRY(rp_scene_update_points_and_lines(scene));
    work->tile_columns = rp_divide_up((size_t)work->camera.width, RP_TILE_SIDE);
    work->tile_count = work->tile_columns * rp_divide_up((size_t)work->camera.height, RP_TILE_SIDE);
    const rp_fields no_fields = {0};
    work->query = rp_pixel_query(scene, &work->camera, NULL, 0,
                                 (rp_output){RP_QUERY_NEAREST_HIT, .fields = &no_fields});
    RP_TRY(rp_parallel(rp_divide_up(work->tile_count, TILES_PER_TASK), 1, run_task, work));
    return draw_dots(work);
}

/* Also fills in the defaults. */
static rp_status check_options(rp_render_options *options) {
    const bool scalars = options->coloring == RP_COLOR_SCALARS;
    if ((unsigned)options->coloring > RP_COLOR_NORMALS)
        return RP_FAIL(RP_ERROR_VALUE, "coloring is none of its enum's values");
    if (scalars && !(options->color_map && options->color_count && isfinite(options->limits[0]) &&
                     isfinite(options->limits[1]) && options->limits[0] != options->limits[1]))
        return RP_FAIL(RP_ERROR_VALUE,
                       "scalars need a colour map, and two limits that are finite and differ");
    if (!(options->point_size >= 0 && options->point_size <= MAX_SPLAT_SIZE && options->line_width >= 0 &&
          options->line_width <= MAX_SPLAT_SIZE))
        return RP_FAIL(RP_ERROR_VALUE,
                       "point_size and line_width must be at most %d pixels, and not negative",
                       MAX_SPLAT_SIZE);
    if (options->mesh_count && !options->meshes)
        return RP_FAIL(RP_ERROR_VALUE, "meshes is NULL");
    for (size_t i = 0; i < options->mesh_count; i++)
        RP_TRY(rp_check_mesh_data(&options->meshes[i], scalars ? RP_REALS : RP_COLORS, 1));
    options->point_size = options->point_size > 0 ? options->point_size : 4;
    options->line_width = options->line_width > 0 ? options->line_width : 2;
    return RP_OK;
}

rp_status rp_render_with(rp_scene *scene, const rp_camera_ex *camera, const rp_render_options_ex *options,
                         uint8_t *rgba) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_render_with(scene, camera, options, rgba));
    picture work = {.scene = scene, .rgba = rgba};
    work.shading = (rp_shading){.scene = scene, .camera = &work.camera};
    if (options) {
        work.shading.options = options->base;
        work.shading.wireframe = options->wireframe;
    }
    RP_TRY(rp_camera_frame_init(&work.camera, camera));
    RP_TRY(check_options(&work.shading.options));
    const rp_status status = rp_with_scene(scene, draw, &work);
    rp_list_clear(&work.shading.sorted_data);
    rp_list_clear(&work.sorted_marks[0]);
    rp_list_clear(&work.sorted_marks[1]);
    return status;
}

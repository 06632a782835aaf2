/* The method gl_bvh: BVH traversal in a fragment shader, since GL 4.1 has no compute shaders. Rays go in
 * chunks, which bounds the memory. Each pass has a budget of steps, which keeps every draw short. A ray that
 * a pass leaves unfinished reports where it stopped, and goes on from there in the next. */
#include "base/memory.h"
#include "gl/context/alpha_texture.h"
#include "gl/context/current.h"
#include "gl/context/flat_bvh.h"
#include "gl/context/objects.h"
#include "gl/context/programs.h"
#include "gl/context/shader_constants.h"
#include "gl/context/targets.h"
#include "gl/methods/methods.h"
#include "gl/methods/readback.h"
#include "scene/scene_bvh.h"

enum { SIDE = 256, CHUNK = SIDE * SIDE, RAYS_PER_TASK = 4096 };

/* A ray in the scene's local frame, as traverse.frag reads it. Its origin is the sum of two floats, and has
 * been moved along the ray so that t starts at 0. The cursors are addresses in the flattened BVH. */
typedef struct top_level_ray {
    float origin_high[3], t_max;
    float origin_low[3];
    uint32_t top_cursor;
    float direction[3];
    uint32_t bottom_cursor;
} top_level_ray;

_Static_assert(sizeof(top_level_ray) == 16ULL * RP_TOP_LEVEL_RAY_TEXELS, "a texel is 16 bytes");

typedef struct chunk {
    const rp_query *query;
    rp_flat_scene *flat_scene;
    int32_t side;
    size_t first, count; /* the chunk's rays in the query */
    size_t unfinished;   /* how many of `rays` are in use: the finished ones are dropped after each pass */
    top_level_ray rays[CHUNK];
    uint32_t owners[CHUNK];                            /* for each of those, its index in the chunk */
    double starts[CHUNK];                              /* how far each origin was moved */
    rp_raw_hit nearest[CHUNK];                         /* each ray's nearest hit so far */
    uint32_t hit_texels[CHUNK][4], progress[CHUNK][4]; /* the shader's two outputs, by pixel */
} chunk;

static rp_status prepare_rays(void *data, size_t task) {
    chunk *work = data;
    const rp_local_frame *frame = &work->query->scene->bvh->frame;
    for (size_t i = task * RAYS_PER_TASK; i < rp_min_size((task + 1) * RAYS_PER_TASK, work->count); i++) {
        rp_ray ray;
        RP_TRY(rp_query_ray(work->query, work->first + i, &ray));
        const rp_vec along = rp_scale(ray.direction, 1 / ray.length), from = rp_to_local(frame, ray.origin);
        /* Both ends of the range are inclusive, so each is widened by 4 float32 roundings. All geometry is
         * within sqrt(3) of the frame's centre, so the ray need not start more than 2 before its closest
         * approach to that. */
        const double t_min = rp_clamp(ray.t_min * frame->scale, -1e100, 1e100),
                     t_max = rp_clamp(ray.t_max * frame->scale, -1e100, 1e100);
        const double start = rp_max(t_min - 0x1p-22 * fabs(t_min), -rp_dot(from, along) - 2);
        const rp_vec origin = rp_add(from, rp_scale(along, start));
        const bool may_hit = ray.t_min <= ray.t_max && rp_max_abs(origin) <= 4;
        top_level_ray *out = &work->rays[i];
        *out = (top_level_ray){.t_max = (float)rp_clamp(t_max + 0x1p-22 * fabs(t_max) - start, -1, 16),
                               .top_cursor = may_hit ? 0 : RP_NONE,
                               .bottom_cursor = RP_NONE};
        rp_store_floats(out->direction, along);
        if (may_hit) {
            rp_store_floats(out->origin_high, origin);
            rp_store_floats(out->origin_low, rp_sub(origin, (rp_vec){out->origin_high[0], out->origin_high[1],
                                                                     out->origin_high[2]}));
        }
        work->owners[i] = (uint32_t)i;
        work->starts[i] = start;
        rp_set_miss(&work->nearest[i], work->first + i);
    }
    return RP_OK;
}

static void bind_page(rp_context *context, const rp_flat_bvh *flat, size_t address, rp_unit unit,
                      GLint uniform) {
    const size_t page = address < flat->length ? address / flat->page_texels : 0;
    rp_texels_bind(context, &flat->pages[page], unit);
    context->gl.Uniform2ui(uniform, (GLuint)(page * flat->page_texels), (GLuint)flat->page_texels);
}

/* Binds the pages that the ray furthest behind needs. The others wait for it, so all move through the pages
 * together. */
static void bind_pages(const chunk *work) {
    rp_context *context = work->query->context;
    const top_level_ray *last = work->rays;
    for (size_t i = 1;
         work->flat_scene->top_level.page_count + work->flat_scene->bottom_level.page_count > 2 &&
         i < work->unfinished;
         i++) {
        const top_level_ray *ray = &work->rays[i];
        if (ray->top_cursor != last->top_cursor ? ray->top_cursor < last->top_cursor
                                                : ray->bottom_cursor < last->bottom_cursor)
            last = ray;
    }
    bind_page(context, &work->flat_scene->top_level, last->top_cursor, RP_UNIT_TOP_LEVEL,
              context->uniforms->top_page);
    bind_page(context, &work->flat_scene->bottom_level, last->bottom_cursor, RP_UNIT_BOTTOM_LEVEL,
              context->uniforms->bottom_page);
}

static rp_status run_pass(chunk *work) {
    rp_context *context = work->query->context;
    const GladGLContext *gl = &context->gl;
    const GLsizei rows = (GLsizei)(4 * rp_divide_up(work->unfinished, 4 * (size_t)work->side));
    const GLsizei columns = (GLsizei)rp_min_size(4 * rp_divide_up(work->unfinished, 16), (size_t)work->side);
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, work->rays,
                     work->unfinished * sizeof(top_level_ray));
    bind_pages(work);
    gl->Uniform1ui(context->uniforms->ray_count, (GLuint)work->unfinished);
    gl->Viewport(0, 0, columns, rows);
    gl->DrawArrays(GL_TRIANGLES, 0, 3);
    gl->PixelStorei(GL_PACK_ROW_LENGTH, work->side);
    for (GLenum i = 0; i < 2; i++) {
        gl->ReadBuffer(GL_COLOR_ATTACHMENT0 + i);
        gl->ReadPixels(0, 0, columns, rows, GL_RGBA_INTEGER, GL_UNSIGNED_INT,
                       i ? work->progress : work->hit_texels);
    }
    gl->PixelStorei(GL_PACK_ROW_LENGTH, 0);
    RP_COUNT(work->query, readbacks, 1);
    return rp_gl_check(context);
}

/* Keeps the hits of a pass, and the rays that it left unfinished. */
static rp_status collect(chunk *work) {
    const size_t side = (size_t)work->side, count = work->unfinished;
    bool advanced = false;
    work->unfinished = 0;
    for (size_t i = 0; i < count; i++) {
        /* Sixteen consecutive rays are a 4x4 square of pixels: see ray_index in traverse.frag. */
        const size_t within = i & (4 * side - 1),
                     pixel = i - within + (i >> 2 & 3) * side + within / 16 * 4 + (i & 3);
        const uint32_t *progress = work->progress[pixel], owner = work->owners[i];
        top_level_ray ray = work->rays[i];
        if (work->hit_texels[pixel][1] != RP_NONE) {
            rp_raw_hit raw = {.ray = work->nearest[owner].ray};
            RP_TRY(rp_decode_texel(work->query, work->hit_texels[pixel], &raw));
            ray.t_max = rp_bits_float(progress[0]);
            raw.at.t = (work->starts[owner] + ray.t_max) / work->query->scene->bvh->frame.scale;
            if (rp_comes_before(&raw, &work->nearest[owner]))
                work->nearest[owner] = raw;
        }
        const bool finished = progress[1] >= work->flat_scene->top_level.length;
        advanced |= finished || progress[1] != ray.top_cursor || progress[2] != ray.bottom_cursor;
        if (finished)
            continue;
        ray.top_cursor = progress[1];
        ray.bottom_cursor = progress[2];
        work->rays[work->unfinished] = ray;
        work->owners[work->unfinished++] = owner;
    }
    return advanced ? rp_poll()
                    : RP_FAIL(RP_ERROR_CONTEXT,
                              "the driver ends the traversal shader before its first step; use 'cpu_bvh'");
}

static rp_status record_rays(void *data, size_t task) {
    const chunk *work = data;
    for (size_t i = task * RAYS_PER_TASK; i < rp_min_size((task + 1) * RAYS_PER_TASK, work->count); i++)
        if (work->query->hits)
            rp_record(work->query, &work->nearest[i], &work->query->hits[work->first + i]);
        else
            work->query->flags[work->first + i] = work->nearest[i].instance != RP_NONE;
    return RP_OK;
}

static rp_status run_chunks(chunk *work) {
    const rp_query *query = work->query;
    rp_context *context = query->context;
    const GladGLContext *gl = &context->gl;
    RP_TRY(rp_use_flat_scene(context, query->scene, &work->flat_scene));
    RP_TRY(rp_use_program(context, RP_PROGRAM_TRAVERSE, query->scene->alpha_tested_meshes,
                          query->options.faces));
    RP_TRY(rp_use_target(context, RP_TARGET_RAYS, work->side, work->side));
    rp_bind_alpha_texture(context, work->flat_scene->alpha_mask);
    gl->BindVertexArray(rp_gl_make(context, RP_GL_VERTEX_ARRAY, &context->empty_array));
    gl->Uniform1i(context->uniforms->side, work->side);
    gl->Uniform1i(context->uniforms->any_hit, query->kind == RP_QUERY_ANY_HIT);
    gl->Uniform1i(context->uniforms->budget, context->step_budget);
    gl->Uniform1ui(context->uniforms->top_end, (GLuint)work->flat_scene->top_level.length);

    const size_t most =
        rp_min_size((size_t)work->side * (size_t)work->side, context->max_texels / RP_TOP_LEVEL_RAY_TEXELS);
    for (work->first = 0; work->first < query->count; work->first += most) {
        work->unfinished = work->count = rp_min_size(most, query->count - work->first);
        RP_TRY(rp_parallel(rp_divide_up(work->count, RAYS_PER_TASK), 2, prepare_rays, work));
        while (work->unfinished) {
            RP_TRY(run_pass(work));
            RP_TRY(collect(work));
        }
        RP_TRY(rp_parallel(rp_divide_up(work->count, RAYS_PER_TASK), 2, record_rays, work));
    }
    return RP_OK;
}

static rp_status run(const void *data) {
    const rp_query *query = data;
    RP_TRY(rp_scene_update_clusters(query->scene)); /* which also finds the degenerate triangles */
    RP_TRY(rp_scene_update_bvhs(query->scene));
    chunk *work = rp_alloc(1, sizeof *work);
    if (!work)
        return RP_ERROR_MEMORY;
    work->query = query;
    work->side = (int32_t)rp_min(SIDE, query->context->info.max_target_side);
    const rp_status status = run_chunks(work);
    rp_free(work);
    return status;
}

rp_status rp_run_gl_bvh(const rp_query *query) {
    return rp_name_first_bad_ray(query, rp_with_context(query->context, run, query));
}

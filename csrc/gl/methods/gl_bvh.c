/* Tree traversal in a fragment shader, so that it runs on GL 4.1. Rays go in chunks and each pass has a
 * budget of steps, which keeps memory flat and every draw short. Rays that a pass leaves unfinished go into
 * the next. */
#include "base/memory.h"
#include "gl/context/flat_bvh.h"
#include "gl/context/upload.h"
#include "gl/methods/methods.h"
#include "gl/methods/readback.h"

enum { SIDE = 256, CHUNK = SIDE * SIDE, RAYS_PER_TASK = 4096 };

/* As traverse.frag reads it, in the scene's frame. The origin is the sum of two halves, and t starts at 0. */
typedef struct shader_ray {
    float origin_high[3], t_max;
    float origin_low[3];
    uint32_t object_at;
    float direction[3];
    uint32_t mesh_at;
} shader_ray;

typedef struct chunk {
    const rp_job *job;
    rp_tapes *tapes;
    int32_t side;
    size_t first, count; /* in the job */
    size_t open;         /* how many of `rays` are unfinished */
    shader_ray rays[CHUNK];
    uint32_t owners[CHUNK]; /* for each of those, its place in the chunk */
    double starts[CHUNK];
    rp_found found[CHUNK];
    uint32_t findings[CHUNK][4], progress[CHUNK][4];
} chunk;

static rp_status prepare_rays(void *data, size_t task) {
    chunk *work = data;
    const rp_frame *frame = &work->job->scene->tree->frame;
    for (size_t i = task * RAYS_PER_TASK; i < rp_min_size((task + 1) * RAYS_PER_TASK, work->count); i++) {
        rp_ray ray;
        RP_TRY(rp_job_ray(work->job, work->first + i, &ray));
        const rp_vec along = rp_scale(ray.direction, 1 / ray.length), from = rp_to_frame(frame, ray.origin);
        /* Both ends of the range count, and the frame lies within 2 of its centre. */
        const double t_min = rp_clamp(ray.t_min * frame->scale, -1e100, 1e100),
                     t_max = rp_clamp(ray.t_max * frame->scale, -1e100, 1e100);
        const double start = rp_max(t_min - 0x1p-22 * fabs(t_min), -rp_dot(from, along) - 2);
        const rp_vec origin = rp_add(from, rp_scale(along, start));
        const bool may_hit = ray.t_min <= ray.t_max && rp_max_abs(origin) <= 4;
        shader_ray *out = &work->rays[i];
        *out = (shader_ray){.t_max = (float)rp_clamp(t_max + 0x1p-22 * fabs(t_max) - start, -1, 16),
                            .object_at = may_hit ? 0 : RP_NONE,
                            .mesh_at = RP_NONE};
        rp_store_floats(out->direction, along);
        if (may_hit) {
            rp_store_floats(out->origin_high, origin);
            rp_store_floats(out->origin_low, rp_sub(origin, (rp_vec){out->origin_high[0], out->origin_high[1],
                                                                     out->origin_high[2]}));
        }
        work->owners[i] = (uint32_t)i;
        work->starts[i] = start;
        rp_find_nothing(&work->found[i], work->first + i);
    }
    return RP_OK;
}

static void bind_page(rp_context *context, const rp_tape *tape, size_t address, rp_unit unit, GLint uniform) {
    const size_t page = address < tape->length ? address / tape->page_texels : 0;
    rp_texels_bind(context, &tape->pages[page], unit);
    context->gl.Uniform2ui(uniform, (GLuint)(page * tape->page_texels), (GLuint)tape->page_texels);
}

/* Binds the pages that the ray furthest behind needs, so that the rays sweep along the tapes together. */
static void bind_pages(const chunk *work) {
    rp_context *context = work->job->context;
    const shader_ray *last = work->rays;
    for (size_t i = 1; work->tapes->objects.page_count + work->tapes->meshes.page_count > 2 && i < work->open;
         i++) {
        const shader_ray *ray = &work->rays[i];
        if (ray->object_at != last->object_at ? ray->object_at < last->object_at
                                              : ray->mesh_at < last->mesh_at)
            last = ray;
    }
    bind_page(context, &work->tapes->objects, last->object_at, RP_UNIT_OBJECTS,
              context->uniforms->object_page);
    bind_page(context, &work->tapes->meshes, last->mesh_at, RP_UNIT_MESHES, context->uniforms->mesh_page);
}

static rp_status run_pass(chunk *work) {
    rp_context *context = work->job->context;
    const GladGLContext *gl = &context->gl;
    const GLsizei rows = (GLsizei)(4 * rp_divide_up(work->open, 4 * (size_t)work->side));
    const GLsizei columns = (GLsizei)rp_min_size(4 * rp_divide_up(work->open, 16), (size_t)work->side);
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, work->rays, work->open * sizeof(shader_ray));
    bind_pages(work);
    gl->Uniform1ui(context->uniforms->ray_count, (GLuint)work->open);
    gl->Viewport(0, 0, columns, rows);
    gl->DrawArrays(GL_TRIANGLES, 0, 3);
    gl->PixelStorei(GL_PACK_ROW_LENGTH, work->side);
    for (GLenum i = 0; i < 2; i++) {
        gl->ReadBuffer(GL_COLOR_ATTACHMENT0 + i);
        gl->ReadPixels(0, 0, columns, rows, GL_RGBA_INTEGER, GL_UNSIGNED_INT,
                       i ? work->progress : work->findings);
    }
    gl->PixelStorei(GL_PACK_ROW_LENGTH, 0);
    RP_COUNT(work->job, readbacks, 1);
    return rp_gl_check(context);
}

/* Keeps the hits of a pass, and the rays that it left unfinished. */
static rp_status collect(chunk *work) {
    const size_t side = (size_t)work->side, count = work->open;
    bool advanced = false;
    work->open = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t within = i & (4 * side - 1),
                     pixel = i - within + (i >> 2 & 3) * side + within / 16 * 4 + (i & 3);
        const uint32_t *progress = work->progress[pixel], owner = work->owners[i];
        shader_ray ray = work->rays[i];
        if (work->findings[pixel][1] != RP_NONE) {
            rp_found found = {.ray = work->found[owner].ray};
            RP_TRY(rp_decode_texel(work->job, work->findings[pixel], &found));
            ray.t_max = rp_bits_float(progress[0]);
            found.at.t = (work->starts[owner] + ray.t_max) / work->job->scene->tree->frame.scale;
            if (rp_comes_before(&found, &work->found[owner]))
                work->found[owner] = found;
        }
        const bool finished = progress[1] >= work->tapes->objects.length;
        advanced |= finished || progress[1] != ray.object_at || progress[2] != ray.mesh_at;
        if (finished)
            continue;
        ray.object_at = progress[1];
        ray.mesh_at = progress[2];
        work->rays[work->open] = ray;
        work->owners[work->open++] = owner;
    }
    return advanced ? rp_poll()
                    : RP_FAIL(RP_ERROR_CONTEXT,
                              "the driver ends the traversal shader before its first step; use 'cpu_bvh'");
}

static rp_status record_rays(void *data, size_t task) {
    const chunk *work = data;
    for (size_t i = task * RAYS_PER_TASK; i < rp_min_size((task + 1) * RAYS_PER_TASK, work->count); i++)
        if (work->job->hits)
            rp_record(work->job, &work->found[i], &work->job->hits[work->first + i]);
        else
            work->job->flags[work->first + i] = work->found[i].object != RP_NONE;
    return RP_OK;
}

static rp_status run_chunks(chunk *work) {
    const rp_job *job = work->job;
    rp_context *context = job->context;
    const GladGLContext *gl = &context->gl;
    RP_TRY(rp_use_tapes(context, job->scene, &work->tapes));
    RP_TRY(rp_use_program(context, RP_PROGRAM_TRAVERSE, job->scene));
    RP_TRY(rp_use_target(context, RP_TARGET_RAYS, work->side, work->side));
    rp_bind_solid(context, work->tapes->solid);
    gl->BindVertexArray(rp_gl_make(context, RP_GL_VERTEX_ARRAY, &context->bare_array));
    gl->Uniform1i(context->uniforms->side, work->side);
    gl->Uniform1i(context->uniforms->faces, (GLint)job->options.faces);
    gl->Uniform1i(context->uniforms->any_hit, job->goal == RP_GOAL_ANY);
    gl->Uniform1i(context->uniforms->budget, context->step_budget);
    gl->Uniform1ui(context->uniforms->object_end, (GLuint)work->tapes->objects.length);

    const size_t most = rp_min_size((size_t)work->side * (size_t)work->side, context->max_texels / 3);
    for (work->first = 0; work->first < job->count; work->first += most) {
        work->open = work->count = rp_min_size(most, job->count - work->first);
        RP_TRY(rp_parallel(rp_divide_up(work->count, RAYS_PER_TASK), 2, prepare_rays, work));
        while (work->open) {
            RP_TRY(run_pass(work));
            RP_TRY(collect(work));
        }
        RP_TRY(rp_parallel(rp_divide_up(work->count, RAYS_PER_TASK), 2, record_rays, work));
    }
    return RP_OK;
}

static rp_status run(const void *data) {
    const rp_job *job = data;
    RP_TRY(rp_scene_clusters(job->scene)); /* which finds the flat triangles */
    RP_TRY(rp_scene_trees(job->scene));
    chunk *work = rp_alloc(1, sizeof *work);
    if (!work)
        return RP_ERROR_MEMORY;
    work->job = job;
    work->side = (int32_t)rp_min(SIDE, job->context->info.max_target_side);
    const rp_status status = run_chunks(work);
    rp_free(work);
    return status;
}

rp_status rp_run_gl_bvh(const rp_job *job) {
    return rp_name_first_bad_ray(job, rp_with_context(job->context, run, job));
}

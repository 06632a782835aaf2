/* The method gl_bvh: BVH traversal in a fragment shader, since GL 4.1 has no compute shaders. Rays go in
 * chunks, which bounds the memory. Each pass has a budget of steps, which keeps every draw short. A ray that
 * a pass leaves unfinished reports where it stopped, and goes on from there in the next.
 *
 * Float32 cannot tell on which side of t_min or t_max a hit lies, nor whether it is on the plane that the ray
 * leaves. So the shader searches a slightly wider range, and the host checks its hit's plane in float64. If
 * that rules the hit out, the ray is traced again with a range that ends just short of it. A subset's clip
 * planes are handled in the same way. */
#include "base/memory.h"
#include "gl/context/alpha_texture.h"
#include "gl/context/counting.h"
#include "gl/context/flat_bvh.h"
#include "gl/context/objects.h"
#include "gl/context/programs.h"
#include "gl/context/shader_constants.h"
#include "gl/context/targets.h"
#include "gl/methods/filter_bits.h"
#include "gl/methods/grazing.h"
#include "gl/methods/methods.h"
#include "gl/methods/readback.h"
#include "scene/leaving.h"
#include "scene/scene_bvh.h"

#include <float.h>

enum { SIDE = 256, CHUNK = SIDE * SIDE, RAYS_PER_TASK = 4096, MAX_TASKS = CHUNK / RAYS_PER_TASK };

/* A pass reports its two counts in 16 bits each, so a profiled one takes fewer steps than that. */
enum { MAX_COUNTED_STEPS = 60000 };

/* A ray in the scene's local frame, as traverse.frag reads it. Its origin is the sum of two floats, and has
 * been moved along the ray so that t starts at 0. The cursors are addresses in the flattened BVH. */
typedef struct top_level_ray {
    float origin_high[3], t_max;
    float origin_low[3];
    uint32_t top_cursor;
    float direction[3];
    uint32_t bottom_cursor;
    float t_min, padding[3];
} top_level_ray;

_Static_assert(sizeof(top_level_ray) == 16ULL * RP_TOP_LEVEL_RAY_TEXELS, "a texel is 16 bytes");

/* What the host keeps of a ray between passes. */
typedef struct search {
    rp_ray ray;
    double start;       /* how far its origin was moved, in the scene's local frame */
    float t_min, t_max; /* the range that the shader searches, from there */
    rp_raw_hit nearest; /* its best hit so far */
    float nearest_t;    /* and that hit's t in the shader */
    bool done;
} search;

/* A task works on RAYS_PER_TASK places of a chunk's arrays, and puts what it keeps at the start of those. */
typedef struct task_result {
    size_t searches; /* how many of its rays have one. The others pass the scene by */
    size_t rays;     /* how many are for the next pass */
    uint64_t triangles_tested, nodes_visited;
    bool advanced; /* whether the last pass moved any of its rays on */
} task_result;

typedef struct chunk {
    const rp_query *query; /* on the whole scene, whose instances the flattened BVH has */
    const rp_scene *asked; /* the scene or subset that the user named */
    rp_flat_scene *flat_scene;
    int32_t side;
    size_t first, count; /* the chunk's rays in the query */
    bool any_hit;        /* the shader stops at the first hit that it finds */
    rp_area area;        /* of the pixels that may see the scene, if the rays are a camera's */
    task_result tasks[MAX_TASKS];
    search searches[CHUNK];
    size_t unfinished; /* how many of `rays` are in use: the finished ones are dropped after each pass */
    top_level_ray rays[CHUNK];
    uint32_t owners[CHUNK];                            /* for each of those, its index in `searches` */
    uint32_t hit_texels[CHUNK][4], progress[CHUNK][4]; /* the shader's two outputs, by pixel */
} chunk;

/* The shader's ray for a search, at the start of the BVH. It starts finished if it can hit nothing. */
RP_INLINE void make_shader_ray(const rp_local_frame *frame, const search *own, top_level_ray *out) {
    const rp_vec along = rp_scale(own->ray.direction, 1 / own->ray.length);
    const rp_vec moved = rp_add(rp_to_local(frame, own->ray.origin), rp_scale(along, own->start));
    /* As in float_rays.h, a ray that hits anything now starts within sqrt(3) + 2 of the centre. */
    const bool may_hit = own->ray.t_min <= own->ray.t_max && rp_max_abs(moved) <= 4;
    const rp_vec origin = may_hit ? moved : rp_splat(0);
    rp_store_floats(out->origin_high, origin);
    rp_store_floats(out->origin_low, rp_sub(origin, rp_round_to_floats(origin)));
    rp_store_floats(out->direction, along);
    rp_store_floats(out->padding, rp_splat(0));
    out->t_min = own->t_min;
    out->t_max = own->t_max;
    out->top_cursor = may_hit ? 0 : RP_NONE;
    out->bottom_cursor = RP_NONE;
}

/* How far to widen the range at a limit: 4 float32 roundings of it, but of no more than the frame's diagonal,
 * since the shader's t is never longer. The second term covers moving the origin in float64. */
static double margin_at(double limit) {
    return 0x1p-22 * rp_min(fabs(limit), 4) + 0x1p-50 * fabs(limit);
}

/* False only if a ray's line passes far outside the scene's box. The pad is a margin: some hundred times what
 * the shader allows for its rounding. */
static bool may_meet_scene(const chunk *work, const rp_ray *ray) {
    const rp_box box = work->asked->box;
    if (rp_box_is_empty(box))
        return false;
    const rp_vec offset = rp_sub(rp_box_centre(box), ray->origin), steps = rp_abs(ray->direction);
    const double pad = 0x1p-12 / work->query->scene->bvh->frame.scale +
                       0x1p-48 * (rp_sum_abs(offset) + rp_sum_abs(ray->origin));
    const rp_vec half = rp_add(rp_box_half(box), rp_splat(pad));
    const rp_vec gap = rp_abs(rp_cross(ray->direction, offset));
    return gap.x <= half.y * steps.z + half.z * steps.y && gap.y <= half.z * steps.x + half.x * steps.z &&
           gap.z <= half.x * steps.y + half.y * steps.x;
}

RP_INLINE void record(const rp_query *query, const rp_raw_hit *raw) {
    if (query->flags)
        query->flags[raw->ray] = raw->instance != RP_NONE;
    else
        rp_record_nearest(query, raw);
}

/* Sets the range of a search whose ray has been read. */
static void start_search(const chunk *work, search *own) {
    const rp_local_frame *frame = &work->query->scene->bvh->frame;
    const rp_ray *ray = &own->ray;
    /* 16 roundings of the frame's size keep a face in a plane in range. */
    if (work->asked->clipping.count)
        rp_clip_ray_loosely(&work->asked->clipping, work->asked->box, 0x1p-20 / frame->scale, &own->ray);
    /* The clamps keep infinities out of the sums. Nothing is as far as 16 from the new origin. */
    const double t_min = rp_clamp(ray->t_min * frame->scale, -1e100, 1e100);
    const double t_max = rp_clamp(ray->t_max * frame->scale, -1e100, 1e100);
    /* All geometry is within sqrt(3) of the frame's centre, so the ray need not start more than 2 before
     * its closest approach to that. */
    const double closest =
        -rp_dot(rp_to_local(frame, ray->origin), rp_scale(ray->direction, 1 / ray->length));
    own->start = rp_max(t_min - margin_at(t_min), closest - 2);
    own->t_min = 0;
    own->t_max = (float)rp_clamp(t_max + margin_at(t_max) - own->start, -1, 16);
    own->done = false;
}

/* Reads some of the query's rays into the searches from `*place` on. A ray that passes the scene by is
 * recorded as a miss at once, and never goes to GL. */
static rp_status read_rays(chunk *work, size_t first, size_t end, size_t *place) {
    const rp_query *query = work->query;
    search *own = &work->searches[*place];
    for (size_t index = first; index < end; index++) {
        const bool is_in_view = query->rays || rp_is_pixel_within(query, index, work->area);
        if (is_in_view)
            RP_TRY(rp_query_ray(query, index, &own->ray));
        if (is_in_view && may_meet_scene(work, &own->ray)) {
            rp_set_miss(&own->nearest, index);
            own++;
            continue;
        }
        rp_raw_hit miss;
        rp_set_miss(&miss, index);
        record(query, &miss);
    }
    *place = (size_t)(own - work->searches);
    return RP_OK;
}

static rp_status start_searches(void *data, size_t task) {
    chunk *work = data;
    const size_t first = task * RAYS_PER_TASK, end = rp_min_size(first + RAYS_PER_TASK, work->count);
    size_t place = first;
    RP_TRY(read_rays(work, work->first + first, work->first + end, &place));
    for (size_t i = first; i < place; i++) {
        start_search(work, &work->searches[i]);
        make_shader_ray(&work->query->scene->bvh->frame, &work->searches[i], &work->rays[i]);
        work->owners[i] = (uint32_t)i;
    }
    work->tasks[task].searches = work->tasks[task].rays = place - first;
    return RP_OK;
}

/* Closes the gaps between the rays that some tasks have kept. */
static void join_rays(chunk *work, size_t task_count) {
    work->unfinished = 0;
    for (size_t task = 0; task < task_count; task++) {
        const size_t from = task * RAYS_PER_TASK, count = work->tasks[task].rays;
        if (from != work->unfinished) {
            memmove(work->rays + work->unfinished, work->rays + from, count * sizeof *work->rays);
            memmove(work->owners + work->unfinished, work->owners + from, count * sizeof *work->owners);
        }
        work->unfinished += count;
    }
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
static rp_status collect_some(void *data, size_t task) {
    chunk *work = data;
    const size_t side = (size_t)work->side;
    const size_t first = task * RAYS_PER_TASK, end = rp_min_size(first + RAYS_PER_TASK, work->unfinished);
    task_result result = {.searches = work->tasks[task].searches};
    for (size_t i = first; i < end; i++) {
        /* Sixteen consecutive rays are a 4x4 square of pixels: see ray_index in traverse.frag. */
        const size_t within = i & (4 * side - 1),
                     pixel = i - within + (i >> 2 & 3) * side + within / 16 * 4 + (i & 3);
        const uint32_t *progress = work->progress[pixel], owner = work->owners[i];
        top_level_ray ray = work->rays[i];
        if (work->hit_texels[pixel][1] != RP_NONE) {
            search *own = &work->searches[owner];
            rp_raw_hit raw = {.ray = own->nearest.ray};
            RP_TRY(rp_decode_texel(work->query, work->hit_texels[pixel], &raw));
            ray.t_max = rp_bits_float(progress[0]);
            raw.at.t = (own->start + ray.t_max) / work->query->scene->bvh->frame.scale;
            if (rp_comes_before(&raw, &own->nearest)) {
                own->nearest = raw;
                own->nearest_t = ray.t_max;
            }
        }
        result.triangles_tested += progress[3] & 0xffff;
        result.nodes_visited += (progress[3] >> 16) + (ray.top_cursor == 0 && progress[1] != 0);
        const bool finished = progress[1] >= work->flat_scene->top_level.length;
        result.advanced |= finished || progress[1] != ray.top_cursor || progress[2] != ray.bottom_cursor;
        if (finished)
            continue;
        ray.top_cursor = progress[1];
        ray.bottom_cursor = progress[2];
        work->rays[first + result.rays] = ray;
        work->owners[first + result.rays] = owner;
        result.rays++;
    }
    work->tasks[task] = result;
    return RP_OK;
}

static rp_status collect(chunk *work) {
    const size_t task_count = rp_divide_up(work->unfinished, RAYS_PER_TASK);
    RP_TRY(rp_parallel(task_count, 2, collect_some, work));
    join_rays(work, task_count);
    bool advanced = false;
    for (size_t task = 0; task < task_count; task++) {
        RP_COUNT(work->query, triangles_tested, work->tasks[task].triangles_tested);
        RP_COUNT(work->query, nodes_visited, work->tasks[task].nodes_visited);
        advanced |= work->tasks[task].advanced;
    }
    return advanced ? rp_poll()
                    : RP_FAIL(RP_ERROR_CONTEXT,
                              "the driver ends the traversal shader before its first step; use 'cpu_bvh'");
}

typedef enum verdict { STANDS, TOO_NEAR, TOO_FAR } verdict;

/* Checks a search's hit against the ray's true range, the surface that the ray leaves, and the clip planes.
 */
static verdict check_hit(const chunk *work, const search *own) {
    const rp_query *query = work->query;
    const rp_instance *instance = rp_instance_at(query->scene, own->nearest.instance);
    const rp_triangle triangle = rp_triangle_at(instance->mesh_ref->snapshot, own->nearest.triangle);
    if (query->leave && rp_plane_holds(instance, &triangle, own->ray.origin, query->origin_error))
        return TOO_NEAR;
    rp_ray ray = own->ray;
    ray.origin = rp_origin_to_object(instance, ray.origin);
    ray.direction = rp_direction_to_object(instance, ray.direction);
    /* The slack is for a limit that is the t of a CPU hit on an edge, which is computed in another way. */
    const double t = rp_plane_t(&ray, &triangle), slack = 0x1p-46 * fabs(t);
    if (t - slack > ray.t_max)
        return TOO_FAR;
    if (!(t + slack >= ray.t_min))
        return TOO_NEAR;
    const rp_plane *cut =
        rp_plane_that_cuts(&work->asked->clipping, &instance->transform, &triangle, &own->ray, t);
    if (!cut)
        return STANDS;
    return rp_dot(cut->normal, own->ray.direction) < 0 ? TOO_FAR : TOO_NEAR;
}

static rp_status record_hit(const rp_query *query, search *own) {
    own->nearest.at.t = rp_clamp(own->nearest.at.t, own->ray.t_min, own->ray.t_max);
    rp_keep_on_triangle(query->scene, own->ray.direction, &own->nearest);
    if (!query->flags)
        RP_TRY(rp_take_facing_twin(query, &own->nearest));
    record(query, &own->nearest);
    return RP_OK;
}

/* Records the answer of each search that has one. The others get a narrower range, and a new ray. */
static rp_status finish_searches(void *data, size_t task) {
    chunk *work = data;
    const rp_query *query = work->query;
    const size_t first = task * RAYS_PER_TASK, end = first + work->tasks[task].searches;
    size_t place = first;
    for (size_t i = first; i < end; i++) {
        search *own = &work->searches[i];
        if (own->done)
            continue;
        if (own->nearest.instance == RP_NONE) {
            own->done = true;
            record(query, &own->nearest);
            continue;
        }
        const verdict found = check_hit(work, own);
        if (found == STANDS) {
            own->done = true;
            RP_TRY(record_hit(query, own));
            continue;
        }
        if (found == TOO_FAR)
            own->t_max = rp_minf(nextafterf(own->nearest_t, -1), nextafterf(own->t_max, -1));
        else if (!work->any_hit) /* otherwise nearer hits may not have been tried */
            own->t_min = rp_maxf(nextafterf(rp_maxf(own->nearest_t, own->t_min), INFINITY), FLT_MIN);
        rp_set_miss(&own->nearest, own->nearest.ray);
        make_shader_ray(&query->scene->bvh->frame, own, &work->rays[place]);
        work->owners[place] = (uint32_t)i;
        place++;
    }
    work->tasks[task].rays = place - first;
    return RP_OK;
}

static rp_status run_chunk(chunk *work) {
    const rp_query *query = work->query;
    rp_context *context = query->context;
    const size_t task_count = rp_divide_up(work->count, RAYS_PER_TASK);
    RP_TRY(rp_parallel(task_count, 2, start_searches, work));
    join_rays(work, task_count);
    /* Going on past a hit that is ruled out needs the hits in order, and half of all leaving rays have one.
     */
    work->any_hit = query->kind == RP_QUERY_ANY_HIT && !query->leave;
    while (work->unfinished) {
        context->gl.Uniform1i(context->uniforms->any_hit, work->any_hit);
        while (work->unfinished) {
            RP_TRY(run_pass(work));
            RP_TRY(collect(work));
        }
        RP_TRY(rp_parallel(task_count, 2, finish_searches, work));
        join_rays(work, task_count);
        work->any_hit = false;
    }
    return rp_poll();
}

static rp_status run_chunks(chunk *work) {
    const rp_query *query = work->query;
    rp_context *context = query->context;
    const GladGLContext *gl = &context->gl;
    RP_TRY(rp_use_flat_scene(context, query->scene, &work->flat_scene));
    RP_TRY(rp_use_program(context, RP_PROGRAM_TRAVERSE, rp_variant_for(work->asked), query->options.faces));
    if (rp_variant_for(work->asked) & RP_WITH_FILTER)
        RP_TRY(rp_send_filter(context, work->asked));
    RP_TRY(rp_use_target(context, RP_TARGET_RAYS, work->side, work->side));
    rp_bind_alpha_texture(context, work->flat_scene->alpha_mask);
    gl->BindVertexArray(rp_gl_make(context, RP_GL_VERTEX_ARRAY, &context->empty_array));
    gl->Uniform1i(context->uniforms->side, work->side);
    gl->Uniform1i(context->uniforms->budget,
                  query->options.profile && context->step_budget > MAX_COUNTED_STEPS ? MAX_COUNTED_STEPS
                                                                                     : context->step_budget);
    gl->Uniform1ui(context->uniforms->top_end, (GLuint)work->flat_scene->top_level.length);

    const size_t most =
        rp_min_size((size_t)work->side * (size_t)work->side, context->max_texels / RP_TOP_LEVEL_RAY_TEXELS);
    for (work->first = 0; work->first < query->count; work->first += most) {
        work->count = rp_min_size(most, query->count - work->first);
        RP_TRY(run_chunk(work));
    }
    return RP_OK;
}

static rp_status run(const void *data) {
    const rp_query *asked = data;
    rp_query query = *asked;
    query.scene = asked->scene->whole;
    RP_TRY(rp_scene_update_bvhs(query.scene));
    chunk *work = rp_alloc(1, sizeof *work);
    if (!work)
        return RP_ERROR_MEMORY;
    work->query = &query;
    work->asked = asked->scene;
    work->area = asked->camera ? rp_area_of_scene(asked) : (rp_area){0};
    work->side = (int32_t)rp_min(SIDE, query.context->info.max_target_side);
    const rp_status status = run_chunks(work);
    rp_free(work);
    return status;
}

rp_status rp_run_gl_bvh(const rp_query *query) {
    return rp_name_first_bad_ray(query, rp_with_context_of(query, run, query));
}

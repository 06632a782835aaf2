/* The table of methods, and the queries that choose from it. */
#include "gl/methods/methods.h"
#include "base/system.h"
#include "cpu/cpu.h"
#include "query/radius.h"

#include <stdio.h>

static rp_status run_auto(const rp_job *job);

static const struct {
    rp_method_info info; /* name, needs_gl, drills, casts */
    rp_runner run;
} METHODS[RP_METHOD_COUNT] = {
    [RP_METHOD_FRMP] = {{"frmp", true, true, false}, rp_run_frmp},
    [RP_METHOD_ID_BUFFER] = {{"id_buffer", true, false, false}, rp_run_id_buffer},
    [RP_METHOD_SCREEN_SPACE] = {{"screen_space", true, false, false}, rp_run_screen_space},
    [RP_METHOD_DEPTH] = {{"depth", true, true, false}, rp_run_depth},
    [RP_METHOD_REFERENCE] = {{"reference", false, true, true}, rp_run_reference},
    [RP_METHOD_CPU_BVH] = {{"cpu_bvh", false, true, true}, rp_run_cpu_bvh},
    [RP_METHOD_GL_BVH] = {{"gl_bvh", true, false, true}, rp_run_gl_bvh},
    [RP_METHOD_AUTO] = {{"auto", false, true, true}, run_auto},
};

const rp_method_info *rp_method_describe(rp_method method) {
    return method > RP_METHOD_DEFAULT && method < RP_METHOD_COUNT ? &METHODS[method].info : NULL;
}

static rp_status run_auto(const rp_job *job) {
    rp_context_info info = {0};
    if (job->context && job->count >= RP_LARGE_BATCH && !job->list)
        RP_TRY(rp_context_describe(job->context, &info));
    return info.hardware && info.usable ? rp_run_gl_bvh(job) : rp_run_cpu_bvh(job);
}

static bool serves(const rp_method_info *info, const rp_job *job) {
    return info && (job->rays ? info->casts : job->goal != RP_GOAL_PER_OBJECT || info->drills);
}

static rp_status check_options(const rp_job *job) {
    const rp_options *options = &job->options;
    const rp_method_info *info = rp_method_describe(options->method);
    if (!serves(info, job)) {
        char allowed[128] = "";
        for (int method = RP_METHOD_FRMP; method < RP_METHOD_COUNT; method++) {
            const size_t used = strlen(allowed);
            if (serves(&METHODS[method].info, job))
                (void)snprintf(allowed + used, sizeof allowed - used, "%s'%s'", used ? ", " : "",
                               METHODS[method].info.name);
        }
        return RP_FAIL(RP_ERROR_VALUE, "for this query, method must be one of %s", allowed);
    }
    if ((unsigned)options->faces > RP_FACES_BACK || (unsigned)options->cull > RP_CULL_VIEW ||
        (unsigned)options->layers > RP_LAYERS_NONE)
        return RP_FAIL(RP_ERROR_VALUE, "faces, cull or layers is none of its enum's values");
    if (!(options->radius >= 0 && options->radius < INFINITY))
        return RP_FAIL(RP_ERROR_VALUE, "radius must be a finite number of pixels, 0 or more, not %g",
                       options->radius);
    if (info->needs_gl && !job->context)
        return RP_FAIL(RP_ERROR_CONTEXT, "method '%s' needs a GL context", info->name);
    return RP_OK;
}

static rp_status run_entered(const rp_job *job) {
    const rp_runner run = METHODS[job->options.method].run;
    for (size_t i = 0; job->goal == RP_GOAL_INSIDE && i < job->scene->holdings.count; i++) {
        const rp_holding *holding = ((rp_holding **)job->scene->holdings.items)[i];
        (void)rp_is_closed(holding->mesh, holding->shape); /* for the threads to read */
    }
    RP_TRY(run(job));
    return job->lens && job->hits && job->options.radius > 0 ? rp_widen_misses(job, run) : RP_OK;
}

static rp_status run(rp_job job, const rp_options *options, rp_method usual) {
    if (options)
        job.options = *options;
    if (job.options.method == RP_METHOD_DEFAULT)
        job.options.method = usual;
    RP_TRY(check_options(&job));
    if (job.options.profile)
        *job.options.profile = (rp_profile){0};
    double clock = job.options.profile ? rp_seconds() : 0;

    RP_TRY(rp_scene_enter(job.scene));
    const size_t listed = job.list ? job.list->count : 0;
    const rp_status status = run_entered(&job);
    rp_scene_leave(job.scene);
    if (status != RP_OK && job.list)
        job.list->count = listed;
    if (job.options.method != RP_METHOD_FRMP) /* only that one has stages to tell apart */
        rp_lap(&job, RP_STAGE_TRIANGLES, &clock);
    return status;
}

static rp_status run_pixels(rp_job job, const rp_camera *camera, const rp_options *options) {
    rp_lens lens;
    RP_TRY(rp_lens_init(&lens, camera));
    RP_TRY(rp_check_pixels("xy", job.xy, job.count));
    job.lens = &lens;
    return run(job, options, RP_METHOD_FRMP);
}

static rp_status run_rays(rp_job job, const rp_rays *rays, const rp_options *options) {
    if (rays->count > RP_MAX_RAYS || rays->first > RP_MAX_RAYS - rays->count)
        return RP_FAIL(RP_ERROR_VALUE, "one call takes at most %d rays; send them in pieces", RP_MAX_RAYS);
    if (rays->count && (!rays->origins.data || (!rays->directions.data && job.goal != RP_GOAL_INSIDE)))
        return RP_FAIL(RP_ERROR_VALUE, "origins or directions is NULL");
    job.rays = rays;
    job.count = rays->count;
    return run(job, options, RP_METHOD_AUTO);
}

rp_status rp_pick(rp_scene *scene, rp_context *context, const rp_camera *camera, const double *xy,
                  size_t count, const rp_options *options, rp_hit *hits) {
    return run_pixels((rp_job){.scene = scene,
                               .context = context,
                               .goal = RP_GOAL_NEAREST,
                               .count = count,
                               .xy = xy,
                               .hits = hits},
                      camera, options);
}

rp_status rp_drill(rp_scene *scene, rp_context *context, const rp_camera *camera, const double *xy,
                   size_t count, const rp_options *options, rp_list *hits) {
    return run_pixels((rp_job){.scene = scene,
                               .context = context,
                               .goal = RP_GOAL_PER_OBJECT,
                               .count = count,
                               .xy = xy,
                               .list = hits},
                      camera, options);
}

rp_status rp_cast(rp_scene *scene, rp_context *context, const rp_rays *rays, const rp_options *options,
                  rp_hit *hits) {
    return run_rays((rp_job){.scene = scene, .context = context, .goal = RP_GOAL_NEAREST, .hits = hits}, rays,
                    options);
}

rp_status rp_occluded(rp_scene *scene, rp_context *context, const rp_rays *rays, const rp_options *options,
                      bool *occluded) {
    return run_rays((rp_job){.scene = scene, .context = context, .goal = RP_GOAL_ANY, .flags = occluded},
                    rays, options);
}

rp_status rp_cast_all(rp_scene *scene, const rp_rays *rays, rp_faces faces, rp_list *hits) {
    return run_rays((rp_job){.scene = scene, .goal = RP_GOAL_EVERY, .list = hits}, rays,
                    &(rp_options){.faces = faces});
}

rp_status rp_contains(rp_scene *scene, const rp_rays *points, bool *inside) {
    return run_rays((rp_job){.scene = scene, .goal = RP_GOAL_INSIDE, .flags = inside}, points, NULL);
}

/* The table of methods, and the public queries that run one of them. */
#include "gl/methods/methods.h"
#include "base/float_mode.h"
#include "base/system.h"
#include "gl/frmp/frmp.h"
#include "query/depth_map.h"
#include "query/known_answer.h"
#include "query/method_options.h"
#include "query/radius.h"
#include "rays/methods.h"
#include "scene/entry.h"
#include "scene/records.h"

#include <stdio.h>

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
    [RP_METHOD_AUTO] = {{"auto", false, true, true}, rp_run_cpu_bvh},
};

const rp_method_info *rp_method_describe(rp_method method) {
    return method > RP_METHOD_DEFAULT && method < RP_METHOD_COUNT ? &METHODS[method].info : NULL;
}

static bool serves(const rp_method_info *info, const rp_query *query) {
    return info && (query->rays ? info->casts : query->kind != RP_QUERY_NEAREST_PER_OBJECT || info->drills);
}

static rp_status check_options(const rp_query *query) {
    const rp_options *options = &query->options;
    const rp_method_info *info = rp_method_describe(options->method);
    if (!serves(info, query)) {
        char allowed[128] = "";
        for (int method = RP_METHOD_FRMP; method < RP_METHOD_COUNT; method++) {
            const size_t used = strlen(allowed);
            if (serves(&METHODS[method].info, query))
                (void)snprintf(allowed + used, sizeof allowed - used, "%s'%s'", used ? ", " : "",
                               METHODS[method].info.name);
        }
        return RP_FAIL(RP_ERROR_VALUE, "for this query, method must be one of %s", allowed);
    }
    if ((unsigned)options->faces > RP_FACES_BACK || (unsigned)options->cull > RP_CULL_VIEW ||
        (unsigned)options->layers > RP_LAYERS_NONE)
        return RP_FAIL(RP_ERROR_VALUE, "faces, cull or layers is none of its enum's values");
    RP_TRY(rp_check_pixel_distance("radius", options->radius));
    if (query->camera && info->needs_gl)
        RP_TRY(
            rp_require_pinhole(query->camera, "a GL method", "use 'cpu_bvh', which is the default for it"));
    if (query->camera)
        RP_TRY(rp_check_method_options(options->method, &query->method_options));
    if (info->needs_gl && !query->context)
        return RP_FAIL(RP_ERROR_CONTEXT, "method '%s' needs a GL context", info->name);
    return RP_OK;
}

static rp_status run_entered(rp_scene *scene, void *data) {
    const rp_query *query = data;
    (void)scene;
    const rp_runner run = METHODS[query->options.method].run;
    const rp_method_info *info = &METHODS[query->options.method].info;
    if (info->needs_gl) {
        RP_TRY(rp_require_known_answer(query, run, info->name));
        rp_clear_records(query, 0, query->count); /* the CPU methods do so as they go */
    }
    RP_TRY(run(query));
    return query->camera && query->hits && query->options.radius > 0 ? rp_search_radius(query, run) : RP_OK;
}

/* Every query by a method passes through here. `usual` is what RP_METHOD_DEFAULT means for it. */
static rp_status run(rp_query *query, rp_context *context, const rp_options *options, rp_method usual) {
    RP_IN_DEFAULT_FLOAT_MODE(run(query, context, options, usual));
    query->context = context;
    if (options)
        query->options = *options;
    if (query->options.method == RP_METHOD_DEFAULT)
        query->options.method = usual;
    if (query->rays)
        RP_TRY(rp_check_rows(query->rays, true));
    RP_TRY(check_options(query));
    if (query->options.profile)
        *query->options.profile = (rp_profile){0};
    double clock = query->options.profile ? rp_seconds() : 0;

    const size_t listed = query->list ? query->list->count : 0;
    const rp_status status = rp_with_scene(query->scene, run_entered, query);
    if (status != RP_OK && query->list)
        query->list->count = listed;
    if (query->options.method != RP_METHOD_FRMP) /* frmp times its own stages */
        rp_end_stage(query, RP_STAGE_TRIANGLES, &clock);
    return status;
}

static rp_status run_pixels(rp_scene *scene, rp_context *context, const rp_camera_ex *given,
                            const rp_pick_request *request, rp_output output) {
    RP_IN_DEFAULT_FLOAT_MODE(run_pixels(scene, context, given, request, output));
    const bool whole_image = output.fields;
    if (whole_image && request->options.radius != 0)
        return RP_FAIL(RP_ERROR_VALUE, "a hit map takes no radius; use rp_pick");
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, given));
    const double *xy = whole_image ? NULL : request->xy;
    const size_t count = whole_image ? (size_t)camera.width * (size_t)camera.height : request->count;
    RP_TRY(rp_check_pixels("xy", xy, count));
    rp_query query = rp_pixel_query(scene, &camera, xy, count, output);
    query.method_options = request->method_options;
    query.gl_profile = request->gl_profile;
    const rp_method usual = whole_image || rp_has_lens(&camera) ? RP_METHOD_AUTO : RP_METHOD_FRMP;
    RP_TRY(run(&query, context, &request->options, usual));
    return request->z ? rp_distances_to_depths(&camera, request->z) : RP_OK;
}

static rp_status run_rays(rp_scene *scene, rp_context *context, const rp_rays_ex *rays,
                          const rp_options *options, rp_output output) {
    rp_query query = rp_ray_query(scene, rays, output);
    return run(&query, context, options, RP_METHOD_AUTO);
}

rp_status rp_pick_with(rp_scene *scene, rp_context *context, const rp_camera_ex *camera,
                       const rp_pick_request *request) {
    const int outputs = !!request->hits + !!request->fields + !!request->z + !!request->drilled;
    if (outputs > 1 || (outputs == 0 && request->count > 0))
        return RP_FAIL(RP_ERROR_VALUE, "a request must have one of hits, fields, z and drilled, not %d",
                       outputs);
    const rp_fields distances = {.t = request->z, .stride = sizeof *request->z};
    const rp_output output = {.kind = request->drilled ? RP_QUERY_NEAREST_PER_OBJECT : RP_QUERY_NEAREST_HIT,
                              .hits = request->hits,
                              .fields = request->z ? &distances : request->fields,
                              .list = request->drilled,
                              .records = request->z        ? request->z
                                         : request->fields ? request->records
                                                           : NULL};
    return run_pixels(scene, context, camera, request, output);
}

static rp_options or_defaults(const rp_options *options) {
    return options ? *options : (rp_options){0};
}

rp_status rp_pick(rp_scene *scene, rp_context *context, const rp_camera *matrices, const double *xy,
                  size_t count, const rp_options *options, rp_hit *hits) {
    return rp_pick_with(scene, context, &(rp_camera_ex){.base = *matrices},
                        &(rp_pick_request){or_defaults(options), .xy = xy, .count = count, .hits = hits});
}

rp_status rp_hit_map(rp_scene *scene, rp_context *context, const rp_camera *matrices,
                     const rp_options *options, const rp_fields *fields) {
    return rp_pick_with(scene, context, &(rp_camera_ex){.base = *matrices},
                        &(rp_pick_request){or_defaults(options), .fields = fields});
}

rp_status rp_depth_map(rp_scene *scene, rp_context *context, const rp_camera *matrices,
                       const rp_options *options, double *z) {
    return rp_pick_with(scene, context, &(rp_camera_ex){.base = *matrices},
                        &(rp_pick_request){or_defaults(options), .z = z});
}

rp_status rp_drill(rp_scene *scene, rp_context *context, const rp_camera *matrices, const double *xy,
                   size_t count, const rp_options *options, rp_list *hits) {
    return rp_pick_with(scene, context, &(rp_camera_ex){.base = *matrices},
                        &(rp_pick_request){or_defaults(options), .xy = xy, .count = count, .drilled = hits});
}

rp_status rp_cast_ex(rp_scene *scene, rp_context *context, const rp_rays_ex *rays, const rp_options *options,
                     rp_hit *hits) {
    return run_rays(scene, context, rays, options, (rp_output){RP_QUERY_NEAREST_HIT, .hits = hits});
}

rp_status rp_cast_records(rp_scene *scene, rp_context *context, const rp_rays_ex *rays,
                          const rp_options *options, const rp_fields *fields, void *records) {
    return run_rays(scene, context, rays, options,
                    (rp_output){RP_QUERY_NEAREST_HIT, .fields = fields, .records = records});
}

rp_status rp_cast_fields(rp_scene *scene, rp_context *context, const rp_rays_ex *rays,
                         const rp_options *options, const rp_fields *fields) {
    return rp_cast_records(scene, context, rays, options, fields, NULL);
}

rp_status rp_occluded_ex(rp_scene *scene, rp_context *context, const rp_rays_ex *rays,
                         const rp_options *options, bool *occluded) {
    return run_rays(scene, context, rays, options, (rp_output){RP_QUERY_ANY_HIT, .flags = occluded});
}

rp_status rp_cast_all_ex(rp_scene *scene, const rp_rays_ex *rays, rp_faces faces, bool touches,
                         rp_list *hits) {
    rp_query query = rp_ray_query(scene, rays, (rp_output){RP_QUERY_ALL_HITS, .list = hits});
    query.drop_touches = !touches;
    return run(&query, NULL, &(rp_options){.faces = faces}, RP_METHOD_AUTO);
}

/* An orthographic camera looks down on two objects. Each has two triangles, one under the other. Pixel 0 hits
 * both triangles of object 1. Pixel 1 is inside that object's box, and hits neither.
 *
 * Object 0 is small, nearer, and off to the side. frmp draws its box first, and that query fails. A driver
 * that leaves a draw's `first` out of gl_VertexID tests the same box again in place of object 1's, and so
 * finds nothing. */
#include "query/known_answer.h"

#include "gl/context/programs.h"
#include "scene/entry.h"

static const double VERTICES[6][3] = {{-1, -1, -3}, {1, -1, -3}, {-1, 1, -3},
                                      {-1, -1, -2}, {1, -1, -2}, {-1, 1, -2}};
static const uint32_t INDICES[6] = {0, 1, 2, 3, 4, 5};
static const double TEXCOORDS[6][2] = {{0}}, PIXELS[2][2] = {{0, 2}, {3, 0}};
static const double TRANSFORMS[2][16] = {{0.125, 0, 0, 0.75, 0, 0.125, 0, -0.75, 0, 0, 1, 1, 0, 0, 0, 1},
                                         {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}};
static const rp_camera CAMERA = {.view = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1},
                                 .projection = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, -0.25, -1, 0, 0, 0, 1},
                                 .width = 4,
                                 .height = 4};

/* Pixel 0 is at x = -0.75 and y = -0.25. The tolerance allows for a rasteriser with only four subpixel bits.
 */
static bool is_right(const rp_hit *hit, rp_method method) {
    return hit->hit && hit->object == 1 && hit->front && fabs(hit->t - 2) < 0.01 &&
           (method == RP_METHOD_DEPTH ||
            (hit->triangle == 1 && fabs(hit->u - 0.125) < 0.02 && fabs(hit->v - 0.375) < 0.02));
}

/* Puts a subset in the place of *scene. The subset keeps the scene alive. */
static rp_status replace_scene(rp_scene **scene, rp_status made, rp_scene *const *subset) {
    RP_TRY(made);
    rp_scene_destroy(*scene);
    *scene = *subset;
    return RP_OK;
}

/* Makes the scene need the shader variants for subsets, without changing the answer. */
static rp_status make_subset(unsigned variant, rp_scene **scene) {
    rp_scene *subset;
    if (variant & RP_WITH_FILTER)
        RP_TRY(replace_scene(scene, rp_scene_only(*scene, (const int32_t[]){0, 1}, 2, &subset), &subset));
    if (variant & RP_WITH_CLIP_PLANES)
        RP_TRY(replace_scene(
            scene, rp_scene_clipped(*scene, (const double[]){0, 0, -4}, (const double[]){0, 0, 1}, &subset),
            &subset));
    return RP_OK;
}

static rp_status make_scene(unsigned variant, rp_scene **scene) {
    const bool alpha_test = variant & RP_WITH_ALPHA_TEST;
    const rp_mesh_desc desc = {.vertices = {VERTICES, sizeof *VERTICES, false},
                               .vertex_count = 6,
                               .indices = INDICES,
                               .triangle_count = 2,
                               .texcoords = alpha_test ? *TEXCOORDS : NULL,
                               .solid = alpha_test ? (const uint8_t[]){1, 0} : NULL,
                               .solid_width = 2,
                               .solid_height = 1};
    rp_mesh *mesh;
    RP_TRY(rp_scene_create(scene));
    RP_TRY(rp_mesh_create(&desc, &mesh));
    const rp_status status = rp_scene_add(*scene, mesh, *TRANSFORMS, 2, (int32_t[2]){0});
    rp_mesh_release(mesh);
    return status == RP_OK ? make_subset(variant, scene) : status;
}

/* The test that stands for a user's query. */
typedef struct test_pick {
    const rp_query *asked;
    rp_runner run;
    const char *name;
} test_pick;

static const char *fault_of(const rp_hit hits[2], rp_method method) {
    if (!hits[0].hit)
        return "misses a triangle in plain view";
    if (hits[1].hit)
        return "hits where nothing is";
    return is_right(&hits[0], method) ? NULL : "finds the wrong point";
}

static rp_status pick(rp_scene *scene, void *data) {
    const test_pick *test = data;
    rp_camera_frame camera;
    rp_hit hits[2] = {0};
    RP_TRY(rp_camera_frame_init(&camera, &(rp_camera_ex){.base = CAMERA}));
    rp_query query = rp_pixel_query(scene, &camera, *PIXELS, test->asked->count > 1 ? 2 : 1,
                                    (rp_output){RP_QUERY_NEAREST_HIT, .hits = hits});
    query.context = test->asked->context;
    query.options.method = test->asked->options.method;
    if (query.options.method == RP_METHOD_FRMP) /* or object 0 would get no query */
        query.options.cull = RP_CULL_VIEW;
    query.method_options = test->asked->method_options;
    /* It is the driver that is on trial. A user's test may be as wrong as they like, so ours stands in. */
    if (query.method_options.intersect == RP_INTERSECT_GLSL) {
        query.method_options.intersect = RP_INTERSECT_MOLLER_TRUMBORE;
        query.method_options.glsl = NULL;
    }
    RP_TRY(test->run(&query));
    const char *fault = fault_of(hits, query.options.method);
    if (!fault)
        return RP_OK;
    return RP_FAIL(RP_ERROR_CONTEXT,
                   "the driver (%s) gets a test pick by '%s' wrong: it %s. Run `raypick check`, and use "
                   "method 'cpu_bvh'",
                   query.context->info.renderer, test->name, fault);
}

rp_status rp_require_known_answer(const rp_query *query, rp_runner run, const char *name) {
    const unsigned variant = rp_variant_for(query->scene) | rp_variant_with(&query->method_options);
    const bool several = query->count > 1;
    atomic_bool *proven = &query->context->proven[query->options.method][variant][several];
    if (*proven)
        return RP_OK;
    rp_scene *scene;
    rp_status status = make_scene(variant, &scene);
    if (status == RP_OK)
        status = rp_with_scene(scene, pick, &(test_pick){query, run, name});
    rp_scene_destroy(scene);
    if (status == RP_OK)
        *proven = true;
    return status;
}

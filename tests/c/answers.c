#include "answers.h"

#include "support.h"

enum {
    SIDE = 24,
    VERTICES = (SIDE + 1) * (SIDE + 1),
    TRIANGLES = 2 * SIDE * SIDE,
    SOUP = 1500,
    RAYS = 3000,
    POSES = 12,
    IMAGE = 64,
    PIXELS = IMAGE * IMAGE
};

static double vertices[2][VERTICES][3], texcoords[VERTICES][2], soup[3 * SOUP][3], rays[RAYS][6],
    pixels[RAYS][2], depths[RAYS];
static uint32_t indices[TRIANGLES][3], soup_indices[3 * SOUP];
static matrix places[4], poses[POSES];
static rp_camera camera;

/* A third of the rays are scattered. The others aim at corners and at points of edges, where the float64 test
 * is in doubt. A few have subnormal directions. */
static void prepare_rays(uint64_t *seed) {
    for (size_t i = 0; i < RAYS; i++) {
        const uint32_t *corners = indices[i % TRIANGLES];
        const double along = i % 3 == 1 ? 0 : (next_random(seed) + 1) / 2;
        for (int k = 0; k < 3; k++) {
            const double a = vertices[0][corners[0]][k], b = vertices[0][corners[1]][k];
            rays[i][k] = next_random(seed) + (k == 2 ? 0.5 : 0);
            rays[i][3 + k] =
                i % 3 ? a + along * (b - a) - rays[i][k] : next_random(seed) * (i % 99 ? 1 : 0x1p-1040);
        }
        pixels[i][0] = (next_random(seed) + 1) * IMAGE / 2 - 0.5;
        pixels[i][1] = (next_random(seed) + 1) * IMAGE / 2 - 0.5;
        depths[i] = (next_random(seed) + 2) / 4;
    }
}

void prepare_answers(void) {
    uint64_t seed = 11;
    sheet flat = make_sheet(SIDE, 0, false);
    memcpy(indices, flat.indices, sizeof indices);
    for (size_t i = 0; i < VERTICES; i++) {
        for (int k = 0; k < 6; k++)
            vertices[k / 3][i][k % 3] =
                flat.vertices[3 * i + k % 3] + next_random(&seed) * (k % 3 == 2 ? 0.1 : 0.02);
        texcoords[i][0] = next_random(&seed), texcoords[i][1] = next_random(&seed);
    }
    free_sheet(&flat);
    for (uint32_t i = 0; i < 3 * SOUP; i++) {
        soup_indices[i] = i;
        for (int k = 0; k < 3; k++)
            soup[i][k] = i % 3 ? soup[i - 1][k] + 0.05 * next_random(&seed) : next_random(&seed);
    }
    for (int i = 0; i < 4; i++) {
        places[i] = shifted(0, 0, -0.7 * i);
        for (int k = 0; i > 0 && k < 12; k++)
            places[i].at[k] += 0.2 * next_random(&seed);
    }
    for (int i = 0; i < POSES; i++) {
        poses[i] = places[i % 4];
        poses[i].at[3] += 0.4 * i;
    }
    prepare_rays(&seed);
    camera = square_camera(IMAGE);
    camera.view[1] = 0.1, camera.view[4] = -0.1, camera.view[11] = -1.7;
}

static struct {
    void (*take)(void *data, const char *name, const void *bytes, size_t size);
    void *data;
} sink;

#define GIVE(name, array, call) (OK(call), sink.take(sink.data, name, array, sizeof(array)))

static void give_list(const char *name, rp_list *list, size_t size) {
    sink.take(sink.data, name, list->items, list->count * size);
    rp_free(list->items);
    *list = (rp_list){0};
}

static rp_hit hits[RAYS];
static bool flags[RAYS];
static double numbers[RAYS], points[RAYS][3];
static const rp_rays_ex RAY_ROWS = {.base = {.count = RAYS,
                                             .origins = {rays[0], sizeof *rays, false},
                                             .directions = {rays[0] + 3, sizeof *rays, false}}};

static void ask_of_the_camera(void) {
    static double directions[RAYS][3], xy[RAYS][2];
    rp_camera_info info;
    rp_camera converted = camera;
    OK(rp_camera_describe(&camera, &info));
    sink.take(sink.data, "eye", info.eye, sizeof info.eye);
    GIVE("projection", converted.projection, rp_convert_projection(converted.projection, -0.3, 0.7));
    GIVE("camera-rays", directions, rp_camera_rays(&camera, *pixels, RAYS, *points, *directions));
    GIVE("unproject", points, rp_camera_unproject(&camera, *pixels, depths, RAYS, *points));
    GIVE("project", xy, rp_camera_project(&camera, *points, RAYS, *xy, numbers));
    GIVE("z", numbers, rp_camera_z(&camera, *points, RAYS, numbers));
    GIVE("unproject-z", points, rp_camera_unproject_z(&camera, *pixels, depths, RAYS, *points));
}

static void ask_by_ray(rp_scene *scene, rp_mesh *mesh) {
    static rp_hit next[RAYS];
    rp_list list = {0};
    GIVE("reference", hits,
         rp_cast_ex(scene, NULL, &RAY_ROWS, &(rp_options){.method = RP_METHOD_REFERENCE}, hits));
    GIVE("cast", hits, rp_cast_ex(scene, NULL, &RAY_ROWS, NULL, hits));
    GIVE("occluded", flags, rp_occluded_ex(scene, NULL, &RAY_ROWS, NULL, flags));
    OK(rp_cast_all_ex(scene, &RAY_ROWS, RP_FACES_BOTH, false, &list));
    give_list("cast-all", &list, sizeof(rp_hit));
    rp_rays_ex leaving = {.base = RAY_ROWS.base, .skip_invalid = true, .leave = true};
    leaving.base.origins = (rp_array){(const char *)hits + offsetof(rp_hit, position), sizeof *hits, false};
    GIVE("leave", next, rp_cast_ex(scene, NULL, &leaving, NULL, next));

    const rp_fields fields = {.object = &hits->object,
                              .triangle = &hits->triangle,
                              .u = (double *)((char *)hits + offsetof(rp_hit, u)),
                              .v = (double *)((char *)hits + offsetof(rp_hit, v)),
                              .stride = sizeof *hits};
    const rp_mesh_data data = {.mesh = mesh, .attribute = {vertices[1], RP_PER_VERTEX, RP_FLOAT64, 3}};
    GIVE("interpolate", points,
         rp_interpolate(scene, &(rp_interpolation){RP_REALS, 3, &data, 1}, &fields, RAYS, points));
    GIVE("libm-normals", points,
         rp_interpolate(scene, &(rp_interpolation){RP_NORMALS, 3, NULL, 0}, &fields, RAYS, points));
}

static void ask_by_point(rp_scene *scene) {
    GIVE("closest", hits, rp_closest(scene, &RAY_ROWS, hits));
    GIVE("signed-distance", numbers, rp_signed_distance(scene, &RAY_ROWS, numbers));
    GIVE("libm-winding", numbers, rp_winding_number(scene, &RAY_ROWS, numbers));
    GIVE("parity", flags, rp_contains_by(scene, &RAY_ROWS, RP_RULE_PARITY, flags, NULL));
    GIVE("inside", flags, rp_contains_by(scene, &RAY_ROWS, RP_RULE_WINDING, flags, NULL));
    GIVE("side", numbers, rp_signed_distance_by(scene, &RAY_ROWS, RP_RULE_SIDE, numbers, NULL));
    GIVE("closest-to-all", hits, rp_closest_with(scene, &RAY_ROWS, RP_CLOSEST_TO_ALL, hits, NULL));
    GIVE("sees", flags, rp_sees(scene, &camera, &RAY_ROWS, flags));
}

static void ask_by_pixel(rp_scene *scene) {
    static rp_snap_hit snaps[RAYS];
    static double z[PIXELS];
    static uint8_t picture[PIXELS][4];
    const rp_options exact = {.method = RP_METHOD_CPU_BVH};
    const rp_region lasso = {.xy = *pixels, .count = 9};
    rp_list list = {0};
    GIVE("pick", hits, rp_pick(scene, NULL, &camera, *pixels, RAYS, &exact, hits));
    GIVE("depth-map", z, rp_depth_map(scene, NULL, &camera, NULL, z));
    OK(rp_drill(scene, NULL, &camera, *pixels, RAYS, &exact, &list));
    give_list("drill", &list, sizeof(rp_hit));
    GIVE("snap", snaps, rp_snap(scene, &camera, *pixels, RAYS, 1, NULL, snaps));
    OK(rp_select_subpixel(scene, &camera, &lasso, &list));
    give_list("select", &list, sizeof(rp_triangle_id));
    OK(rp_select_vertices(scene, &camera, &lasso, NULL, &list));
    give_list("select-vertices", &list, sizeof(rp_vertex_id));
    GIVE("picture", picture, rp_render_ex(scene, &camera, NULL, *picture));
}

/* No ray through a lens uses the C library's mathematics. Projecting through a wide one does. */
static void ask_through_lenses(rp_scene *scene) {
    static const double COEFFICIENTS[] = {-0.1, 0.004, 0.002, -0.001, 0, 0.05, 0,
                                          0,    0.001, 0,     0,      0, 0.02, 0.03};
    static const char *const NAMES[][2] = {{"opencv-pick", "opencv-depth-map"},
                                           {"fisheye-pick", "fisheye-depth-map"},
                                           {"panorama-pick", "panorama-depth-map"}};
    static const size_t COUNTS[] = {14, 4, 0};
    static double z[PIXELS];
    rp_camera_ex through = {.base = camera};
    for (int i = 0; i < 3; i++) {
        OK(rp_lens_init(&through.lens, (rp_lens_model)(RP_LENS_OPENCV + i), COEFFICIENTS, COUNTS[i]));
        GIVE(NAMES[i][0], hits,
             rp_pick_with(scene, NULL, &through,
                          &(rp_pick_request){.xy = *pixels, .count = RAYS, .hits = hits}));
        GIVE(NAMES[i][1], z, rp_pick_with(scene, NULL, &through, &(rp_pick_request){.z = z}));
    }
}

static void ask_of_the_surface(rp_scene *scene, rp_mesh *mesh) {
    const rp_mesh_data data = {.mesh = mesh, .uv = {texcoords, RP_PER_VERTEX, RP_FLOAT64, 2}};
    GIVE("sample", hits, rp_sample(scene, RAYS, 5, hits, NULL));
    GIVE("texels", hits, rp_texel_hits(scene, 1, &data, 60, RAYS / 60, hits, NULL));
}

static void ask_of_contact(rp_scene *scene, rp_mesh *soup_mesh) {
    static const double OFFSETS[] = {-1.5, -0.6, 0, 0.4};
    rp_contact nearest[POSES];
    bool collides[POSES];
    rp_list list = {0};
    rp_section section = {0};
    GIVE("collides", collides, rp_collides(scene, scene, 0.1, NULL, &(rp_poses){poses->at, POSES}, collides));
    GIVE("clearance", nearest,
         rp_clearance(scene, scene, INFINITY, NULL, &(rp_poses){poses->at, POSES}, nearest));
    OK(rp_contacts(scene, NULL, INFINITY, NULL, &list));
    give_list("contacts", &list, sizeof(rp_contact));
    OK(rp_intersections(scene, NULL, NULL, &list));
    give_list("intersections", &list, sizeof(rp_intersecting_pair));
    OK(rp_self_intersections(soup_mesh, &list));
    give_list("self-intersections", &list, sizeof(rp_intersecting_pair));
    OK(rp_cut_section(scene, vertices[0][300], (const double[]){0.9, 0.2, 0.3}, OFFSETS, COUNT(OFFSETS),
                      &section));
    give_list("section-loops", &section.loops, sizeof(rp_loop));
    give_list("section-hits", &section.hits, sizeof(rp_hit));
    give_list("section-xy", &section.xy, 2 * sizeof(double));
}

/* A rough sheet twice, one with holes that is then deformed, a soup, a tetrahedron, and a cloud. */
void give_answers(void (*take)(void *data, const char *name, const void *bytes, size_t size), void *data) {
    static const double CORNERS[4][3] = {{0, 0, 0.2}, {1, 0.1, 0.3}, {0.1, 1, 0.4}, {0.2, 0.3, 1.3}};
    static const uint32_t SIDES[12] = {0, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3};
    rp_mesh_desc desc = {.vertices = {vertices[0], sizeof **vertices, false},
                         .vertex_count = VERTICES,
                         .indices = *indices,
                         .triangle_count = TRIANGLES};
    enum { MESHES = 5 };
    rp_mesh *meshes[MESHES];
    rp_scene *scene;
    double box[6];
    sink.take = take, sink.data = data;
    OK(rp_mesh_create(&desc, &meshes[0]));
    desc.texcoords = *texcoords, desc.solid = (const uint8_t[]){1, 0, 0, 1},
    desc.solid_width = desc.solid_height = 2;
    OK(rp_mesh_create(&desc, &meshes[1]));
    OK(rp_mesh_create(&(rp_mesh_desc){.vertices = {soup, sizeof *soup, false},
                                      .vertex_count = COUNT(soup),
                                      .indices = soup_indices,
                                      .triangle_count = SOUP},
                      &meshes[2]));
    OK(rp_mesh_create(&(rp_mesh_desc){.vertices = {CORNERS, sizeof *CORNERS, false},
                                      .vertex_count = 4,
                                      .indices = SIDES,
                                      .triangle_count = 4},
                      &meshes[3]));
    OK(rp_points_create(RAY_ROWS.base.origins, 50, NULL, &meshes[4]));
    OK(rp_scene_create(&scene));
    OK(rp_scene_add(scene, meshes[0], (const double *)places, 2, &(int32_t){0}));
    for (int i = 1; i < 5; i++)
        OK(rp_scene_add(scene, meshes[i], places[i == 1 ? 2 : 0].at, 1, &(int32_t){0}));
    OK(rp_scene_set_transforms(scene, &(int32_t){3}, 1, places[3].at));
    OK(rp_mesh_set_vertices(meshes[1], (rp_array){vertices[1], sizeof **vertices, false}, VERTICES));
    GIVE("bounds", box, rp_scene_bounds(scene, box));
    ask_of_the_camera();
    ask_by_ray(scene, meshes[0]);
    ask_by_point(scene);
    ask_by_pixel(scene);
    ask_through_lenses(scene);
    ask_of_the_surface(scene, meshes[0]);
    ask_of_contact(scene, meshes[2]);
    rp_scene_destroy(scene);
    for (size_t i = 0; i < MESHES; i++)
        rp_mesh_release(meshes[i]);
}

#include "support.h"

const char *glfw_library(void) {
    return getenv("RAYPICK_TEST_GLFW");
}

sheet make_sheet(uint32_t side, double ripple, bool holes) {
    static const uint8_t STRIPES[4] = {1, 0, 1, 0};
    const size_t points = (size_t)(side + 1) * (side + 1), triangles = 2 * (size_t)side * side;
    sheet made = {.vertices = calloc(points, 3 * sizeof(double)),
                  .texcoords = calloc(points, 2 * sizeof(double)),
                  .indices = calloc(triangles, 3 * sizeof(uint32_t))};
    if (!made.vertices || !made.texcoords || !made.indices)
        abort();
    uint32_t *corner = made.indices;
    for (uint32_t i = 0; i < points; i++) {
        const uint32_t column = i % (side + 1), row = i / (side + 1);
        double *vertex = made.vertices + 3 * (size_t)i;
        vertex[0] = 2.0 * column / side - 1;
        vertex[1] = 2.0 * row / side - 1;
        vertex[2] = ripple == 0 ? 0 : ripple * sin(5 * vertex[0]) * cos(4 * vertex[1]);
        made.texcoords[2 * (size_t)i] = (double)column / side;
        if (column < side && row < side) {
            const uint32_t quad[6] = {i, i + 1, i + side + 2, i, i + side + 2, i + side + 1};
            corner = (uint32_t *)memcpy(corner, quad, sizeof quad) + 6;
        }
    }
    made.desc = (rp_mesh_desc){.vertices = {made.vertices, 3 * sizeof(double), false},
                               .vertex_count = points,
                               .indices = made.indices,
                               .triangle_count = triangles,
                               .texcoords = made.texcoords,
                               .solid = holes ? STRIPES : NULL,
                               .solid_width = 4,
                               .solid_height = 1};
    return made;
}

void free_sheet(sheet *arrays) {
    free(arrays->vertices);
    free(arrays->texcoords);
    free(arrays->indices);
}

matrix shifted(double x, double y, double z) {
    return (matrix){{1, 0, 0, x, 0, 1, 0, y, 0, 0, 1, z, 0, 0, 0, 1}};
}

rp_scene *stack_of(rp_mesh *mesh, int count) {
    rp_scene *scene;
    OK(rp_scene_create(&scene));
    for (int32_t i = 0, id; i < count; i++) {
        OK(rp_scene_add(scene, mesh, shifted(0.1 * i, 0, -2 - i).at, 1, &id));
        assert_int_equal(id, i);
    }
    return scene;
}

rp_camera square_camera(int32_t side) {
    rp_camera camera = {
        .projection = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, -1, -0.2, 0, 0, -1, 0}, .width = side, .height = side};
    memcpy(camera.view, shifted(0, 0, 0).at, sizeof camera.view);
    return camera;
}

double next_random(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)(*state >> 11) * 0x1p-52 - 1;
}

rp_rays random_rays(double (*numbers)[6], size_t count, uint64_t seed) {
    for (size_t i = 0; i < count; i++)
        for (int k = 0; k < 6; k++)
            numbers[i][k] = next_random(&seed) - (k == 2 ? 3 : 0);
    return (rp_rays){.count = count,
                     .origins = {numbers[0], sizeof numbers[0], false},
                     .directions = {numbers[0] + 3, sizeof numbers[0], false}};
}

/* Shapes and shorthands for the C tests. */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "raypick.h"

#define OK(call) assert_int_equal((call), RP_OK)
#define NEAR(value, expected, error) assert_true(fabs((value) - (expected)) <= (error))
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* A rippled square over [-1, 1]^2 with 2 * side^2 triangles. With holes, every other stripe along y is one.
 */
typedef struct sheet {
    rp_mesh_desc desc;
    double *vertices, *texcoords;
    uint32_t *indices;
} sheet;

sheet make_sheet(uint32_t side, double ripple, bool holes);
void free_sheet(sheet *arrays);

typedef struct matrix {
    double at[16];
} matrix;

matrix shifted(double x, double y, double z);
/* `count` sheets at z = -2, -3, ..., each a little further along x. */
rp_scene *stack_of(rp_mesh *mesh, int count);
/* At the origin, along -z, 90 degrees each way. */
rp_camera square_camera(int32_t side);
/* A seeded number in [-1, 1). */
double next_random(uint64_t *state);
/* `numbers` gets an origin and a direction for each ray. */
rp_rays random_rays(double (*numbers)[6], size_t count, uint64_t seed);

int run_geometry_tests(void);
int run_bvh_tests(void);
int run_cpu_tests(void);
int run_ray_tests(void);
int run_point_tests(void);
int run_subset_tests(void);
int run_contact_tests(void);
int run_photograph_tests(void);
int run_float_mode_tests(void);
int run_gl_tests(void);
int run_memory_tests(void);

/* For the GL tests: the file that RAYPICK_TEST_GLFW names, if any. It is the only GLFW under Wine. */
const char *glfw_library(void);

#endif

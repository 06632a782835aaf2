/* With no arguments, runs all the tests.
 *
 *   cpu             leaves GL out, as for the thread sanitizer, which the driver is not built for
 *   gl              runs only the GL tests, and first prints the context's backend and renderer
 *   answers FOLDER  writes each of answers.h to a file */
#include "answers.h"
#include "support.h"

#include <stdio.h>

static void write_answer(void *folder, const char *name, const void *bytes, size_t size) {
    char path[1024];
    (void)snprintf(path, sizeof path, "%s/%s", (const char *)folder, name);
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(bytes, 1, size, file) != size || fclose(file) != 0)
        abort();
}

static int describe_context(void) {
    rp_context *context;
    rp_context_info info;
    if (rp_context_create(&(rp_context_options){.glfw_library = glfw_library()}, &context) != RP_OK ||
        rp_context_describe(context, &info) != RP_OK)
        return puts(rp_last_error()), 1;
    (void)printf("%s: %s\n", info.backend == RP_BACKEND_EGL ? "EGL" : "GLFW", info.renderer);
    rp_context_destroy(context);
    return 0;
}

int main(int argc, char **argv) {
    const char *what = argc > 1 ? argv[1] : "all";
    if (strcmp(what, "answers") == 0 && argc == 3) {
        prepare_answers();
        give_answers(write_answer, argv[2]);
        return 0;
    }
    int failures = 0;
    if (strcmp(what, "gl") != 0)
        failures += run_geometry_tests() + run_bvh_tests() + run_cpu_tests() + run_ray_tests() +
                    run_point_tests() + run_subset_tests() + run_contact_tests() + run_photograph_tests() +
                    run_float_mode_tests();
    if (strcmp(what, "cpu") != 0)
        failures += describe_context() + run_gl_tests() + run_memory_tests();
    return failures != 0;
}

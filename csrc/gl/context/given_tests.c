/* A source is compiled as a shader of its own, and linked with frmp_chosen.geom, which only declares the
 * function. So it is compiled once for all variants, and the driver's messages count the user's lines. */
#include "gl/context/given_tests.h"

#include "base/memory.h"
#include "gl/context/programs.h"
#include "moller_trumbore.h"

#include <string.h>

enum { MAX_TESTS = 16 }; /* in one context; the one that was used longest ago makes room */

typedef struct given_test {
    GLuint shader;
    rp_linked programs[2][2]; /* without and with the alpha test, and in object and in view space */
    char source[];
} given_test;

static void delete_test(rp_context *context, given_test *test) {
    if (context->info.usable) {
        for (int i = 0; i < 4; i++) {
            const GLuint program = test->programs[i / 2][i % 2].name;
            context->gl.DeleteProgram(program); /* GL ignores 0 */
            context->info.gl_objects -= program != 0;
        }
        context->gl.DeleteShader(test->shader);
        context->info.gl_objects--;
    }
    rp_free(test);
}

void rp_forget_given_tests(rp_context *context) {
    given_test **tests = context->given_tests.items;
    for (size_t i = 0; i < context->given_tests.count; i++)
        delete_test(context, tests[i]);
    rp_list_clear(&context->given_tests);
}

/* Debug output has the same message, but this is the user's error and not the context's. */
static rp_status refuse(rp_context *context, const char *what, const char *log) {
    size_t length = strlen(log);
    while (length && log[length - 1] == '\n')
        length--;
    context->debug_message[0] = '\0';
    return RP_FAIL(RP_ERROR_VALUE, "the GLSL source of intersect %s:\n%.*s", what, (int)length, log);
}

static rp_status compile(rp_context *context, const char *source, given_test **made) {
    const size_t size = strlen(source) + 1;
    given_test *test = rp_alloc(1, sizeof *test + size);
    if (!test)
        return RP_ERROR_MEMORY;
    memset(test, 0, sizeof *test);
    memcpy(test->source, source, size);
    const bool has_version = strncmp(source + strspn(source, " \t\r\n"), "#version", strlen("#version")) == 0;
    const char *const pieces[2] = {has_version ? "" : RP_GLSL_VERSION "#line 1\n", source};
    char log[RP_LOG_SIZE] = "";
    test->shader = rp_compile_shader(context, GL_GEOMETRY_SHADER, pieces, 2, log);
    if (!test->shader) {
        rp_free(test);
        return refuse(context, "does not compile", log);
    }
    context->info.gl_objects++;
    *made = test;
    return RP_OK;
}

/* The list is in the order of use, with the latest first. This puts the test of a source there. */
static rp_status bring_to_front(rp_context *context, const char *source) {
    rp_list *list = &context->given_tests;
    if (!list->items && !rp_list_reserve(list, MAX_TESTS, sizeof(given_test *)))
        return RP_ERROR_MEMORY;
    given_test **tests = list->items;
    size_t place = 0;
    while (place < list->count && strcmp(tests[place]->source, source) != 0)
        place++;
    given_test *test = place < list->count ? tests[place] : NULL;
    if (!test) {
        RP_TRY(compile(context, source, &test));
        if (list->count == MAX_TESTS)
            delete_test(context, tests[--list->count]);
        place = list->count++;
    }
    memmove(tests + 1, tests, place * sizeof(given_test *));
    tests[0] = test;
    return RP_OK;
}

rp_status rp_use_given_test(rp_context *context, const rp_method_options *options, unsigned variant,
                            rp_faces faces) {
    RP_TRY(bring_to_front(context, options->glsl ? options->glsl : moller_trumbore_glsl));
    given_test *test = *(given_test **)context->given_tests.items;
    rp_linked *linked = &test->programs[!!(variant & RP_WITH_ALPHA_TEST)][!!(variant & RP_WITH_VIEW_SPACE)];
    if (!linked->name) {
        char log[RP_LOG_SIZE];
        const rp_status status =
            rp_link_program(context, RP_PROGRAM_FRMP_CHOSEN, variant, test->shader, linked, log);
        if (status != RP_OK && options->glsl && log[0])
            return refuse(
                context,
                "does not link. It must define bool intersect(vec3 origin, vec3 direction, vec3 v0, "
                "vec3 v1, vec3 v2, out float t, out float u, out float v), and no main",
                log);
        RP_TRY(status);
    }
    rp_use_linked(context, linked, faces);
    return RP_OK;
}

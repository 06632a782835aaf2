#include "answers.h"
#include "support.h"

#include <fenv.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

typedef struct digests {
    uint64_t of[60];
    size_t count;
    bool compares;
} digests;

static void digest(void *data, const char *name, const void *bytes, size_t size) {
    digests *all = data;
    uint64_t sum = size;
    for (size_t i = 0; i < size; i++)
        sum = (sum ^ ((const uint8_t *)bytes)[i]) * 0x100000001b3U;
    assert_true(all->count < COUNT(all->of));
    if (all->compares && all->of[all->count] != sum)
        fail_msg("%s differs", name);
    all->of[all->count++] = sum;
}

/* As loading a library that was built with -ffast-math does. False on a processor that we do not know. */
static bool flush_to_zero(void) {
#ifdef __x86_64__
    _mm_setcsr(_mm_getcsr() | 0x8040);
    return true;
#elif defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)1 << 24));
    return true;
#else
    return false;
#endif
}

static bool flushes(void) {
    static volatile double least = 0x1p-1074;
    return least + least == 0;
}

static bool rounds_upwards(void) {
    static volatile double one = 1;
    return one + 0x1p-80 > 1;
}

static int set_default_mode(void **unused) {
    (void)unused;
    return fesetenv(FE_DFL_ENV);
}

static void answers_do_not_depend_on_the_mode_which_is_left_as_it_was(void **unused) {
    digests all = {0};
    prepare_answers();
    give_answers(digest, &all);
    all.compares = true;
    assert_int_equal(fesetround(FE_UPWARD), 0);
    all.count = 0;
    give_answers(digest, &all);
    assert_true(rounds_upwards());
    assert_int_equal(set_default_mode(unused), 0);
    const bool asked = flush_to_zero();
    all.count = 0;
    give_answers(digest, &all);
    assert_true(flushes() == asked);
}

static bool change_the_mode(void *calls) {
    assert_false(rounds_upwards());
    assert_int_equal(fesetround(FE_UPWARD), 0);
    return ++*(int *)calls == 2;
}

static void a_hook_that_changes_the_mode_does_not_change_it_for_the_call(void **unused) {
    static double numbers[5000][6];
    static rp_hit hits[COUNT(numbers)];
    sheet arrays = make_sheet(100, 0.3, false);
    rp_mesh *mesh;
    int calls = 0;
    (void)unused;
    OK(rp_mesh_create(&arrays.desc, &mesh));
    rp_scene *scene = stack_of(mesh, 1000); /* 10^11 tests */
    const rp_rays rays = random_rays(numbers, COUNT(numbers), 3);
    rp_set_interrupt_hook(change_the_mode, &calls);
    assert_int_equal(rp_cast(scene, NULL, &rays, &(rp_options){.method = RP_METHOD_REFERENCE}, hits),
                     RP_ERROR_INTERRUPTED);
    rp_set_interrupt_hook(NULL, NULL);
    rp_scene_destroy(scene);
    rp_mesh_release(mesh);
    free_sheet(&arrays);
}

int run_float_mode_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(answers_do_not_depend_on_the_mode_which_is_left_as_it_was,
                                  set_default_mode),
        cmocka_unit_test_teardown(a_hook_that_changes_the_mode_does_not_change_it_for_the_call,
                                  set_default_mode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

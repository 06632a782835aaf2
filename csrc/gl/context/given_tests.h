/* frmp's intersection tests that are given as GLSL source: the paper's, and users' own. */
#ifndef RP_GIVEN_TESTS_H
#define RP_GIVEN_TESTS_H

#include "gl/context/context.h"

/* rp_use_program for RP_PROGRAM_FRMP_CHOSEN, with the test that the options name. Source that the driver
 * refuses is an RP_ERROR_VALUE, and leaves the context as it was. */
rp_status rp_use_given_test(rp_context *context, const rp_method_options *options, unsigned variant,
                            rp_faces faces);
/* Needs no current context if that is no longer usable. */
void rp_forget_given_tests(rp_context *context);

#endif

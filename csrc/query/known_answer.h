/* A driver can draw nothing, or the wrong thing, and report no error. So before a context first answers by a
 * method, it must get a pick right whose answer we know. */
#ifndef RP_KNOWN_ANSWER_H
#define RP_KNOWN_ANSWER_H

#include "scene/query.h"

/* Fails with RP_ERROR_CONTEXT if that pick is wrong, and gives the method's `name`. It is made once for each
 * of the method's shader variants that `query` needs: see rp_variant_for. A pick of one ray and a pick of
 * several count as two. The scene must be entered. */
rp_status rp_require_known_answer(const rp_query *query, rp_runner run, const char *name);

#endif

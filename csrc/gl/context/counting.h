/* Counts a profiled query's draws, waits and bytes. */
#ifndef RP_COUNTING_H
#define RP_COUNTING_H

#include "scene/query.h"

/* rp_with_context for a query's context. If the query has a gl_profile, the GL calls are counted in it. */
rp_status rp_with_context_of(const rp_query *query, rp_status (*work)(const void *data), const void *data);

#endif

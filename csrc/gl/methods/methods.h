/* What the GL layer offers to query/. Each of these needs its scene entered, and locks its context. */
#ifndef RP_GL_METHODS_H
#define RP_GL_METHODS_H

#include "scene/query.h"

rp_status rp_run_id_buffer(const rp_query *query);
rp_status rp_run_screen_space(const rp_query *query);
rp_status rp_run_depth(const rp_query *query);
rp_status rp_run_gl_bvh(const rp_query *query);

#endif

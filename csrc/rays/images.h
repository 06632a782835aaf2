/* The method cpu_bvh for every pixel of an image: deals its tiles to threads, and writes their records. */
#ifndef RP_IMAGES_H
#define RP_IMAGES_H

#include "scene/query.h"

/* Whether a query asks for just the nearest hits of a whole image. */
bool rp_is_whole_image(const rp_query *query);
/* The scene's BVHs must be up to date. */
rp_status rp_trace_image(const rp_query *query);

#endif

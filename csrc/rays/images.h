/* The method cpu_bvh for every pixel of an image: deals its tiles to threads, and writes their records. */
#ifndef RP_IMAGES_H
#define RP_IMAGES_H

#include "scene/query.h"

/* Answers a query if it asks for the nearest hits of a whole image, by a camera or as an array of rays, and
 * says whether it did. The scene's BVHs must be up to date. */
rp_status rp_trace_if_image(const rp_query *query, bool *traced);

#endif

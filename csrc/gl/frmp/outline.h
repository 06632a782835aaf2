/* Finds the cells of the image that no cluster reaches, so that a frame makes no rays for their pixels. Most
 * of the rectangle around a single model is empty. */
#ifndef RP_FRMP_OUTLINE_H
#define RP_FRMP_OUTLINE_H

#include "gl/methods/pixel_order.h"

/* The pixels that may hit the scene. It has no cells where finding them would not pay. The caller frees them.
 */
rp_status rp_find_outline(const rp_query *query, rp_outline *outline);

#endif

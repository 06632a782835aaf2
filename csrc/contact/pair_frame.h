/* The float32 coordinates in which the kernels compare two bodies: see rp_pair_frame. */
#ifndef RP_PAIR_FRAME_H
#define RP_PAIR_FRAME_H

#include "contact/body.h"
#include "kernels/pair_kernel.h"

/* Each body must have a triangle that is not skipped. */
void rp_pair_frame_init(rp_pair_frame *frame, const rp_body bodies[2]);

#endif

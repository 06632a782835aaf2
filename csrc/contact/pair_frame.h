/* The float32 coordinates in which the kernels compare two bodies: see rp_pair_frame. */
#ifndef RP_PAIR_FRAME_H
#define RP_PAIR_FRAME_H

#include "contact/slab.h"
#include "kernels/pair_kernel.h"

/* Each body must have a triangle that is not skipped. */
void rp_pair_frame_init(rp_pair_frame *frame, const rp_body bodies[2]);
/* The same with the second body moved across a slab between the two. */
void rp_pair_frame_across_slab(rp_pair_frame *frame, const rp_body bodies[2], rp_slab slab);

#endif

/* The triangles in the boxes that passed, and their hits: frmp's steps 6 to 8. */
#ifndef RP_FRMP_TRIANGLES_H
#define RP_FRMP_TRIANGLES_H

#include "gl/frmp/listing.h"

/* Draws them into the wave's target, with the depth test on. If the triangles are listed, the listing must
 * have been started. `may_have_hit` is false if there is nothing to read back. */
rp_status rp_test_triangles(rp_objects *objects, const rp_layer *boxes, rp_listing *listing,
                            bool *may_have_hit);
/* Reads that target into a list of texels, of four uint32_t each. */
rp_status rp_read_target(const rp_objects *objects, rp_list *texels);
/* Gives the hits in those texels to the wave's batch. This does not call GL. */
rp_status rp_decode_hits(const rp_objects *objects, const rp_layer *boxes, const rp_list *texels);

#endif

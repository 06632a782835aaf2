/* Step 7 of frmp with options: the paper's intersection test or a user's, or ours in view space. */
#ifndef RP_FRMP_CHOSEN_H
#define RP_FRMP_CHOSEN_H

#include "gl/frmp/boxes.h"

/* Makes the program with the query's test the one in use. */
rp_status rp_use_chosen_test(const rp_query *query);
/* Draws the triangles of the boxes that passed. They are numbered as triangles.c expects. */
rp_status rp_draw_for_chosen_test(const rp_objects *objects, const rp_layer *boxes, bool one_pixel);

#endif

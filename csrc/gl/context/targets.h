/* Offscreen render targets. Each has a colour attachment, and a depth or a second colour attachment, or both.
 */
#ifndef RP_TARGETS_H
#define RP_TARGETS_H

#include "gl/context/context.h"

/* Binds a target of at least this size, and sets the viewport and the scissor to that much of it. */
rp_status rp_use_target(rp_context *context, rp_target_kind kind, int32_t width, int32_t height);
/* The same for RP_TARGET_FORMATS. It fails if the driver stores either attachment in other bits than asked.
 */
rp_status rp_use_target_of(rp_context *context, rp_formats formats, int32_t width, int32_t height);
void rp_delete_targets(rp_context *context);

#endif

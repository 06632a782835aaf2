/* GL queues draws and runs them later. Throttling keeps that queue short, so that an interrupt takes effect
 * soon. It waits for the fence before the latest one, so the GPU always has work. */
#ifndef RP_THROTTLE_H
#define RP_THROTTLE_H

#include "gl/context/context.h"

/* Work is counted in pixels drawn, and a triangle costs as much as RP_TRIANGLE_WORK of them. Methods split a
 * draw that would exceed the budget, which is short enough for a GPU's watchdog timer. */
enum { RP_TRIANGLE_WORK = 16, RP_WORK_BUDGET = 1 << 23 };

/* Call after each draw whose result is not waited for at once. Fails if interrupted. */
rp_status rp_gl_throttle(rp_context *context, double work);
void rp_gl_reset_throttle(rp_context *context);

#endif

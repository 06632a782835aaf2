/* Making a context current for the length of one call, as a guest on the caller's thread. */
#ifndef RP_CURRENT_H
#define RP_CURRENT_H

#include "gl/context/context.h"

/* Locks the context and runs work(data) with it current. Then reports any GL error, and makes current again
 * whatever was before. */
rp_status rp_with_context(rp_context *context, rp_status (*work)(const void *data), const void *data);

/* False if the context is gone. After another library's eglTerminate, our handle may name somebody's new
 * context, so this also looks for our signature, which is kept in a piece of GL state that we do not use. The
 * platform's `leave` must follow either way. */
bool rp_make_current(rp_context *context);

#endif

/* While a profiled query runs, the context's table of GL functions points to the wrappers below. So no call
 * can be left out of the count, and a query that is not profiled runs none of this. */
#include "gl/context/counting.h"

#include "base/system.h"
#include "gl/context/current.h"

#define COUNTED_FUNCTIONS(X)                                                                                 \
    X(PFNGLDRAWARRAYSPROC, DrawArrays)                                                                       \
    X(PFNGLDRAWARRAYSINSTANCEDPROC, DrawArraysInstanced)                                                     \
    X(PFNGLDRAWELEMENTSPROC, DrawElements)                                                                   \
    X(PFNGLDRAWELEMENTSINSTANCEDPROC, DrawElementsInstanced)                                                 \
    X(PFNGLBUFFERDATAPROC, BufferData)                                                                       \
    X(PFNGLBUFFERSUBDATAPROC, BufferSubData)                                                                 \
    X(PFNGLMAPBUFFERRANGEPROC, MapBufferRange)                                                               \
    X(PFNGLTEXSUBIMAGE2DPROC, TexSubImage2D)                                                                 \
    X(PFNGLREADPIXELSPROC, ReadPixels)                                                                       \
    X(PFNGLCLEARBUFFERFVPROC, ClearBufferfv)                                                                 \
    X(PFNGLCLEARBUFFERUIVPROC, ClearBufferuiv)                                                               \
    X(PFNGLFENCESYNCPROC, FenceSync)                                                                         \
    X(PFNGLBEGINQUERYPROC, BeginQuery)                                                                       \
    X(PFNGLENDQUERYPROC, EndQuery)                                                                           \
    X(PFNGLGETQUERYOBJECTUIVPROC, GetQueryObjectuiv)                                                         \
    X(PFNGLCLIENTWAITSYNCPROC, ClientWaitSync)

typedef struct counter {
    const rp_query *query;
    rp_status (*work)(const void *data);
    const void *data;
    rp_gl_profile *counts;
    bool query_in_flight;              /* an occlusion query has ended since the last wait for one */
#define DECLARE(type, name) type name; /* NOLINT(bugprone-macro-parentheses): these are not expressions */
    COUNTED_FUNCTIONS(DECLARE)         /* the driver's own */
#undef DECLARE
} counter;

/* GL's functions take no pointer to a context. */
static _Thread_local counter *active;
static _Thread_local double gl_seconds;

double rp_gl_seconds(void) {
    return gl_seconds;
}

/* Runs a statement that calls the driver, and adds its time to gl_seconds. */
#define TIMED(statement)                                                                                     \
    do {                                                                                                     \
        const double start = rp_seconds();                                                                   \
        statement;                                                                                           \
        gl_seconds += rp_seconds() - start;                                                                  \
    } while (0)

static void GLAD_API_PTR counted_DrawArrays(GLenum mode, GLint first, GLsizei count) {
    active->counts->draws++;
    TIMED(active->DrawArrays(mode, first, count));
}

static void GLAD_API_PTR counted_DrawArraysInstanced(GLenum mode, GLint first, GLsizei count,
                                                     GLsizei instances) {
    active->counts->draws++;
    TIMED(active->DrawArraysInstanced(mode, first, count, instances));
}

static void GLAD_API_PTR counted_DrawElements(GLenum mode, GLsizei count, GLenum type, const void *indices) {
    active->counts->draws++;
    TIMED(active->DrawElements(mode, count, type, indices));
}

static void GLAD_API_PTR counted_DrawElementsInstanced(GLenum mode, GLsizei count, GLenum type,
                                                       const void *indices, GLsizei instances) {
    active->counts->draws++;
    TIMED(active->DrawElementsInstanced(mode, count, type, indices, instances));
}

static void GLAD_API_PTR counted_BufferData(GLenum target, GLsizeiptr size, const void *data, GLenum usage) {
    active->counts->bytes_sent += data ? (uint64_t)size : 0;
    TIMED(active->BufferData(target, size, data, usage));
}

static void GLAD_API_PTR counted_BufferSubData(GLenum target, GLintptr offset, GLsizeiptr size,
                                               const void *data) {
    active->counts->bytes_sent += (uint64_t)size;
    TIMED(active->BufferSubData(target, offset, size, data));
}

/* Buffers are mapped only to be filled, and their old contents are given up, so this does not wait. */
static void *GLAD_API_PTR counted_MapBufferRange(GLenum target, GLintptr offset, GLsizeiptr size,
                                                 GLbitfield access) {
    RP_ASSERT(access == (GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT));
    active->counts->bytes_sent += (uint64_t)size;
    void *mapped;
    TIMED(mapped = active->MapBufferRange(target, offset, size, access));
    return mapped;
}

static uint64_t bytes_of_pixels(GLsizei width, GLsizei height, GLenum format, GLenum type) {
    RP_ASSERT(format == GL_RGBA_INTEGER || format == GL_RG || format == GL_RED_INTEGER ||
              format == GL_DEPTH_COMPONENT);
    RP_ASSERT(type == GL_UNSIGNED_SHORT || type == GL_UNSIGNED_INT || type == GL_FLOAT);
    const uint64_t channels = format == GL_RGBA_INTEGER ? 4 : format == GL_RG ? 2 : 1;
    return (uint64_t)width * (uint64_t)height * channels * (type == GL_UNSIGNED_SHORT ? 2 : 4);
}

static void GLAD_API_PTR counted_TexSubImage2D(GLenum target, GLint level, GLint x, GLint y, GLsizei width,
                                               GLsizei height, GLenum format, GLenum type,
                                               const void *pixels) {
    active->counts->bytes_sent += bytes_of_pixels(width, height, format, type);
    TIMED(active->TexSubImage2D(target, level, x, y, width, height, format, type, pixels));
}

static void GLAD_API_PTR counted_ReadPixels(GLint x, GLint y, GLsizei width, GLsizei height, GLenum format,
                                            GLenum type, void *pixels) {
    active->counts->waits++;
    active->counts->bytes_read += bytes_of_pixels(width, height, format, type);
    TIMED(active->ReadPixels(x, y, width, height, format, type, pixels));
}

/* These four count as nothing, but a software renderer does work in them. */
static void GLAD_API_PTR counted_ClearBufferfv(GLenum buffer, GLint index, const GLfloat *value) {
    TIMED(active->ClearBufferfv(buffer, index, value));
}

static void GLAD_API_PTR counted_ClearBufferuiv(GLenum buffer, GLint index, const GLuint *value) {
    TIMED(active->ClearBufferuiv(buffer, index, value));
}

static GLsync GLAD_API_PTR counted_FenceSync(GLenum condition, GLbitfield flags) {
    GLsync fence;
    TIMED(fence = active->FenceSync(condition, flags));
    return fence;
}

static void GLAD_API_PTR counted_BeginQuery(GLenum target, GLuint query) {
    TIMED(active->BeginQuery(target, query));
}

static void GLAD_API_PTR counted_EndQuery(GLenum target) {
    active->query_in_flight = true;
    TIMED(active->EndQuery(target));
}

/* The methods read the latest query first. The earlier ones are then ready, and reading them does not block.
 */
static void GLAD_API_PTR counted_GetQueryObjectuiv(GLuint query, GLenum what, GLuint *result) {
    active->counts->waits += active->query_in_flight;
    active->query_in_flight = false;
    TIMED(active->GetQueryObjectuiv(query, what, result));
}

/* A wait that times out is made again, and the two count as one. */
static GLenum GLAD_API_PTR counted_ClientWaitSync(GLsync fence, GLbitfield flags, GLuint64 timeout) {
    GLenum outcome;
    TIMED(outcome = active->ClientWaitSync(fence, flags, timeout));
    active->counts->waits += outcome != GL_TIMEOUT_EXPIRED;
    return outcome;
}

static rp_status work_counted(const void *data) {
    counter self = *(const counter *)data;
    GladGLContext *gl = &self.query->context->gl;
    counter *outer = active; /* the interrupt hook of one profiled query may run another */
    active = &self;
#define WRAP(type, name)                                                                                     \
    self.name = gl->name;                                                                                    \
    gl->name = counted_##name;
    COUNTED_FUNCTIONS(WRAP)
#undef WRAP
    const rp_status status = self.work(self.data);
#define UNWRAP(type, name) gl->name = self.name;
    COUNTED_FUNCTIONS(UNWRAP)
#undef UNWRAP
    active = outer;
    return status;
}

rp_status rp_with_context_of(const rp_query *query, rp_status (*work)(const void *), const void *data) {
    if (!query->gl_profile)
        return rp_with_context(query->context, work, data);
    return rp_with_context(
        query->context, work_counted,
        &(counter){.query = query, .work = work, .data = data, .counts = query->gl_profile});
}

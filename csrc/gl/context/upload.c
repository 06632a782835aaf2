#include "gl/context/upload.h"

#include "base/memory.h"
#include "gl/context/alpha_texture.h"
#include "gl/context/objects.h"

/* The locations of the vertex shaders' inputs. */
enum { POSITION, TEXCOORD, FIRST_INSTANCE_ATTRIBUTE, INSTANCE_ATTRIBUTES = 4 };

enum { ROW_BYTES = 12, ITEMS_PER_TASK = 3 << 13 };

/* What to write to one buffer: `count` items. An indexed page has a position and a texcoord for each vertex.
 * Every other item is for one corner of a triangle. The triangles are those from sorted index `first` on. */
typedef struct filling {
    const rp_mesh *mesh;
    const rp_snapshot *snapshot;
    rp_local_frame frame;
    bool indexed, has_degenerate;
    size_t first, count;
    enum { POSITIONS, TEXCOORDS, INDICES } what;
    void *mapped;
} filling;

/* A degenerate triangle is collapsed to its first corner, since rounding to float32 could give it an area. */
static size_t vertex_at_corner(const filling *work, size_t corner) {
    const size_t row = rp_sorted_row(work->snapshot->clusters, work->first + corner / 3);
    if (work->has_degenerate) {
        const rp_triangle triangle = rp_triangle_at(work->snapshot, row);
        corner = rp_is_degenerate(&triangle) ? 0 : corner;
    }
    return work->mesh->indices[3 * row + corner % 3];
}

static rp_status fill_items(void *data, size_t task) {
    const filling work = *(const filling *)data;
    float *floats = work.mapped;
    for (size_t i = task * ITEMS_PER_TASK; i < rp_min_size((task + 1) * ITEMS_PER_TASK, work.count); i++) {
        const size_t vertex = work.indexed && work.what != INDICES ? i : vertex_at_corner(&work, i);
        if (work.what == INDICES) {
            ((uint32_t *)work.mapped)[i] = (uint32_t)vertex;
        } else if (work.what == POSITIONS) {
            /* One that is out of range is unused, or the corner of a skipped triangle. GL is sent no NaN. */
            const rp_vec point = rp_load(work.snapshot->vertices + 3 * vertex);
            rp_store_floats(floats + 3 * i,
                            rp_in_range(point) ? rp_to_local(&work.frame, point) : rp_splat(0));
        } else {
            floats[2 * i] = (float)work.mesh->texcoords[2 * vertex];
            floats[2 * i + 1] = (float)work.mesh->texcoords[2 * vertex + 1];
        }
    }
    return RP_OK;
}

/* Writes straight into the driver's memory. A buffer keeps the storage that it has, as its size never
 * changes. */
static rp_status fill(rp_context *context, GLuint *buffer, filling *work) {
    const GladGLContext *gl = &context->gl;
    const size_t bytes = work->count * 4 * (work->what == POSITIONS ? 3 : work->what == TEXCOORDS ? 2 : 1);
    if (*buffer)
        gl->BindBuffer(GL_COPY_WRITE_BUFFER, *buffer);
    else
        rp_gl_fill(context, GL_COPY_WRITE_BUFFER, buffer, NULL, bytes, GL_STATIC_DRAW);
    RP_TRY(rp_gl_check(context));
    work->mapped = gl->MapBufferRange(GL_COPY_WRITE_BUFFER, 0, (GLsizeiptr)bytes,
                                      GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT);
    if (!work->mapped)
        return RP_FAIL(RP_ERROR_MEMORY, "out of GL memory: could not map %zu bytes", bytes);
    const rp_status status = rp_parallel(rp_divide_up(work->count, ITEMS_PER_TASK), 2, fill_items, work);
    return gl->UnmapBuffer(GL_COPY_WRITE_BUFFER)
               ? status
               : RP_FAIL(RP_ERROR_CONTEXT, "the driver lost a buffer while it was being filled");
}

/* Fills the positions, and with `all` the texcoords and indices too. */
static rp_status fill_page(rp_context *context, rp_page *page, filling work, size_t triangles, bool all) {
    work.count = work.indexed ? work.mesh->vertex_count : 3 * triangles;
    work.what = POSITIONS;
    RP_TRY(fill(context, &page->positions, &work));
    work.what = TEXCOORDS;
    if (all && work.mesh->alpha_mask)
        RP_TRY(fill(context, &page->texcoords, &work));
    work.count = 3 * triangles;
    work.what = INDICES;
    return all && work.indexed ? fill(context, &page->indices, &work) : RP_OK;
}

static void delete_page(rp_context *context, rp_page *page) {
    rp_gl_delete(context, RP_GL_BUFFER, &page->positions);
    rp_gl_delete(context, RP_GL_BUFFER, &page->texcoords);
    rp_gl_delete(context, RP_GL_BUFFER, &page->indices);
}

/* After a deformation only the positions are sent again, unless the clusters are new, or degenerate triangles
 * may have come or gone.
 */
static rp_status refresh(rp_context *context, rp_upload *upload, const rp_mesh_ref *mesh_ref) {
    const rp_mesh *mesh = mesh_ref->mesh;
    const bool all = upload->snapshot_serial == 0 ||
                     upload->clusters_serial != mesh_ref->snapshot->clusters->serial ||
                     upload->has_degenerate || rp_has_degenerate(mesh_ref->snapshot);
    upload->snapshot_serial = 0; /* so that it is all sent again if this fails halfway */
    for (size_t i = 0; i < upload->page_count; i++) {
        const filling work = {.mesh = mesh,
                              .snapshot = mesh_ref->snapshot,
                              .frame = upload->kind == RP_UPLOAD_AS_GIVEN ? (rp_local_frame){.scale = 1}
                                                                          : mesh_ref->snapshot->frame,
                              .indexed = upload->indexed,
                              .has_degenerate = rp_has_degenerate(mesh_ref->snapshot),
                              .first = i * upload->page_triangles};
        RP_TRY(fill_page(context, &upload->pages[i], work,
                         rp_triangles_in_page(upload, work.first, mesh->triangle_count), all));
    }
    if (mesh->alpha_mask && !upload->alpha_mask) {
        RP_TRY(rp_make_alpha_texture(context, &upload->alpha_mask, rp_alpha_mask_words(mesh)));
        rp_fill_alpha_texture(context, 0, mesh);
    }
    upload->snapshot_serial = mesh_ref->snapshot->serial;
    upload->clusters_serial = mesh_ref->snapshot->clusters->serial;
    upload->has_degenerate = rp_has_degenerate(mesh_ref->snapshot);
    return RP_OK;
}

static void clear_upload(rp_context *context, rp_cache_entry *entry) {
    rp_upload *upload = (rp_upload *)entry;
    for (size_t page = 0; page < upload->page_count; page++)
        delete_page(context, &upload->pages[page]);
    rp_gl_delete(context, RP_GL_TEXTURE, &upload->alpha_mask);
    rp_gl_delete(context, RP_GL_VERTEX_ARRAY, &context->mesh_array); /* it would keep the buffers alive */
}

/* A vertex and a row of indices both take ROW_BYTES, and a triangle with corners of its own three times that.
 */
static rp_upload *find_upload(rp_context *context, const rp_mesh *mesh, rp_upload_kind kind) {
    const size_t rows = context->info.max_buffer_bytes / ROW_BYTES;
    const bool indexed =
        kind != RP_UPLOAD_FOR_RASTERISER && mesh->vertex_count <= rows && mesh->triangle_count <= rows;
    const size_t page_triangles = indexed ? rows : rows / 3;
    const size_t pages = rp_divide_up(mesh->triangle_count, page_triangles);
    const rp_cache_entry entry = {rp_cache_key(mesh->serial, kind), mesh->weak_ref, clear_upload};
    rp_upload *upload = rp_cache_get(context, entry, sizeof *upload + pages * sizeof(rp_page));
    if (upload) {
        upload->kind = kind;
        upload->indexed = indexed;
        upload->page_triangles = page_triangles;
        upload->page_count = pages;
    }
    return upload;
}

rp_status rp_use_mesh(rp_context *context, const rp_mesh_ref *mesh_ref, rp_upload_kind kind,
                      const rp_upload **upload) {
    rp_upload *found = find_upload(context, mesh_ref->mesh, kind);
    if (!found)
        return RP_ERROR_MEMORY;
    if (found->snapshot_serial != mesh_ref->snapshot->serial)
        RP_TRY(refresh(context, found, mesh_ref));
    if (context->uniforms->alpha_layout >= 0) {
        rp_bind_alpha_texture(context, found->alpha_mask);
        context->gl.Uniform3ui(context->uniforms->alpha_layout, mesh_ref->mesh->alpha_width,
                               mesh_ref->mesh->alpha_height, 0);
    }
    *upload = found;
    return RP_OK;
}

void rp_use_vertices(rp_context *context, bool instances) {
    const GladGLContext *gl = &context->gl;
    gl->BindVertexArray(rp_gl_make(context, RP_GL_VERTEX_ARRAY, &context->mesh_array));
    gl->BindBuffer(GL_ARRAY_BUFFER, context->instances);
    for (int i = 0; i < INSTANCE_ATTRIBUTES; i++) {
        const GLuint attribute = (GLuint)(FIRST_INSTANCE_ATTRIBUTE + i);
        if (!instances) {
            gl->DisableVertexAttribArray(attribute);
            continue;
        }
        gl->EnableVertexAttribArray(attribute);
        gl->VertexAttribDivisor(attribute, 1);
        gl->VertexAttribIPointer(attribute, 4, GL_UNSIGNED_INT, 16 * INSTANCE_ATTRIBUTES,
                                 (const void *)(16 * (size_t)i));
    }
}

static void set_attribute(const GladGLContext *gl, GLuint attribute, GLuint buffer, GLint floats,
                          size_t first) {
    if (!buffer) {
        gl->DisableVertexAttribArray(attribute);
        return;
    }
    gl->EnableVertexAttribArray(attribute);
    gl->BindBuffer(GL_ARRAY_BUFFER, buffer);
    gl->VertexAttribPointer(attribute, floats, GL_FLOAT, GL_FALSE, 0,
                            (const void *)(first * (size_t)floats * sizeof(float)));
}

/* A draw's vertex 0 is then the page's vertex `first`. */
static void bind_vertices(const GladGLContext *gl, const rp_page *page, size_t first) {
    set_attribute(gl, POSITION, page->positions, 3, first);
    set_attribute(gl, TEXCOORD, page->texcoords, 2, first);
}

/* DrawArraysInstanced always starts at 0. On Intel Macs it reads the wrong per-instance attributes otherwise.
 */
static void draw_page(const GladGLContext *gl, const rp_page *page, size_t first, size_t count,
                      size_t instances) {
    bind_vertices(gl, page, page->indices ? 0 : 3 * first);
    gl->BindBuffer(GL_ELEMENT_ARRAY_BUFFER, page->indices);
    if (page->indices)
        gl->DrawElementsInstanced(GL_TRIANGLES, (GLsizei)(3 * count), GL_UNSIGNED_INT,
                                  (const void *)(ROW_BYTES * first), (GLsizei)instances);
    else
        gl->DrawArraysInstanced(GL_TRIANGLES, 0, (GLsizei)(3 * count), (GLsizei)instances);
}

void rp_draw_triangles(rp_context *context, const rp_upload *upload, size_t first, size_t count,
                       size_t instances) {
    RP_ASSERT(rp_triangles_in_page(upload, first, first + count) == count);
    draw_page(&context->gl, &upload->pages[first / upload->page_triangles], first % upload->page_triangles,
              count, instances);
}

void rp_draw_listed(rp_context *context, const rp_page *page, const uint32_t *corners, size_t count) {
    bind_vertices(&context->gl, page, 0);
    rp_gl_fill(context, GL_ELEMENT_ARRAY_BUFFER, &context->indices, corners, count * ROW_BYTES,
               GL_STREAM_DRAW);
    context->gl.DrawElements(GL_TRIANGLES, (GLsizei)(3 * count), GL_UNSIGNED_INT, NULL);
}

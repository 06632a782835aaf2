#include "gl/context/flat_bvh.h"

#include "base/memory.h"
#include "gl/context/alpha_texture.h"
#include "gl/context/objects.h"
#include "gl/context/shader_constants.h"
#include "mesh/mesh_bvh.h"

enum {
    /* Consecutive pages overlap by the size of the largest leaf. */
    OVERLAP = RP_FLAT_BOX_TEXELS + (RP_FLAT_TRIANGLE_TEXELS + 1) * RP_BVH_WIDTH,
    STAGED = 1 << 14 /* texels that are sent to GL at a time */
};

typedef struct rp_mesh_range {
    uint32_t start, end, first_word;
    uint32_t room; /* the texels from `start` that are the mesh's own */
    uint64_t mesh_serial, snapshot_serial;
} rp_mesh_range;

/* A skip address needs the size of what it skips. So each BVH is first measured, and then written. */
typedef struct writer {
    rp_context *context;
    const rp_scene *scene;
    rp_flat_scene *flat_scene;
    rp_flat_bvh *flat;
    const rp_mesh_ref *mesh_ref; /* NULL for the top level */
    const rp_bvh *bvh;
    size_t *sizes; /* of each node's contents, in texels */
    size_t address, staged;
    rp_status status;
    uint32_t staging[STAGED][4];
} writer;

/* Sends the staged texels to every page that holds them. */
static void flush(writer *out) {
    const GladGLContext *gl = &out->context->gl;
    const rp_flat_bvh *flat = out->flat;
    const size_t start = out->address - out->staged;
    for (size_t page = (start > OVERLAP ? start - OVERLAP : 0) / flat->page_texels; page < flat->page_count;
         page++) {
        const size_t base = page * flat->page_texels;
        const size_t from = rp_max_size(start, base),
                     to = rp_min_size(out->address, base + flat->page_texels + OVERLAP);
        if (base >= out->address)
            break;
        gl->BindBuffer(GL_COPY_WRITE_BUFFER, flat->pages[page].buffer);
        gl->BufferSubData(GL_COPY_WRITE_BUFFER, (GLintptr)(16 * (from - base)),
                          (GLsizeiptr)(16 * (to - from)), out->staging[from - start]);
    }
    out->staged = 0;
    if (out->status == RP_OK)
        out->status = rp_poll();
}

static void put_words(writer *out, uint32_t x, uint32_t y, uint32_t z, uint32_t w) {
    uint32_t *texel = out->staging[out->staged++];
    texel[0] = x;
    texel[1] = y;
    texel[2] = z;
    texel[3] = w;
    out->address++;
    if (out->staged == STAGED)
        flush(out);
}

static uint32_t bits_of(double value) {
    return rp_float_bits((float)value);
}

static void put(writer *out, rp_vec point, uint32_t w) {
    put_words(out, bits_of(point.x), bits_of(point.y), bits_of(point.z), w);
}

static uint32_t triangle_texels(const rp_mesh_ref *mesh_ref) {
    return RP_FLAT_TRIANGLE_TEXELS + (mesh_ref->mesh->alpha_mask != NULL);
}

/* A degenerate triangle is left out, since rounding to float32 could give it an area. */
static bool is_kept(const rp_mesh_ref *mesh_ref, uint32_t row) {
    if (row == RP_NONE || !rp_has_degenerate(mesh_ref->snapshot))
        return row != RP_NONE;
    const rp_triangle triangle = rp_triangle_at(mesh_ref->snapshot, row);
    return !rp_is_degenerate(&triangle);
}

static void put_triangle(writer *out, uint32_t row) {
    const rp_mesh *mesh = out->mesh_ref->mesh;
    const rp_triangle triangle = rp_triangle_at(out->mesh_ref->snapshot, row);
    double st[3][2] = {{0}};
    for (size_t corner = 0; mesh->alpha_mask && corner < 3; corner++)
        memcpy(st[corner], mesh->texcoords + 2 * (size_t)mesh->indices[3 * (size_t)row + corner],
               sizeof st[corner]);
    put(out, rp_to_local(&out->bvh->frame, triangle.a), row);
    put(out, rp_to_local(&out->bvh->frame, triangle.b), bits_of(st[0][0] - floor(st[0][0])));
    put(out, rp_to_local(&out->bvh->frame, triangle.c), bits_of(st[0][1] - floor(st[0][1])));
    if (mesh->alpha_mask)
        put(out, (rp_vec){st[1][0] - st[0][0], st[1][1] - st[0][1], st[2][0] - st[0][0]},
            bits_of(st[2][1] - st[0][1]));
}

static void put_instance(writer *out, uint32_t index) {
    const rp_instance *instance = rp_instance_at(out->scene, index);
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    const rp_local_frame *frame = &instance->mesh_ref->snapshot->frame, *scene_frame = &out->bvh->frame;
    const rp_mesh_range range = out->flat_scene->mesh_ranges[rp_mesh_ref_index(out->scene, mesh)];
    const rp_vec centre = rp_to_local(scene_frame, rp_transform_point(&instance->transform, frame->centre));
    const rp_vec high = rp_round_to_floats(centre);
    const uint32_t extras[3] = {index, triangle_texels(instance->mesh_ref), 0};
    const size_t start = out->address;
    (void)start; /* for the assertion alone */
    put(out, high, range.start);
    put(out, rp_sub(centre, high), range.end);
    for (int axis = 0; axis < 3; axis++) {
        const rp_vec row = rp_scale(instance->inverse.row[axis], frame->scale / scene_frame->scale);
        /* The shader squares a direction that these rows have scaled, which must not overflow float32. */
        if (rp_max_abs(row) > 1e15 && out->status == RP_OK)
            out->status =
                RP_FAIL(RP_ERROR_VALUE,
                        "object %d is under 1e-15 of the scene's size, too small for 'gl_bvh'; use 'cpu_bvh'",
                        instance->id);
        put(out, row, extras[axis]);
    }
    RP_ASSERT(out->address == start + RP_FLAT_ALPHA_LAYOUT);
    put_words(out, mesh->alpha_width, mesh->alpha_height, range.first_word, 0);
}

/* The size of a child's contents. A child that has none is left out, and so is its box. */
static size_t inner_size(const writer *out, uint32_t child) {
    if (child == RP_NONE)
        return 0;
    if (!(child & RP_BVH_LEAF))
        return out->sizes[child];
    if (!out->mesh_ref)
        return rp_is_shown(out->scene, rp_instance_at(out->scene, child ^ RP_BVH_LEAF))
                   ? RP_FLAT_INSTANCE_TEXELS
                   : 0;
    size_t size = 0;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        size += is_kept(out->mesh_ref, rp_leaf_at(out->bvh, child ^ RP_BVH_LEAF)->rows[slot])
                    ? triangle_texels(out->mesh_ref)
                    : 0;
    return size;
}

static rp_status measure(writer *out, const rp_mesh_ref *mesh_ref) {
    out->mesh_ref = mesh_ref;
    out->bvh = mesh_ref ? mesh_ref->snapshot->bvh : out->scene->bvh;
    rp_free(out->sizes);
    out->sizes = rp_alloc_zeroed(out->bvh->node_count, sizeof(size_t));
    if (!out->sizes)
        return RP_ERROR_MEMORY;
    for (size_t node = out->bvh->node_count; node-- > 0;)
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
            const size_t size = inner_size(out, out->bvh->nodes[node].children[slot]);
            out->sizes[node] += size ? RP_FLAT_BOX_TEXELS + size : 0;
        }
    return rp_poll();
}

static void put_node(writer *out, uint32_t index) {
    const rp_bvh_node *node = &out->bvh->nodes[index];
    for (int slot = 0; out->status == RP_OK && slot < RP_BVH_WIDTH; slot++) {
        const uint32_t child = node->children[slot];
        const size_t size = inner_size(out, child);
        if (size == 0)
            continue;
        put(out, (rp_vec){node->planes[0][slot], node->planes[2][slot], node->planes[4][slot]},
            (uint32_t)(out->address + RP_FLAT_BOX_TEXELS + size));
        put(out, (rp_vec){node->planes[1][slot], node->planes[3][slot], node->planes[5][slot]}, child >> 31);
        if (!(child & RP_BVH_LEAF))
            put_node(out, child);
        else if (!out->mesh_ref)
            put_instance(out, child ^ RP_BVH_LEAF);
        else
            for (int i = 0; i < RP_BVH_WIDTH; i++)
                if (is_kept(out->mesh_ref, rp_leaf_at(out->bvh, child ^ RP_BVH_LEAF)->rows[i]))
                    put_triangle(out, rp_leaf_at(out->bvh, child ^ RP_BVH_LEAF)->rows[i]);
    }
}

/* Writes the mesh that was measured last. */
static void put_mesh(writer *out, size_t address) {
    out->flat = &out->flat_scene->bottom_level;
    out->address = address;
    put_node(out, 0);
    if (out->staged)
        flush(out);
}

static void delete_pages(rp_context *context, rp_flat_bvh *flat) {
    for (size_t page = 0; page < flat->page_count; page++)
        rp_texels_delete(context, &flat->pages[page]);
    rp_free(flat->pages);
    *flat = (rp_flat_bvh){0};
}

static rp_status allocate_pages(writer *out, rp_flat_bvh *flat, size_t length) {
    if (length >= UINT32_MAX - OVERLAP)
        return RP_FAIL(
            RP_ERROR_VALUE,
            "the scene stores more than 64 GiB of triangles, too many for 'gl_bvh'; use 'cpu_bvh'");
    delete_pages(out->context, flat);
    const size_t page_texels = out->context->max_texels - OVERLAP,
                 pages = rp_max_size(rp_divide_up(length, page_texels), 1);
    rp_texels *made = rp_alloc_zeroed(pages, sizeof *made);
    if (!made)
        return RP_ERROR_MEMORY;
    *flat = (rp_flat_bvh){made, pages, page_texels, length};
    for (size_t page = 0; page < pages; page++) {
        const size_t texels = rp_min_size(length - page * page_texels, page_texels) + OVERLAP;
        rp_gl_fill(out->context, GL_COPY_WRITE_BUFFER, &made[page].buffer, NULL, 16 * texels, GL_STATIC_DRAW);
    }
    out->flat = flat;
    out->address = out->staged = 0;
    return rp_gl_check(out->context);
}

static rp_status write_meshes(writer *out) {
    rp_flat_scene *flat_scene = out->flat_scene;
    rp_mesh_ref **mesh_refs = out->scene->mesh_refs.items;
    const size_t count = out->scene->mesh_refs.count;
    size_t length = 0, words = 0;
    flat_scene->mesh_count = SIZE_MAX;
    rp_free(flat_scene->mesh_ranges);
    flat_scene->mesh_ranges = rp_alloc(count, sizeof(rp_mesh_range));
    if (!flat_scene->mesh_ranges)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++) {
        RP_TRY(measure(out, mesh_refs[i]));
        /* Another topology has other sizes, so there is room for a leaf to every four triangles. */
        const rp_mesh *mesh = mesh_refs[i]->mesh;
        const size_t room = rp_max_size(out->sizes[0] + out->sizes[0] / 32,
                                        mesh->triangle_count * triangle_texels(mesh_refs[i]) +
                                            (mesh->triangle_count / 4 + RP_BVH_WIDTH) * RP_FLAT_BOX_TEXELS);
        flat_scene->mesh_ranges[i] = (rp_mesh_range){(uint32_t)length, (uint32_t)(length + out->sizes[0]),
                                                     (uint32_t)words,  (uint32_t)room,
                                                     mesh->serial,     mesh_refs[i]->snapshot->serial};
        length += room;
        words += rp_alpha_mask_words(mesh_refs[i]->mesh);
    }
    RP_TRY(allocate_pages(out, &flat_scene->bottom_level, length));
    RP_TRY(rp_make_alpha_texture(out->context, &flat_scene->alpha_mask, rp_max_size(words, 1)));
    for (size_t i = 0; out->status == RP_OK && i < count; i++) {
        RP_TRY(count > 1 ? measure(out, mesh_refs[i]) : RP_OK);
        put_mesh(out, flat_scene->mesh_ranges[i].start);
        rp_fill_alpha_texture(out->context, flat_scene->mesh_ranges[i].first_word, mesh_refs[i]->mesh);
    }
    flat_scene->mesh_count = count;
    return out->status;
}

/* Rewrites the meshes that were deformed, where they lie. Sets `done` unless meshes have come or gone, or one
 * has outgrown its room. */
static rp_status rewrite_deformed(writer *out, bool *done) {
    rp_flat_scene *flat_scene = out->flat_scene;
    rp_mesh_ref **mesh_refs = out->scene->mesh_refs.items;
    if (flat_scene->mesh_count != out->scene->mesh_refs.count)
        return RP_OK;
    for (size_t i = 0; i < flat_scene->mesh_count; i++) {
        rp_mesh_range *range = &flat_scene->mesh_ranges[i];
        if (range->mesh_serial != mesh_refs[i]->mesh->serial)
            return RP_OK;
        if (range->snapshot_serial == mesh_refs[i]->snapshot->serial)
            continue;
        RP_TRY(measure(out, mesh_refs[i]));
        if (out->sizes[0] > range->room)
            return RP_OK;
        range->snapshot_serial = 0;
        put_mesh(out, range->start);
        RP_TRY(out->status);
        range->end = range->start + (uint32_t)out->sizes[0];
        range->snapshot_serial = mesh_refs[i]->snapshot->serial;
    }
    *done = true;
    return RP_OK;
}

static rp_status write_scene(writer *out) {
    rp_flat_scene *flat_scene = out->flat_scene;
    flat_scene->version = 0;
    if (flat_scene->meshes_version != out->scene->meshes_version) {
        bool done = false;
        RP_TRY(flat_scene->mesh_ranges ? rewrite_deformed(out, &done) : RP_OK);
        flat_scene->meshes_version = 0;
        RP_TRY(done ? RP_OK : write_meshes(out));
        flat_scene->meshes_version = out->scene->meshes_version;
    }
    RP_TRY(measure(out, NULL));
    RP_TRY(allocate_pages(out, &flat_scene->top_level, out->sizes[0]));
    put_node(out, 0);
    flush(out);
    RP_TRY(out->status);
    RP_ASSERT(out->address == flat_scene->top_level.length);
    flat_scene->version = out->scene->version;
    return RP_OK;
}

static void clear_flat_scene(rp_context *context, rp_cache_entry *entry) {
    rp_flat_scene *flat_scene = (rp_flat_scene *)entry;
    delete_pages(context, &flat_scene->top_level);
    delete_pages(context, &flat_scene->bottom_level);
    rp_gl_delete(context, RP_GL_TEXTURE, &flat_scene->alpha_mask);
    rp_free(flat_scene->mesh_ranges);
}

rp_status rp_use_flat_scene(rp_context *context, const rp_scene *scene, rp_flat_scene **flat_scene) {
    RP_ASSERT(!rp_is_subset(scene));
    const rp_cache_entry entry = {rp_cache_key(scene->serial, 0), scene->weak_ref, clear_flat_scene};
    *flat_scene = rp_cache_get(context, entry, sizeof **flat_scene);
    if (*flat_scene && (*flat_scene)->version == scene->version)
        return RP_OK;
    writer *out = *flat_scene ? rp_alloc_zeroed(1, sizeof *out) : NULL;
    if (!out)
        return RP_ERROR_MEMORY;
    out->context = context;
    out->scene = scene;
    out->flat_scene = *flat_scene;
    const rp_status status = write_scene(out);
    rp_free(out->sizes);
    rp_free(out);
    return status;
}

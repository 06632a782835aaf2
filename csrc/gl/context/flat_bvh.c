#include "gl/context/flat_bvh.h"

#include "base/memory.h"
#include "gl/context/upload.h"

enum { BOX_TEXELS = 2, OBJECT_TEXELS = 6, OVERLAP = BOX_TEXELS + 4 * RP_WIDTH, STAGED = 1 << 14 };

typedef struct rp_mesh_place {
    uint32_t start, end, first_word;
} rp_mesh_place;

/* Runs over a tree twice: first to measure every subtree, then to write. */
typedef struct writer {
    rp_context *context;
    const rp_scene *scene;
    rp_tapes *tapes;
    rp_tape *tape;
    const rp_holding *holding; /* NULL for the scene's tree */
    const rp_tree *tree;
    size_t *sizes; /* of what is in each node, in texels */
    size_t address, staged;
    rp_status status;
    uint32_t staging[STAGED][4];
} writer;

static void flush(writer *out) {
    const GladGLContext *gl = &out->context->gl;
    const rp_tape *tape = out->tape;
    const size_t start = out->address - out->staged;
    for (size_t page = (start > OVERLAP ? start - OVERLAP : 0) / tape->page_texels; page < tape->page_count;
         page++) {
        const size_t base = page * tape->page_texels;
        const size_t from = rp_max_size(start, base),
                     to = rp_min_size(out->address, base + tape->page_texels + OVERLAP);
        if (base >= out->address)
            break;
        gl->BindBuffer(GL_COPY_WRITE_BUFFER, tape->pages[page].buffer);
        gl->BufferSubData(GL_COPY_WRITE_BUFFER, (GLintptr)(16 * (from - base)),
                          (GLsizeiptr)(16 * (to - from)), out->staging[from - start]);
    }
    out->staged = 0;
    if (out->status == RP_OK)
        out->status = rp_poll();
}

static void put_words(writer *out, uint32_t x, uint32_t y, uint32_t z, uint32_t w) {
    uint32_t *texel = out->staging[out->staged++];
    texel[0] = x, texel[1] = y, texel[2] = z, texel[3] = w;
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

static uint32_t triangle_texels(const rp_holding *holding) {
    return holding->mesh->solid ? 4 : 3;
}

/* Triangles with no area are left out, since rounding could give them some. */
static bool is_kept(const rp_holding *holding, uint32_t row) {
    if (row == RP_NONE || !holding->shape->has_flat)
        return row != RP_NONE;
    const rp_triangle triangle = rp_triangle_at(holding->mesh, holding->shape->vertices, row);
    return !rp_is_flat(&triangle);
}

static void put_triangle(writer *out, uint32_t row) {
    const rp_mesh *mesh = out->holding->mesh;
    const rp_triangle triangle = rp_triangle_at(mesh, out->holding->shape->vertices, row);
    double st[3][2] = {{0}};
    for (size_t corner = 0; mesh->solid && corner < 3; corner++)
        memcpy(st[corner], mesh->texcoords + 2 * (size_t)mesh->indices[3 * (size_t)row + corner],
               sizeof st[corner]);
    put(out, rp_to_frame(&out->tree->frame, triangle.a), row);
    put(out, rp_to_frame(&out->tree->frame, triangle.b), bits_of(st[0][0] - floor(st[0][0])));
    put(out, rp_to_frame(&out->tree->frame, triangle.c), bits_of(st[0][1] - floor(st[0][1])));
    if (mesh->solid)
        put(out, (rp_vec){st[1][0] - st[0][0], st[1][1] - st[0][1], st[2][0] - st[0][0]},
            bits_of(st[2][1] - st[0][1]));
}

static void put_object(writer *out, uint32_t index) {
    const rp_object *object = rp_object_at(out->scene, index);
    const rp_mesh *mesh = object->holding->mesh;
    const rp_frame *frame = &object->holding->shape->frame, *scene_frame = &out->tree->frame;
    const rp_mesh_place place = out->tapes->places[rp_holding_index(out->scene, mesh)];
    const rp_vec centre = rp_to_frame(scene_frame, rp_place(&object->map, frame->centre));
    const rp_vec high = {(float)centre.x, (float)centre.y, (float)centre.z};
    const uint32_t extras[3] = {index, triangle_texels(object->holding), 0};
    put(out, high, place.start);
    put(out, rp_sub(centre, high), place.end);
    for (int axis = 0; axis < 3; axis++) {
        const rp_vec row = rp_scale(object->inverse.row[axis], frame->scale / scene_frame->scale);
        if (rp_max_abs(row) > 1e15 && out->status == RP_OK)
            out->status =
                RP_FAIL(RP_ERROR_VALUE,
                        "object %d is under 1e-15 of the scene's size, too small for 'gl_bvh'; use 'cpu_bvh'",
                        object->id);
        put(out, row, extras[axis]);
    }
    put_words(out, mesh->solid_width, mesh->solid_height, place.first_word, 0);
}

/* The texels that follow a child's box. A child with none is left out, box and all. */
static size_t inner_size(const writer *out, uint32_t child) {
    if (child == RP_NONE)
        return 0;
    if (!(child & RP_LEAF))
        return out->sizes[child];
    if (!out->holding)
        return rp_is_shown(rp_object_at(out->scene, child ^ RP_LEAF)) ? OBJECT_TEXELS : 0;
    size_t size = 0;
    for (int slot = 0; slot < RP_WIDTH; slot++)
        size += is_kept(out->holding, out->tree->leaves[child ^ RP_LEAF].rows[slot])
                    ? triangle_texels(out->holding)
                    : 0;
    return size;
}

static rp_status measure(writer *out, const rp_holding *holding) {
    out->holding = holding;
    out->tree = holding ? holding->shape->tree : out->scene->tree;
    rp_free(out->sizes);
    out->sizes = rp_alloc_zeroed(out->tree->node_count, sizeof(size_t));
    if (!out->sizes)
        return RP_ERROR_MEMORY;
    for (size_t node = out->tree->node_count; node-- > 0;)
        for (int slot = 0; slot < RP_WIDTH; slot++) {
            const size_t size = inner_size(out, out->tree->nodes[node].children[slot]);
            out->sizes[node] += size ? BOX_TEXELS + size : 0;
        }
    return rp_poll();
}

static void put_node(writer *out, uint32_t index) {
    const rp_node *node = &out->tree->nodes[index];
    for (int slot = 0; out->status == RP_OK && slot < RP_WIDTH; slot++) {
        const uint32_t child = node->children[slot];
        const size_t size = inner_size(out, child);
        if (size == 0)
            continue;
        put(out, (rp_vec){node->planes[0][slot], node->planes[2][slot], node->planes[4][slot]},
            (uint32_t)(out->address + BOX_TEXELS + size));
        put(out, (rp_vec){node->planes[1][slot], node->planes[3][slot], node->planes[5][slot]}, child >> 31);
        if (!(child & RP_LEAF))
            put_node(out, child);
        else if (!out->holding)
            put_object(out, child ^ RP_LEAF);
        else
            for (int i = 0; i < RP_WIDTH; i++)
                if (is_kept(out->holding, out->tree->leaves[child ^ RP_LEAF].rows[i]))
                    put_triangle(out, out->tree->leaves[child ^ RP_LEAF].rows[i]);
    }
}

static void drop_tape(rp_context *context, rp_tape *tape) {
    for (size_t page = 0; page < tape->page_count; page++)
        rp_texels_drop(context, &tape->pages[page]);
    rp_free(tape->pages);
    *tape = (rp_tape){0};
}

static rp_status start_tape(writer *out, rp_tape *tape, size_t length) {
    if (length >= UINT32_MAX - OVERLAP)
        return RP_FAIL(
            RP_ERROR_VALUE,
            "the scene stores more than 64 GiB of triangles, too many for 'gl_bvh'; use 'cpu_bvh'");
    drop_tape(out->context, tape);
    const size_t page_texels = out->context->max_texels - OVERLAP,
                 pages = rp_max_size(rp_divide_up(length, page_texels), 1);
    rp_texels *made = rp_alloc_zeroed(pages, sizeof *made);
    if (!made)
        return RP_ERROR_MEMORY;
    *tape = (rp_tape){made, pages, page_texels, length};
    for (size_t page = 0; page < pages; page++) {
        const size_t texels = rp_min_size(length - page * page_texels, page_texels) + OVERLAP;
        rp_gl_fill(out->context, GL_COPY_WRITE_BUFFER, &made[page].buffer, NULL, 16 * texels, GL_STATIC_DRAW);
    }
    out->tape = tape;
    out->address = out->staged = 0;
    return rp_gl_check(out->context);
}

static rp_status write_meshes(writer *out) {
    rp_tapes *tapes = out->tapes;
    rp_holding **holdings = out->scene->holdings.items;
    const size_t count = out->scene->holdings.count;
    size_t length = 0, words = 0;
    rp_free(tapes->places);
    tapes->places = rp_alloc(count, sizeof(rp_mesh_place));
    if (!tapes->places)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++) {
        RP_TRY(measure(out, holdings[i]));
        tapes->places[i] =
            (rp_mesh_place){(uint32_t)length, (uint32_t)(length + out->sizes[0]), (uint32_t)words};
        length += out->sizes[0];
        words += rp_solid_words(holdings[i]->mesh);
    }
    RP_TRY(start_tape(out, &tapes->meshes, length));
    RP_TRY(rp_make_solid(out->context, &tapes->solid, rp_max_size(words, 1)));
    for (size_t i = 0; out->status == RP_OK && i < count; i++) {
        RP_TRY(count > 1 ? measure(out, holdings[i]) : RP_OK);
        put_node(out, 0);
        rp_fill_solid(out->context, tapes->places[i].first_word, holdings[i]->mesh);
    }
    flush(out);
    return out->status;
}

static rp_status write_tapes(writer *out) {
    rp_tapes *tapes = out->tapes;
    tapes->version = 0;
    if (tapes->shape_version != out->scene->shape_version) {
        tapes->shape_version = 0;
        RP_TRY(write_meshes(out));
        tapes->shape_version = out->scene->shape_version;
    }
    RP_TRY(measure(out, NULL));
    RP_TRY(start_tape(out, &tapes->objects, out->sizes[0]));
    put_node(out, 0);
    flush(out);
    RP_TRY(out->status);
    tapes->version = out->scene->version;
    return RP_OK;
}

static rp_tapes *find_tapes(rp_context *context, const rp_scene *scene) {
    for (size_t i = 0; i < context->tapes.count; i++)
        if (((rp_tapes *)context->tapes.items)[i].scene_serial == scene->serial)
            return (rp_tapes *)context->tapes.items + i;
    rp_tapes *tapes = rp_list_append(&context->tapes, 1, sizeof *tapes);
    if (tapes) {
        scene->token->holders++;
        *tapes = (rp_tapes){.scene_serial = scene->serial, .token = scene->token};
    }
    return tapes;
}

rp_status rp_use_tapes(rp_context *context, const rp_scene *scene, rp_tapes **tapes) {
    *tapes = find_tapes(context, scene);
    if (*tapes && (*tapes)->version == scene->version)
        return RP_OK;
    writer *out = *tapes ? rp_alloc_zeroed(1, sizeof *out) : NULL;
    if (!out)
        return RP_ERROR_MEMORY;
    out->context = context;
    out->scene = scene;
    out->tapes = *tapes;
    const rp_status status = write_tapes(out);
    rp_free(out->sizes);
    rp_free(out);
    return status;
}

void rp_sweep_tapes(rp_context *context, bool everything) {
    rp_tapes *tapes = context->tapes.items;
    size_t kept = 0;
    for (size_t i = 0; i < context->tapes.count; i++) {
        if (!everything && !tapes[i].token->expired) {
            tapes[kept++] = tapes[i];
            continue;
        }
        drop_tape(context, &tapes[i].objects);
        drop_tape(context, &tapes[i].meshes);
        rp_gl_drop(context, RP_GL_TEXTURE, &tapes[i].solid);
        rp_token_release(tapes[i].token);
        rp_free(tapes[i].places);
    }
    context->tapes.count = kept;
}

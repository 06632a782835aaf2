/* Checks what the user gives for a new mesh, and copies it. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "mesh/mesh.h"

/* How far beyond its triangles the user's box counts for culling, as a multiple of their half extent. */
enum { LOOSEST_BOX = 64 };

enum { INDICES_PER_TASK = 1 << 17 };

typedef struct copying {
    const uint32_t *from;
    uint32_t *to;
    size_t count;
    uint32_t vertex_count;
    atomic_bool out_of_range;
} copying;

static rp_status copy_some_indices(void *data, size_t task) {
    copying *work = data;
    const size_t first = task * INDICES_PER_TASK, count = rp_min_size(INDICES_PER_TASK, work->count - first);
    const uint32_t *copied = memcpy(work->to + first, work->from + first, count * sizeof *copied);
    /* This loop is fast, since it has no branch. A bad row is looked for only if there is one. */
    const uint32_t vertex_count = work->vertex_count;
    uint32_t out_of_range = 0;
    for (size_t i = 0; i < count; i++)
        out_of_range |= copied[i] >= vertex_count;
    if (out_of_range)
        work->out_of_range = true;
    return RP_OK;
}

static rp_status copy_indices(const uint32_t *given, size_t rows, size_t width, size_t vertex_count,
                              uint32_t **copy) {
    *copy = rp_alloc(rows * width, sizeof *given);
    const uint32_t *indices = *copy;
    if (!indices)
        return RP_ERROR_MEMORY;
    copying work = {
        .from = given, .to = *copy, .count = rows * width, .vertex_count = (uint32_t)vertex_count};
    RP_TRY(rp_parallel(rp_divide_up(work.count, INDICES_PER_TASK), 2, copy_some_indices, &work));
    if (!work.out_of_range)
        return RP_OK;
    for (size_t i = 0; i < rows * width; i++)
        if (indices[i] >= vertex_count)
            return RP_FAIL(RP_ERROR_VALUE,
                           "indices row %zu holds %u, out of range for %zu vertices. Indices count from 0",
                           i / width, indices[i], vertex_count);
    return RP_OK;
}

static rp_status copy_offsets(const char *name, const uint32_t *given, size_t count, size_t triangles,
                              uint32_t **copy) {
    if (count > RP_MAX_TRIANGLES)
        return RP_FAIL(RP_ERROR_VALUE, "%s has more than %d ranges", name, RP_MAX_TRIANGLES);
    *copy = rp_duplicate(given, count + 1, sizeof *given);
    const uint32_t *offsets = *copy;
    if (!offsets)
        return RP_ERROR_MEMORY;
    if (offsets[0] != 0 || offsets[count] != triangles)
        return RP_FAIL(RP_ERROR_VALUE,
                       "%s must run from 0 to the number of triangles, %zu, not from %u to %u", name,
                       triangles, offsets[0], offsets[count]);
    for (size_t i = 1; i <= count; i++)
        if (offsets[i] < offsets[i - 1])
            return RP_FAIL(RP_ERROR_VALUE, "%s row %zu is less than the one before it; offsets must not fall",
                           name, i);
    return RP_OK;
}

static rp_status check_texcoords(const double *texcoords, size_t vertex_count) {
    for (size_t i = 0; i < 2 * vertex_count; i++)
        if (!(fabs(texcoords[i]) <= RP_MAX_COORDINATE))
            return RP_FAIL(RP_ERROR_VALUE, "texcoords row %zu must be finite and no larger than 1e30", i / 2);
    return RP_OK;
}

/* The texture repeats, so subtracting the integer part of vertex 0's (s, t) from every vertex changes
 * nothing, and leaves float32 more bits. */
static void move_near_zero(double *texcoords, size_t vertex_count) {
    if (vertex_count == 0)
        return;
    const double whole[2] = {trunc(texcoords[0]), trunc(texcoords[1])};
    for (size_t i = 0; i < 2 * vertex_count; i++)
        texcoords[i] -= whole[i % 2];
}

static rp_status copy_alpha_mask(rp_mesh *mesh, const rp_mesh_desc *desc) {
    if (desc->texcoords)
        RP_TRY(check_texcoords(desc->texcoords, mesh->vertex_count));
    if (!desc->solid)
        return RP_OK;
    const size_t texels = (size_t)desc->solid_width * desc->solid_height;
    if (!desc->texcoords)
        return RP_FAIL(RP_ERROR_VALUE, "alpha needs texcoords, one (s, t) for each vertex");
    if (texels == 0 || texels > INT32_MAX)
        return RP_FAIL(RP_ERROR_VALUE, "alpha must have from 1 to %d texels, not %zu", INT32_MAX, texels);
    mesh->alpha_width = desc->solid_width;
    mesh->alpha_height = desc->solid_height;
    mesh->texcoords = rp_duplicate(desc->texcoords, mesh->vertex_count, 2 * sizeof(double));
    mesh->alpha_mask = rp_alloc_zeroed(rp_alpha_mask_words(mesh), sizeof(uint32_t));
    if (!mesh->texcoords || !mesh->alpha_mask)
        return RP_ERROR_MEMORY;
    move_near_zero(mesh->texcoords, mesh->vertex_count);
    for (size_t i = 0; i < texels; i++)
        mesh->alpha_mask[i / 32] |= (uint32_t)(desc->solid[i] != 0) << i % 32;
    return RP_OK;
}

/* Joins the user's box to the tight `box`. The user's may be too small by 2^-22 of the coordinates'
 * magnitude, in case it was computed in float32. Returns NULL, or the rest of an error message. */
static const char *adopt_box(rp_box *box, const double *corners) {
    const rp_box given = rp_box_load(corners);
    if (!isfinite(rp_sum_abs(given.lo) + rp_sum_abs(given.hi)))
        return "must be finite";
    if (rp_box_is_empty(*box))
        return NULL;
    if (!rp_box_contains(rp_box_pad(given, rp_scale(rp_box_magnitude(*box), 0x1p-22)), *box))
        return "does not hold its triangles. Give the low corner, then the high corner, or leave it out to "
               "have it computed";
    *box = rp_box_join(*box, given);
    return NULL;
}

static rp_status adopt_boxes(rp_snapshot *snapshot, const rp_mesh_desc *desc) {
    const char *fault = desc->aabb ? adopt_box(&snapshot->box, desc->aabb) : NULL;
    if (fault)
        return RP_FAIL(RP_ERROR_VALUE, "aabb %s", fault);
    /* The instances' boxes set the scale of float32 distances, so a box of 1e30 would leave them no
     * precision. */
    if (!rp_box_is_empty(snapshot->tight)) {
        const rp_box most =
            rp_box_pad(snapshot->tight, rp_splat(LOOSEST_BOX * rp_max_abs(rp_box_half(snapshot->tight))));
        snapshot->cull_box =
            (rp_box){rp_upper(snapshot->box.lo, most.lo), rp_lower(snapshot->box.hi, most.hi)};
    }
    if (!desc->cluster_aabbs)
        return RP_OK;
    for (size_t i = 0; i < desc->cluster_count; i++) {
        fault = adopt_box(&snapshot->cluster_boxes[i], desc->cluster_aabbs + 6 * i);
        if (fault)
            return RP_FAIL(RP_ERROR_VALUE, "cluster_aabbs row %zu %s", i, fault);
    }
    return RP_OK;
}

static rp_status fill(rp_mesh *mesh, const rp_mesh_desc *desc, const uint32_t *segments) {
    mesh->weak_ref = rp_weak_ref_create();
    if (!mesh->weak_ref)
        return RP_ERROR_MEMORY;
    RP_TRY(copy_indices(desc->indices, mesh->triangle_count, 3, mesh->vertex_count, &mesh->indices));
    if (segments)
        RP_TRY(copy_indices(segments, mesh->point_line_count, 2, mesh->vertex_count, &mesh->segments));
    RP_TRY(rp_snapshot_create(desc->vertices, mesh->vertex_count, mesh->indices, mesh->triangle_count,
                              mesh->skip_invalid, &mesh->snapshot));
    RP_TRY(copy_alpha_mask(mesh, desc));
    if (desc->part_offsets) {
        mesh->part_count = desc->part_count;
        RP_TRY(copy_offsets("part_offsets", desc->part_offsets, desc->part_count, mesh->triangle_count,
                            &mesh->part_offsets));
    }
    if (desc->cluster_offsets) {
        rp_clusters *clusters = rp_clusters_create();
        if (!clusters)
            return RP_ERROR_MEMORY;
        mesh->snapshot->clusters = clusters;
        clusters->count = desc->cluster_count;
        RP_TRY(copy_offsets("cluster_offsets", desc->cluster_offsets, desc->cluster_count,
                            mesh->triangle_count, &clusters->offsets));
    }
    RP_TRY(rp_bound_snapshot(mesh, mesh->snapshot));
    return adopt_boxes(mesh->snapshot, desc);
}

static rp_status create(const rp_mesh_desc *desc, const uint32_t *segments, size_t point_line_count,
                        const rp_mesh_options *options, rp_mesh **mesh) {
    RP_IN_DEFAULT_FLOAT_MODE(create(desc, segments, point_line_count, options, mesh));
    *mesh = NULL;
    if (point_line_count > RP_MAX_TRIANGLES)
        return RP_FAIL(RP_ERROR_VALUE, "there may be at most %d points or segments; split them",
                       RP_MAX_TRIANGLES);
    if (desc->triangle_count > RP_MAX_TRIANGLES || desc->vertex_count > RP_MAX_VERTICES)
        return RP_FAIL(RP_ERROR_VALUE, "a mesh may have at most %d triangles and %d vertices; split it",
                       RP_MAX_TRIANGLES, RP_MAX_VERTICES);
    if (desc->triangle_count && !desc->indices)
        return RP_FAIL(RP_ERROR_VALUE, "indices is NULL");
    if (desc->cluster_aabbs && !desc->cluster_offsets)
        return RP_FAIL(RP_ERROR_VALUE,
                       "cluster_aabbs needs cluster_offsets, to say which triangles each box holds");
    rp_mesh *made = rp_alloc_zeroed(1, sizeof *made);
    if (!made)
        return RP_ERROR_MEMORY;
    made->ref_count = 1;
    made->skip_invalid = options && options->skip_invalid;
    made->serial = rp_next_serial();
    made->vertex_count = desc->vertex_count;
    made->triangle_count = desc->triangle_count;
    made->point_line_count = point_line_count;
    const rp_status status = fill(made, desc, segments);
    if (status == RP_OK)
        *mesh = made;
    else
        rp_mesh_release(made);
    return status;
}

rp_status rp_mesh_create_ex(const rp_mesh_desc *desc, const rp_mesh_options *options, rp_mesh **mesh) {
    return create(desc, NULL, 0, options, mesh);
}

rp_status rp_mesh_create(const rp_mesh_desc *desc, rp_mesh **mesh) {
    return rp_mesh_create_ex(desc, NULL, mesh);
}

rp_status rp_points_create(rp_array vertices, size_t vertex_count, const rp_mesh_options *options,
                           rp_mesh **mesh) {
    return create(&(rp_mesh_desc){.vertices = vertices, .vertex_count = vertex_count}, NULL, vertex_count,
                  options, mesh);
}

rp_status rp_lines_create(rp_array vertices, size_t vertex_count, const uint32_t *indices,
                          size_t segment_count, const rp_mesh_options *options, rp_mesh **mesh) {
    *mesh = NULL;
    if (segment_count && !indices)
        return RP_FAIL(RP_ERROR_VALUE, "indices is NULL");
    return create(&(rp_mesh_desc){.vertices = vertices, .vertex_count = vertex_count}, indices, segment_count,
                  options, mesh);
}

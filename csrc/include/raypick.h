/* raypick: exact 3D picking. This header is the whole C interface.
 *
 * Errors    A function that can fail returns an rp_status, and rp_last_error() says why. A failed call
 *           changes no mesh, scene or context; its output arrays hold nothing of use.
 * Memory    Inputs are copied or only read. The caller owns every output array, unless it is an rp_list.
 * Threads   Any thread may call any function. Queries on one scene run side by side, and each sees one state
 *           of it: an edit waits for them. Calls on one context take turns. The one exception: nothing
 *           may run beside or after *_destroy or the last rp_mesh_release of a handle.
 * Floats    Calls compute in the default floating-point mode, and leave the thread's own as it was.
 * Options   In every options struct zero is the default, and so is a NULL pointer to the struct.
 * Matrices  16 doubles, row by row, acting on column vectors: the translation is at [3], [7] and [11].
 * Pixels    (x, y) from the top left. Whole numbers are pixel centres.
 * Boxes     6 doubles: the low corner, then the high corner.
 */
#ifndef RAYPICK_H
#define RAYPICK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Errors and limits ---- */

typedef enum rp_status {
    RP_OK,
    RP_ERROR_VALUE,      /* a bad argument, or a scene that was closed */
    RP_ERROR_KEY,        /* an unknown object id */
    RP_ERROR_MEMORY,     /* host or GL memory ran out */
    RP_ERROR_CONTEXT,    /* no usable GL, a GL error, a lost or closed context, or GL after fork() */
    RP_ERROR_INTERRUPTED /* the interrupt hook asked to stop */
} rp_status;

/* The message of this thread's latest failure. Valid until its next one. */
const char *rp_last_error(void);

#define RP_MAX_TRIANGLES (1 << 30)      /* in one mesh; also points or segments */
#define RP_MAX_VERTICES INT32_MAX       /* in one mesh */
#define RP_MAX_OBJECTS INT32_MAX        /* ids handed out by one scene */
#define RP_MAX_RAYS INT32_MAX           /* rays or pixels in one call */
#define RP_MAX_IMAGE_SIDE (1 << 20)     /* pixels */
#define RP_MAX_CLIP_PLANES 6            /* of one subset */
#define RP_MAX_PAIRS (1 << 24)          /* of objects or of triangles, in the result of one call */
#define RP_MAX_SECTION_POINTS (1 << 25) /* in the result of one call */
#define RP_MAX_COORDINATE 1e30 /* magnitude of a coordinate, or of an entry of a transform or its inverse */
#define RP_MIN_EXTENT 1e-30    /* of a mesh that is more than a point */

/* Rows of adjacent numbers, aligned to 4 bytes, as an rp_hit's are. A stride of zero repeats one row. */
typedef struct rp_array {
    const void *data;
    ptrdiff_t stride; /* bytes from one row to the next */
    bool is_float;    /* float rather than double */
} rp_array;

/* A result whose length is known only afterwards. Pass it zeroed, and give `items` to rp_free. A function
 * appends to it, unless it says otherwise. */
typedef struct rp_list {
    void *items;
    size_t count, capacity;
} rp_list;

void rp_free(void *items);

/* ---- Meshes ---- */

typedef struct rp_mesh rp_mesh;

typedef struct rp_mesh_desc {
    rp_array vertices; /* rows of 3 */
    size_t vertex_count;
    const uint32_t *indices; /* 3 for each triangle, counter-clockwise from the front */
    size_t triangle_count;

    /* The rest is optional. Offsets hold count + 1 rising rows of `indices`, from 0 to triangle_count. */
    const double *aabb;
    const uint32_t *cluster_offsets;
    const double *cluster_aabbs; /* needs cluster_offsets */
    size_t cluster_count;
    const uint32_t *part_offsets;
    size_t part_count;
    const double *texcoords; /* 2 for each vertex; (0, 0) is the top left corner of `solid` */
    const uint8_t *solid;    /* the alpha mask: a byte for each texel, zero in the holes; needs texcoords */
    uint32_t solid_width, solid_height;
} rp_mesh_desc;

typedef struct rp_mesh_info {
    size_t vertex_count, triangle_count;
    uint64_t version; /* changes with every rp_mesh_set_vertices */
} rp_mesh_info;

/* Where rp_mesh_read copies to. Members left NULL are skipped. */
typedef struct rp_mesh_arrays {
    double *vertices, *aabb, *cluster_aabbs;
    uint32_t *indices;
    /* Every edge, matched by coordinates, lies in an even number of triangles. A triangle that is stored
     * twice counts once, unless it is a wall between two solids. */
    bool *closed;
} rp_mesh_arrays;

typedef struct rp_mesh_options {
    /* A triangle that uses a vertex which is not finite is never hit, and keeps its id. Otherwise it is an
     * error. This holds for rp_mesh_set_vertices too. A vertex that no triangle uses may always be anything.
     */
    bool skip_invalid;
} rp_mesh_options;

rp_status rp_mesh_create(const rp_mesh_desc *desc, rp_mesh **mesh);
rp_status rp_mesh_create_ex(const rp_mesh_desc *desc, const rp_mesh_options *options, rp_mesh **mesh);
/* Points and lines are meshes with no triangles. Only snapping, rp_select_vertices, rp_closest_with,
 * rp_scene_bounds and pictures see them. A point or a segment with a vertex that is not finite is treated as
 * such a triangle is.
 */
rp_status rp_points_create(rp_array vertices, size_t vertex_count, const rp_mesh_options *options,
                           rp_mesh **mesh);
/* `indices` has 2 for each segment. */
rp_status rp_lines_create(rp_array vertices, size_t vertex_count, const uint32_t *indices,
                          size_t segment_count, const rp_mesh_options *options, rp_mesh **mesh);
/* Gives up the caller's handle. Scenes that hold the mesh keep it alive. */
void rp_mesh_release(rp_mesh *mesh);
/* Deforms the mesh and refits every box. A query under way finishes on the old vertices. */
rp_status rp_mesh_set_vertices(rp_mesh *mesh, rp_array vertices, size_t vertex_count);
rp_mesh_info rp_mesh_describe(rp_mesh *mesh);
/* 1 for a mesh with no part_offsets. */
size_t rp_mesh_count_parts(const rp_mesh *mesh);
/* Clusters that the caller did not give are made when first needed, here at the latest. */
rp_status rp_mesh_count_clusters(rp_mesh *mesh, size_t *count);
/* Each triangle's cluster, as an index into cluster_aabbs. */
rp_status rp_mesh_read_triangle_clusters(rp_mesh *mesh, int32_t *clusters);
rp_status rp_mesh_read(rp_mesh *mesh, const rp_mesh_arrays *out);

/* ---- Scenes ---- */

typedef struct rp_scene rp_scene;

typedef struct rp_scene_info {
    size_t object_count;
    uint64_t triangle_count; /* placed triangles, hidden ones too */
} rp_scene_info;

typedef struct rp_object_info {
    double transform[16];
    int32_t id;
    bool visible;
} rp_object_info;

rp_status rp_scene_create(rp_scene **scene);
/* Frees the scene's contents. Later calls on it fail, so this is safe while other threads use it. */
rp_status rp_scene_close(rp_scene *scene);
/* Gives up the caller's handle of a scene or a subset. A scene lives on until its subsets are destroyed too.
 */
void rp_scene_destroy(rp_scene *scene);

/* Adds an object, which is an instance of `mesh`, for each of `count` affine matrices. Their ids count up
 * from *first_id. */
rp_status rp_scene_add(rp_scene *scene, rp_mesh *mesh, const double *transforms, size_t count,
                       int32_t *first_id);
/* The same with a mesh for each object. `visible` has a flag for each, or is NULL to show them all. */
rp_status rp_scene_add_objects(rp_scene *scene, rp_mesh *const *meshes, const double *transforms,
                               const bool *visible, size_t count, int32_t *first_id);
rp_status rp_scene_next_id(rp_scene *scene, int64_t *next_id);
/* Makes `next_id` the next id to be handed out, to rebuild a saved scene. Ids never go back. */
rp_status rp_scene_skip_ids(rp_scene *scene, int64_t next_id);
rp_status rp_scene_set_transforms(rp_scene *scene, const int32_t *ids, size_t count,
                                  const double *transforms);
rp_status rp_scene_set_visible(rp_scene *scene, const int32_t *ids, size_t count, const bool *visible);
rp_status rp_scene_remove(rp_scene *scene, const int32_t *ids, size_t count);

rp_status rp_scene_describe(rp_scene *scene, rp_scene_info *info);
rp_status rp_scene_object(rp_scene *scene, int32_t id, rp_object_info *info);
/* Every object's rp_object_info, by rising id. */
rp_status rp_scene_objects(rp_scene *scene, rp_list *infos);
/* The tight world box of the visible triangles, points and segments; all zeros if there are none. */
rp_status rp_scene_bounds(rp_scene *scene, double box[6]);

/* ---- Subsets ----
 * A subset is an rp_scene that shows part of another. Every function that only reads a scene takes one, and
 * those that edit or close a scene refuse one. It keeps the scene's ids, and follows its later edits: an
 * object that is removed drops out, and one that is hidden stays hidden. `scene` may itself be a subset. The
 * cost is in proportion to the ids that are named. Give each subset to rp_scene_destroy. */

/* Each id must be one of the whole scene's. Objects that are added later are in a subset made by
 * rp_scene_without, and not in one made by rp_scene_only. */
rp_status rp_scene_only(rp_scene *scene, const int32_t *ids, size_t count, rp_scene **subset);
rp_status rp_scene_without(rp_scene *scene, const int32_t *ids, size_t count, rp_scene **subset);
/* Keeps a world plane, and the side that its normal points to. What is clipped away is not found and hides
 * nothing, and a cut is not capped. The queries of distance, inside, contact and sections refuse such a
 * subset, and so does rp_sample. */
rp_status rp_scene_clipped(rp_scene *scene, const double point[3], const double normal[3], rp_scene **subset);

/* What a subset was made with. For a whole scene it is all zero. */
typedef struct rp_subset_info {
    const int32_t *ids; /* rising; valid for as long as the subset is */
    size_t id_count;
    bool only; /* it has only those objects, rather than all but those */
    size_t plane_count;
    double planes[RP_MAX_CLIP_PLANES][6]; /* a point, and then a normal */
} rp_subset_info;

rp_subset_info rp_subset_describe(const rp_scene *scene);

/* ---- Cameras ---- */

typedef struct rp_camera {
    double view[16], projection[16]; /* OpenGL's: perspective or orthographic, off-centre or infinite-far */
    int32_t width, height;
} rp_camera;

typedef enum rp_lens_model {
    RP_LENS_PINHOLE,
    /* k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4, tau x and tau y, or the first 4, 5, 8 or 12 of them */
    RP_LENS_OPENCV,
    RP_LENS_FISHEYE, /* OpenCV's, with k1 to k4. It may see more than 180 degrees */
    RP_LENS_PANORAMA /* equirectangular, with no coefficients. The view axis is in the middle of the image */
} rp_lens_model;

#define RP_MAX_LENS_COEFFICIENTS 14

/* A zeroed lens is a pinhole. Make any other with rp_lens_init, and do not change its members. */
typedef struct rp_lens {
    rp_lens_model model;
    double coefficients[RP_MAX_LENS_COEFFICIENTS];
    double limit; /* the angle from the axis at which the model folds back; for OPENCV, its tangent */
} rp_lens;

rp_status rp_lens_init(rp_lens *lens, rp_lens_model model, const double *coefficients, size_t count);

/* A camera with a lens. Its pixels are those of the distorted image, and one that no ray reaches is a miss.
 *
 * The projection is that of the pinhole with the same intrinsics: a perspective one, which looks along -z
 * from the origin. A panorama takes only `near` and `far` from it. For a fisheye or a panorama those two are
 * distances from the eye, so the "planes" are spheres. The coefficients act in OpenCV's axes, which are those
 * of view space with y and z turned over.
 *
 * With a lens, RP_METHOD_DEFAULT is CPU_BVH. The GL methods, snapping to edges, and selecting triangles or
 * objects with `through` need a pinhole, and are an RP_ERROR_VALUE. */
typedef struct rp_camera_ex {
    rp_camera base;
    rp_lens lens;
} rp_camera_ex;

typedef struct rp_camera_info {
    bool perspective;
    double eye[3];
    double near_depth, far_depth; /* world distances along the view axis */
} rp_camera_info;

/* Rewrites a projection for OpenGL's clip depth, -1 on the near plane and 1 on the far one. `near_clip` and
 * `far_clip` are the depths that it has there now: 0 and 1 for Direct3D, Vulkan and WebGPU, or 1 and 0 for
 * reversed depth. */
rp_status rp_convert_projection(double projection[16], double near_clip, double far_clip);
/* Checks the camera, as every function that takes one does, and says what its matrices mean. */
rp_status rp_camera_describe_ex(const rp_camera_ex *camera, rp_camera_info *info);
/* Origins and unit directions, 3 doubles each. A NULL `xy` is the first `count` pixels, row by row. The
 * direction of a pixel that no ray reaches is NaN. */
rp_status rp_camera_rays_ex(const rp_camera_ex *camera, const double *xy, size_t count, double *origins,
                            double *directions);
/* `depths` are window depths: 0 on the near plane and 1 on the far plane. A point that lies past the angle at
 * which a lens folds back gives NaNs. */
rp_status rp_camera_project_ex(const rp_camera_ex *camera, const double *points, size_t count, double *xy,
                               double *depths);
rp_status rp_camera_unproject_ex(const rp_camera_ex *camera, const double *xy, const double *depths,
                                 size_t count, double *points);
/* The same two with z, the world distance along the view axis. A panorama has no such axis, so its z is the
 * distance from the eye. A z that is not finite gives a point of NaNs, and with a lens so does one that the
 * pixel's ray never has. */
rp_status rp_camera_z_ex(const rp_camera_ex *camera, const double *points, size_t count, double *z);
rp_status rp_camera_unproject_z_ex(const rp_camera_ex *camera, const double *xy, const double *z,
                                   size_t count, double *points);

/* ---- GL contexts ----
 * A context is current only during a call. Whatever was current before is current again afterwards. */

typedef struct rp_context rp_context;

typedef enum rp_backend { RP_BACKEND_AUTO, RP_BACKEND_EGL, RP_BACKEND_GLFW } rp_backend;

typedef struct rp_device {
    char name[128];
    bool hardware;
} rp_device;

typedef struct rp_context_options {
    rp_backend backend;
    int32_t device;           /* 1 + an index into rp_devices; 0 takes the first that works */
    const char *glfw_library; /* a file to try if the system has no GLFW */
    bool debug;               /* fail on the errors and undefined behaviour that GL's debug output reports */
    size_t max_buffer_bytes;  /* these two lower the driver's limits; what is larger is split */
    int32_t max_target_side;
    int32_t step_budget; /* boxes and triangles that GL_BVH tries for one ray in one draw; at least 4 */
} rp_context_options;

typedef struct rp_context_info {
    rp_backend backend;
    int32_t device; /* an index into rp_devices, or -1 */
    char vendor[128], renderer[128], version[128];
    bool hardware;
    bool usable; /* false once closed or lost, and in a forked child */
    size_t max_buffer_bytes;
    int32_t max_target_side;
    size_t gl_objects; /* buffers, textures, queries and the like that it owns now */
} rp_context_info;

/* The rp_device of each EGL device, hardware first. Without EGL there are none. */
rp_status rp_devices(rp_list *devices);
rp_status rp_context_create(const rp_context_options *options, rp_context **context);
rp_status rp_context_describe(rp_context *context, rp_context_info *info);
/* Frees the copies of meshes and scenes that are gone, unless the context is busy. Each GL query does too. */
void rp_context_tidy(rp_context *context);
/* Frees the GL context. Later calls on it fail, so this is safe while other threads use it. */
void rp_context_close(rp_context *context);
void rp_context_destroy(rp_context *context);

/* ---- Queries ----
 * `context` may be NULL for the methods that need no GL. */

#pragma pack(push, 4)
/* 80 bytes. On a miss the ids are -1, t is infinite and the other numbers are NaN. RP_METHOD_DEPTH finds no
 * triangle, so its hits have -1 for `part` and `triangle`, and NaN for `u`, `v` and `normal`. */
typedef struct rp_hit {
    bool hit, front;
    uint8_t padding[2];
    int32_t ray, object, part, triangle;
    double t;    /* a distance in world units */
    double u, v; /* the point is (1 - u - v) * v0 + u * v1 + v * v2 */
    double position[3];
    float normal[3]; /* of the front face, in the world */
} rp_hit;
#pragma pack(pop)

/* Where to write some members of each rp_hit instead of all. Each pointer is to that of the first ray, and
 * the next ray's is `stride` bytes on. What is left NULL is not computed. */
typedef struct rp_fields {
    bool *hit, *front;
    int32_t *ray, *object, *part, *triangle;
    double *t, *u, *v, *position;
    float *normal;
    size_t stride;
} rp_fields;

/* FRMP is the fast and reliable mouse picking of Zhao et al. (2009), and BVH a bounding volume hierarchy.
 * REFERENCE, CPU_BVH and AUTO are exact. The others run on GL, in float32. */
typedef enum rp_method {
    RP_METHOD_DEFAULT, /* FRMP for rp_pick and rp_drill, AUTO for the others */
    RP_METHOD_FRMP,
    RP_METHOD_ID_BUFFER,
    RP_METHOD_SCREEN_SPACE,
    RP_METHOD_DEPTH,
    RP_METHOD_REFERENCE,
    RP_METHOD_CPU_BVH,
    RP_METHOD_GL_BVH,
    RP_METHOD_AUTO, /* the fastest exact method, which is CPU_BVH */
    RP_METHOD_COUNT
} rp_method;

typedef struct rp_method_info {
    const char *name;
    bool needs_gl, drills, casts; /* every method picks */
} rp_method_info;

/* NULL for RP_METHOD_DEFAULT and for what is no method. */
const rp_method_info *rp_method_describe(rp_method method);

typedef enum rp_faces { RP_FACES_BOTH, RP_FACES_FRONT, RP_FACES_BACK } rp_faces;
typedef enum rp_cull { RP_CULL_PIXEL, RP_CULL_VIEW } rp_cull;
/* The deepest layer of boxes that FRMP queries. */
typedef enum rp_layers { RP_LAYERS_CLUSTERS, RP_LAYERS_OBJECTS, RP_LAYERS_NONE } rp_layers;

typedef enum rp_stage {
    RP_STAGE_CULL,
    RP_STAGE_OBJECTS,
    RP_STAGE_CLUSTERS,
    RP_STAGE_TRIANGLES,
    RP_STAGE_READBACK,
    RP_STAGE_COUNT
} rp_stage;

typedef struct rp_profile {
    uint64_t object_queries, objects_passed, cluster_queries, clusters_passed, triangles_tested, readbacks;
    double seconds[RP_STAGE_COUNT];
    uint64_t nodes_visited; /* by the BVH methods: pairs of a ray and a node whose children it was tested
                               against */
} rp_profile;

typedef struct rp_options {
    rp_method method;
    rp_faces faces;
    rp_cull cull;        /* rp_pick */
    rp_layers layers;    /* rp_pick with FRMP */
    double radius;       /* rp_pick: a pixel that misses takes the nearest hit within this many pixels */
    size_t limit;        /* rp_drill: the most objects for one pixel; 0 is no limit */
    rp_profile *profile; /* rp_pick: receives the work done */
} rp_options;

/* One hit for each of `count` (x, y) pairs. A NULL `xy` is the first `count` pixels, row by row. */
rp_status rp_pick(rp_scene *scene, rp_context *context, const rp_camera *camera, const double *xy,
                  size_t count, const rp_options *options, rp_hit *hits);
/* Some fields of the hit of every pixel, row by row. options->radius must be 0. */
rp_status rp_hit_map(rp_scene *scene, rp_context *context, const rp_camera *camera, const rp_options *options,
                     const rp_fields *fields);
/* The z of every pixel's hit, as rp_camera_z_ex measures it, row by row. It is infinite for a miss. */
rp_status rp_depth_map(rp_scene *scene, rp_context *context, const rp_camera *camera,
                       const rp_options *options, double *z);
/* Each object's nearest rp_hit under each pixel, sorted by ray and then t. */
rp_status rp_drill(rp_scene *scene, rp_context *context, const rp_camera *camera, const double *xy,
                   size_t count, const rp_options *options, rp_list *hits);

/* The options below make a method behave as it was published, or as real render targets make it. Zero is
 * raypick's own choice. docs/reference/guarantees.md has their corner cases. */
typedef enum rp_triangle_test {
    RP_INTERSECT_WATERTIGHT,
    RP_INTERSECT_MOLLER_TRUMBORE, /* Algorithm 1 of Zhao et al. */
    RP_INTERSECT_GLSL
} rp_triangle_test;

typedef enum rp_space { RP_SPACE_OBJECT, RP_SPACE_VIEW } rp_space;

/* All but the first hold projected depth, from the near to the far plane. */
typedef enum rp_depth_format {
    RP_DEPTH_LOSSLESS,
    RP_DEPTH_UNORM16,
    RP_DEPTH_UNORM24,
    RP_DEPTH_FLOAT32,
    RP_DEPTH_REVERSED_FLOAT32,
    RP_DEPTH_FORMAT_COUNT
} rp_depth_format;

#define RP_MAX_SUBPIXEL_BITS 24

/* An option that is set for a method which does not have it is an error. */
typedef struct rp_method_options {
    /* FRMP */
    rp_triangle_test intersect;
    /* With RP_INTERSECT_GLSL, source that defines
     *   bool intersect(vec3 origin, vec3 direction, vec3 v0, vec3 v1, vec3 v2,
     *                  out float t, out float u, out float v)
     * It is read only during the call. If it does not compile, the call fails with RP_ERROR_VALUE. */
    const char *glsl;
    rp_space space;

    /* ID_BUFFER and SCREEN_SPACE */
    int barycentric_bits; /* 8 or 16 sends u and v through a normalised colour target; 0 keeps float32 */

    /* ID_BUFFER, SCREEN_SPACE and DEPTH */
    rp_depth_format depth_format;
    bool snap_corners; /* to a grid of 2^-subpixel_bits of a pixel */
    int subpixel_bits;
} rp_method_options;

/* One of FRMP's occlusion queries on a box. `cluster` is -1 for an object's box. */
typedef struct rp_box_result {
    int32_t object, cluster;
    bool passed;
} rp_box_result;

/* What a method asked of GL. A wait is a call that blocks on the device. The bytes are those of buffers,
 * textures and pixels, without uniforms and the results of occlusion queries. */
typedef struct rp_gl_profile {
    uint64_t draws, waits, bytes_sent, bytes_read;
    rp_list object_boxes, cluster_boxes; /* rp_box_result, in the order of the queries */
} rp_gl_profile;

/* The seconds that this thread has spent so far in GL's draws, clears, transfers and waits, in requests that
 * had a gl_profile. The rest of such a request's time is the host's, which no faster device would save. */
double rp_gl_seconds(void);

/* A query by pixel with all its options. Zero the members that you do not use. */
typedef struct rp_pick_request {
    rp_options options;
    rp_method_options method_options;
    /* If set, the work done is added to it. Zero it first, and rp_free the items of its lists afterwards,
     * also on failure.
     */
    rp_gl_profile *gl_profile;

    const double *xy; /* as for rp_pick; not read for `fields` and `z` */
    size_t count;

    /* Set one of these. */
    rp_hit *hits;            /* as rp_pick writes them */
    const rp_fields *fields; /* as rp_hit_map does */
    double *z;               /* as rp_depth_map does */
    rp_list *drilled;        /* as rp_drill does */

    void *records; /* may come with `fields`, as for rp_cast_records */
} rp_pick_request;

rp_status rp_pick_with(rp_scene *scene, rp_context *context, const rp_camera_ex *camera,
                       const rp_pick_request *request);

typedef struct rp_rays {
    size_t count;
    rp_array origins, directions; /* rows of 3; directions of any length but zero */
    rp_array t_min, t_max;        /* rows of 1, inclusive; NULL data is 0 and infinity */
    size_t first;                 /* the number of row 0 in hits and messages, for a batch sent in pieces */
    size_t columns; /* if the rays are an image, its width: a hint that changes only the speed */
} rp_rays;

typedef struct rp_ray_row {
    double origin[3], direction[3], t_min, t_max;
} rp_ray_row;

/* Rays, with more ways to give them and to treat them. Zero the members that you do not use. */
typedef struct rp_rays_ex {
    rp_rays base;

    /* If `read` is set, it takes the place of the four arrays: it writes `count` rays, from number `row` on,
     * to `out`. Several threads call it at once, for rows in any order, and may ask for a row again. */
    void (*read)(const void *source, size_t row, size_t count, rp_ray_row *out);
    const void *source;

    /* A ray with a NaN, an infinite origin or direction, or a zero direction is a miss, and not an error. */
    bool skip_invalid;

    /* Each ray starts on a surface, and skips the triangles whose plane holds its origin to within rounding.
     * With skip_invalid too, the positions of earlier hits can be the origins, and a miss gives a miss. */
    bool leave;
    /* The relative error of rounding a number to the origins' type. 0 is that of base.origins: 2^-24 or
     * 2^-53. */
    double origin_rounding;
    /* A world distance by which they may be off besides, such as that of a depth sensor's noise. */
    double origin_error;
} rp_rays_ex;

rp_status rp_cast_ex(rp_scene *scene, rp_context *context, const rp_rays_ex *rays, const rp_options *options,
                     rp_hit *hits);
rp_status rp_cast_fields(rp_scene *scene, rp_context *context, const rp_rays_ex *rays,
                         const rp_options *options, const rp_fields *fields);
/* The same for fields that all lie in one array of records, which starts at `records` and holds nothing else.
 * The bytes between the fields are set to zero. Whole records are faster to write than single fields. */
rp_status rp_cast_records(rp_scene *scene, rp_context *context, const rp_rays_ex *rays,
                          const rp_options *options, const rp_fields *fields, void *records);
rp_status rp_occluded_ex(rp_scene *scene, rp_context *context, const rp_rays_ex *rays,
                         const rp_options *options, bool *occluded);
/* Appends an rp_hit for every intersection, sorted by ray and then t. A ray through a shared edge or corner
 * has one for each surface that it crosses there. If it only touches, it has one with `touches` and otherwise
 * none, so that its entries into a closed solid and its exits alternate. On failure the list is as it was. */
rp_status rp_cast_all_ex(rp_scene *scene, const rp_rays_ex *rays, rp_faces faces, bool touches,
                         rp_list *hits);

typedef struct rp_sight_options {
    /* How far, in the world, a point may lie under a surface and still show. 0 is exact. Without one, a point
     * may be under by the float32 rounding that meshes and clouds come with. */
    bool has_tolerance;
    double tolerance;
    /* For snapping and selecting vertices. If it is not 0, each point of a cloud is a disc of this diameter
     * in pixels, and hides what is well behind it. */
    double point_size;
} rp_sight_options;

/* Whether each of the origins is in the camera's frustum, with no triangle between it and the near plane. It
 * may lie on a surface. A row that `read` gives with t_min > t_max is not seen, and with skip_invalid neither
 * is a point that is not finite. `leave` is not read. */
rp_status rp_sees_with(rp_scene *scene, const rp_camera_ex *camera, const rp_rays_ex *points,
                       const rp_sight_options *options, bool *seen);

/* ---- Distance and inside ----
 * These take their points from the origins. They see the triangles of the visible objects, in world
 * distances, and ignore alpha holes. Where they take a greatest distance it is t_max, which is inclusive and
 * must not be negative. With skip_invalid, a point that is not finite gives a miss, NaN or false. Nothing
 * else of the rays is read. */

typedef enum rp_closest_to {
    RP_CLOSEST_TO_DEFAULT, /* ALL if the scene shows no triangles, and otherwise TRIANGLES */
    RP_CLOSEST_TO_TRIANGLES,
    /* Points and lines too. For those, `triangle` is the row of the point or the segment, `u` is the fraction
     * along it, and `v` and `normal` are zero. */
    RP_CLOSEST_TO_ALL
} rp_closest_to;

/* The nearest point of the scene to each point, or a miss if none is within t_max. `t` is the distance, and
 * on a tie the lowest object and triangle win. `front` is false for a point behind that triangle's plane. A
 * triangle with no area loses a tie, and has a zero normal. One of `hits` and `fields` is NULL. */
rp_status rp_closest_with(rp_scene *scene, const rp_rays_ex *points, rp_closest_to to, rp_hit *hits,
                          const rp_fields *fields);
/* The signed solid angle of all triangles, over 4 pi: 1 inside a closed, outward mesh. Each mesh's share is
 * within 1e-6 if it has at most 4,096 boundary edges, and otherwise within 1e-3. */
rp_status rp_winding_number(rp_scene *scene, const rp_rays_ex *points, double *numbers);

/* Under every rule, a point on the surface of a solid is inside, and a triangle that is stored twice counts
 * once. docs/reference/guarantees.md says which open objects count together, and which are sheets. */
typedef enum rp_rule {
    RP_RULE_DEFAULT, /* each function says what this is */
    RP_RULE_PARITY,  /* a ray from the point crosses some closed object an odd number of times */
    /* The winding number of a closed object, or of a group of open ones, is beyond 1/2. A sheet has no
     * inside.
     */
    RP_RULE_WINDING,
    RP_RULE_SIDE /* the point is behind the surface at its closest point, by the angle-weighted pseudonormal
                  */
} rp_rule;

/* The distance to the nearest triangle: negative for a point that is inside, and infinite beyond t_max. The
 * default rule is WINDING. `sheet` may be NULL. Under that rule it gets the lowest id of an object on which a
 * closest point belongs to a sheet. Otherwise it gets -1. */
rp_status rp_signed_distance_by(rp_scene *scene, const rp_rays_ex *points, rp_rule rule, double *distances,
                                int32_t *sheet);
/* The default rule is PARITY for closed objects, and WINDING for open ones. `left_out` may be NULL. It gets
 * -1, or the id of an object that the rule did not see: under PARITY the first open one, and under DEFAULT
 * and WINDING the first sheet, if the scene has nothing but sheets. */
rp_status rp_contains_by(rp_scene *scene, const rp_rays_ex *points, rp_rule rule, bool *inside,
                         int32_t *left_out);

/* ---- Contact ----
 * These compare the triangles of the visible objects of `a` with those of `b`, and ignore alpha holes. The
 * two may be subsets of one scene. With a NULL `b`, the pairs are those among the objects of `a`. An object
 * is never paired with itself.
 *
 * Whether two triangles meet is decided exactly, on their corners as float64 takes them to the world.
 * Touching counts, and a triangle with no area counts as its segment or point. `margin` and `max_distance`
 * are world distances. They are inclusive, and must not be negative.
 *
 * In each pair of a result, the first is of `a`, or with no `b` it has the lower id. A list that would get
 * more than RP_MAX_PAIRS items is an RP_ERROR_VALUE. On failure a list is as it was. */

typedef struct rp_contact_options {
    /* Pairs of objects to leave out: an id of a's whole scene, and then one of b's. Within one scene their
     * order does not matter. */
    const int32_t *ignore;
    size_t ignore_count; /* of pairs */
    /* Without this, an object that has a connected piece wholly inside a solid is at distance 0 from it.
     * Inside is what rp_contains_by says of that solid alone. */
    bool surfaces_only;
} rp_contact_options;

/* The nearest points of two objects. On a miss the ids are -1, `distance` is infinite and the positions are
 * NaN. */
typedef struct rp_contact {
    bool hit;
    /* One object is inside the other. Both positions are then one vertex of the inner object, and the outer
     * object's triangle is -1. */
    bool nested;
    uint8_t padding[6];
    int32_t objects[2], triangles[2];
    double distance;        /* 0 only if they touch or are nested */
    double positions[2][3]; /* in the world */
} rp_contact;

/* Two triangles that meet. */
typedef struct rp_intersecting_pair {
    int32_t objects[2], triangles[2];
    bool coplanar; /* all six corners lie in one plane */
    uint8_t padding[7];
    /* The ends of what the two have in common, in the world. If that is a polygon, two of its corners. */
    double segment[2][3];
} rp_intersecting_pair;

/* Affine matrices, each of which moves all of `b` for one answer. With a NULL rp_poses there is one answer,
 * and `b` stays where it is. */
typedef struct rp_poses {
    const double *transforms;
    size_t count;
} rp_poses;

/* Whether some pair of objects is within `margin`. */
rp_status rp_collides(rp_scene *a, rp_scene *b, double margin, const rp_contact_options *options,
                      const rp_poses *poses, bool *collides);
/* The nearest pair of objects, or a miss. On a tie the lowest objects win, and then the lowest triangles. Of
 * objects that touch, it gives any pair of triangles that meet, the same for every kernel and thread count.
 */
rp_status rp_clearance(rp_scene *a, rp_scene *b, double max_distance, const rp_contact_options *options,
                       const rp_poses *poses, rp_contact *nearest);
/* Appends an rp_contact for each pair of objects within `margin`, sorted by objects. */
rp_status rp_contacts(rp_scene *a, rp_scene *b, double margin, const rp_contact_options *options,
                      rp_list *contacts);
/* Appends each rp_intersecting_pair, sorted by objects and then triangles. `surfaces_only` is not read. */
rp_status rp_intersections(rp_scene *a, rp_scene *b, const rp_contact_options *options, rp_list *pairs);
/* The same within one mesh, in its own coordinates, with objects of -1. Triangles that only share a corner or
 * an edge, by coordinates, do not intersect. Copies of a triangle do. */
rp_status rp_self_intersections(rp_mesh *mesh, rp_list *pairs);

/* ---- Sections ---- */

/* A chain of points in which a plane cuts an object. Seen from the side that the normal points to, an outline
 * runs counter-clockwise, and a hole clockwise. */
typedef struct rp_loop {
    int32_t plane, object;
    int32_t start, stop; /* its points, in the section's lists. The first is not repeated at the end */
    bool closed;
    uint8_t padding[7];
    double length, area; /* a hole's area is negative, and an open chain's is NaN */
} rp_loop;

/* Pass it zeroed, and give the items of each list to rp_free. */
typedef struct rp_section {
    rp_list loops;     /* rp_loop, sorted by plane and object */
    rp_list hits;      /* an rp_hit for each point. `ray` is its plane, and `t` the length along its loop */
    rp_list xy;        /* 2 doubles for each point: its offset from `point`, along each of the axes */
    double axes[2][3]; /* unit vectors, whose cross product is the unit normal */
} rp_section;

/* Cuts the visible objects by parallel planes, at the world distances `offsets` from `point` along `normal`.
 * A plane through a vertex cuts as if moved an infinitesimal step along the normal. Edges are matched by
 * their coordinates. It replaces the lists' items, and on failure they are empty. */
rp_status rp_cut_section(rp_scene *scene, const double point[3], const double normal[3],
                         const double *offsets, size_t count, rp_section *section);

/* ---- Data at a hit ----
 * The core keeps none of this data. It reads the caller's arrays during a call. */

typedef enum rp_domain { RP_PER_VERTEX, RP_PER_CORNER, RP_PER_TRIANGLE } rp_domain;
typedef enum rp_number {
    RP_FLOAT64,
    RP_FLOAT32,
    RP_INT64,
    RP_INT32,
    RP_UINT32,
    RP_INT16,
    RP_UINT16,
    RP_INT8,
    RP_UINT8
} rp_number;

/* `width` adjacent, aligned numbers for each vertex, for each triangle's three corners, or for each triangle.
 * Reals are interpolated, and integers take the nearest corner's value. NULL `values` is no data. */
typedef struct rp_attribute {
    const void *values;
    rp_domain domain;
    rp_number type;
    size_t width;
} rp_attribute;

/* How a texture is sampled along one axis. The first three blend the two nearest texels. The others wrap in
 * the same ways, and take the one texel that the coordinate lies in, as OpenGL's GL_NEAREST does. */
typedef enum rp_wrap {
    RP_WRAP_REPEAT,
    RP_WRAP_CLAMP,
    RP_WRAP_MIRROR,
    RP_WRAP_REPEAT_NEAREST,
    RP_WRAP_CLAMP_NEAREST,
    RP_WRAP_MIRROR_NEAREST
} rp_wrap;

typedef struct rp_material {
    double color[4];       /* sRGB and alpha, from 0 to 1 */
    const uint8_t *texels; /* RGBA, top row first; NULL if there is no texture */
    uint32_t width, height;
    rp_wrap wraps[2]; /* along u and v */
} rp_material;

typedef struct rp_mesh_data {
    rp_mesh *mesh;
    rp_attribute attribute;
    /* The rest is optional, and for colours. */
    rp_attribute uv; /* reals of width 2, where (0, 0) is a texture's top left corner */
    const rp_material *materials;
    size_t material_count;
    const uint32_t *material_indices; /* for each part, or each triangle. One that is out of range is white */
    bool by_triangle;
    rp_attribute normals; /* for pictures: reals of width 3. Without them, triangles are shaded flat */
} rp_mesh_data;

typedef enum rp_quantity {
    RP_REALS,    /* `width` doubles; NaN where there is no value */
    RP_INTEGERS, /* `width` int64_t, of integer attributes; -1 where there is no value */
    RP_POLYGONS, /* the same with a width of 1, and the triangle's row for a mesh with no attribute */
    RP_NORMALS,  /* a unit vector in the world. With no attribute, the vertices' angle-weighted normals are
                    used */
    RP_COLORS    /* RGBA: material x attribute x texture. The attribute is RGB or RGBA, and is interpolated
                    also if it is RP_UINT8 or RP_UINT16, which stand for 0 to 1 */
} rp_quantity;

typedef struct rp_interpolation {
    rp_quantity quantity;
    size_t width;               /* of a value: 3 for normals, and 4 for colours */
    const rp_mesh_data *meshes; /* in any order. A hit on a mesh that is not here has no value */
    size_t mesh_count;
} rp_interpolation;

/* Writes a value for each of `count` hits. It reads their `object`, `triangle`, `u` and `v`, and `hit` if
 * that is not NULL. With a NULL scene it reads no `object`, and takes every hit to be on meshes[0],
 * untransformed. */
rp_status rp_interpolate(rp_scene *scene, const rp_interpolation *what, const rp_fields *hits, size_t count,
                         void *values);
/* The same, but nothing is blended: each attribute gives its nearest corner, and a texture its nearest texel.
 */
rp_status rp_interpolate_nearest(rp_scene *scene, const rp_interpolation *what, const rp_fields *hits,
                                 size_t count, void *values);

/* ---- Points on the surface ----
 * Each point is recorded as a hit on the front, with a `t` of 0, and with its index as `ray`. These ignore
 * alpha holes, and triangles that have no area. One of `hits` and `fields` is NULL. */

/* The point of an object at the centre of each texel of a texture, row by row from the top. It reads only
 * data->mesh, which must be the object's, and data->uv. A texel that no triangle covers is a miss, and so is
 * one whose point is hidden or clipped away. Triangles include their edges, exactly, and where they overlap
 * the lowest row wins. UVs outside [0, 1] do not wrap. */
rp_status rp_texel_hits(rp_scene *scene, int32_t object, const rp_mesh_data *data, int32_t width,
                        int32_t height, rp_hit *hits, const rp_fields *fields);
/* Independent random points, uniform over the world area of the visible triangles. A seed gives the same bits
 * on every platform, and a smaller count the first of them. It fails if there is no area to sample. */
rp_status rp_sample(rp_scene *scene, size_t count, uint64_t seed, rp_hit *hits, const rp_fields *fields);

/* Brings hits up to date after objects have moved or deformed. It works out `part`, `position` and `normal`
 * again from `object`, `triangle`, `u` and `v`. A record that has no triangle stays as it is. */
rp_status rp_update_hits(rp_scene *scene, rp_hit *hits, size_t count);

/* ---- Snapping and selections ----
 * A point is hidden if rp_sees_with would say so, whether or not it is in the image, or if with a point_size
 * other points cover it.
 */

/* On a miss the ids are -1, `distance` and `t` are infinite, and the other numbers are NaN. */
typedef struct rp_snap_hit {
    bool hit;
    uint8_t padding[7];
    int32_t object;
    int32_t index,
        other;         /* a vertex and -1; or a segment's ends, or those of a mesh's edge, the lower first */
    int32_t primitive; /* the lowest row of a triangle, segment or point that has it */
    double u;          /* the fraction of the way from `index` to `other`, in space; 0 for a vertex */
    double distance;   /* from the cursor, in pixels */
    double t;          /* a distance in world units, as for the ray of a pixel */
    double position[3];
} rp_snap_hit;

typedef enum rp_snap_to { RP_SNAP_TO_BOTH, RP_SNAP_TO_VERTEX, RP_SNAP_TO_EDGE } rp_snap_to;
typedef enum rp_prefer { RP_PREFER_CURSOR, RP_PREFER_EYE } rp_prefer;

typedef struct rp_snap_options {
    rp_snap_to to; /* under BOTH, any vertex outranks every edge */
    rp_prefer
        prefer;   /* the least distance in pixels, or the least z. The other breaks a tie, and then the ids */
    bool through; /* what is hidden counts too */
    bool skip_triangles; /* only points and lines are snapped to */
    double slack; /* a triangle that is nearer to a point than the width of so many pixels does not hide it */
} rp_snap_options;

/* For each of `count` (x, y) pairs, the best vertex or edge within `radius` pixels, between the near and far
 * planes. An edge stands for its point that is nearest to the cursor in the image. */
rp_status rp_snap_with(rp_scene *scene, const rp_camera_ex *camera, const double *xy, size_t count,
                       double radius, const rp_snap_options *options, const rp_sight_options *sight,
                       rp_snap_hit *hits);

/* The hit record of each snap, where its vertex or edge is now. `t` is the snap's. On a point or a line the
 * record has no triangle, as those of RP_METHOD_DEPTH have none. `camera` decides `front`, and may be NULL.
 */
rp_status rp_hits_of_snaps(rp_scene *scene, const rp_camera_ex *camera, const rp_snap_hit *snaps,
                           size_t count, rp_hit *hits);

typedef struct rp_triangle_id {
    int32_t object, triangle;
} rp_triangle_id;

typedef struct rp_region {
    const double *xy; /* two opposite corner pixels, inclusive, or a lasso of three or more (even-odd rule) */
    size_t count;
    bool through;      /* all that reaches into the region, not only what shows at its pixel centres */
    bool objects_only; /* one entry for each object, with triangle -1 */
} rp_region;

typedef struct rp_region_ex {
    rp_region base;
    /* If set, it takes the place of base.xy: a byte for each pixel of the image, row by row. The region is
     * the squares of the pixels whose byte is not 0. */
    const uint8_t *mask;
} rp_region_ex;

/* Replaces the list's items with the sorted rp_triangle_id of what lies in the region. On failure it is
 * empty. `subpixel` adds each triangle whose centroid shows in the region, however small it is. */
rp_status rp_select_with(rp_scene *scene, const rp_camera_ex *camera, const rp_region_ex *region,
                         bool subpixel, rp_list *ids);

typedef struct rp_vertex_id {
    int32_t object, index;
} rp_vertex_id;

typedef struct rp_vertex_options {
    bool skip_triangles; /* these two are as in rp_snap_options */
    double slack;
} rp_vertex_options;

/* The same with the rp_vertex_id of the vertices that some triangle, segment or point uses. A vertex is in a
 * rectangle or a mask if its nearest pixel is. objects_only must be false. */
rp_status rp_select_vertices_with(rp_scene *scene, const rp_camera_ex *camera, const rp_region_ex *region,
                                  const rp_vertex_options *options, const rp_sight_options *sight,
                                  rp_list *ids);

/* ---- Pictures ----
 * They are shaded from the hits of CPU_BVH, and need no GL. */

typedef enum rp_coloring {
    RP_COLOR_OWN, /* as RP_COLORS gives it, without alpha; for a mesh that has none, a hue by the object's id
                   */
    RP_COLOR_RGB, /* the same, with grey for a mesh that has none */
    RP_COLOR_SCALARS, /* an attribute of width 1, through the colour map; grey where there is no value */
    RP_COLOR_NORMALS  /* half of the world normal, plus 1/2 */
} rp_coloring;

typedef struct rp_render_options {
    rp_coloring coloring;
    const rp_mesh_data *meshes; /* in any order */
    size_t mesh_count;
    const double *color_map; /* RGB from 0 to 1, in equal steps from limits[0] to limits[1] */
    size_t color_count;
    double limits[2];

    /* These objects are drawn in wireframe, and the triangles and vertices black. A triangle of -1 marks only
     * the object. Sorted ones are not copied. */
    const rp_triangle_id *marks;
    const rp_vertex_id *vertex_marks;
    size_t mark_count, vertex_mark_count;
    bool tint; /* instead, the marked triangles and vertices turn orange, and the rest stays as it is */

    double point_size, line_width; /* in pixels, up to 256; 0 is 4 and 2 */
    bool antialias;                /* eight samples for each pixel, instead of one at its centre */
    bool transparent; /* alpha is how much of the pixel is covered. Otherwise the background is white */
} rp_render_options;

typedef struct rp_render_options_ex {
    rp_render_options base;
    bool wireframe; /* draws the edges of all triangles over their colours */
} rp_render_options_ex;

/* An RGBA picture, top row first. */
rp_status rp_render_with(rp_scene *scene, const rp_camera_ex *camera, const rp_render_options_ex *options,
                         uint8_t *rgba);

/* ---- Threads, kernels and interrupts ---- */

/* How many threads CPU work may use, for the whole process. 0 is every core that it may run on. */
void rp_set_threads(unsigned count);
unsigned rp_threads(void);

/* The traversal kernels that this processor runs, best first, ending in NULL. All give the same bits. */
const char *const *rp_kernels(void);
/* NULL goes back to the best. */
rp_status rp_set_kernel(const char *name);
const char *rp_kernel(void);

/* Long calls on this thread ask `hook` about 20 times a second whether to stop. NULL removes it. The hook
 * runs while the call holds its scene and context, so it must not use them. */
void rp_set_interrupt_hook(bool (*hook)(void *data), void *data);

/* For tests: makes the `nth` allocation from now fail, once. 0 cancels that. Returns how many allocations
 * were still to go before the failure that was asked for last. */
size_t rp_fail_allocation(size_t nth);

/* ---- Kept for released programs ---- */

/* The _ex functions of the same names, with plain rays. rp_cast_all counts touches. */
rp_status rp_cast(rp_scene *scene, rp_context *context, const rp_rays *rays, const rp_options *options,
                  rp_hit *hits);
rp_status rp_occluded(rp_scene *scene, rp_context *context, const rp_rays *rays, const rp_options *options,
                      bool *occluded);
rp_status rp_cast_all(rp_scene *scene, const rp_rays *rays, rp_faces faces, rp_list *hits);
/* The _ex functions of the same names, with a pinhole. */
rp_status rp_camera_describe(const rp_camera *camera, rp_camera_info *info);
rp_status rp_camera_rays(const rp_camera *camera, const double *xy, size_t count, double *origins,
                         double *directions);
rp_status rp_camera_project(const rp_camera *camera, const double *points, size_t count, double *xy,
                            double *depths);
rp_status rp_camera_unproject(const rp_camera *camera, const double *xy, const double *depths, size_t count,
                              double *points);
rp_status rp_camera_z(const rp_camera *camera, const double *points, size_t count, double *z);
rp_status rp_camera_unproject_z(const rp_camera *camera, const double *xy, const double *z, size_t count,
                                double *points);
/* rp_select_with, with a pinhole and no mask: without `subpixel`, and with it. */
rp_status rp_select(rp_scene *scene, const rp_camera *camera, const rp_region *region, rp_list *ids);
rp_status rp_select_subpixel(rp_scene *scene, const rp_camera *camera, const rp_region *region, rp_list *ids);
/* The _with functions of the same names, with a pinhole and the default rp_sight_options. */
rp_status rp_sees(rp_scene *scene, const rp_camera *camera, const rp_rays_ex *points, bool *seen);
rp_status rp_snap(rp_scene *scene, const rp_camera *camera, const double *xy, size_t count, double radius,
                  const rp_snap_options *options, rp_snap_hit *hits);
rp_status rp_select_vertices(rp_scene *scene, const rp_camera *camera, const rp_region *region,
                             const rp_vertex_options *options, rp_list *ids);
/* rp_closest_with, to triangles. */
rp_status rp_closest(rp_scene *scene, const rp_rays_ex *points, rp_hit *hits);
rp_status rp_closest_fields(rp_scene *scene, const rp_rays_ex *points, const rp_fields *fields);
/* rp_signed_distance_by with RP_RULE_WINDING. */
rp_status rp_signed_distance(rp_scene *scene, const rp_rays_ex *points, double *distances);
/* rp_contains_by with RP_RULE_PARITY. */
rp_status rp_contains(rp_scene *scene, const rp_rays *points, bool *inside);
rp_status rp_contains_ex(rp_scene *scene, const rp_rays_ex *points, bool *inside);
/* rp_render_with, with a pinhole and no wireframe. */
rp_status rp_render_ex(rp_scene *scene, const rp_camera *camera, const rp_render_options *options,
                       uint8_t *rgba);
/* The same with only options->marks. `context` is not used. */
rp_status rp_render(rp_scene *scene, rp_context *context, const rp_camera *camera,
                    const rp_triangle_id *marks, size_t mark_count, uint8_t *rgba);

/* Roughly the fewest rays for which GL_BVH is worth trying on a GPU. No method depends on it. */
#define RP_LARGE_BATCH (1 << 20)

#ifdef __cplusplus
}
#endif

#endif

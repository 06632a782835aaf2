/* The queries that take a camera. Hits are written straight into the array that is returned. */
#include "binding/binding.h"

/* The first arguments of each of these queries, as Python gives them and as the core takes them. */
typedef struct viewing {
    PyObject *scene_handle, *context_handle, *numbers;
    rp_scene *scene;
    rp_context *context;
    rp_camera camera;
} viewing;

static bool read_viewing(PyObject *module, viewing *view) {
    return unwrap_handle(module, SCENE, view->scene_handle, &view->scene) &&
           unwrap_handle(module, CONTEXT, view->context_handle, &view->context) &&
           read_camera(view->numbers, &view->camera);
}

/* (hits, the counters by name, the seconds by stage). Takes over `hits`. */
static PyObject *with_profile(PyObject *hits, const rp_profile *work) {
#define COUNTER(name) #name, (unsigned long long)work->name
    const double *seconds = work->seconds;
    return Py_BuildValue("N{sKsKsKsKsKsKsK}{sdsdsdsdsd}", hits, COUNTER(object_queries),
                         COUNTER(objects_passed), COUNTER(cluster_queries), COUNTER(clusters_passed),
                         COUNTER(triangles_tested), COUNTER(readbacks), COUNTER(nodes_visited), "cull",
                         seconds[RP_STAGE_CULL], "objects", seconds[RP_STAGE_OBJECTS], "clusters",
                         seconds[RP_STAGE_CLUSTERS], "triangles", seconds[RP_STAGE_TRIANGLES], "readback",
                         seconds[RP_STAGE_READBACK]);
#undef COUNTER
}

static PyObject *pick(PyObject *module, PyObject *args) {
    viewing view;
    PyObject *pixels;
    rp_profile work = {0};
    rp_options options = {0};
    int method, faces, cull, layers, profiled;
    const double *xy;
    size_t count = ANY_COUNT;
    call self;
    if (!PyArg_ParseTuple(args, "OOOOiiiidp", &view.scene_handle, &view.context_handle, &view.numbers,
                          &pixels, &method, &faces, &cull, &layers, &options.radius, &profiled) ||
        !read_viewing(module, &view) || !read_array(pixels, NPY_DOUBLE, 2, &count, true, &xy))
        return NULL;
    options.method = (rp_method)method;
    options.faces = (rp_faces)faces;
    options.cull = (rp_cull)cull;
    options.layers = (rp_layers)layers;
    options.profile = profiled ? &work : NULL;
    const npy_intp image[2] = {view.camera.height, view.camera.width};

    PyObject *hits = xy ? new_hits(module, PyArray_NDIM((PyArrayObject *)pixels) - 1,
                                   PyArray_DIMS((PyArrayObject *)pixels))
                        : new_hits(module, 2, image);
    if (!hits)
        return NULL;
    const size_t room = (size_t)PyArray_SIZE((PyArrayObject *)hits);
    hits = unboxed(keep_if(CALL(module, &self,
                                rp_pick(view.scene, view.context, &view.camera, xy,
                                        room < count ? room : count, &options, data_of(hits))),
                           hits));
    return hits && profiled ? with_profile(hits, &work) : hits;
}

/* The arguments are (scene, context, camera, method, faces, dtype). The dtype holds some of a hit's fields,
 * or is None for a depth map. */
static PyObject *map_image(PyObject *module, PyObject *args) {
    viewing view;
    PyObject *dtype;
    int method, faces;
    call self;
    if (!PyArg_ParseTuple(args, "OOOiiO", &view.scene_handle, &view.context_handle, &view.numbers, &method,
                          &faces, &dtype) ||
        !read_viewing(module, &view))
        return NULL;
    const rp_options options = {.method = (rp_method)method, .faces = (rp_faces)faces};
    const npy_intp shape[2] = {view.camera.height, view.camera.width};
    rp_fields fields;
    PyObject *image = dtype == Py_None ? PyArray_SimpleNew(2, shape, NPY_DOUBLE)
                                       : new_fields(module, dtype, 2, shape, &fields);
    return keep_if(
        image && CALL(module, &self,
                      dtype == Py_None
                          ? rp_depth_map(view.scene, view.context, &view.camera, &options, data_of(image))
                          : rp_hit_map(view.scene, view.context, &view.camera, &options, &fields)),
        image);
}

static PyObject *drill(PyObject *module, PyObject *args) {
    viewing view;
    PyObject *pixels;
    int method, faces;
    Py_ssize_t limit;
    const double *xy;
    size_t count = ANY_COUNT;
    rp_list hits = {0};
    call self;
    if (!PyArg_ParseTuple(args, "OOOOiin", &view.scene_handle, &view.context_handle, &view.numbers, &pixels,
                          &method, &faces, &limit) ||
        !read_viewing(module, &view) || !read_array(pixels, NPY_DOUBLE, 2, &count, false, &xy))
        return NULL;
    const rp_options options = {
        .method = (rp_method)method, .faces = (rp_faces)faces, .limit = (size_t)limit};
    return adopt_list(
        module,
        CALL(module, &self, rp_drill(view.scene, view.context, &view.camera, xy, count, &options, &hits)),
        &hits, state_of(module)->hit_dtype);
}

static PyObject *snap(PyObject *module, PyObject *args) {
    viewing view = {.context_handle = Py_None};
    PyObject *pixels;
    int to, prefer, through, skip_triangles;
    double radius, slack = 0;
    const double *xy;
    size_t count = ANY_COUNT;
    call self;
    if (!PyArg_ParseTuple(args, "OOOdiipp|d", &view.scene_handle, &view.numbers, &pixels, &radius, &to,
                          &prefer, &through, &skip_triangles, &slack) ||
        !read_viewing(module, &view) || !read_array(pixels, NPY_DOUBLE, 2, &count, false, &xy))
        return NULL;
    const rp_snap_options options = {(rp_snap_to)to, (rp_prefer)prefer, through, skip_triangles, slack};
    PyObject *hits = new_array(state_of(module)->snap_dtype, 1, &(npy_intp){(npy_intp)count});
    return keep_if(hits &&
                       CALL(module, &self,
                            rp_snap(view.scene, &view.camera, xy, count, radius, &options, data_of(hits))),
                   hits);
}

/* The arguments of both selections are (scene, camera, region, through, objects_only, one more flag, and
 * optionally a slack). */
static bool read_selection(PyObject *module, PyObject *args, viewing *view, rp_region *region, int *flag,
                           double *slack) {
    PyObject *points;
    int through = 0, objects_only = 0;
    view->context_handle = Py_None;
    region->count = ANY_COUNT;
    const bool ok = PyArg_ParseTuple(args, "OOOppp|d", &view->scene_handle, &view->numbers, &points, &through,
                                     &objects_only, flag, slack) &&
                    read_viewing(module, view) &&
                    read_array(points, NPY_DOUBLE, 2, &region->count, false, &region->xy);
    region->through = through;
    region->objects_only = objects_only;
    return ok;
}

static PyObject *select_region(PyObject *module, PyObject *args) {
    viewing view;
    rp_region region;
    int subpixel;
    rp_list ids = {0};
    call self;
    const bool ok =
        read_selection(module, args, &view, &region, &subpixel, &(double){0}) &&
        CALL(module, &self,
             (subpixel ? rp_select_subpixel : rp_select)(view.scene, &view.camera, &region, &ids));
    return adopt_list(module, ok, &ids, state_of(module)->id_dtype);
}

static PyObject *select_vertices(PyObject *module, PyObject *args) {
    viewing view;
    rp_region region;
    int skip_triangles;
    double slack = 0;
    rp_list ids = {0};
    call self;
    const bool ok = read_selection(module, args, &view, &region, &skip_triangles, &slack) &&
                    CALL(module, &self,
                         rp_select_vertices(view.scene, &view.camera, &region,
                                            &(rp_vertex_options){skip_triangles, slack}, &ids));
    return adopt_list(module, ok, &ids, state_of(module)->vertex_dtype);
}

PyMethodDef pixel_functions[] = {
    {"pick", pick, METH_VARARGS, NULL},
    {"map_image", map_image, METH_VARARGS, NULL},
    {"drill", drill, METH_VARARGS, NULL},
    {"snap", snap, METH_VARARGS, NULL},
    {"select", select_region, METH_VARARGS, NULL},
    {"select_vertices", select_vertices, METH_VARARGS, NULL},
    {0},
};

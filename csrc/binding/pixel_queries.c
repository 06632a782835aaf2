/* The queries that take a camera. Hits are written straight into the array that is returned. */
#include "binding/binding.h"

/* The first arguments of each of these queries, as Python gives them and as the core takes them. */
typedef struct viewing {
    PyObject *scene_handle, *context_handle, *numbers;
    rp_scene *scene;
    rp_context *context;
    rp_camera_ex camera;
} viewing;

static bool read_viewing(PyObject *module, viewing *view) {
    return unwrap_handle(module, SCENE, view->scene_handle, &view->scene) &&
           unwrap_handle(module, CONTEXT, view->context_handle, &view->context) &&
           read_camera(view->numbers, &view->camera);
}

/* A converter for PyArg_ParseTuple, which fills an rp_pick_request from a method's number, or from the tuple
 * (number, intersect, glsl, space, barycentric_bits, depth_format, subpixel_bits). `glsl` is None or a str,
 * which the tuple keeps alive, and takes the place of `intersect`. A subpixel_bits of -1 is no snapping. */
static int read_method(PyObject *object, void *address) {
    rp_pick_request *request = address;
    rp_method_options *options = &request->method_options;
    int method = 0, intersect = 0, space = 0, depth_format = 0, subpixel_bits = -1;
    const bool ok = PyTuple_Check(object)
                        ? PyArg_ParseTuple(object, "iiziiii", &method, &intersect, &options->glsl, &space,
                                           &options->barycentric_bits, &depth_format, &subpixel_bits)
                        : PyArg_Parse(object, "i", &method);
    request->options.method = (rp_method)method;
    options->intersect = options->glsl ? RP_INTERSECT_GLSL : (rp_triangle_test)intersect;
    options->space = (rp_space)space;
    options->depth_format = (rp_depth_format)depth_format;
    options->snap_corners = subpixel_bits >= 0;
    options->subpixel_bits = options->snap_corners ? subpixel_bits : 0;
    return ok;
}

static bool submit(PyObject *module, const viewing *view, const rp_pick_request *request) {
    call self;
    return CALL(module, &self, rp_pick_with(view->scene, view->context, &view->camera, request));
}

/* (hits, the counters by name, the seconds by stage, object boxes, cluster boxes, GL's seconds). Takes over
 * `hits`, which may be NULL, and the lists of `gl`. */
static PyObject *with_profile(PyObject *module, PyObject *hits, const rp_profile *work, rp_gl_profile *gl,
                              double gl_seconds) {
    PyObject *objects = adopt_list(module, hits, &gl->object_boxes, state_of(module)->box_dtype);
    PyObject *clusters = adopt_list(module, objects, &gl->cluster_boxes, state_of(module)->box_dtype);
    if (!clusters) {
        Py_XDECREF(objects);
        return keep_if(false, hits);
    }
#define COUNTER(owner, name) #name, (unsigned long long)(owner)->name
    const double *seconds = work->seconds;
    return Py_BuildValue("N{sKsKsKsKsKsKsKsKsKsKsK}{sdsdsdsdsd}NNd", hits, COUNTER(work, object_queries),
                         COUNTER(work, objects_passed), COUNTER(work, cluster_queries),
                         COUNTER(work, clusters_passed), COUNTER(work, triangles_tested),
                         COUNTER(work, readbacks), COUNTER(work, nodes_visited), COUNTER(gl, draws),
                         COUNTER(gl, waits), COUNTER(gl, bytes_sent), COUNTER(gl, bytes_read), "cull",
                         seconds[RP_STAGE_CULL], "objects", seconds[RP_STAGE_OBJECTS], "clusters",
                         seconds[RP_STAGE_CLUSTERS], "triangles", seconds[RP_STAGE_TRIANGLES], "readback",
                         seconds[RP_STAGE_READBACK], objects, clusters, gl_seconds);
#undef COUNTER
}

static PyObject *pick(PyObject *module, PyObject *args) {
    viewing view;
    PyObject *pixels;
    rp_profile work = {0};
    rp_gl_profile gl_work = {0};
    rp_pick_request request = {.count = ANY_COUNT};
    int faces, cull, layers, profiled;
    if (!PyArg_ParseTuple(args, "OOOOO&iiidp", &view.scene_handle, &view.context_handle, &view.numbers,
                          &pixels, read_method, &request, &faces, &cull, &layers, &request.options.radius,
                          &profiled) ||
        !read_viewing(module, &view) || !read_array(pixels, NPY_DOUBLE, 2, &request.count, true, &request.xy))
        return NULL;
    request.options.faces = (rp_faces)faces;
    request.options.cull = (rp_cull)cull;
    request.options.layers = (rp_layers)layers;
    request.options.profile = profiled ? &work : NULL;
    request.gl_profile = profiled ? &gl_work : NULL;
    const npy_intp image[2] = {view.camera.base.height, view.camera.base.width};

    PyObject *hits = request.xy ? new_hits(module, PyArray_NDIM((PyArrayObject *)pixels) - 1,
                                           PyArray_DIMS((PyArrayObject *)pixels))
                                : new_hits(module, 2, image);
    if (!hits)
        return NULL;
    const size_t room = (size_t)PyArray_SIZE((PyArrayObject *)hits);
    request.count = room < request.count ? room : request.count;
    request.hits = data_of(hits);
    const double gl_start = rp_gl_seconds();
    hits = unboxed(keep_if(submit(module, &view, &request), hits));
    return profiled ? with_profile(module, hits, &work, &gl_work, rp_gl_seconds() - gl_start) : hits;
}

/* The arguments are (scene, context, camera, method, faces, dtype). The dtype holds some of a hit's fields,
 * or is None for a depth map. */
static PyObject *map_image(PyObject *module, PyObject *args) {
    viewing view;
    PyObject *dtype;
    rp_pick_request request = {0};
    int faces;
    if (!PyArg_ParseTuple(args, "OOOO&iO", &view.scene_handle, &view.context_handle, &view.numbers,
                          read_method, &request, &faces, &dtype) ||
        !read_viewing(module, &view))
        return NULL;
    request.options.faces = (rp_faces)faces;
    const npy_intp shape[2] = {view.camera.base.height, view.camera.base.width};
    rp_fields fields;
    PyObject *image = dtype == Py_None ? PyArray_SimpleNew(2, shape, NPY_DOUBLE)
                                       : new_fields(module, dtype, 2, shape, false, &fields);
    if (!image)
        return NULL;
    if (dtype == Py_None) {
        request.z = data_of(image);
    } else {
        request.fields = &fields;
        request.records = data_of(image);
    }
    return keep_if(submit(module, &view, &request), image);
}

static PyObject *drill(PyObject *module, PyObject *args) {
    viewing view;
    PyObject *pixels;
    int faces;
    Py_ssize_t limit;
    rp_list hits = {0};
    rp_pick_request request = {.count = ANY_COUNT, .drilled = &hits};
    if (!PyArg_ParseTuple(args, "OOOOO&in", &view.scene_handle, &view.context_handle, &view.numbers, &pixels,
                          read_method, &request, &faces, &limit) ||
        !read_viewing(module, &view) ||
        !read_array(pixels, NPY_DOUBLE, 2, &request.count, false, &request.xy))
        return NULL;
    request.options.faces = (rp_faces)faces;
    request.options.limit = (size_t)limit;
    return adopt_list(module, submit(module, &view, &request), &hits, state_of(module)->hit_dtype);
}

static PyObject *snap(PyObject *module, PyObject *args) {
    viewing view = {.context_handle = Py_None};
    PyObject *pixels;
    int to, prefer, through, skip_triangles;
    double radius, slack = 0;
    rp_sight_options sight;
    const double *xy;
    size_t count = ANY_COUNT;
    call self;
    if (!PyArg_ParseTuple(args, "OOOdiippO&|d", &view.scene_handle, &view.numbers, &pixels, &radius, &to,
                          &prefer, &through, &skip_triangles, read_sight, &sight, &slack) ||
        !read_viewing(module, &view) || !read_array(pixels, NPY_DOUBLE, 2, &count, false, &xy))
        return NULL;
    const rp_snap_options options = {(rp_snap_to)to, (rp_prefer)prefer, through, skip_triangles, slack};
    PyObject *hits = new_array(state_of(module)->snap_dtype, 1, &(npy_intp){(npy_intp)count});
    return keep_if(hits && CALL(module, &self,
                                rp_snap_with(view.scene, &view.camera, xy, count, radius, &options, &sight,
                                             data_of(hits))),
                   hits);
}

/* A region is an array of points, or a mask of booleans with the shape of the image. */
static bool read_region(PyObject *object, const rp_camera *camera, rp_region_ex *region) {
    if (PyArray_Check(object) && PyArray_ISBOOL((PyArrayObject *)object)) {
        size_t pixels = (size_t)camera->width * (size_t)camera->height;
        return read_array(object, NPY_BOOL, 1, &pixels, false, &region->mask);
    }
    region->base.count = ANY_COUNT;
    return read_array(object, NPY_DOUBLE, 2, &region->base.count, false, &region->base.xy);
}

/* The arguments of both selections are (scene, camera, region, through, objects_only, one more flag, and
 * optionally a sight and a slack). */
static bool read_selection(PyObject *module, PyObject *args, viewing *view, rp_region_ex *region, int *flag,
                           rp_sight_options *sight, double *slack) {
    PyObject *given;
    int through, objects_only;
    view->context_handle = Py_None;
    if (!PyArg_ParseTuple(args, "OOOppp|O&d", &view->scene_handle, &view->numbers, &given, &through,
                          &objects_only, flag, read_sight, sight, slack))
        return false;
    *region = (rp_region_ex){.base = {.through = through, .objects_only = objects_only}};
    return read_viewing(module, view) && read_region(given, &view->camera.base, region);
}

static PyObject *select_region(PyObject *module, PyObject *args) {
    viewing view;
    rp_region_ex region;
    int subpixel;
    rp_list ids = {0};
    call self;
    const bool ok =
        read_selection(module, args, &view, &region, &subpixel, &(rp_sight_options){0}, &(double){0}) &&
        CALL(module, &self, rp_select_with(view.scene, &view.camera, &region, subpixel, &ids));
    return adopt_list(module, ok, &ids, state_of(module)->id_dtype);
}

static PyObject *select_vertices(PyObject *module, PyObject *args) {
    viewing view;
    rp_region_ex region;
    int skip_triangles;
    rp_sight_options sight = {0};
    double slack = 0;
    rp_list ids = {0};
    call self;
    const bool ok = read_selection(module, args, &view, &region, &skip_triangles, &sight, &slack) &&
                    CALL(module, &self,
                         rp_select_vertices_with(view.scene, &view.camera, &region,
                                                 &(rp_vertex_options){skip_triangles, slack}, &sight, &ids));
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

/* Meshes and scenes. */
#include "binding/binding.h"

static PyObject *none_if(bool ok) {
    return ok ? Py_NewRef(Py_None) : NULL;
}

static bool read_vertices(PyObject *object, rp_array *rows, size_t *count) {
    int axes = 0;
    if (!view_rows(object, 3, rows, &axes) || axes != 1) {
        PyErr_SetString(PyExc_TypeError, "vertices must be rows of three adjacent floats");
        return false;
    }
    *count = (size_t)PyArray_DIM((PyArrayObject *)object, 0);
    return true;
}

static bool read_offsets(PyObject *object, const uint32_t **offsets, size_t *ranges) {
    size_t count = ANY_COUNT;
    if (!read_array(object, NPY_UINT32, 1, &count, true, offsets))
        return false;
    if (count == 0) {
        PyErr_SetString(PyExc_TypeError, "offsets must not be empty");
        return false;
    }
    *ranges = *offsets ? count - 1 : 0;
    return true;
}

static PyObject *mesh_create(PyObject *module, PyObject *args) {
    PyObject *vertices, *indices, *aabb, *clusters, *cluster_aabbs, *parts, *texcoords, *solid;
    rp_mesh_desc desc = {.triangle_count = ANY_COUNT};
    int skip_invalid;
    if (!PyArg_ParseTuple(args, "OOOOOOOO(II)p", &vertices, &indices, &aabb, &clusters, &cluster_aabbs,
                          &parts, &texcoords, &solid, &desc.solid_height, &desc.solid_width, &skip_invalid))
        return NULL;
    size_t texels = (size_t)desc.solid_width * desc.solid_height;
    rp_mesh *mesh = NULL;
    call self;
    if (read_vertices(vertices, &desc.vertices, &desc.vertex_count) &&
        read_array(indices, NPY_UINT32, 3, &desc.triangle_count, false, &desc.indices) &&
        read_array(aabb, NPY_DOUBLE, 6, &(size_t){1}, true, &desc.aabb) &&
        read_offsets(clusters, &desc.cluster_offsets, &desc.cluster_count) &&
        read_array(cluster_aabbs, NPY_DOUBLE, 6,
                   desc.cluster_offsets ? &desc.cluster_count : &(size_t){ANY_COUNT}, true,
                   &desc.cluster_aabbs) &&
        read_offsets(parts, &desc.part_offsets, &desc.part_count) &&
        read_array(texcoords, NPY_DOUBLE, 2, &desc.vertex_count, true, &desc.texcoords) &&
        read_array(solid, NPY_BOOL, 1, &texels, true, &desc.solid) &&
        CALL(module, &self, rp_mesh_create_ex(&desc, &(rp_mesh_options){skip_invalid}, &mesh)))
        return wrap_handle(module, MESH, mesh);
    rp_mesh_release(mesh);
    return NULL;
}

/* Lines, or points if the indices are None. */
static PyObject *points_or_lines_create(PyObject *module, PyObject *args) {
    PyObject *vertices, *indices;
    rp_array rows;
    size_t vertex_count, segment_count = ANY_COUNT;
    const uint32_t *segments;
    int skip_invalid;
    rp_mesh *mesh = NULL;
    call self;
    if (PyArg_ParseTuple(args, "OOp", &vertices, &indices, &skip_invalid) &&
        read_vertices(vertices, &rows, &vertex_count) &&
        read_array(indices, NPY_UINT32, 2, &segment_count, true, &segments) &&
        CALL(module, &self,
             segments ? rp_lines_create(rows, vertex_count, segments, segment_count,
                                        &(rp_mesh_options){skip_invalid}, &mesh)
                      : rp_points_create(rows, vertex_count, &(rp_mesh_options){skip_invalid}, &mesh)))
        return wrap_handle(module, MESH, mesh);
    rp_mesh_release(mesh);
    return NULL;
}

static PyObject *mesh_set_vertices(PyObject *module, PyObject *args) {
    PyObject *handle, *vertices;
    rp_mesh *mesh;
    rp_array rows;
    size_t count;
    call self;
    return none_if(PyArg_ParseTuple(args, "OO", &handle, &vertices) &&
                   unwrap_handle(module, MESH, handle, &mesh) && read_vertices(vertices, &rows, &count) &&
                   CALL(module, &self, rp_mesh_set_vertices(mesh, rows, count)));
}

static PyObject *mesh_describe(PyObject *module, PyObject *handle) {
    rp_mesh *mesh;
    if (!unwrap_handle(module, MESH, handle, &mesh))
        return NULL;
    const rp_mesh_info info = rp_mesh_describe(mesh);
    return Py_BuildValue("nnK", (Py_ssize_t)info.vertex_count, (Py_ssize_t)info.triangle_count,
                         (unsigned long long)info.version);
}

/* One of a mesh's arrays, by its name. It is returned as bytes, since no flag can make an array over
 * those writable. */
static PyObject *mesh_read(PyObject *module, PyObject *args) {
    enum { VERTICES, INDICES, AABB, CLUSTER_AABBS, CLOSED, TRIANGLE_CLUSTERS, MEMBERS };
    static const char *const NAMES[MEMBERS] = {"vertices",      "indices", "aabb",
                                               "cluster_aabbs", "closed",  "triangle_clusters"};
    PyObject *handle;
    const char *name;
    rp_mesh *mesh;
    if (!PyArg_ParseTuple(args, "Os", &handle, &name) || !unwrap_handle(module, MESH, handle, &mesh))
        return NULL;
    int member = 0;
    while (member < MEMBERS && strcmp(name, NAMES[member]) != 0)
        member++;
    if (member == MEMBERS)
        return PyErr_Format(PyExc_KeyError, "a mesh has no array named %s", name);

    const rp_mesh_info info = rp_mesh_describe(mesh);
    size_t clusters = 0;
    call self;
    if (member == CLUSTER_AABBS && !CALL(module, &self, rp_mesh_count_clusters(mesh, &clusters)))
        return NULL;
    const size_t sizes[MEMBERS] = {sizeof(double[3]) * info.vertex_count,
                                   sizeof(uint32_t[3]) * info.triangle_count,
                                   sizeof(double[6]),
                                   sizeof(double[6]) * clusters,
                                   sizeof(bool),
                                   sizeof(int32_t) * info.triangle_count};
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)sizes[member]);
    if (!bytes)
        return NULL;
    void *to[MEMBERS] = {0};
    to[member] = PyBytes_AS_STRING(bytes);
    if (member == TRIANGLE_CLUSTERS)
        return keep_if(CALL(module, &self, rp_mesh_read_triangle_clusters(mesh, to[member])), bytes);
    const rp_mesh_arrays arrays = {.vertices = to[VERTICES],
                                   .indices = to[INDICES],
                                   .aabb = to[AABB],
                                   .cluster_aabbs = to[CLUSTER_AABBS],
                                   .closed = to[CLOSED]};
    return keep_if(CALL(module, &self, rp_mesh_read(mesh, &arrays)), bytes);
}

static PyObject *scene_create(PyObject *module, PyObject *unused) {
    rp_scene *scene = NULL;
    call self;
    (void)unused;
    return CALL(module, &self, rp_scene_create(&scene)) ? wrap_handle(module, SCENE, scene) : NULL;
}

static PyObject *scene_close(PyObject *module, PyObject *handle) {
    rp_scene *scene;
    call self;
    return none_if(unwrap_handle(module, SCENE, handle, &scene) &&
                   CALL(module, &self, rp_scene_close(scene)));
}

/* `handles` is a tuple with a mesh for each transform. */
static bool add_objects(PyObject *module, rp_scene *scene, PyObject *handles, const double *transforms,
                        const bool *visible, int32_t *first) {
    const size_t count = (size_t)PyTuple_GET_SIZE(handles);
    rp_mesh **meshes = PyMem_Calloc(count + 1, sizeof(rp_mesh *));
    if (!meshes) {
        PyErr_NoMemory();
        return false;
    }
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = unwrap_handle(module, MESH, PyTuple_GET_ITEM(handles, i), &meshes[i]);
    call self;
    ok = ok && CALL(module, &self, rp_scene_add_objects(scene, meshes, transforms, visible, count, first));
    PyMem_Free(meshes);
    return ok;
}

/* The arguments are (scene, mesh, transforms, None) or (scene, a tuple of meshes, transforms, visible). */
static PyObject *scene_add(PyObject *module, PyObject *args) {
    PyObject *scene_handle, *handles, *array, *flags;
    rp_scene *scene;
    if (!PyArg_ParseTuple(args, "OOOO", &scene_handle, &handles, &array, &flags) ||
        !unwrap_handle(module, SCENE, scene_handle, &scene))
        return NULL;
    size_t count = PyTuple_Check(handles) ? (size_t)PyTuple_GET_SIZE(handles) : ANY_COUNT;
    const double *transforms;
    const bool *visible;
    if (!read_array(array, NPY_DOUBLE, 16, &count, false, &transforms) ||
        !read_array(flags, NPY_BOOL, 1, &count, true, &visible))
        return NULL;
    int32_t first = 0;
    rp_mesh *mesh;
    call self;
    const bool ok = PyTuple_Check(handles)
                        ? add_objects(module, scene, handles, transforms, visible, &first)
                        : unwrap_handle(module, MESH, handles, &mesh) &&
                              CALL(module, &self, rp_scene_add(scene, mesh, transforms, count, &first));
    return ok ? PyLong_FromLong(first) : NULL;
}

static PyObject *scene_next_id(PyObject *module, PyObject *handle) {
    rp_scene *scene;
    int64_t next_id = 0;
    call self;
    const bool ok = unwrap_handle(module, SCENE, handle, &scene) &&
                    CALL(module, &self, rp_scene_next_id(scene, &next_id));
    return ok ? PyLong_FromLongLong(next_id) : NULL;
}

static PyObject *scene_skip_ids(PyObject *module, PyObject *args) {
    PyObject *handle;
    long long next_id;
    rp_scene *scene;
    call self;
    return none_if(PyArg_ParseTuple(args, "OL", &handle, &next_id) &&
                   unwrap_handle(module, SCENE, handle, &scene) &&
                   CALL(module, &self, rp_scene_skip_ids(scene, next_id)));
}

typedef struct edit {
    rp_scene *scene;
    const int32_t *ids;
    size_t count;
    const void *values;
} edit;

/* Reads the arguments (scene, ids), and if `width` is not 0, a third with a row of values for each id. */
static bool read_edit(PyObject *module, PyObject *args, int type, size_t width, edit *out) {
    PyObject *handle, *ids, *values = Py_None;
    out->count = ANY_COUNT;
    return PyArg_ParseTuple(args, "OO|O", &handle, &ids, &values) &&
           unwrap_handle(module, SCENE, handle, &out->scene) &&
           read_array(ids, NPY_INT32, 1, &out->count, false, &out->ids) &&
           (width == 0 || read_array(values, type, width, &out->count, false, &out->values));
}

static PyObject *scene_set_transforms(PyObject *module, PyObject *args) {
    edit asked = {0};
    call self;
    return none_if(
        read_edit(module, args, NPY_DOUBLE, 16, &asked) &&
        CALL(module, &self, rp_scene_set_transforms(asked.scene, asked.ids, asked.count, asked.values)));
}

static PyObject *scene_set_visible(PyObject *module, PyObject *args) {
    edit asked = {0};
    call self;
    return none_if(
        read_edit(module, args, NPY_BOOL, 1, &asked) &&
        CALL(module, &self, rp_scene_set_visible(asked.scene, asked.ids, asked.count, asked.values)));
}

static PyObject *scene_remove(PyObject *module, PyObject *args) {
    edit asked = {0};
    call self;
    return none_if(read_edit(module, args, 0, 0, &asked) &&
                   CALL(module, &self, rp_scene_remove(asked.scene, asked.ids, asked.count)));
}

static PyObject *scene_describe(PyObject *module, PyObject *handle) {
    rp_scene *scene;
    rp_scene_info info = {0};
    call self;
    if (!unwrap_handle(module, SCENE, handle, &scene) ||
        !CALL(module, &self, rp_scene_describe(scene, &info)))
        return NULL;
    return Py_BuildValue("nK", (Py_ssize_t)info.object_count, (unsigned long long)info.triangle_count);
}

static PyObject *scene_object(PyObject *module, PyObject *args) {
    PyObject *handle;
    int id;
    rp_scene *scene;
    call self;
    if (!PyArg_ParseTuple(args, "Oi", &handle, &id) || !unwrap_handle(module, SCENE, handle, &scene))
        return NULL;
    PyObject *info = new_array(state_of(module)->object_dtype, 0, NULL);
    return keep_if(info && CALL(module, &self, rp_scene_object(scene, id, data_of(info))), info);
}

static PyObject *scene_objects(PyObject *module, PyObject *handle) {
    rp_scene *scene;
    rp_list infos = {0};
    call self;
    const bool ok =
        unwrap_handle(module, SCENE, handle, &scene) && CALL(module, &self, rp_scene_objects(scene, &infos));
    return adopt_list(module, ok, &infos, state_of(module)->object_dtype);
}

static PyObject *scene_bounds(PyObject *module, PyObject *handle) {
    rp_scene *scene;
    call self;
    PyObject *box = unwrap_handle(module, SCENE, handle, &scene) ? new_rows(2, 3) : NULL;
    return keep_if(box && CALL(module, &self, rp_scene_bounds(scene, data_of(box))), box);
}

PyMethodDef geometry_functions[] = {
    {"mesh_create", mesh_create, METH_VARARGS, NULL},
    {"points_or_lines_create", points_or_lines_create, METH_VARARGS, NULL},
    {"mesh_set_vertices", mesh_set_vertices, METH_VARARGS, NULL},
    {"mesh_describe", mesh_describe, METH_O, NULL},
    {"mesh_read", mesh_read, METH_VARARGS, NULL},
    {"scene_create", scene_create, METH_NOARGS, NULL},
    {"scene_close", scene_close, METH_O, NULL},
    {"scene_add", scene_add, METH_VARARGS, NULL},
    {"scene_next_id", scene_next_id, METH_O, NULL},
    {"scene_skip_ids", scene_skip_ids, METH_VARARGS, NULL},
    {"scene_set_transforms", scene_set_transforms, METH_VARARGS, NULL},
    {"scene_set_visible", scene_set_visible, METH_VARARGS, NULL},
    {"scene_remove", scene_remove, METH_VARARGS, NULL},
    {"scene_describe", scene_describe, METH_O, NULL},
    {"scene_object", scene_object, METH_VARARGS, NULL},
    {"scene_objects", scene_objects, METH_O, NULL},
    {"scene_bounds", scene_bounds, METH_O, NULL},
    {0},
};

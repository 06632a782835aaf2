/* Mesh data, which Python keeps, and the queries that read it.
 *
 * It comes as a tuple with an entry for each mesh: (mesh, attribute, uv, materials, material_indices,
 * normals). An attribute is None or (domain, array). `materials` is a tuple of ((r, g, b, a), texels or None,
 * (wrap u, wrap v)). Being tuples, they keep their arrays alive while the core reads them without the GIL. */
#include "binding/binding.h"

static bool refuse(const char *what) {
    PyErr_Format(PyExc_TypeError, "%s has the wrong type, dtype, layout or size", what);
    return false;
}

static bool find_number_type(PyArrayObject *array, rp_number *type) {
    static const int TYPES[] = {
        [RP_FLOAT64] = NPY_FLOAT64, [RP_FLOAT32] = NPY_FLOAT32, [RP_INT64] = NPY_INT64,
        [RP_INT32] = NPY_INT32,     [RP_UINT32] = NPY_UINT32,   [RP_INT16] = NPY_INT16,
        [RP_UINT16] = NPY_UINT16,   [RP_INT8] = NPY_INT8,       [RP_UINT8] = NPY_UINT8};
    const int own = PyArray_ISBOOL(array) ? NPY_UINT8 : PyArray_TYPE(array);
    for (*type = RP_FLOAT64; *type <= RP_UINT8; ++*type)
        if (PyArray_EquivTypenums(own, TYPES[*type]))
            return true;
    return false;
}

bool read_attribute(PyObject *pair, rp_mesh *mesh, rp_attribute *out) {
    PyArrayObject *array;
    int domain;
    if (pair == Py_None)
        return true;
    if (!PyTuple_Check(pair) || !PyArg_ParseTuple(pair, "iO!", &domain, &PyArray_Type, &array))
        return refuse("an attribute");
    const rp_mesh_info info = rp_mesh_describe(mesh);
    const size_t rows =
        domain == RP_PER_VERTEX ? info.vertex_count : info.triangle_count * (domain == RP_PER_CORNER ? 3 : 1);
    if (!PyArray_ISCARRAY_RO(array) || PyArray_NDIM(array) != 2 || (size_t)PyArray_DIM(array, 0) != rows ||
        !find_number_type(array, &out->type))
        return refuse("an attribute");
    out->values = PyArray_DATA(array);
    out->domain = (rp_domain)domain;
    out->width = (size_t)PyArray_DIM(array, 1);
    return true;
}

static bool read_material(PyObject *entry, rp_material *out) {
    PyObject *texels;
    int wraps[2];
    double *color = out->color;
    if (!PyTuple_Check(entry) ||
        !PyArg_ParseTuple(entry, "(dddd)O(ii)", color, color + 1, color + 2, color + 3, &texels, wraps,
                          wraps + 1) ||
        !read_array(texels, NPY_UINT8, 4, &(size_t){ANY_COUNT}, true, &out->texels))
        return refuse("a material");
    PyArrayObject *image = (PyArrayObject *)texels;
    if (out->texels && (PyArray_NDIM(image) != 3 || PyArray_DIM(image, 2) != 4))
        return refuse("a texture");
    out->width = out->texels ? (uint32_t)PyArray_DIM(image, 1) : 0;
    out->height = out->texels ? (uint32_t)PyArray_DIM(image, 0) : 0;
    out->wraps[0] = (rp_wrap)wraps[0];
    out->wraps[1] = (rp_wrap)wraps[1];
    return true;
}

static bool read_entry(PyObject *module, PyObject *entry, rp_mesh_data *out) {
    PyObject *handle, *attribute, *uv, *materials, *parts, *normals;
    if (!PyTuple_Check(entry) || !PyArg_ParseTuple(entry, "OOOO!OO", &handle, &attribute, &uv, &PyTuple_Type,
                                                   &materials, &parts, &normals))
        return refuse("a mesh's data");
    if (!unwrap_handle(module, MESH, handle, &out->mesh) ||
        !read_attribute(attribute, out->mesh, &out->attribute) || !read_attribute(uv, out->mesh, &out->uv) ||
        !read_attribute(normals, out->mesh, &out->normals))
        return false;
    out->material_count = (size_t)PyTuple_GET_SIZE(materials);
    if (!out->material_count)
        return true;
    rp_material *own = PyMem_Calloc(out->material_count, sizeof *own);
    out->materials = own;
    size_t count = ANY_COUNT;
    bool ok = own ? read_array(parts, NPY_UINT32, 1, &count, false, &out->material_indices)
                  : PyErr_NoMemory() != NULL;
    out->by_triangle = count != rp_mesh_count_parts(out->mesh);
    if (ok && out->by_triangle && count != rp_mesh_describe(out->mesh).triangle_count)
        ok = refuse("material_indices");
    for (size_t i = 0; ok && own && i < out->material_count; i++)
        ok = read_material(PyTuple_GET_ITEM(materials, i), &own[i]);
    return ok;
}

static void free_mesh_data(rp_mesh_data *meshes, size_t count) {
    for (size_t i = 0; meshes && i < count; i++)
        PyMem_Free((void *)meshes[i].materials);
    PyMem_Free(meshes);
}

static rp_mesh_data *read_mesh_data(PyObject *module, PyObject *entries) {
    const size_t count = (size_t)PyTuple_GET_SIZE(entries);
    rp_mesh_data *meshes = PyMem_Calloc(count + 1, sizeof *meshes);
    if (!meshes)
        PyErr_NoMemory();
    for (size_t i = 0; meshes && i < count; i++)
        if (!read_entry(module, PyTuple_GET_ITEM(entries, i), &meshes[i])) {
            free_mesh_data(meshes, count);
            return NULL;
        }
    return meshes;
}

/* Returns a row of `width` for each hit. */
static PyObject *interpolate(PyObject *module, PyObject *args) {
    PyObject *handle, *entries, *hits;
    rp_scene *scene = NULL;
    rp_fields fields;
    int quantity, nearest;
    npy_intp shape[2];
    if (!PyArg_ParseTuple(args, "OinO!Op", &handle, &quantity, &shape[1], &PyTuple_Type, &entries, &hits,
                          &nearest) ||
        (handle != Py_None && !unwrap_handle(module, SCENE, handle, &scene)) ||
        !view_fields(module, hits, &fields))
        return NULL;
    shape[0] = PyArray_SIZE((PyArrayObject *)hits);
    rp_mesh_data *meshes = read_mesh_data(module, entries);
    const rp_interpolation what = {(rp_quantity)quantity, (size_t)shape[1], meshes,
                                   (size_t)PyTuple_GET_SIZE(entries)};
    const bool whole = quantity == RP_INTEGERS || quantity == RP_POLYGONS;
    PyObject *values = meshes ? PyArray_SimpleNew(2, shape, whole ? NPY_INT64 : NPY_DOUBLE) : NULL;
    call self;
    values = keep_if(values && CALL(module, &self,
                                    (nearest ? rp_interpolate_nearest : rp_interpolate)(
                                        scene, &what, &fields, (size_t)shape[0], data_of(values))),
                     values);
    free_mesh_data(meshes, what.mesh_count);
    return values;
}

static PyObject *render(PyObject *module, PyObject *args) {
    PyObject *handle, *numbers, *entries, *color_map, *marks, *vertex_marks;
    rp_scene *scene;
    rp_camera_ex camera;
    rp_render_options options = {
        .color_count = ANY_COUNT, .mark_count = ANY_COUNT, .vertex_mark_count = ANY_COUNT};
    int coloring, tint, antialias, transparent, wireframe;
    if (!PyArg_ParseTuple(args, "OOiO!O(dd)OOpddppp", &handle, &numbers, &coloring, &PyTuple_Type, &entries,
                          &color_map, &options.limits[0], &options.limits[1], &marks, &vertex_marks, &tint,
                          &options.point_size, &options.line_width, &antialias, &transparent, &wireframe) ||
        !unwrap_handle(module, SCENE, handle, &scene) || !read_camera(numbers, &camera) ||
        !read_array(color_map, NPY_DOUBLE, 3, &options.color_count, true, &options.color_map) ||
        !read_array(marks, NPY_INT32, 2, &options.mark_count, false, &options.marks) ||
        !read_array(vertex_marks, NPY_INT32, 2, &options.vertex_mark_count, false, &options.vertex_marks))
        return NULL;
    rp_mesh_data *meshes = read_mesh_data(module, entries);
    options.meshes = meshes;
    options.mesh_count = (size_t)PyTuple_GET_SIZE(entries);
    options.coloring = (rp_coloring)coloring;
    options.tint = tint;
    options.antialias = antialias;
    options.transparent = transparent;
    const rp_render_options_ex all = {options, wireframe};
    npy_intp shape[3] = {camera.base.height, camera.base.width, 4};
    PyObject *image = meshes ? PyArray_SimpleNew(3, shape, NPY_UINT8) : NULL;
    call self;
    image =
        keep_if(image && CALL(module, &self, rp_render_with(scene, &camera, &all, data_of(image))), image);
    free_mesh_data(meshes, options.mesh_count);
    return image;
}

PyMethodDef data_functions[] = {
    {"interpolate", interpolate, METH_VARARGS, NULL}, {"render", render, METH_VARARGS, NULL}, {0}};

/* The module itself: its state, dtypes and constants. */
#define BINDING_OWNS_NUMPY
#include "binding/binding.h"

typedef struct field {
    const char *name, *format;
    size_t offset;
} field;

#define FIELD(type, name, format)                                                                            \
    { #name, format, offsetof(type, name) }

static const field HIT_FIELDS[] = {FIELD(rp_hit, hit, "?"),         FIELD(rp_hit, front, "?"),
                                   FIELD(rp_hit, ray, "i4"),        FIELD(rp_hit, object, "i4"),
                                   FIELD(rp_hit, part, "i4"),       FIELD(rp_hit, triangle, "i4"),
                                   FIELD(rp_hit, t, "f8"),          FIELD(rp_hit, u, "f8"),
                                   FIELD(rp_hit, v, "f8"),          FIELD(rp_hit, position, "(3,)f8"),
                                   FIELD(rp_hit, normal, "(3,)f4"), {0}};
static const field ID_FIELDS[] = {
    FIELD(rp_triangle_id, object, "i4"), FIELD(rp_triangle_id, triangle, "i4"), {0}};
static const field VERTEX_FIELDS[] = {
    FIELD(rp_vertex_id, object, "i4"), FIELD(rp_vertex_id, index, "i4"), {0}};
static const field BOX_FIELDS[] = {FIELD(rp_box_result, object, "i4"),
                                   FIELD(rp_box_result, cluster, "i4"),
                                   FIELD(rp_box_result, passed, "?"),
                                   {0}};
static const field SNAP_FIELDS[] = {FIELD(rp_snap_hit, hit, "?"),           FIELD(rp_snap_hit, object, "i4"),
                                    FIELD(rp_snap_hit, index, "i4"),        FIELD(rp_snap_hit, other, "i4"),
                                    FIELD(rp_snap_hit, primitive, "i4"),    FIELD(rp_snap_hit, u, "f8"),
                                    FIELD(rp_snap_hit, distance, "f8"),     FIELD(rp_snap_hit, t, "f8"),
                                    FIELD(rp_snap_hit, position, "(3,)f8"), {0}};
static const field OBJECT_FIELDS[] = {FIELD(rp_object_info, transform, "(4,4)f8"),
                                      FIELD(rp_object_info, id, "i4"),
                                      FIELD(rp_object_info, visible, "?"),
                                      {0}};
static const field CONTACT_FIELDS[] = {FIELD(rp_contact, hit, "?"),
                                       FIELD(rp_contact, nested, "?"),
                                       FIELD(rp_contact, objects, "(2,)i4"),
                                       FIELD(rp_contact, triangles, "(2,)i4"),
                                       FIELD(rp_contact, distance, "f8"),
                                       FIELD(rp_contact, positions, "(2,3)f8"),
                                       {0}};
static const field INTERSECTION_FIELDS[] = {FIELD(rp_intersecting_pair, objects, "(2,)i4"),
                                            FIELD(rp_intersecting_pair, triangles, "(2,)i4"),
                                            FIELD(rp_intersecting_pair, coplanar, "?"),
                                            FIELD(rp_intersecting_pair, segment, "(2,3)f8"),
                                            {0}};
static const field LOOP_FIELDS[] = {FIELD(rp_loop, plane, "i4"), FIELD(rp_loop, object, "i4"),
                                    FIELD(rp_loop, start, "i4"), FIELD(rp_loop, stop, "i4"),
                                    FIELD(rp_loop, closed, "?"), FIELD(rp_loop, length, "f8"),
                                    FIELD(rp_loop, area, "f8"),  {0}};

/* Takes over `item`. */
static bool append(PyObject *list, PyObject *item) {
    const bool ok = item && PyList_Append(list, item) == 0;
    Py_XDECREF(item);
    return ok;
}

static bool make_dtype(const field *fields, size_t size, PyArray_Descr **dtype) {
    PyObject *spec =
        Py_BuildValue("{s[]s[]s[]sn}", "names", "formats", "offsets", "itemsize", (Py_ssize_t)size);
    bool ok = spec;
    for (; ok && fields->name; fields++)
        ok = append(PyDict_GetItemString(spec, "names"), PyUnicode_FromString(fields->name)) &&
             append(PyDict_GetItemString(spec, "formats"), PyUnicode_FromString(fields->format)) &&
             append(PyDict_GetItemString(spec, "offsets"), PyLong_FromSize_t(fields->offset));
    ok = ok && PyArray_DescrConverter(spec, dtype);
    Py_XDECREF(spec);
    return ok;
}

/* An array of this dtype has a last axis of two doubles. */
static bool make_xy_dtype(PyArray_Descr **dtype) {
    PyObject *spec = PyUnicode_FromString("(2,)f8");
    const bool ok = spec && PyArray_DescrConverter(spec, dtype);
    Py_XDECREF(spec);
    return ok;
}

static bool add_methods(PyObject *module) {
    PyObject *methods = PyList_New(0);
    bool ok = methods;
    for (int method = RP_METHOD_FRMP; ok && method < RP_METHOD_COUNT; method++) {
        const rp_method_info *info = rp_method_describe((rp_method)method);
        ok = append(methods,
                    Py_BuildValue("siiii", info->name, method, info->needs_gl, info->drills, info->casts));
    }
    ok = ok && PyModule_AddObjectRef(module, "METHODS", methods) == 0;
    Py_XDECREF(methods);
    return ok;
}

/* Takes over `value`. */
static bool add_value(PyObject *module, const char *name, PyObject *value) {
    const bool ok = value && PyModule_AddObjectRef(module, name, value) == 0;
    Py_XDECREF(value);
    return ok;
}

/* For each enum of raypick.h, a dict from what Python users write to its values. */
static bool add_enums(PyObject *module) {
    return add_value(module, "FACES",
                     Py_BuildValue("{sisisi}", "both", RP_FACES_BOTH, "front", RP_FACES_FRONT, "back",
                                   RP_FACES_BACK)) &&
           add_value(module, "CULLS",
                     Py_BuildValue("{sisi}", "pixel", RP_CULL_PIXEL, "view", RP_CULL_VIEW)) &&
           add_value(
               module, "LAYERS",
               Py_BuildValue("{iiiiii}", 0, RP_LAYERS_NONE, 1, RP_LAYERS_OBJECTS, 2, RP_LAYERS_CLUSTERS)) &&
           add_value(module, "INTERSECTS",
                     Py_BuildValue("{sisi}", "watertight", RP_INTERSECT_WATERTIGHT, "moller_trumbore",
                                   RP_INTERSECT_MOLLER_TRUMBORE)) &&
           add_value(module, "SPACES",
                     Py_BuildValue("{sisi}", "object", RP_SPACE_OBJECT, "view", RP_SPACE_VIEW)) &&
           add_value(module, "DEPTH_FORMATS",
                     Py_BuildValue("{Oisisisisi}", Py_None, RP_DEPTH_LOSSLESS, "unorm16", RP_DEPTH_UNORM16,
                                   "unorm24", RP_DEPTH_UNORM24, "float32", RP_DEPTH_FLOAT32,
                                   "reversed_float32", RP_DEPTH_REVERSED_FLOAT32)) &&
           add_value(module, "RULES",
                     Py_BuildValue("{Oisisisi}", Py_None, RP_RULE_DEFAULT, "parity", RP_RULE_PARITY,
                                   "winding", RP_RULE_WINDING, "side", RP_RULE_SIDE)) &&
           add_value(module, "CLOSEST_TARGETS",
                     Py_BuildValue("{Oisisi}", Py_None, RP_CLOSEST_TO_DEFAULT, "triangles",
                                   RP_CLOSEST_TO_TRIANGLES, "all", RP_CLOSEST_TO_ALL)) &&
           add_value(module, "DOMAINS",
                     Py_BuildValue("{sisisi}", "vertex_data", RP_PER_VERTEX, "corner_data", RP_PER_CORNER,
                                   "triangle_data", RP_PER_TRIANGLE)) &&
           add_value(module, "LENSES",
                     Py_BuildValue("{sisisi}", "opencv", RP_LENS_OPENCV, "fisheye", RP_LENS_FISHEYE,
                                   "panorama", RP_LENS_PANORAMA)) &&
           add_value(module, "WRAPS",
                     Py_BuildValue("{sisisi}", "repeat", RP_WRAP_REPEAT, "clamp", RP_WRAP_CLAMP, "mirror",
                                   RP_WRAP_MIRROR)) &&
           add_value(module, "NEAREST_WRAPS",
                     Py_BuildValue("{sisisi}", "repeat", RP_WRAP_REPEAT_NEAREST, "clamp",
                                   RP_WRAP_CLAMP_NEAREST, "mirror", RP_WRAP_MIRROR_NEAREST)) &&
           add_value(module, "QUANTITIES",
                     Py_BuildValue("{sisisisisi}", "reals", RP_REALS, "integers", RP_INTEGERS, "polygon",
                                   RP_POLYGONS, "normal", RP_NORMALS, "color", RP_COLORS)) &&
           add_value(module, "SNAP_TARGETS",
                     Py_BuildValue("{sisisi}", "both", RP_SNAP_TO_BOTH, "vertex", RP_SNAP_TO_VERTEX, "edge",
                                   RP_SNAP_TO_EDGE)) &&
           add_value(module, "PREFERENCES",
                     Py_BuildValue("{sisi}", "cursor", RP_PREFER_CURSOR, "eye", RP_PREFER_EYE)) &&
           add_value(module, "COLORINGS",
                     Py_BuildValue("{sisisisi}", "own", RP_COLOR_OWN, "rgb", RP_COLOR_RGB, "scalars",
                                   RP_COLOR_SCALARS, "normals", RP_COLOR_NORMALS)) &&
           add_value(module, "BACKENDS",
                     Py_BuildValue("{sisisi}", "auto", RP_BACKEND_AUTO, "egl", RP_BACKEND_EGL, "glfw",
                                   RP_BACKEND_GLFW));
}

/* Hits, snaps and contacts are returned in these dtypes from now on. They are HIT_LAYOUT, SNAP_LAYOUT and
 * CONTACT_LAYOUT with a scalar type that Python defines. */
static PyObject *use_dtypes(PyObject *module, PyObject *args) {
    module_state *state = state_of(module);
    PyArray_Descr *hits, *snaps, *contacts;
    if (!PyArg_ParseTuple(args, "O!O!O!", &PyArrayDescr_Type, &hits, &PyArrayDescr_Type, &snaps,
                          &PyArrayDescr_Type, &contacts))
        return NULL;
    if (!PyArray_EquivTypes(hits, state->hit_dtype) || !PyArray_EquivTypes(snaps, state->snap_dtype) ||
        !PyArray_EquivTypes(contacts, state->contact_dtype))
        return PyErr_Format(PyExc_TypeError,
                            "the dtypes must equal HIT_LAYOUT, SNAP_LAYOUT and CONTACT_LAYOUT");
    Py_SETREF(state->hit_dtype, (PyArray_Descr *)Py_NewRef(hits));
    Py_SETREF(state->snap_dtype, (PyArray_Descr *)Py_NewRef(snaps));
    Py_SETREF(state->contact_dtype, (PyArray_Descr *)Py_NewRef(contacts));
    Py_RETURN_NONE;
}

static PyMethodDef dtype_functions[] = {{"use_dtypes", use_dtypes, METH_VARARGS, NULL}, {0}};

static int execute(PyObject *module) {
    module_state *state = state_of(module);
    if (_import_array() < 0 || add_handle_types(module) < 0)
        return -1;
    watch_exit();
    state->context_error = PyErr_NewExceptionWithDoc("raypick.ContextError",
                                                     "OpenGL is missing, failed, or cannot be used here.",
                                                     PyExc_RuntimeError, NULL);
    const bool ok =
        state->context_error && make_dtype(HIT_FIELDS, sizeof(rp_hit), &state->hit_dtype) &&
        make_dtype(ID_FIELDS, sizeof(rp_triangle_id), &state->id_dtype) &&
        make_dtype(SNAP_FIELDS, sizeof(rp_snap_hit), &state->snap_dtype) &&
        make_dtype(VERTEX_FIELDS, sizeof(rp_vertex_id), &state->vertex_dtype) &&
        make_dtype(OBJECT_FIELDS, sizeof(rp_object_info), &state->object_dtype) &&
        make_dtype(BOX_FIELDS, sizeof(rp_box_result), &state->box_dtype) &&
        make_dtype(CONTACT_FIELDS, sizeof(rp_contact), &state->contact_dtype) &&
        make_dtype(INTERSECTION_FIELDS, sizeof(rp_intersecting_pair), &state->intersection_dtype) &&
        make_dtype(LOOP_FIELDS, sizeof(rp_loop), &state->loop_dtype) && make_xy_dtype(&state->xy_dtype) &&
        add_allocator(module) && add_methods(module) && add_enums(module);
    return ok && PyModule_AddObjectRef(module, "ContextError", state->context_error) == 0 &&
                   PyModule_AddObjectRef(module, "HIT_LAYOUT", (PyObject *)state->hit_dtype) == 0 &&
                   PyModule_AddObjectRef(module, "ID_DTYPE", (PyObject *)state->id_dtype) == 0 &&
                   PyModule_AddObjectRef(module, "SNAP_LAYOUT", (PyObject *)state->snap_dtype) == 0 &&
                   PyModule_AddObjectRef(module, "VERTEX_DTYPE", (PyObject *)state->vertex_dtype) == 0 &&
                   PyModule_AddObjectRef(module, "CONTACT_LAYOUT", (PyObject *)state->contact_dtype) == 0 &&
                   PyModule_AddObjectRef(module, "INTERSECTION_DTYPE",
                                         (PyObject *)state->intersection_dtype) == 0 &&
                   PyModule_AddIntMacro(module, RP_MAX_TRIANGLES) == 0 &&
                   PyModule_AddIntMacro(module, RP_MAX_VERTICES) == 0 &&
                   PyModule_AddIntMacro(module, RP_MAX_OBJECTS) == 0 &&
                   PyModule_AddIntMacro(module, RP_MAX_RAYS) == 0 &&
                   PyModule_AddIntMacro(module, RP_MAX_IMAGE_SIDE) == 0 &&
                   PyModule_AddIntMacro(module, RP_MAX_SUBPIXEL_BITS) == 0 &&
                   PyModule_AddIntMacro(module, RP_LARGE_BATCH) == 0 &&
                   PyModule_AddFunctions(module, dtype_functions) == 0 &&
                   PyModule_AddFunctions(module, camera_functions) == 0 &&
                   PyModule_AddFunctions(module, contact_functions) == 0 &&
                   PyModule_AddFunctions(module, data_functions) == 0 &&
                   PyModule_AddFunctions(module, file_functions) == 0 &&
                   PyModule_AddFunctions(module, geometry_functions) == 0 &&
                   PyModule_AddFunctions(module, pixel_functions) == 0 &&
                   PyModule_AddFunctions(module, point_functions) == 0 &&
                   PyModule_AddFunctions(module, ray_functions) == 0 &&
                   PyModule_AddFunctions(module, subset_functions) == 0 &&
                   PyModule_AddFunctions(module, surface_functions) == 0 &&
                   PyModule_AddFunctions(module, system_functions) == 0
               ? 0
               : -1;
}

static int traverse(PyObject *module, visitproc visit, void *arg) {
    module_state *state = state_of(module);
    for (int kind = 0; kind < HANDLE_KINDS; kind++)
        Py_VISIT(state->types[kind]);
    Py_VISIT(state->context_error);
    return 0;
}

static int clear(PyObject *module) {
    module_state *state = state_of(module);
    for (int kind = 0; kind < HANDLE_KINDS; kind++)
        Py_CLEAR(state->types[kind]);
    Py_CLEAR(state->context_error);
    Py_CLEAR(state->allocator);
    Py_CLEAR(state->hit_dtype);
    Py_CLEAR(state->snap_dtype);
    Py_CLEAR(state->id_dtype);
    Py_CLEAR(state->vertex_dtype);
    Py_CLEAR(state->object_dtype);
    Py_CLEAR(state->box_dtype);
    Py_CLEAR(state->contact_dtype);
    Py_CLEAR(state->intersection_dtype);
    Py_CLEAR(state->loop_dtype);
    Py_CLEAR(state->xy_dtype);
    return 0;
}

static void release(void *module) {
    clear(module);
}

static PyModuleDef_Slot slots[] = {{Py_mod_exec, (void *)execute}, {0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT,
                                 .m_name = "raypick._core",
                                 .m_size = sizeof(module_state),
                                 .m_methods = call_functions,
                                 .m_slots = slots,
                                 .m_traverse = traverse,
                                 .m_clear = clear,
                                 .m_free = release};

PyMODINIT_FUNC PyInit__core(void) {
    return PyModuleDef_Init(&definition);
}

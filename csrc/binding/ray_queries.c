/* The queries that cast rays. Their arguments are read by hand, since PyArg_ParseTuple would be a
 * fifth of the cost of casting one ray. */
#include "binding/ray_arguments.h"

typedef struct ray_call {
    rp_scene *scene;
    rp_context *context;
    rp_options options;
    bool leave, skip_invalid;
    PyObject *last;      /* the query's own last argument: `fields` for cast, `touches` for cast_all */
    rp_camera_ex camera; /* these two are for sees */
    rp_sight_options sight;
    ray_arguments batch;
} ray_call;

typedef PyObject *(*answer_function)(PyObject *module, const ray_call *asked);

static PyObject *new_flags(const ray_call *asked) {
    return PyArray_SimpleNew(asked->batch.axes, asked->batch.shape, NPY_BOOL);
}

static PyObject *answer_cast(PyObject *module, const ray_call *asked) {
    const rp_rays_ex *rays = &asked->batch.rays;
    call self;
    if (asked->last != Py_None) {
        rp_fields fields;
        PyObject *records =
            new_fields(module, asked->last, asked->batch.axes, asked->batch.shape, false, &fields);
        return unboxed(keep_if(records && CALL(module, &self,
                                               rp_cast_records(asked->scene, asked->context, rays,
                                                               &asked->options, &fields, data_of(records))),
                               records));
    }
    if (asked->batch.axes == 0) { /* one record needs no array around it */
        rp_hit hit;
        return CALL(module, &self, rp_cast_ex(asked->scene, asked->context, rays, &asked->options, &hit))
                   ? untracked(PyArray_Scalar(&hit, state_of(module)->hit_dtype, NULL))
                   : NULL;
    }
    PyObject *hits = new_hits(module, asked->batch.axes, asked->batch.shape);
    return keep_if(hits &&
                       CALL(module, &self,
                            rp_cast_ex(asked->scene, asked->context, rays, &asked->options, data_of(hits))),
                   hits);
}

static PyObject *answer_occluded(PyObject *module, const ray_call *asked) {
    PyObject *flags = new_flags(asked);
    call self;
    return unboxed(keep_if(flags && CALL(module, &self,
                                         rp_occluded_ex(asked->scene, asked->context, &asked->batch.rays,
                                                        &asked->options, data_of(flags))),
                           flags));
}

static PyObject *answer_cast_all(PyObject *module, const ray_call *asked) {
    const bool touches = asked->last == Py_True;
    rp_list hits = {0};
    call self;
    return adopt_list(
        module,
        CALL(module, &self,
             rp_cast_all_ex(asked->scene, &asked->batch.rays, asked->options.faces, touches, &hits)),
        &hits, state_of(module)->hit_dtype);
}

static PyObject *answer_sees(PyObject *module, const ray_call *asked) {
    PyObject *flags = new_flags(asked);
    call self;
    return unboxed(keep_if(flags && CALL(module, &self,
                                         rp_sees_with(asked->scene, &asked->camera, &asked->batch.rays,
                                                      &asked->sight, data_of(flags))),
                           flags));
}

/* `args` is the converter, and then `count` arrays. */
static PyObject *answer_for(PyObject *module, ray_call *asked, PyObject *const *args, int count,
                            answer_function answer) {
    PyObject *result = NULL;
    if (read_rays(args[0], args + 1, count, &asked->batch)) {
        asked->batch.rays.leave |= asked->leave;
        asked->batch.rays.skip_invalid = asked->skip_invalid;
        result = answer(module, asked);
    }
    Py_XDECREF(asked->batch.converted);
    return result;
}

/* The arguments are (scene, context, method, faces, leave, skip_invalid, last, convert, origins, directions,
 * t_min, t_max). */
static PyObject *query_rays(PyObject *module, PyObject *const *args, Py_ssize_t count,
                            answer_function answer) {
    ray_call asked;
    if (count != 8 + RAY_ARGUMENTS)
        return PyErr_Format(PyExc_TypeError, "a ray query takes %d arguments", 8 + RAY_ARGUMENTS);
    asked.options =
        (rp_options){.method = (rp_method)PyLong_AsLong(args[2]), .faces = (rp_faces)PyLong_AsLong(args[3])};
    asked.leave = PyObject_IsTrue(args[4]) > 0;
    asked.skip_invalid = args[5] == Py_True;
    asked.last = args[6];
    if (PyErr_Occurred() || !unwrap_handle(module, SCENE, args[0], &asked.scene) ||
        !unwrap_handle(module, CONTEXT, args[1], &asked.context))
        return NULL;
    return answer_for(module, &asked, args + 7, RAY_ARGUMENTS, answer);
}

static PyObject *cast(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_rays(module, args, count, answer_cast);
}

static PyObject *occluded(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_rays(module, args, count, answer_occluded);
}

static PyObject *cast_all(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_rays(module, args, count, answer_cast_all);
}

/* The arguments are (scene, camera, sight, skip_invalid, convert, points). */
static PyObject *sees(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    ray_call asked = {0};
    if (count != 6)
        return PyErr_Format(PyExc_TypeError, "sees takes 6 arguments");
    if (!unwrap_handle(module, SCENE, args[0], &asked.scene) || !read_camera(args[1], &asked.camera) ||
        !read_sight(args[2], &asked.sight))
        return NULL;
    asked.skip_invalid = args[3] == Py_True;
    return answer_for(module, &asked, args + 4, 1, answer_sees);
}

PyMethodDef ray_functions[] = {
    FAST_FUNCTION(cast), FAST_FUNCTION(occluded), FAST_FUNCTION(cast_all), FAST_FUNCTION(sees), {0}};

/* The formats that the options of a raster method choose, and projected depth in them. */
#ifndef RP_FORMATS_H
#define RP_FORMATS_H

#include "camera/camera.h"
#include "gl/context/context.h"

typedef struct rp_depth_storage {
    GLenum format;    /* of the attachment */
    GLenum read_type; /* in which glReadPixels gives all its bits */
    GLenum nearer;    /* the depth test */
    float cleared;    /* the far plane's value. A fragment that has it fails the test, and is a miss */
    double steps;     /* from 0 to 1 in a normalised format; 0 for floats */
} rp_depth_storage;

const rp_depth_storage *rp_depth_storage_of(rp_depth_format format);
rp_formats rp_formats_of(const rp_method_options *options);

/* The uniform of raster_ids.frag that takes a depth to the value to store. `base` and `unit` are those of the
 * shader's depths. */
void rp_find_depth_projection(const rp_camera_frame *camera, rp_depth_format format, double base, double unit,
                              float projection[3]);
/* The value from 0 to 1 in the depth buffer, from the 32 bits that were read back. */
double rp_stored_depth(rp_depth_format format, uint32_t bits);
/* The world distance along the view axis that such a value stands for. */
double rp_unproject_depth(const rp_camera_frame *camera, rp_depth_format format, double stored);

#endif

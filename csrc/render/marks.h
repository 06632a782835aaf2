/* The triangles and vertices that a picture marks. */
#ifndef RP_MARKS_H
#define RP_MARKS_H

#include "scene/scene.h"

/* Sorted pairs of an object's id, and a triangle or a vertex. */
typedef struct rp_marks {
    const rp_triangle_id *items;
    size_t count;
} rp_marks;

/* Checks the marks of triangles, or else of vertices. If they are out of order, a sorted copy is made in
 * `storage`, which the caller clears. */
rp_status rp_read_marks(const rp_scene *scene, const void *given, size_t count, bool of_vertices,
                        rp_list *storage, rp_marks *marks);
/* Those of one object. */
rp_marks rp_marks_of(rp_marks marks, int32_t object);
/* Whether one object's marks have this triangle or vertex. */
bool rp_is_marked(rp_marks own, size_t index);

/* Draws a dot of a colour over a finished picture for each marked triangle that pixel centres could miss, or
 * for each marked vertex of a triangle. Hidden ones are left out. */
rp_status rp_draw_dots(rp_scene *scene, const rp_camera_frame *camera, rp_marks marks, bool of_vertices,
                       double radius, const uint8_t color[4], uint8_t *rgba);

#endif

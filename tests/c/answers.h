/* The answers of every CPU query to one fixed input, for comparing builds and floating-point modes. */
#ifndef TEST_ANSWERS_H
#define TEST_ANSWERS_H

#include <stddef.h>

/* Makes the input. It uses no libm, so it is the same bits on every system. */
void prepare_answers(void);
/* Does no arithmetic of its own. A name that starts with "libm-" is of doubles that depend on atan2 or pow.
 */
void give_answers(void (*take)(void *data, const char *name, const void *bytes, size_t size), void *data);

#endif

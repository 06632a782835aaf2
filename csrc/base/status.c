#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static _Thread_local char message[RP_MESSAGE_SIZE];

void rp_set_error(const char *format, ...) {
    char text[RP_MESSAGE_SIZE]; /* the arguments may point into the old message */
    va_list values;
    va_start(values, format);
    (void)vsnprintf(text, sizeof text, format, values);
    va_end(values);
    memcpy(message, text, strlen(text) + 1);
}

const char *rp_last_error(void) {
    return message;
}

void rp_assertion_failed(const char *condition, const char *file, int line) {
    (void)fprintf(stderr, "%s:%d: raypick's assertion failed: %s\n", file, line, condition);
    abort();
}

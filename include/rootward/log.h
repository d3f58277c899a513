/* One line per event on standard error. Any thread but a poll loop. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

typedef enum rw_level { RW_LOG_ERROR, RW_LOG_WARNING, RW_LOG_INFO, RW_LOG_DEBUG } rw_level_t;

void rw_log_set_level(rw_level_t level);
bool rw_log_enabled(rw_level_t level);
/* Control characters are escaped. Above debug, each call site (told by its format) is
 * rate-limited. */
void rw_log_write(rw_level_t level, const char *format, ...) RW_PRINTF(2, 3);

/* The arguments are evaluated only if the line is wanted. */
#define rw_log(level, ...) (rw_log_enabled(level) ? rw_log_write((level), __VA_ARGS__) : (void)0)

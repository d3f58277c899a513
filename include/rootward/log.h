/* One line per event on standard error. Any thread but a poll loop. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

typedef enum rw_level { RW_LOG_ERROR, RW_LOG_WARNING, RW_LOG_INFO, RW_LOG_DEBUG } rw_level_t;

/* For a server, before it has threads. From now on a line starts with its syslog priority if
 * standard error leads to the journal, which keeps the time itself, and else with the time. */
void rw_log_start_stamping(void);
void rw_log_set_level(rw_level_t level);
bool rw_log_enabled(rw_level_t level);
/* Control characters are escaped. Above debug, each call site (told by its format) may write
 * `burst` lines at once, and then two a second. */
void rw_log_write(rw_level_t level, unsigned burst, const char *format, ...) RW_PRINTF(3, 4);

/* The arguments are evaluated only if the line is wanted. */
#define rw_log_limited(level, burst, ...)                                                          \
	(rw_log_enabled(level) ? rw_log_write((level), (burst), __VA_ARGS__) : (void)0)
/* A start may write one line for each configured zone. */
#define rw_log(level, ...) rw_log_limited((level), 1000, __VA_ARGS__)
/* For an event that a client or a remote server can bring about at will. */
#define rw_log_provoked(level, ...) rw_log_limited((level), 20, __VA_ARGS__)

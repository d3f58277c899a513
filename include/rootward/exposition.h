/* Writes Prometheus's text format, version 0.0.4. Any thread. */
#pragma once

#include <stdio.h>

#include "rootward/histogram.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_MONITOR);

#define RW_EXPOSITION_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Names and values in turn. A value may hold any bytes. */
typedef const char *const *rw_labels_t;
#define RW_LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The samples of one name, which stand together. The first one writes the heading, so a family
 * without samples leaves no trace. It is a counter if its name ends in "_total". */
typedef struct rw_family {
	FILE *out;
	const char *name;
	const char *help; /* one line, without a backslash */
	bool has_heading;
} rw_family_t;

/* `labels` may be NULL. */
void rw_family_count(rw_family_t *family, rw_labels_t labels, uint64_t count);
/* In seconds. */
void rw_family_time(rw_family_t *family, rw_labels_t labels, uint64_t time_us);
/* A sample for each of `states`, which end with NULL: 1 for the current one, else 0. */
void rw_family_state(rw_family_t *family, const char *const *states, const char *current);
/* The family's only content. */
void rw_family_histogram(rw_family_t *family, const rw_histogram_t *histogram);

/* Looking into the resolver, for an operator: what it has cached, and how it would resolve a name.
 * The JSON is that of docs/operations.md. The maintenance thread calls, and is RCU-online. */
#pragma once

#include <jansson.h>

#include "rootward/layer.h"
#include "rootward/resolver.h"

RW_LAYER(RW_LAYER_RESOLVER);

/* A walk through the cache. A plain value: set the first two fields, and zero the rest. */
typedef struct rw_dump {
	rw_cache_t *cache;
	uint8_t top[RW_NAME_MAX]; /* only entries at or beneath it */
	size_t cursor;
	bool has_lost_rows; /* for lack of memory */
} rw_dump_t;

/* Adds the next entries to the list, in a few milliseconds. False after the last. */
bool rw_dump_next(rw_dump_t *dump, json_t *rows);

/* One resolution by an engine of its own, which shares the config with the resolver, but nothing
 * that either has learned. */
typedef struct rw_trace rw_trace_t;

/* The loop and the tables outlive the trace. */
typedef struct rw_trace_setup {
	uv_loop_t *loop;
	const rw_tables_t *tables;
	const uint8_t *name; /* copied */
	uint16_t type;
	/* Called once, from the loop. It takes the report, which is NULL if memory ran out. */
	void (*done)(void *context, json_t *report);
	void *context;
} rw_trace_setup_t;

rw_trace_t *rw_resolver_trace(const rw_resolver_t *resolver, const rw_trace_setup_t *setup,
			      rw_error_t *error);
/* In `done` or at any other time before the resolver goes. The memory goes once the loop has turned
 * again. */
void rw_trace_close(rw_trace_t *trace);

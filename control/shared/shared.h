#pragma once

#include <sys/queue.h>

#include "rootward/shared.h"

typedef struct rw_shared_counters {
#define RW_FIELD(name) rw_counter_t name;
	RW_SHARED_COUNTERS(RW_FIELD)
#undef RW_FIELD
} rw_shared_counters_t;

struct rw_shared {
	const rw_redis_config_t *config;
	LIST_HEAD(, rw_flush) flushes;
	/* Atomic. */
	size_t clients_up;
	int announced;

	size_t client_count;
	rw_shared_counters_t counters[]; /* of each client */
};

/* A client's thread tells of each change. The log has one line for all threads. */
void rw_shared_note_up(rw_shared_t *shared);
void rw_shared_note_down(rw_shared_t *shared, bool was_up, const char *cause);

/* flush.c */
void rw_shared_end_flushes(rw_shared_t *shared);

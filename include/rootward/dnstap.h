/* dnstap: a thread that takes the messages from all taps and writes them to a collector's socket.
 * It connects, and connects again, by itself. The main thread calls. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"
#include "rootward/tap.h"

RW_LAYER(RW_LAYER_MONITOR);

typedef struct rw_dnstap rw_dnstap_t;

typedef struct rw_dnstap_setup {
	const char *socket;   /* outlives the writer, as does the identity */
	const char *identity; /* NULL for the host's name */
	size_t tap_count;
} rw_dnstap_setup_t;

typedef struct rw_dnstap_stats {
	uint64_t connected; /* 0 or 1 */
	uint64_t written;
	uint64_t dropped_ring_full;
	uint64_t dropped_no_collector;
} rw_dnstap_stats_t;

rw_dnstap_t *rw_dnstap_new(const rw_dnstap_setup_t *setup, rw_error_t *error);
bool rw_dnstap_start(rw_dnstap_t *dnstap, rw_error_t *error);
/* After the producers have stopped. Writes what waits, for at most a second. Takes NULL too. */
void rw_dnstap_free(rw_dnstap_t *dnstap);

/* The writer owns them. Each is for one thread. */
rw_tap_t *const *rw_dnstap_taps(const rw_dnstap_t *dnstap);
void rw_dnstap_read_stats(const rw_dnstap_t *dnstap, rw_dnstap_stats_t *stats);

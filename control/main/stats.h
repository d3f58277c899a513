/* Every counter of the server at about one moment, as plain values for any renderer. The
 * maintenance thread calls. */
#pragma once

#include "server.h"

typedef struct rw_stats {
	rw_traffic_t total; /* exactly the sum of the workers and the stream thread */
	rw_traffic_t workers[RW_WORKERS_MAX];
	rw_traffic_t stream_traffic;
	size_t worker_count;
	rw_stream_stats_t stream;
	rw_cache_stats_t cache;
	rw_resolver_stats_t resolver;
	rw_shared_stats_t shared;
	uint64_t fingerprint;
	rw_track_stats_t tracking;
	rw_track_census_t tracked;
	rw_port_stats_t ports[RW_PORTS_MAX];
	const char *port_names[RW_PORTS_MAX]; /* the config's */
	size_t port_count;
	rw_dnstap_stats_t dnstap;
	rw_reloads_t reloads;
	uint64_t health_probes;
} rw_stats_t;

void rw_stats_gather(rw_stats_t *stats, const rw_server_t *server);

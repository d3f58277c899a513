#include "stats.h"

static void add_counters(rw_counter_t *sums, const rw_counter_t *counters, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		rw_counter_add(&sums[i], rw_counter_get(&counters[i]));
	}
}

static void add_traffic(rw_traffic_t *sum, const rw_traffic_t *traffic)
{
	add_counters(sum->queries, traffic->queries, RW_COUNT_OF(sum->queries));
	add_counters(&sum->hits, &traffic->hits, 1);
	add_counters(&sum->misses, &traffic->misses, 1);
	add_counters(&sum->local, &traffic->local, 1);
	add_counters(&sum->dns64, &traffic->dns64, 1);
	add_counters(&sum->local_root, &traffic->local_root, 1);
	add_counters(&sum->ring_full, &traffic->ring_full, 1);
	add_counters(&sum->truncated, &traffic->truncated, 1);
	add_counters(&sum->slipped, &traffic->slipped, 1);
	add_counters(&sum->valid_cookies, &traffic->valid_cookies, 1);
	add_counters(sum->replies, traffic->replies, RW_COUNT_OF(sum->replies));
	add_counters(sum->drops, traffic->drops, RW_COUNT_OF(sum->drops));
	add_counters(&sum->passes, &traffic->passes, 1);
	add_counters(sum->types, traffic->types, RW_COUNT_OF(sum->types));
	rw_histogram_merge(&sum->pass_times, &traffic->pass_times);
	rw_histogram_merge(&sum->miss_times, &traffic->miss_times);
}

static void gather_ports(rw_stats_t *stats, const rw_server_t *server)
{
	stats->port_count = server->start_config->dataplane.ports.count;
	for (size_t i = 0; i < stats->port_count; i++) {
		const rw_port_setup_t *port = &server->start_config->dataplane.ports.items[i];
		stats->port_names[i] = port->interface != NULL ? port->interface : port->device;
		server->workers->read_port(server->workers, i, &stats->ports[i]);
		stats->ports[i].link_losses = server->health.link_losses[i];
	}
}

void rw_stats_gather(rw_stats_t *stats, const rw_server_t *server)
{
	memset(stats, 0, sizeof(*stats));
	stats->worker_count = server->start_config->dataplane.workers;
	for (size_t i = 0; i < stats->worker_count; i++) {
		add_traffic(&stats->workers[i], &server->worker_traffic[i]);
		add_traffic(&stats->total, &stats->workers[i]);
	}
	add_traffic(&stats->stream_traffic, &server->stream_traffic);
	add_traffic(&stats->total, &stats->stream_traffic);
	rw_stream_read_stats(server->stream, &stats->stream);
	rw_cache_read_stats(server->tables.cache, &stats->cache);
	stats->tracking = *rw_tracker_stats(server->tracker);
	rw_resolver_read_stats(server->resolver, &stats->resolver);
	stats->tracked = rw_tracker_census(server->tracker);
	gather_ports(stats, server);
	if (server->dnstap != NULL) {
		rw_dnstap_read_stats(server->dnstap, &stats->dnstap);
	}
	if (server->shared != NULL) {
		rw_shared_read_stats(server->shared, &stats->shared);
	}
	stats->fingerprint = rw_resolver_fingerprint(server->resolver);
	stats->reloads = server->reloads;
	stats->health_probes = server->health.probes;
}

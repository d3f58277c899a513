/* One second of the traffic. Calls that come while a second runs share it. */
#include <stdlib.h>

#include "ctl.h"
#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "rootward/sampler.h"
#include "stats.h"
#include "tally.h"

#define WINDOW_US 1000000
#define DRAIN_MS 50
#define ROWS_SHOWN 50 /* more than most terminals have room for */

struct rw_watch {
	rw_stats_t before, after;
	rw_server_t *server;
	uv_timer_t timer;
	uint64_t started_us;
	uint64_t samples;
	rw_call_t *calls[RW_ADMIN_CLIENTS_MAX];
	size_t call_count;
	rw_tally_t names, clients;
};

static size_t front_count(const rw_server_t *server)
{
	return server->start_config->dataplane.workers + 1;
}

static rw_sampler_t **sampler_slot(rw_server_t *server, size_t front)
{
	return front == 0 ? &server->stream_traffic.sampler
			  : &server->worker_traffic[front - 1].sampler;
}

static void count_sample(void *context, const rw_sample_t *sample, uint64_t weight)
{
	rw_watch_t *watch = context;
	rw_addr_t client = sample->client;
	client.port = 0;
	watch->samples++;
	rw_tally_add(&watch->names, sample->name, (uint8_t)rw_name_size(sample->name), weight);
	rw_tally_add(&watch->clients, &client, sizeof(client), weight);
}

static json_t *name_row(const rw_tally_row_t *row)
{
	return json_pack("{ss sI}", "name", RW_NAME_TEXT(row->key), "queries",
			 (json_int_t)row->count);
}

static json_t *client_row(const rw_tally_row_t *row)
{
	rw_addr_t client;
	memcpy(&client, row->key, sizeof(client));
	return json_pack("{ss sI}", "client", RW_ADDR_TEXT(&client), "queries",
			 (json_int_t)row->count);
}

static json_t *ranking_json(rw_tally_t *tally, json_t *(*row_json)(const rw_tally_row_t *))
{
	json_t *rows = json_array();
	rw_tally_rank(tally);
	for (size_t i = 0; i < ROWS_SHOWN && tally->rows[i].count > 0; i++) {
		rows = rw_json_append(rows, row_json(&tally->rows[i]));
	}
	return rows;
}

/* The upper end of the bucket that holds the percentile, or null if nothing was timed. */
static json_t *percentile_json(const rw_histogram_t *before, const rw_histogram_t *after,
			       unsigned percent)
{
	uint64_t up_to[RW_HISTOGRAM_BUCKETS], total = 0;
	for (size_t i = 0; i < RW_HISTOGRAM_BUCKETS; i++) {
		total += after->buckets[i].value - before->buckets[i].value;
		up_to[i] = total;
	}
	size_t bucket = 0;
	while (up_to[bucket] * 100 < total * percent) {
		bucket++;
	}
	return total > 0 ? json_integer((json_int_t)1 << bucket) : json_null();
}

static json_t *latency_json(const rw_histogram_t *before, const rw_histogram_t *after)
{
	return json_pack("{so so so}", "p50", percentile_json(before, after, 50), "p90",
			 percentile_json(before, after, 90), "p99",
			 percentile_json(before, after, 99));
}

static json_int_t growth(const rw_counter_t *before, const rw_counter_t *after, size_t count)
{
	uint64_t sum = 0;
	for (size_t i = 0; i < count; i++) {
		sum += after[i].value - before[i].value;
	}
	return (json_int_t)sum;
}

#define GROWTH(field, count) growth(&watch->before.total.field, &watch->after.total.field, (count))
#define RESOLVER_GROWTH(field)                                                                     \
	(json_int_t)(watch->after.resolver.field - watch->before.resolver.field)

static json_t *counts_json(const rw_watch_t *watch)
{
	return json_pack("{sI sI sI sI sI sI sI sI sI sI sI}", "queries",
			 GROWTH(queries[0], RW_TRANSPORTS), "tcp",
			 GROWTH(queries[RW_TRANSPORT_TCP], RW_TRANSPORTS - RW_TRANSPORT_TCP),
			 "hits", GROWTH(hits, 1), "misses", GROWTH(misses, 1), "local",
			 GROWTH(local, 1) + GROWTH(local_root, 1), "nxdomain",
			 GROWTH(replies[RW_RCODE_NXDOMAIN], 1), "servfail",
			 GROWTH(replies[RW_RCODE_SERVFAIL], 1), "refused",
			 GROWTH(replies[RW_RCODE_REFUSED], 1), "drops", GROWTH(drops[0], RW_DROPS),
			 "upstream", RESOLVER_GROWTH(udp_queries) + RESOLVER_GROWTH(tcp_queries),
			 "timeouts", RESOLVER_GROWTH(timeouts));
}

static json_t *report_json(rw_watch_t *watch, uint64_t elapsed_us)
{
	rw_stats_gather(&watch->after, watch->server);
	const rw_traffic_t *before = &watch->before.total, *after = &watch->after.total;
	json_int_t hits = GROWTH(hits, 1), lookups = hits + GROWTH(misses, 1);
	return json_pack("{sf so so s{so so} sI sI sI so so}", "seconds", (double)elapsed_us / 1e6,
			 "counts", counts_json(watch), "hit_ratio",
			 lookups > 0 ? json_real((double)hits / (double)lookups) : json_null(),
			 "latency_us", "pass",
			 latency_json(&before->pass_times, &after->pass_times), "miss",
			 latency_json(&before->miss_times, &after->miss_times), "in_flight",
			 (json_int_t)watch->after.resolver.in_flight, "cache_entries",
			 (json_int_t)watch->after.cache.entries, "samples",
			 (json_int_t)watch->samples, "names", ranking_json(&watch->names, name_row),
			 "clients", ranking_json(&watch->clients, client_row));
}

static void on_closed(uv_handle_t *timer)
{
	free(timer->data);
}

static void close_watch(rw_watch_t *watch)
{
	for (size_t front = 0; front < front_count(watch->server); front++) {
		rw_rcu_retire(rw_rcu_swap(sampler_slot(watch->server, front), NULL), free);
	}
	watch->server->watch = NULL;
	uv_close((uv_handle_t *)&watch->timer, on_closed);
}

static void on_timer(uv_timer_t *timer)
{
	rw_watch_t *watch = timer->data;
	for (size_t front = 0; front < front_count(watch->server); front++) {
		rw_sampler_drain(*sampler_slot(watch->server, front), count_sample, watch);
	}
	uint64_t elapsed_us = rw_clock_us() - watch->started_us;
	if (elapsed_us < WINDOW_US) {
		return;
	}
	json_t *report = report_json(watch, elapsed_us);
	close_watch(watch);
	for (size_t i = 0; i < watch->call_count; i++) {
		rw_call_succeed(watch->calls[i], json_incref(report));
	}
	json_decref(report);
}

/* NULL without memory. */
static rw_watch_t *open_watch(rw_server_t *server)
{
	rw_watch_t *watch = aligned_alloc(_Alignof(rw_watch_t), sizeof(*watch));
	if (watch == NULL) {
		return NULL;
	}
	memset(watch, 0, sizeof(*watch));
	watch->server = server;
	uv_timer_init(&server->loop, &watch->timer);
	watch->timer.data = watch;
	rw_stats_gather(&watch->before, server);
	watch->started_us = rw_clock_us();
	for (size_t front = 0; front < front_count(server); front++) {
		rw_sampler_t *sampler = calloc(1, sizeof(*sampler));
		if (sampler == NULL) {
			close_watch(watch);
			return NULL;
		}
		__atomic_store_n(sampler_slot(server, front), sampler, __ATOMIC_RELEASE);
	}
	uv_timer_start(&watch->timer, on_timer, DRAIN_MS, DRAIN_MS);
	return watch;
}

static void handle(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	rw_server_t *server = context;
	if (rw_rcu_backlog() >= RW_RCU_BACKLOG_MAX) {
		rw_error_t error;
		rw_fail(&error, RW_RCU_BACKLOG_TEXT);
		rw_call_fail(call, &error);
		return;
	}
	if (server->watch == NULL) {
		server->watch = open_watch(server);
	}
	if (server->watch == NULL) {
		rw_call_succeed(call, NULL);
		return;
	}
	server->watch->calls[server->watch->call_count++] = call;
}

void rw_ctl_end_watch(rw_server_t *server)
{
	rw_watch_t *watch = server->watch;
	if (watch == NULL) {
		return;
	}
	close_watch(watch);
	for (size_t i = 0; i < watch->call_count; i++) {
		rw_call_fail(watch->calls[i], &(rw_error_t){"the server is stopping"});
	}
}

const rw_admin_command_t rw_ctl_top = {
	.name = "top",
	.summary = "watch rates, latency, and the busiest names and clients",
	.handle = handle,
	.print = rw_ctl_print_top,
	.watch = rw_ctl_watch_top,
};

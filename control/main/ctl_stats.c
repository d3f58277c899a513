/* Renders the statistics as JSON, and that as a table. */
#include <ctype.h>

#include "ctl.h"
#include "stats.h"

enum { NAME_WIDTH = 24, COUNT_WIDTH = 13 };

static json_t *queries_json(const rw_traffic_t *traffic)
{
	json_t *object = json_object();
	for (rw_transport_t i = 0; i < RW_TRANSPORTS; i++) {
		object = rw_json_add_count(object, rw_transport_text(i), traffic->queries[i].value);
	}
	return object;
}

static json_t *drops_json(const rw_traffic_t *traffic)
{
	json_t *object = json_object();
	for (rw_drop_t i = 0; i < RW_DROPS; i++) {
		object = rw_json_add_count(object, rw_drop_text(i), traffic->drops[i].value);
	}
	return object;
}

/* The rcodes without a mnemonic share one field. */
static json_t *replies_json(const rw_traffic_t *traffic)
{
	json_t *object = json_object();
	for (unsigned rcode = 0; rcode < RW_RCODES_COUNTED; rcode++) {
		char name[16];
		snprintf(name, sizeof(name), "%s", rw_rcode_text(rcode));
		for (char *at = name; *at != '\0'; at++) {
			*at = (char)tolower((uint8_t)*at);
		}
		uint64_t so_far = (uint64_t)json_integer_value(json_object_get(object, name));
		object = rw_json_add_count(object, name, so_far + traffic->replies[rcode].value);
	}
	return object;
}

static json_t *traffic_json(const rw_traffic_t *traffic)
{
	json_t *object = json_pack("{so so so}", "queries", queries_json(traffic), "replies",
				   replies_json(traffic), "drops", drops_json(traffic));
	object = rw_json_add_count(object, "hits", traffic->hits.value);
	object = rw_json_add_count(object, "misses", traffic->misses.value);
	object = rw_json_add_count(object, "local", traffic->local.value);
	object = rw_json_add_count(object, "local_root", traffic->local_root.value);
	object = rw_json_add_count(object, "dns64", traffic->dns64.value);
	object = rw_json_add_count(object, "ring_full", traffic->ring_full.value);
	object = rw_json_add_count(object, "truncated", traffic->truncated.value);
	object = rw_json_add_count(object, "slipped", traffic->slipped.value);
	object = rw_json_add_count(object, "valid_cookies", traffic->valid_cookies.value);
	return rw_json_add_count(object, "passes", traffic->passes.value);
}

static json_t *workers_json(const rw_stats_t *stats)
{
	json_t *list = json_array();
	for (size_t i = 0; i < stats->worker_count; i++) {
		list = rw_json_append(list, traffic_json(&stats->workers[i]));
	}
	return list;
}

static json_t *tcp_json(const rw_stats_t *stats)
{
	json_t *object = json_pack("{so}", "traffic", traffic_json(&stats->stream_traffic));
	object = rw_json_add_count(object, "open", stats->stream.open);
	object = rw_json_add_count(object, "accepted", stats->stream.accepted);
	object = rw_json_add_count(object, "handshakes_full", stats->stream.handshakes_full);
	object = rw_json_add_count(object, "handshakes_resumed", stats->stream.handshakes_resumed);
	object = rw_json_add_count(object, "handshakes_failed", stats->stream.handshakes_failed);
	object = rw_json_add_count(object, "closed_idle", stats->stream.closed_idle);
	return rw_json_add_count(object, "closed_for_room", stats->stream.closed_for_room);
}

static json_t *cache_json(const rw_cache_stats_t *cache)
{
	json_t *object = rw_json_add_count(json_object(), "entries", cache->entries);
	object = rw_json_add_count(object, "used_bytes", cache->used_bytes);
	object = rw_json_add_count(object, "retired_bytes", cache->retired_bytes);
	object = rw_json_add_count(object, "capacity_bytes", cache->capacity_bytes);
	object = rw_json_add_count(object, "insertions", cache->insertions);
	object = rw_json_add_count(object, "evictions", cache->evictions);
	return rw_json_add_count(object, "refusals", cache->refusals);
}

static json_t *resolver_json(const rw_resolver_stats_t *resolver)
{
	json_t *object = json_object();
#define ADD(name) object = rw_json_add_count(object, #name, resolver->name);
	RW_RESOLVER_COUNTERS(ADD)
#undef ADD
	return object;
}

static json_t *shared_json(const rw_stats_t *stats)
{
	char text[sizeof(uint64_t) * 2 + 1] = "";
	if (stats->fingerprint != RW_NO_FINGERPRINT) {
		snprintf(text, sizeof(text), "%016llx", (unsigned long long)stats->fingerprint);
	}
	json_t *object = json_pack("{so}", "fingerprint", rw_json_text_or_null(text));
	object = rw_json_add_count(object, "connected", stats->shared.connected);
#define ADD(name) object = rw_json_add_count(object, #name, stats->shared.name);
	RW_SHARED_COUNTERS(ADD)
#undef ADD
	return object;
}

static json_t *tracking_json(const rw_track_stats_t *tracking)
{
	json_t *object = json_object();
#define ADD(name) object = rw_json_add_count(object, #name, tracking->name);
	RW_TRACK_COUNTERS(ADD)
#undef ADD
	return object;
}

static json_t *dnstap_json(const rw_dnstap_stats_t *dnstap)
{
	json_t *object = rw_json_add_count(json_object(), "connected", dnstap->connected);
	object = rw_json_add_count(object, "written", dnstap->written);
	object = rw_json_add_count(object, "dropped_ring_full", dnstap->dropped_ring_full);
	return rw_json_add_count(object, "dropped_no_collector", dnstap->dropped_no_collector);
}

static void handle(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	const rw_server_t *server = context;
	rw_stats_t stats;
	rw_stats_gather(&stats, server);
	/* clang-format off */
	rw_call_succeed(call, json_pack("{so so so so so so so so so}",
		"traffic", traffic_json(&stats.total),
		"workers", workers_json(&stats),
		"tcp", tcp_json(&stats),
		"cache", cache_json(&stats.cache),
		"shared_cache", shared_json(&stats),
		"dnstap", dnstap_json(&stats.dnstap),
		"rpz", rw_ctl_rpz_matches(server->policy_zones),
		"stub_tracking", tracking_json(&stats.tracking),
		"resolver", resolver_json(&stats.resolver)));
	/* clang-format on */
}

/* `group` is NULL for a counter that stands by itself. */
static void print_cell(FILE *out, json_t *traffic, const char *group, const char *name)
{
	json_t *holder = group != NULL ? json_object_get(traffic, group) : traffic;
	fprintf(out, " %*" JSON_INTEGER_FORMAT, COUNT_WIDTH,
		json_integer_value(json_object_get(holder, name)));
}

static void print_row(FILE *out, json_t *result, const char *group, const char *name)
{
	int width = group != NULL ? fprintf(out, "%s.", group) : 0;
	fprintf(out, "%-*s", NAME_WIDTH - width, name);
	print_cell(out, json_object_get(result, "traffic"), group, name);
	json_t *workers = json_object_get(result, "workers");
	for (size_t i = 0; i < json_array_size(workers); i++) {
		print_cell(out, json_array_get(workers, i), group, name);
	}
	print_cell(out, json_object_get(json_object_get(result, "tcp"), "traffic"), group, name);
	fputc('\n', out);
}

static void print_rows(FILE *out, json_t *result, const char *group, json_t *counters)
{
	const char *name;
	json_t *value;
	json_object_foreach(counters, name, value)
	{
		if (json_is_object(value)) {
			print_rows(out, result, name, value);
		} else {
			print_row(out, result, group, name);
		}
	}
}

static void print_heading(FILE *out, size_t worker_count)
{
	fprintf(out, "%-*s %*s", NAME_WIDTH, "", COUNT_WIDTH, "total");
	for (size_t i = 0; i < worker_count; i++) {
		char title[32];
		snprintf(title, sizeof(title), "worker %zu", i);
		fprintf(out, " %*s", COUNT_WIDTH, title);
	}
	fprintf(out, " %*s\n", COUNT_WIDTH, "tcp");
}

static void print(FILE *out, json_t *result)
{
	print_heading(out, json_array_size(json_object_get(result, "workers")));
	print_rows(out, result, NULL, json_object_get(result, "traffic"));
	fputc('\n', out);

	json_t *rest = json_deep_copy(result);
	json_object_del(rest, "traffic");
	json_object_del(rest, "workers");
	json_object_del(json_object_get(rest, "tcp"), "traffic");
	rw_admin_print(out, rest);
	json_decref(rest);
}

const rw_admin_command_t rw_ctl_stats = {
	.name = "stats",
	.summary = "all counters, summed and for each worker",
	.handle = handle,
	.print = print,
};

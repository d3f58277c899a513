#include <unistd.h>

#include "ctl.h"
#include "rootward/clock.h"

static json_t *listen_json(const rw_config_t *config)
{
	json_t *list = json_array();
	for (size_t i = 0; i < config->listen.count; i++) {
		list = rw_json_append(list, json_string(RW_ADDR_TEXT(&config->listen.items[i])));
	}
	return list;
}

static json_t *ports_json(const rw_server_t *server)
{
	json_t *list = json_array();
	for (size_t i = 0; i < server->start_config->dataplane.ports.count; i++) {
		const rw_port_setup_t *port = &server->start_config->dataplane.ports.items[i];
		const char *name = port->interface != NULL ? port->interface : port->device;
		const char *driver = server->workers->port_driver(server->workers, i);
		if (driver == NULL) {
			break;
		}
		list = rw_json_append(
			list, json_pack("{so ss}", "name", rw_admin_text(name), "driver", driver));
	}
	return list;
}

static json_t *cache_json(const rw_cache_t *cache)
{
	rw_cache_stats_t stats;
	rw_cache_read_stats(cache, &stats);
	json_t *object = rw_json_add_count(json_object(), "entries", stats.entries);
	object = rw_json_add_count(object, "used_bytes", stats.used_bytes);
	return rw_json_add_count(object, "capacity_bytes", stats.capacity_bytes);
}

static json_t *priming_json(const rw_priming_t *priming)
{
	rw_priming_status_t status;
	rw_priming_read_status(priming, &status);
	json_t *object = json_pack("{ss so}", "state", status.state, "last_failure",
				   rw_json_text_or_null(status.last_failure));
	object = rw_json_add_count(object, "servers", status.servers);
	object = rw_json_add_count(object, "addresses", status.addresses);
	object = rw_json_add_count(object, "expires_in_s", status.expires_in_s);
	object = rw_json_add_count(object, "successes", status.successes);
	return rw_json_add_count(object, "failures", status.failures);
}

static json_t *key_json(const rw_key_status_t *key)
{
	json_t *object = json_pack("{si si ss ss}", "tag", key->tag, "algorithm", key->algorithm,
				   "type", RW_TYPE_TEXT(key->type), "state", key->state);
	return rw_json_add_count(object, "hold_down_s", key->hold_down_s);
}

static void append_anchor(const rw_anchor_status_t *status, void *context)
{
	json_t *keys = json_array();
	for (size_t i = 0; i < status->key_count; i++) {
		keys = rw_json_append(keys, key_json(&status->keys[i]));
	}
	json_t **list = context;
	/* clang-format off */
	*list = rw_json_append(*list, json_pack("{ss ss so sI sI so}",
		"zone", RW_NAME_TEXT(status->zone),
		"state", status->state,
		"problem", rw_json_text_or_null(status->problem),
		"refreshes", (json_int_t)status->refreshes,
		"refresh_in_s", (json_int_t)status->refresh_in_s,
		"keys", keys));
	/* clang-format on */
}

static json_t *dnssec_json(const rw_server_t *server)
{
	const rw_config_t *config = server->config;
	json_t *anchors = json_array();
	rw_anchors_each_status(server->anchors, append_anchor, &anchors);
	json_t *negative = json_array();
	for (size_t i = 0; i < config->dnssec.negative_anchors.count; i++) {
		const uint8_t *name = config->dnssec.negative_anchors.items[i];
		negative = rw_json_append(negative, json_string(RW_NAME_TEXT(name)));
	}
	return json_pack("{sb so so so}", "validate", config->dnssec.validate, "anchors", anchors,
			 "negative_anchors", negative, "save_failure",
			 rw_json_text_or_null(rw_anchors_save_failure(server->anchors)));
}

static void handle(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	const rw_server_t *server = context;
	const rw_config_t *config = server->start_config;
	json_int_t uptime_s = rw_clock_seconds(rw_clock_us() - server->started_us);
	/* clang-format off */
	rw_call_succeed(call, json_pack("{ss si sI so so ss si so so so so so so}",
		"version", RW_VERSION,
		"pid", (int)getpid(),
		"uptime_s", uptime_s,
		"health", rw_ctl_health_summary(server),
		"config", rw_json_text_or_null(server->config_path),
		"io", rw_server_io_text(server),
		"workers", (int)config->dataplane.workers,
		"listen", listen_json(config),
		"ports", ports_json(server),
		"cache", cache_json(server->tables.cache),
		"priming", priming_json(server->priming),
		"local_root", rw_ctl_root_summary(server->local_root),
		"dnssec", dnssec_json(server)));
	/* clang-format on */
}

const rw_admin_command_t rw_ctl_status = {
	.name = "status",
	.summary =
		"version, uptime, health, ports, cache use, priming, local root and trust anchors",
	.handle = handle,
};

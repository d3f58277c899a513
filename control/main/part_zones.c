/* The table of forward zones. What was cached from a zone's former servers goes with them. */
#include <stdlib.h>

#include "rootward/rcu.h"
#include "server.h"

typedef struct change {
	const rw_zones_t *before;
	const rw_zones_t *after;

} change_t;

static rw_zones_t *build_zones(const rw_config_t *config)
{
	size_t count = config->forward_zones.count;
	rw_zone_t *list = calloc(count + 1, sizeof(*list)); /* calloc(0) may be NULL */
	if (list == NULL) {
		return NULL;
	}
	for (size_t i = 0; i < count; i++) {
		const rw_forward_config_t *forward = &config->forward_zones.items[i];
		list[i] = (rw_zone_t){
			.name = forward->zone,
			.kind = RW_ZONE_FORWARD,
			.addrs = forward->addresses.items,
			.addr_count = forward->addresses.count,
		};
	}
	rw_zones_t *zones = rw_zones_new(list, count);
	free(list);
	return zones;
}

/* Whether questions for this name now go elsewhere. */
static bool has_moved(void *context, const uint8_t *name)
{
	const change_t *change = context;
	const rw_zone_t *before = rw_zones_match(change->before, name);
	const rw_zone_t *after = rw_zones_match(change->after, name);
	if (before == NULL || after == NULL) {
		return before != after;
	}
	return before->kind != after->kind || !rw_name_equal(before->name, after->name) ||
	       !rw_addrs_equal(before->addrs, before->addr_count, after->addrs, after->addr_count);
}

static bool any_has_moved(change_t *change, const rw_config_t *config)
{
	for (size_t i = 0; i < config->forward_zones.count; i++) {
		if (has_moved(change, config->forward_zones.items[i].zone)) {
			return true;
		}
	}
	return false;
}

static void release_zones(void *zones)
{
	rw_zones_free(zones);
}

static bool apply_zones(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	rw_zones_t *after = build_zones(server->config);
	if (after == NULL) {
		return rw_fail(error, "out of memory for forward-zones");
	}
	rw_zones_t *before = rw_rcu_swap(&server->tables.zones, after);
	change_t change = {before, after};
	if (before != NULL &&
	    (any_has_moved(&change, old) || any_has_moved(&change, server->config))) {
		size_t dropped = rw_resolver_forget(server->resolver, has_moved, &change);
		rw_log(RW_LOG_INFO, "forward-zones changed: dropped %zu cache entries", dropped);
	}
	/* Only now, because the sweep reads it across quiescent states. */
	rw_rcu_retire(before, release_zones);
	return true;
}

static bool open_zones(rw_server_t *server, rw_error_t *error)
{
	return apply_zones(server, server->config, error);
}

static void close_zones(rw_server_t *server)
{
	rw_zones_free(server->tables.zones);
}

const rw_part_t rw_part_zones = {.open = open_zones, .apply = apply_zones, .close = close_zones};

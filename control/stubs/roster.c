#include "roster.h"

#include <stdlib.h>

#include "rootward/arena.h"

static rw_zone_t forward_zone(const rw_forward_config_t *forward, const rw_config_t *config)
{
	const char *ca_file =
		forward->ca_file != NULL ? forward->ca_file : config->root.local.ca_file;
	return (rw_zone_t){
		.name = forward->zone,
		.kind = RW_ZONE_FORWARD,
		.addrs = forward->addresses.items,
		.addr_count = forward->addresses.count,
		.tls = {forward->tls_name, ca_file != NULL ? ca_file : ""},
	};
}

static rw_zone_t stub_zone(const rw_stub_config_t *stub, rw_arena_t *arena)
{
	uint8_t hosts[RW_STUB_NAMES_MAX * RW_NAME_MAX];
	size_t size = 0;
	for (size_t i = 0; i < stub->names.count; i++) {
		size += rw_name_copy(hosts + size, stub->names.items[i]);
	}
	return (rw_zone_t){
		.name = stub->zone,
		.kind = RW_ZONE_STUB,
		.addrs = stub->addresses.items,
		.addr_count = stub->addresses.count,
		.hosts = size > 0 ? rw_arena_copy(arena, hosts, size) : NULL,
		.hosts_size = size,
		.fallback = stub->fallback,
		.insecure = stub->insecure,
	};
}

/* The stub zones come first, so they have the same places as in the config. */
static rw_zones_t *copy_zones(const rw_config_t *config, size_t count)
{
	rw_zone_t *list = calloc(count + 1, sizeof(*list)); /* calloc(0) may be NULL */
	if (list == NULL) {
		return NULL;
	}
	rw_arena_t arena = rw_arena_make(SIZE_MAX);
	rw_zone_t *next = list;
	for (size_t i = 0; i < config->stub_zones.count; i++) {
		*next++ = stub_zone(&config->stub_zones.items[i], &arena);
	}
	for (size_t i = 0; i < config->forward_zones.count; i++) {
		*next++ = forward_zone(&config->forward_zones.items[i], config);
	}
	rw_zones_t *zones = arena.exhausted ? NULL : rw_zones_new(list, count);
	rw_arena_clear(&arena);
	free(list);
	return zones;
}

static bool inherit(rw_roster_t *roster, const rw_zone_t *zone, const rw_roster_t *old)
{
	const rw_zone_t *former = rw_zones_find(old->zones, zone->name);
	if (former == NULL || !rw_zone_same_servers(former, zone)) {
		return true;
	}
	rw_stub_t stub = rw_roster_describe(old, former);
	return rw_roster_amend(roster, zone, stub.origin, stub.zone);
}

rw_roster_t *rw_roster_new(const rw_config_t *config, const rw_roster_t *old)
{
	size_t count = config->stub_zones.count + config->forward_zones.count;
	rw_roster_t *roster = calloc(1, sizeof(*roster) + count * sizeof(rw_standing_t));
	if (roster == NULL) {
		return NULL;
	}
	roster->zones = copy_zones(config, count);
	bool whole = roster->zones != NULL;
	for (size_t i = 0; whole && i < config->stub_zones.count; i++) {
		roster->standings[i].track = config->stub_zones.items[i].track;
		if (old != NULL && roster->standings[i].track == RW_TRACK_FOLLOW) {
			whole = inherit(roster, rw_zones_at(roster->zones, i), old);
		}
	}
	if (!whole) {
		rw_roster_free(roster);
		return NULL;
	}
	return roster;
}

void rw_roster_free(rw_roster_t *roster)
{
	if (roster == NULL) {
		return;
	}
	for (size_t i = 0; i < rw_zones_count(roster->zones); i++) {
		rw_zones_free(roster->standings[i].adopted);
	}
	rw_zones_free(roster->zones);
	free(roster);
}

static size_t place_of(const rw_roster_t *roster, const rw_zone_t *zone)
{
	return (size_t)(zone - rw_zones_at(roster->zones, 0));
}

rw_stub_t rw_roster_describe(const rw_roster_t *roster, const rw_zone_t *zone)
{
	const rw_standing_t *standing = &roster->standings[place_of(roster, zone)];
	return (rw_stub_t){
		.zone = standing->adopted != NULL ? rw_zones_at(standing->adopted, 0) : zone,
		.configured = zone,
		.origin = standing->origin,
		.track = standing->track,
	};
}

static rw_zones_t *with_servers(const rw_zone_t *zone, const rw_zone_t *servers)
{
	rw_zone_t merged = *zone;
	merged.addrs = servers->addrs;
	merged.addr_count = servers->addr_count;
	merged.hosts = servers->hosts;
	merged.hosts_size = servers->hosts_size;
	return rw_zones_new(&merged, 1);
}

bool rw_roster_amend(rw_roster_t *roster, const rw_zone_t *zone, rw_stub_origin_t origin,
		     const rw_zone_t *servers)
{
	rw_zones_t *adopted = origin == RW_STUB_ADOPTED ? with_servers(zone, servers) : NULL;
	if (origin == RW_STUB_ADOPTED && adopted == NULL) {
		return false;
	}
	rw_standing_t *standing = &roster->standings[place_of(roster, zone)];
	rw_zones_free(standing->adopted);
	standing->adopted = adopted;
	standing->origin = origin;
	return true;
}

#include "rootward/zones.h"

#include <stdlib.h>

#include "rootward/suffix.h"

/* One allocation: the zones are followed by all their addresses, and then all their names. */
struct rw_zones {
	rw_suffix_map_t *map;
	size_t count;
	rw_zone_t zones[];
};

static size_t text_size(const char *text)
{
	return text != NULL ? strlen(text) + 1 : 0;
}

static const char *copy_text(uint8_t **to, const char *text)
{
	if (text == NULL) {
		return NULL;
	}
	const char *copy = memcpy(*to, text, text_size(text));
	*to += text_size(text);
	return copy;
}

static void copy_zones(rw_zones_t *table, const rw_zone_t *zones, size_t count, size_t addr_count)
{
	rw_addr_t *addrs = (rw_addr_t *)(table->zones + count);
	uint8_t *names = (uint8_t *)(addrs + addr_count);
	for (size_t i = 0; i < count; i++) {
		rw_zone_t *copy = &table->zones[i];
		*copy = zones[i];
		copy->name = names;
		names += rw_name_copy(names, zones[i].name);
		copy->hosts = names;
		if (copy->hosts_size > 0) {
			names = mempcpy(names, zones[i].hosts, copy->hosts_size);
		}
		copy->tls.name = copy_text(&names, copy->tls.name);
		copy->tls.ca_file = copy_text(&names, copy->tls.ca_file);
		copy->addrs = addrs;
		for (size_t j = 0; j < copy->addr_count; j++) {
			*addrs++ = zones[i].addrs[j];
		}
		rw_suffix_map_add(table->map, copy->name, copy);
	}
}

rw_zones_t *rw_zones_new(const rw_zone_t *zones, size_t count)
{
	size_t addr_count = 0, name_bytes = 0;
	for (size_t i = 0; i < count; i++) {
		addr_count += zones[i].addr_count;
		name_bytes += rw_name_size(zones[i].name) + zones[i].hosts_size +
			      text_size(zones[i].tls.name) + text_size(zones[i].tls.ca_file);
	}
	rw_zones_t *table = malloc(sizeof(*table) + count * sizeof(rw_zone_t) +
				   addr_count * sizeof(rw_addr_t) + name_bytes);
	if (table == NULL) {
		return NULL;
	}
	table->count = count;
	table->map = rw_suffix_map_new(count);
	if (table->map == NULL) {
		rw_zones_free(table);
		return NULL;
	}
	copy_zones(table, zones, count, addr_count);
	return table;
}

void rw_zones_free(rw_zones_t *zones)
{
	if (zones != NULL) {
		rw_suffix_map_free(zones->map);
		free(zones);
	}
}

const rw_zone_t *rw_zones_match(const rw_zones_t *zones, const uint8_t *name)
{
	return rw_suffix_map_match(zones->map, name);
}

const rw_zone_t *rw_zones_find(const rw_zones_t *zones, const uint8_t *name)
{
	return rw_suffix_map_get(zones->map, name);
}

size_t rw_zones_count(const rw_zones_t *zones)
{
	return zones != NULL ? zones->count : 0;
}

const rw_zone_t *rw_zones_at(const rw_zones_t *zones, size_t index)
{
	return &zones->zones[index];
}

static bool has_addr(const rw_zone_t *zone, const rw_addr_t *addr)
{
	for (size_t i = 0; i < zone->addr_count; i++) {
		if (rw_addr_equal(&zone->addrs[i], addr)) {
			return true;
		}
	}
	return false;
}

static bool has_host(const rw_zone_t *zone, const uint8_t *host)
{
	for (size_t at = 0; at < zone->hosts_size; at += rw_name_size(zone->hosts + at)) {
		if (rw_name_equal(zone->hosts + at, host)) {
			return true;
		}
	}
	return false;
}

static bool has_servers_of(const rw_zone_t *zone, const rw_zone_t *other)
{
	for (size_t i = 0; i < other->addr_count; i++) {
		if (!has_addr(zone, &other->addrs[i])) {
			return false;
		}
	}
	for (size_t at = 0; at < other->hosts_size; at += rw_name_size(other->hosts + at)) {
		if (!has_host(zone, other->hosts + at)) {
			return false;
		}
	}
	return true;
}

static bool same_terms(const rw_tls_terms_t *a, const rw_tls_terms_t *b)
{
	if (a->name == NULL || b->name == NULL) {
		return a->name == b->name;
	}
	return strcmp(a->name, b->name) == 0 && strcmp(a->ca_file, b->ca_file) == 0;
}

bool rw_zone_same_servers(const rw_zone_t *a, const rw_zone_t *b)
{
	return has_servers_of(a, b) && has_servers_of(b, a) && same_terms(&a->tls, &b->tls);
}

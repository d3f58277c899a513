#include "rootward/zones.h"

#include <stdlib.h>

#include "rootward/suffix.h"

/* One allocation: the zones are followed by all their addresses, and then all their names. */
struct rw_zones {
	rw_suffix_map_t *map;
	rw_zone_t zones[];
};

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
		name_bytes += rw_name_size(zones[i].name) + zones[i].hosts_size;
	}
	rw_zones_t *table = malloc(sizeof(*table) + count * sizeof(rw_zone_t) +
				   addr_count * sizeof(rw_addr_t) + name_bytes);
	if (table == NULL) {
		return NULL;
	}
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

#include "publish.h"

#include "rootward/log.h"
#include "rootward/rcu.h"
#include "rootward/suffix.h"

static bool is_unchanged(const rw_zone_t *zone, const rw_zones_t *other_table)
{
	const rw_zone_t *other = rw_zones_find(other_table, zone->name);
	return other != NULL && zone->kind == other->kind && zone->fallback == other->fallback &&
	       zone->insecure == other->insecure &&
	       zone->distrusts_hosts == other->distrusts_hosts && rw_zone_same_servers(zone, other);
}

/* Returns how many names it added. */
static size_t add_changes(rw_suffix_map_t *changed, const rw_zones_t *table,
			  const rw_zones_t *other_table)
{
	size_t added = 0;
	for (size_t i = 0; i < rw_zones_count(table); i++) {
		const rw_zone_t *zone = rw_zones_at(table, i);
		if (!is_unchanged(zone, other_table)) {
			added += rw_suffix_map_add(changed, zone->name, zone);
		}
	}
	return added;
}

/* A nested entry is no shelter: its DS set, and whether it is validated, come from above. */
static bool lies_beneath(void *changed, const uint8_t *name)
{
	return rw_suffix_map_match(changed, name) != NULL;
}

static void release_zones(void *zones)
{
	rw_zones_free(zones);
}

bool rw_zones_replace(rw_tables_t *tables, rw_zones_t *after, rw_resolver_t *resolver)
{
	const rw_zones_t *before = tables->zones;
	rw_suffix_map_t *changed =
		rw_suffix_map_new(rw_zones_count(before) + rw_zones_count(after));
	if (changed == NULL) {
		rw_zones_free(after);
		return false;
	}
	size_t count = add_changes(changed, before, after) + add_changes(changed, after, before);
	if (count > 0 && resolver != NULL) {
		rw_resolver_set_fingerprint(resolver, RW_NO_FINGERPRINT);
	}
	rw_zones_t *unused = count > 0 ? rw_rcu_swap(&tables->zones, after) : after;
	if (count > 0 && resolver != NULL) {
		size_t dropped = rw_resolver_forget(resolver, lies_beneath, changed);
		rw_log(RW_LOG_INFO,
		       "stub or forward zones changed: %zu; cache entries dropped: %zu", count,
		       dropped);
	}
	rw_suffix_map_free(changed);
	/* Only now, because the sweep reads its names across quiescent states. */
	rw_rcu_retire(unused, release_zones);
	return true;
}

#include <stdio.h>
#include <stdlib.h>

#include "publish.h"
#include "rootward/rcu.h"
#include "roster.h"

typedef struct feed {
	rw_zones_t *entries; /* or NULL */
	char label[RW_STUB_LABEL_MAX];
} feed_t;

struct rw_stubs {
	rw_tables_t *tables;
	rw_resolver_t *resolver; /* NULL unless it runs */
	rw_roster_t *roster;
	bool is_pending;
	rw_stub_keeper_t keepers[RW_KEEPERS];
	feed_t feeds[RW_STUB_FEEDS_MAX];
};

rw_stubs_t *rw_stubs_new(rw_tables_t *tables)
{
	rw_stubs_t *stubs = calloc(1, sizeof(*stubs));
	if (stubs == NULL) {
		return NULL;
	}
	stubs->tables = tables;
	stubs->roster = rw_roster_new(&(rw_config_t){0}, NULL);
	tables->zones = rw_zones_new(NULL, 0);
	if (stubs->roster == NULL || tables->zones == NULL) {
		rw_stubs_free(stubs);
		return NULL;
	}
	return stubs;
}

void rw_stubs_free(rw_stubs_t *stubs)
{
	if (stubs == NULL) {
		return;
	}
	for (size_t i = 0; i < RW_STUB_FEEDS_MAX; i++) {
		rw_zones_free(stubs->feeds[i].entries);
	}
	rw_roster_free(stubs->roster);
	rw_zones_free(stubs->tables->zones);
	stubs->tables->zones = NULL;
	free(stubs);
}

void rw_stubs_set_resolver(rw_stubs_t *stubs, rw_resolver_t *resolver)
{
	stubs->resolver = resolver;
}

bool rw_stubs_configure(rw_stubs_t *stubs, const rw_config_t *config, rw_error_t *error)
{
	rw_roster_t *roster = rw_roster_new(config, stubs->roster);
	if (roster == NULL) {
		return rw_fail(error, "out of memory for stub-zones and forward-zones");
	}
	rw_roster_free(stubs->roster);
	stubs->roster = roster;
	stubs->is_pending = true;
	return true;
}

/* The entry that wins this name, which may be a forward zone. */
static bool find_winner(const rw_stubs_t *stubs, const uint8_t *name, rw_stub_t *stub)
{
	const rw_zone_t *zone = rw_zones_find(stubs->roster->zones, name);
	if (zone != NULL) {
		*stub = rw_roster_describe(stubs->roster, zone);
		return true;
	}
	for (const feed_t *feed = stubs->feeds; feed < stubs->feeds + RW_STUB_FEEDS_MAX; feed++) {
		zone = feed->entries != NULL ? rw_zones_find(feed->entries, name) : NULL;
		if (zone != NULL) {
			*stub = (rw_stub_t){
				.zone = zone, .origin = RW_STUB_FED, .feed = feed->label};
			return true;
		}
	}
	return false;
}

bool rw_stubs_find(const rw_stubs_t *stubs, const uint8_t *name, rw_stub_t *stub)
{
	return find_winner(stubs, name, stub) && stub->zone->kind == RW_ZONE_STUB;
}

/* Positions run through the config's entries, and then through each feed's. NULL past the end. */
static const rw_zone_t *entry_at(const rw_stubs_t *stubs, size_t at)
{
	const rw_zones_t *table = stubs->roster->zones;
	for (size_t rank = 0; at >= rw_zones_count(table); rank++) {
		if (rank == RW_STUB_FEEDS_MAX) {
			return NULL;
		}
		at -= rw_zones_count(table);
		table = stubs->feeds[rank].entries;
	}
	return rw_zones_at(table, at);
}

static bool describe_winner(const rw_stubs_t *stubs, size_t at, const rw_zone_t *zone,
			    rw_stub_t *stub)
{
	if (at < rw_zones_count(stubs->roster->zones)) {
		*stub = rw_roster_describe(stubs->roster, zone);
		return true;
	}
	return find_winner(stubs, zone->name, stub) && stub->zone == zone;
}

static bool each_winner(const rw_stubs_t *stubs, rw_zone_kind_t kind, size_t first, size_t count,
			rw_stub_visit_fn *visit, void *context)
{
	const rw_zone_t *zone = NULL;
	for (size_t at = first; (zone = entry_at(stubs, at)) != NULL && at - first < count; at++) {
		rw_stub_t stub;
		if (zone->kind == kind && describe_winner(stubs, at, zone, &stub)) {
			visit(context, &stub);
		}
	}
	return zone != NULL;
}

bool rw_stubs_each_of(const rw_stubs_t *stubs, size_t first, size_t count, rw_stub_visit_fn *visit,
		      void *context)
{
	return each_winner(stubs, RW_ZONE_STUB, first, count, visit, context);
}

static void append_in_force(void *context, const rw_stub_t *stub)
{
	rw_zone_t **next = context;
	if (stub->origin != RW_STUB_WITHDRAWN) {
		*(*next)++ = *stub->zone;
	}
}

static rw_zones_t *merge(const rw_stubs_t *stubs)
{
	size_t most = rw_zones_count(stubs->roster->zones);
	for (size_t i = 0; i < RW_STUB_FEEDS_MAX; i++) {
		most += rw_zones_count(stubs->feeds[i].entries);
	}
	rw_zone_t *list = calloc(most + 1, sizeof(*list)); /* calloc(0) may be NULL */
	if (list == NULL) {
		return NULL;
	}
	rw_zone_t *next = list;
	each_winner(stubs, RW_ZONE_FORWARD, 0, SIZE_MAX, append_in_force, &next);
	each_winner(stubs, RW_ZONE_STUB, 0, SIZE_MAX, append_in_force, &next);
	rw_zones_t *merged = rw_zones_new(list, (size_t)(next - list));
	free(list);
	return merged;
}

bool rw_stubs_publish(rw_stubs_t *stubs, rw_error_t *error)
{
	if (!stubs->is_pending) {
		return true;
	}
	if (rw_rcu_backlog() >= RW_RCU_BACKLOG_MAX) {
		return rw_fail(error, RW_RCU_BACKLOG_TEXT);
	}
	rw_zones_t *merged = merge(stubs);
	if (merged == NULL || !rw_zones_replace(stubs->tables, merged, stubs->resolver)) {
		return rw_fail(error, "out of memory for the table of stub and forward zones");
	}
	stubs->is_pending = false;
	return true;
}

static bool amend(rw_stubs_t *stubs, const uint8_t *name, rw_stub_origin_t origin,
		  const rw_zone_t *servers)
{
	const rw_zone_t *zone = rw_zones_find(stubs->roster->zones, name);
	if (zone == NULL || zone->kind != RW_ZONE_STUB) {
		return false;
	}
	/* A check that finds nothing new must not cost a merge of all zones. */
	rw_stub_t now = rw_roster_describe(stubs->roster, zone);
	if (now.origin == origin && (servers == NULL || rw_zone_same_servers(now.zone, servers))) {
		return true;
	}
	stubs->is_pending = true;
	return rw_roster_amend(stubs->roster, zone, origin, servers);
}

bool rw_stubs_adopt(rw_stubs_t *stubs, const rw_zone_t *servers)
{
	return amend(stubs, servers->name, RW_STUB_ADOPTED, servers);
}

bool rw_stubs_withdraw(rw_stubs_t *stubs, const uint8_t *name)
{
	return amend(stubs, name, RW_STUB_WITHDRAWN, NULL);
}

bool rw_stubs_restore(rw_stubs_t *stubs, const uint8_t *name)
{
	return amend(stubs, name, RW_STUB_CONFIGURED, NULL);
}

void rw_stubs_set_feed(rw_stubs_t *stubs, size_t rank, const char *label, rw_zones_t *entries)
{
	feed_t *feed = &stubs->feeds[rank];
	stubs->is_pending |= feed->entries != NULL || entries != NULL;
	rw_zones_free(feed->entries);
	feed->entries = entries;
	snprintf(feed->label, sizeof(feed->label), "%s", entries != NULL ? label : "");
}

void rw_stubs_set_keeper(rw_stubs_t *stubs, rw_stub_keeper_kind_t kind,
			 const rw_stub_keeper_t *keeper)
{
	stubs->keepers[kind] = keeper != NULL ? *keeper : (rw_stub_keeper_t){0};
}

const rw_stub_keeper_t *rw_stubs_keeper(const rw_stubs_t *stubs, rw_stub_keeper_kind_t kind)
{
	return stubs->keepers[kind].refresh != NULL ? &stubs->keepers[kind] : NULL;
}

#include "cut.h"

#include "delegation.h"
#include "task.h"

static bool make_room_for_target(rw_task_t *task)
{
	enum { FIRST_CAPACITY = 4 };
	rw_cut_t *cut = &task->cut;
	if (cut->target_count < cut->target_capacity) {
		return true;
	}
	size_t capacity = RW_MAX(2 * cut->target_capacity, FIRST_CAPACITY);
	rw_target_t *targets = capacity > RW_MAX_TARGETS
				       ? NULL
				       : rw_arena_alloc(&task->arena, capacity * sizeof(*targets));
	if (targets == NULL) {
		return false;
	}
	for (size_t i = 0; i < cut->target_count; i++) {
		targets[i] = cut->targets[i];
	}
	cut->targets = targets;
	cut->target_capacity = (uint8_t)capacity;
	return true;
}

static void add_address(rw_task_t *task, const rw_addr_t *addr, bool learned)
{
	rw_cut_t *cut = &task->cut;
	if (!rw_egress_permits(&rw_engine_settings(task->engine)->egress, addr, learned)) {
		if (cut->fault == NULL) {
			cut->fault = "an address that may not be asked";
			cut->fault_at = *addr;
		}
		return;
	}
	for (size_t i = 0; i < cut->target_count; i++) {
		if (rw_addr_equal(&cut->targets[i].addr, addr)) {
			return;
		}
	}
	if (make_room_for_target(task)) {
		cut->targets[cut->target_count++] = (rw_target_t){.addr = *addr};
	}
}

static void add_configured(rw_task_t *task, const rw_addr_t *addrs, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		add_address(task, &addrs[i], false);
	}
}

bool rw_cut_add_addresses(rw_task_t *task, const rw_records_t *records, const uint8_t *host)
{
	unsigned found = 0;
	RW_EACH_RECORD (record, records) {
		rw_addr_t addr;
		if ((record->type == RW_TYPE_A || record->type == RW_TYPE_AAAA) &&
		    found < RW_MAX_HOST_GLUE &&
		    (host == NULL || rw_name_equal(record->owner, host)) &&
		    rw_addr_from_bytes(&addr, record->rdata, record->size, RW_DNS_PORT)) {
			add_address(task, &addr, !task->cut.trusts_hosts);
			found++;
		}
	}
	return found > 0;
}

static bool has_host(const rw_cut_t *cut, const uint8_t *name)
{
	for (size_t i = 0; i < cut->host_count; i++) {
		if (rw_name_equal(cut->hosts[i].name, name)) {
			return true;
		}
	}
	return false;
}

static void add_servers(rw_task_t *task, const rw_records_t *servers)
{
	rw_cut_t *cut = &task->cut;
	size_t most = cut->host_count + RW_MIN(servers->count, (size_t)RW_MAX_HOSTS);
	rw_host_t *hosts = rw_arena_alloc(&task->arena, most * sizeof(*hosts));
	if (hosts == NULL) {
		return;
	}
	for (size_t i = 0; i < cut->host_count; i++) {
		hosts[i] = cut->hosts[i];
	}
	cut->hosts = hosts;
	RW_EACH_RECORD (record, servers) {
		if (record->type == RW_TYPE_NS && cut->host_count < most &&
		    !has_host(cut, record->rdata)) {
			hosts[cut->host_count++] = (rw_host_t){
				.name = record->rdata,
				.has_address = rw_cut_add_addresses(task, servers, record->rdata),
			};
		}
	}
}

static void enter(rw_task_t *task, const uint8_t *zone, rw_cut_origin_t origin, uint32_t expires)
{
	task->cut = (rw_cut_t){
		.zone = zone,
		.origin = origin,
		.stored = task->engine->now,
		.expires = expires,
		.since_us = task->engine->instant.us,
	};
}

static void enter_root(rw_task_t *task)
{
	const rw_roots_t *roots = rw_engine_roots(task->engine);
	enter(task, RW_NAME_ROOT, RW_CUT_ROOT, UINT32_MAX);
	if (task->engine->now < roots->primed_until) {
		add_configured(task, roots->primed, roots->primed_count);
	}
}

static void enter_cached(rw_task_t *task, const uint8_t *zone, const rw_item_t *item)
{
	enter(task, zone, RW_CUT_CACHE, item->expires);
	task->cut.stored = item->stored;
	const rw_records_t servers = rw_delegation_read(task, item);
	add_servers(task, &servers);
}

static void enter_configured(rw_task_t *task, const uint8_t *name, const rw_zone_t *zone)
{
	enter(task, name, zone->kind == RW_ZONE_STUB ? RW_CUT_STUB : RW_CUT_FORWARD, UINT32_MAX);
	task->cut.may_fall_back = zone->fallback;
	task->cut.trusts_hosts = !zone->distrusts_hosts;
	if (zone->tls.name != NULL) {
		const rw_tls_terms_t *tls = &zone->tls;
		task->cut.tls.name = rw_arena_copy(&task->arena, tls->name, strlen(tls->name) + 1);
		task->cut.tls.ca_file =
			rw_arena_copy(&task->arena, tls->ca_file, strlen(tls->ca_file) + 1);
		if (task->arena.exhausted) {
			return; /* without servers, rather than with clear text */
		}
	}
	add_configured(task, zone->addrs, zone->addr_count);
	if (zone->hosts_size == 0) {
		return;
	}
	rw_records_t servers = {0};
	for (size_t at = 0; at < zone->hosts_size; at += rw_name_size(zone->hosts + at)) {
		const rw_record_t ns = {name, zone->hosts + at, 0, RW_TYPE_NS,
					(uint16_t)rw_name_size(zone->hosts + at)};
		rw_records_add(&servers, &task->arena, &ns);
	}
	add_servers(task, &servers);
}

static const rw_zone_t *match_configured(const rw_task_t *task, const uint8_t *name)
{
	const rw_zones_t *zones = rw_engine_zones(task->engine);
	if (task->bypassed == NULL || !rw_name_within(name, task->bypassed)) {
		return rw_zones_match(zones, name);
	}
	return task->bypassed[0] != 0 ? rw_zones_match(zones, rw_name_parent(task->bypassed))
				      : NULL;
}

unsigned rw_cut_find(rw_task_t *task, const uint8_t *name)
{
	/* Nothing learned at or above a configured zone counts, and nothing beneath a forwarded
	 * one. */
	const rw_zone_t *zone = match_configured(task, name);
	const uint8_t *top = rw_name_suffix(name, zone != NULL ? rw_name_labels(zone->name) : 0);
	const uint8_t *known = NULL;
	bool forwards = zone != NULL && zone->kind == RW_ZONE_FORWARD;
	for (const uint8_t *at = name; at != top && !forwards; at = rw_name_parent(at)) {
		rw_item_t item;
		if (!rw_delegation_find(task, at, RW_SIDE_PARENT, &item)) {
			continue;
		}
		known = known != NULL ? known : at;
		if (item.size > 0) {
			enter_cached(task, at, &item);
			return rw_name_labels(known);
		}
	}
	if (zone == NULL) {
		enter_root(task);
		return 0;
	}
	enter_configured(task, top, zone);
	return rw_name_labels(known != NULL ? known : top);
}

void rw_cut_follow(rw_task_t *task, const rw_records_t *referral, const rw_records_t *evidence)
{
	/* Bounded by the cut above, too: a withdrawn zone cannot live on in its own subzones. */
	uint32_t now = task->engine->now;
	uint32_t expires = RW_MIN(task->cut.expires, now + rw_records_min_ttl(referral));
	const uint8_t *zone = referral->items[0].owner;
	if (evidence->count > 0 && rw_engine_trust(task->engine) != NULL) {
		rw_delegation_store(task, zone, RW_SIDE_EVIDENCE, evidence,
				    now + rw_records_min_ttl(evidence));
	}
	rw_delegation_store(task, zone, RW_SIDE_PARENT, referral, expires);
	enter(task, zone, RW_CUT_REFERRAL, expires);
	add_servers(task, referral);
}

static void add_child_side(rw_task_t *task)
{
	rw_item_t item;
	if (rw_delegation_find(task, task->cut.zone, RW_SIDE_CHILD, &item)) {
		const rw_records_t servers = rw_delegation_read(task, &item);
		add_servers(task, &servers);
	}
}

/* A name's own zone may give a dead address where its parent's glue still works. */
static void add_foreign_glue(rw_task_t *task, const uint8_t *host)
{
	for (const uint8_t *at = host; at[0] != 0; at = rw_name_parent(at)) {
		rw_item_t item;
		if (rw_delegation_find(task, at, RW_SIDE_PARENT, &item) && item.size > 0) {
			const rw_records_t servers = rw_delegation_read(task, &item);
			rw_cut_add_addresses(task, &servers, host);
			return;
		}
	}
}

bool rw_cut_add_reserve(rw_task_t *task)
{
	rw_cut_t *cut = &task->cut;
	if (cut->origin == RW_CUT_FORWARD || cut->origin == RW_CUT_STUB ||
	    cut->reserve == RW_RESERVE_NONE) {
		return false;
	}
	if (cut->origin == RW_CUT_ROOT) {
		const rw_roots_t *roots = rw_engine_roots(task->engine);
		add_configured(task, roots->hints, roots->hint_count);
		cut->reserve = RW_RESERVE_NONE;
	} else if (cut->reserve == RW_RESERVE_CHILD) {
		add_child_side(task);
		cut->reserve = RW_RESERVE_GLUE;
	} else {
		for (size_t i = 0; i < cut->host_count; i++) {
			if (cut->hosts[i].counted || cut->hosts[i].has_address) {
				add_foreign_glue(task, cut->hosts[i].name);
			}
		}
		cut->reserve = RW_RESERVE_NONE;
	}
	return true;
}

void rw_cut_note_child_side(const rw_task_t *task, const rw_records_t *servers)
{
	const rw_cut_t *cut = &task->cut;
	bool has_news = false;
	RW_EACH_RECORD (record, servers) {
		has_news |= record->type == RW_TYPE_NS && !has_host(cut, record->rdata);
	}
	bool is_delegated = cut->origin == RW_CUT_REFERRAL || cut->origin == RW_CUT_CACHE;
	rw_item_t item;
	if (has_news && is_delegated &&
	    !rw_delegation_find(task, cut->zone, RW_SIDE_CHILD, &item)) {
		uint32_t expires = task->engine->now + rw_records_min_ttl(servers);
		rw_delegation_store(task, cut->zone, RW_SIDE_CHILD, servers,
				    RW_MIN(expires, cut->expires));
	}
}

/* Serve-stale (RFC 8767). A stale answer goes back into the cache for a short time, so that the
 * poll loops serve it and the failing servers are left alone. Its `stored` is the time at which the
 * real answer expired, which keeps the age limit in force however often it is renewed. */
#include "task.h"

/* Secure data does not outlive its signatures, even when stale. */
static uint32_t signed_for(const rw_records_t *records, int64_t wall)
{
	enum { EXPIRATION_AT = 8 };
	int32_t least = INT32_MAX;
	RW_EACH_RECORD (record, records) {
		if (record->type == RW_TYPE_RRSIG && record->size >= EXPIRATION_AT + 4) {
			int32_t left = (int32_t)(rw_read32(record->rdata + EXPIRATION_AT) -
						 (uint32_t)wall);
			least = RW_MIN(least, left);
		}
	}
	return (uint32_t)RW_MAX(least, 0);
}

static uint32_t stale_ttl(const rw_link_t *link, int64_t wall)
{
	if (link->security != RW_SECURE) {
		return RW_STALE_TTL;
	}
	uint32_t answer = signed_for(&link->answer, wall);
	uint32_t authority = signed_for(&link->authority, wall);
	return RW_MIN(RW_MIN(answer, authority), (uint32_t)RW_STALE_TTL);
}

static void set_ttls(rw_records_t *records, uint32_t ttl)
{
	RW_EACH_RECORD (record, records) {
		record->ttl = ttl;
	}
}

bool rw_stale_is_candidate(const rw_engine_t *engine, const rw_item_t *item)
{
	return rw_engine_settings(engine)->serve_stale && engine->now >= item->expires &&
	       rw_packed_rcode(item->value) != RW_RCODE_SERVFAIL &&
	       rw_packed_security(item->value) != RW_BOGUS;
}

rw_item_t rw_stale_pack(rw_task_t *task, rw_link_t *link, uint32_t ttl)
{
	rw_engine_t *engine = task->engine;
	uint32_t since = RW_MIN(link->stale_since, engine->now);
	set_ttls(&link->answer, engine->now - since + ttl);
	set_ttls(&link->authority, engine->now - since + ttl);
	size_t size = rw_link_pack(link, task->key.name, task->key.type, &engine->scratch);
	rw_counter_add(&engine->stats.stale_answers, size > 0);
	return (rw_item_t){engine->scratch.packed, (uint32_t)size, since, engine->now + ttl};
}

bool rw_stale_revive(rw_task_t *task, const char *cause, rw_item_t *item)
{
	rw_engine_t *engine = task->engine;
	if (task->goal != RW_GOAL_ANSWER || task->bogus_replies > 0 ||
	    !rw_engine_find_any(engine, &task->key, item) || !rw_stale_is_candidate(engine, item)) {
		return false;
	}
	rw_link_t link;
	rw_link_unpack(&link, &task->arena, task->key.name, task->key.type, item->value, 0,
		       &engine->scratch);
	uint32_t expired = rw_link_is_stale(&link) ? item->stored : item->expires;
	uint32_t ttl = stale_ttl(&link, engine->instant.wall);
	if (engine->now - expired >= RW_STALE_MAX_AGE || ttl == 0 || task->arena.exhausted) {
		return false;
	}
	link.ede = link.rcode == RW_RCODE_NXDOMAIN ? RW_EDE_STALE_NXDOMAIN : RW_EDE_STALE;
	link.reason = cause;
	link.stale_since = expired;
	*item = rw_stale_pack(task, &link, ttl);
	return item->size > 0;
}

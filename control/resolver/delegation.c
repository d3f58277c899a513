#include "delegation.h"

#include "task.h"

/* A stored record: this, the owner, and the RDATA. */
typedef struct stored_record {
	uint32_t ttl;
	uint16_t type;
	uint16_t size;
} stored_record_t;

#define MAX_LAME 16 /* addresses remembered for one zone */

/* What a fallback learns must not mix with what the stub zone's own servers say. */
static bool is_off_limits(const rw_task_t *task, const uint8_t *zone)
{
	return task->bypassed != NULL && rw_name_within(zone, task->bypassed);
}

bool rw_delegation_find(const rw_task_t *task, const uint8_t *zone, rw_side_t side, rw_item_t *item)
{
	return !is_off_limits(task, zone) &&
	       rw_engine_find(task->engine, RW_KIND_DELEGATION, zone, side, item);
}

rw_records_t rw_delegation_unpack(rw_arena_t *arena, const rw_item_t *item, uint32_t age)
{
	rw_records_t records = {0};
	const uint8_t *bytes = rw_arena_copy(arena, item->value, item->size);
	for (size_t at = 0; bytes != NULL && at < item->size;) {
		stored_record_t head;
		memcpy(&head, bytes + at, sizeof(head));
		const uint8_t *owner = bytes + at + sizeof(head);
		const uint8_t *rdata = owner + rw_name_size(owner);
		const rw_record_t record = {owner, rdata, head.ttl - RW_MIN(head.ttl, age),
					    head.type, head.size};
		rw_records_push(&records, arena, &record);
		at = (size_t)(rdata - bytes) + head.size;
	}
	return records;
}

rw_records_t rw_delegation_read(rw_task_t *task, const rw_item_t *item)
{
	return rw_delegation_unpack(&task->arena, item, rw_engine_age(task->engine, item));
}

bool rw_delegation_pack(const rw_records_t *records, uint8_t *value, size_t capacity,
			uint32_t *size)
{
	size_t at = 0;
	RW_EACH_RECORD (record, records) {
		const stored_record_t head = {record->ttl, record->type, record->size};
		if (at + sizeof(head) + RW_NAME_MAX + head.size > capacity) {
			return false;
		}
		memcpy(value + at, &head, sizeof(head));
		at += sizeof(head);
		at += rw_name_copy(value + at, record->owner);
		memcpy(value + at, record->rdata, head.size);
		at += head.size;
	}
	*size = (uint32_t)at;
	return true;
}

void rw_delegation_store(const rw_task_t *task, const uint8_t *zone, rw_side_t side,
			 const rw_records_t *records, uint32_t expires)
{
	rw_engine_t *engine = task->engine;
	uint8_t *value = engine->scratch.wire;
	rw_item_t item = {value, 0, engine->now, expires};
	if (!is_off_limits(task, zone) &&
	    rw_delegation_pack(records, value, sizeof(engine->scratch.wire), &item.size)) {
		rw_engine_store(engine, RW_KIND_DELEGATION, zone, side, &item);
	}
}

static size_t read_lame(const rw_task_t *task, rw_addr_t lame[MAX_LAME], uint32_t *expires)
{
	rw_item_t item;
	if (!rw_engine_find(task->engine, RW_KIND_LAME, task->cut.zone, 0, &item)) {
		return 0;
	}
	memcpy(lame, item.value, item.size);
	*expires = item.expires;
	return item.size / sizeof(*lame);
}

static bool is_listed(const rw_addr_t *list, size_t count, const rw_addr_t *addr)
{
	for (size_t i = 0; i < count; i++) {
		if (rw_addr_equal(&list[i], addr)) {
			return true;
		}
	}
	return false;
}

void rw_lameness_note(const rw_task_t *task, const rw_addr_t *addr)
{
	rw_addr_t lame[MAX_LAME];
	uint32_t expires = task->engine->now + RW_LAME_TTL;
	size_t count = read_lame(task, lame, &expires);
	if (count == MAX_LAME || is_listed(lame, count, addr)) {
		return;
	}
	lame[count++] = *addr;
	const rw_item_t item = {(const uint8_t *)lame, (uint32_t)(count * sizeof(*lame)),
				task->engine->now, expires};
	rw_engine_store(task->engine, RW_KIND_LAME, task->cut.zone, 0, &item);
}

void rw_lameness_apply(rw_task_t *task)
{
	rw_addr_t lame[MAX_LAME];
	uint32_t expires = 0;
	size_t count = read_lame(task, lame, &expires);
	for (size_t i = 0; count > 0 && i < task->cut.target_count; i++) {
		rw_target_t *target = &task->cut.targets[i];
		target->lame = is_listed(lame, count, &target->addr);
	}
}

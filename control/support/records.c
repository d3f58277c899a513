#include "rootward/records.h"

#define FIRST_CAPACITY 4

void rw_records_push(rw_records_t *list, rw_arena_t *arena, const rw_record_t *record)
{
	if (list->count == list->capacity) {
		size_t capacity = RW_MAX(2 * list->capacity, (size_t)FIRST_CAPACITY);
		rw_record_t *items = rw_arena_alloc(arena, capacity * sizeof(*items));
		if (items == NULL) {
			return;
		}
		if (list->count > 0) {
			memcpy(items, list->items, list->count * sizeof(*items));
		}
		list->items = items;
		list->capacity = capacity;
	}
	list->items[list->count++] = *record;
}

void rw_records_add(rw_records_t *list, rw_arena_t *arena, const rw_record_t *record)
{
	rw_record_t copy = *record;
	const uint8_t *previous = list->count > 0 ? list->items[list->count - 1].owner : NULL;
	bool same_owner = previous != NULL && rw_name_equal(previous, record->owner);
	copy.owner = same_owner ? previous
				: rw_arena_copy(arena, record->owner, rw_name_size(record->owner));
	copy.rdata = rw_arena_copy(arena, record->rdata, record->size);
	if (copy.owner != NULL && copy.rdata != NULL) {
		rw_records_push(list, arena, &copy);
	}
}

const rw_record_t *rw_records_find(const rw_records_t *list, const uint8_t *owner, uint16_t type)
{
	RW_EACH_RECORD (record, list) {
		if (record->type == type &&
		    (owner == NULL || rw_name_equal(record->owner, owner))) {
			return record;
		}
	}
	return NULL;
}

bool rw_records_have(const rw_records_t *list, const rw_record_t *record)
{
	RW_EACH_RECORD (held, list) {
		if (held->type == record->type && held->size == record->size &&
		    memcmp(held->rdata, record->rdata, held->size) == 0 &&
		    rw_name_equal(held->owner, record->owner)) {
			return true;
		}
	}
	return false;
}

uint32_t rw_records_min_ttl(const rw_records_t *list)
{
	uint32_t ttl = UINT32_MAX;
	RW_EACH_RECORD (record, list) {
		ttl = RW_MIN(ttl, record->ttl);
	}
	return ttl;
}

void rw_records_cap_ttl(rw_records_t *list, uint32_t ttl)
{
	RW_EACH_RECORD (record, list) {
		record->ttl = RW_MIN(record->ttl, ttl);
	}
}

static size_t run_length(const rw_records_t *list, size_t from, const uint8_t *owner, uint16_t type)
{
	size_t at = from;
	while (at < list->count && list->items[at].type == type &&
	       rw_name_equal(list->items[at].owner, owner)) {
		at++;
	}
	return at - from;
}

bool rw_records_next_set(const rw_records_t *list, size_t *at, rw_rrset_t *set)
{
	if (*at >= list->count) {
		return false;
	}
	set->records = list->items + *at;
	set->count = run_length(list, *at, set->records->owner, set->records->type);
	*at += set->count;
	set->signatures = list->items + *at;
	set->signature_count = run_length(list, *at, set->records->owner, RW_TYPE_RRSIG);
	*at += set->signature_count;
	return true;
}

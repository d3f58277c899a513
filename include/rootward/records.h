/* Lists of records that live in an arena. When the arena refuses memory a list stays as it was, and
 * the arena's `exhausted` tells. A list belongs to its arena's thread. */
#pragma once

#include "rootward/arena.h"
#include "rootward/layer.h"
#include "rootward/message.h"

RW_LAYER(RW_LAYER_SUPPORT);

typedef struct rw_records {
	rw_record_t *items;
	size_t count;
	size_t capacity;
} rw_records_t;

#define RW_EACH_RECORD(record, list)                                                               \
	for (rw_record_t * (record) = (list)->items;                                               \
	     (record) != NULL && (record) < (list)->items + (list)->count; (record)++)

/* The records of one owner and type, and the RRSIGs that cover them. It borrows both arrays. */
typedef struct rw_rrset {
	rw_record_t *records;
	size_t count; /* at least 1 */
	rw_record_t *signatures;
	size_t signature_count;
} rw_rrset_t;

/* The first keeps the record's pointers, and the second copies what they point to. */
void rw_records_push(rw_records_t *list, rw_arena_t *arena, const rw_record_t *record);
void rw_records_add(rw_records_t *list, rw_arena_t *arena, const rw_record_t *record);

/* The first record of this type and, unless it is NULL, this owner. */
const rw_record_t *rw_records_find(const rw_records_t *list, const uint8_t *owner, uint16_t type);
/* Whether the list has this record, whatever its TTL. */
bool rw_records_have(const rw_records_t *list, const rw_record_t *record);
/* UINT32_MAX for an empty list. */
uint32_t rw_records_min_ttl(const rw_records_t *list);
void rw_records_cap_ttl(rw_records_t *list, uint32_t ttl);

/* Steps through a list in which each RRset is followed by its RRSIGs. Start with *at = 0. */
bool rw_records_next_set(const rw_records_t *list, size_t *at, rw_rrset_t *set);

/* The type that an RRSIG covers, or 0 for any other record. */
static inline uint16_t rw_record_covers(const rw_record_t *record)
{
	return record->type == RW_TYPE_RRSIG && record->size >= 2 ? rw_read16(record->rdata) : 0;
}

#include "span_store.h"

#include "rootward/hash.h"

#include <stdlib.h>

#define ALLOCATION_OVERHEAD 24 /* glibc's header and rounding, at most */
#define BYTES_PER_BUCKET 1024  /* about the least that a zone with an SOA and a span takes */
#define ZONE_SHARE 2	       /* one zone holds at most half of the store */
#define SET_SHARE 16	       /* 4 KiB of the smallest store: ample for a signed span */

struct rw_span_zone {
	rw_spans_t *spans;
	LIST_ENTRY(rw_span_zone) in_bucket;
	TAILQ_ENTRY(rw_span_zone) by_use;
	rw_treap_t sets;
	TAILQ_HEAD(, rw_held_set) sets_by_use; /* least recently used first, as are the zones */
	size_t bytes;			       /* of its sets */
	uint8_t name[];
};

struct rw_spans {
	size_t limit;
	size_t bytes;
	uint64_t insertions;
	TAILQ_HEAD(, rw_span_zone) zones_by_use;
	/* How many zones have a name of each size, so that most suffixes need no hashing. */
	uint32_t zones_of_size[RW_NAME_MAX + 1];
	size_t bucket_count;
	LIST_HEAD(, rw_span_zone) buckets[];
};

typedef struct set_key {
	uint16_t type;
	const uint8_t *owner; /* NULL sorts after every name */
} set_key_t;

static int compare_key(const void *opaque, const rw_treap_node_t *node)
{
	const set_key_t *key = opaque;
	const rw_record_t *record = RW_CONTAINER_OF(node, rw_held_set_t, node)->records;
	if (key->type != record->type) {
		return key->type - record->type;
	}
	return key->owner == NULL ? 1 : rw_name_compare(key->owner, record->owner);
}

static rw_held_set_t *if_of_type(rw_treap_node_t *node, uint16_t type)
{
	rw_held_set_t *held = node != NULL ? RW_CONTAINER_OF(node, rw_held_set_t, node) : NULL;
	return held != NULL && held->records->type == type ? held : NULL;
}

static rw_held_set_t *floor_of(const rw_span_zone_t *zone, uint16_t type, const uint8_t *owner)
{
	return if_of_type(rw_treap_floor(&zone->sets, &(set_key_t){type, owner}), type);
}

static rw_held_set_t *ceiling_of(const rw_span_zone_t *zone, uint16_t type, const uint8_t *owner)
{
	return if_of_type(rw_treap_ceiling(&zone->sets, &(set_key_t){type, owner}), type);
}

rw_held_set_t *rw_held_find(const rw_span_zone_t *zone, uint16_t type, const uint8_t *owner)
{
	rw_held_set_t *held = floor_of(zone, type, owner);
	return held != NULL && rw_name_equal(held->records->owner, owner) ? held : NULL;
}

rw_held_set_t *rw_held_first(const rw_span_zone_t *zone, uint16_t type)
{
	return ceiling_of(zone, type, RW_NAME_ROOT);
}

rw_held_set_t *rw_held_before(const rw_span_zone_t *zone, uint16_t type, const uint8_t *owner)
{
	rw_held_set_t *held = floor_of(zone, type, owner);
	return held != NULL ? held : floor_of(zone, type, NULL);
}

rw_held_set_t *rw_held_after(const rw_span_zone_t *zone, uint16_t type, const uint8_t *owner)
{
	rw_held_set_t *held = ceiling_of(zone, type, owner);
	return held != NULL ? held : rw_held_first(zone, type);
}

void rw_held_drop(rw_span_zone_t *zone, rw_held_set_t *held)
{
	rw_treap_remove(&zone->sets, &(set_key_t){held->records->type, held->records->owner});
	TAILQ_REMOVE(&zone->sets_by_use, held, by_use);
	zone->bytes -= held->bytes;
	zone->spans->bytes -= held->bytes;
	free(held);
}

static void touch_zone(rw_span_zone_t *zone)
{
	TAILQ_REMOVE(&zone->spans->zones_by_use, zone, by_use);
	TAILQ_INSERT_TAIL(&zone->spans->zones_by_use, zone, by_use);
}

void rw_held_touch(rw_span_zone_t *zone, rw_held_set_t *held)
{
	TAILQ_REMOVE(&zone->sets_by_use, held, by_use);
	TAILQ_INSERT_TAIL(&zone->sets_by_use, held, by_use);
	touch_zone(zone);
}

static const rw_record_t *record_at(const rw_rrset_t *set, size_t i)
{
	return i < set->count ? &set->records[i] : &set->signatures[i - set->count];
}

/* NULL if it would take more than `bytes_max`, or without memory. */
static rw_held_set_t *copy_set(const uint8_t *owner, const rw_rrset_t *set, size_t bytes_max)
{
	size_t count = set->count + set->signature_count;
	size_t size = sizeof(rw_held_set_t) + count * sizeof(rw_record_t) + rw_name_size(owner);
	for (size_t i = 0; i < count; i++) {
		size += record_at(set, i)->size;
	}
	rw_held_set_t *held = size <= bytes_max ? malloc(size) : NULL;
	if (held == NULL) {
		return NULL;
	}
	*held = (rw_held_set_t){.bytes = size + ALLOCATION_OVERHEAD, .count = (uint32_t)count};
	uint8_t *held_owner = (uint8_t *)(held->records + count);
	uint8_t *rdata = held_owner + rw_name_copy(held_owner, owner);
	for (size_t i = 0; i < count; i++) {
		const rw_record_t *record = record_at(set, i);
		held->records[i] = *record;
		held->records[i].owner = held_owner;
		held->records[i].rdata = memcpy(rdata, record->rdata, record->size);
		rdata += record->size;
	}
	return held;
}

void rw_held_put(rw_span_zone_t *zone, const uint8_t *owner, const rw_rrset_t *set,
		 uint32_t ttl_max, uint32_t now)
{
	rw_spans_t *spans = zone->spans;
	uint16_t type = set->records->type;
	rw_held_set_t *old = rw_held_find(zone, type, owner);
	if (old != NULL) {
		rw_held_drop(zone, old);
	}
	uint32_t ttl = ttl_max;
	for (size_t i = 0; i < set->count + set->signature_count; i++) {
		ttl = RW_MIN(ttl, record_at(set, i)->ttl);
	}
	rw_held_set_t *held = ttl > 0 ? copy_set(owner, set, spans->limit / SET_SHARE) : NULL;
	if (held == NULL) {
		return;
	}
	held->expires = now + ttl;
	spans->insertions++;
	held->node.priority = (uint32_t)rw_hash(&spans->insertions, sizeof(spans->insertions), 0);
	rw_treap_insert(&zone->sets, &(set_key_t){type, owner}, &held->node);
	TAILQ_INSERT_TAIL(&zone->sets_by_use, held, by_use);
	zone->bytes += held->bytes;
	spans->bytes += held->bytes;
	touch_zone(zone);
}

static size_t bucket_of(const rw_spans_t *spans, const uint8_t *name, size_t size)
{
	return rw_hash(name, size, 0) % spans->bucket_count;
}

static rw_span_zone_t *find_zone(const rw_spans_t *spans, const uint8_t *name, size_t size)
{
	if (spans->zones_of_size[size] == 0) {
		return NULL;
	}
	rw_span_zone_t *zone = LIST_FIRST(&spans->buckets[bucket_of(spans, name, size)]);
	while (zone != NULL && !rw_name_equal(zone->name, name)) {
		zone = LIST_NEXT(zone, in_bucket);
	}
	return zone;
}

rw_span_zone_t *rw_span_zone_find(const rw_spans_t *spans, const uint8_t *name)
{
	return find_zone(spans, name, rw_name_size(name));
}

rw_span_zone_t *rw_span_zone_enclosing(const rw_spans_t *spans, const uint8_t *name,
				       const uint8_t *floor)
{
	size_t size = rw_name_size(name);
	for (size_t at = 0; at < size; at += name[at] + 1U) {
		rw_span_zone_t *zone = find_zone(spans, name + at, size - at);
		if (zone != NULL) {
			return rw_name_within(zone->name, floor) ? zone : NULL;
		}
	}
	return NULL;
}

static size_t zone_overhead(size_t name_size)
{
	return sizeof(rw_span_zone_t) + name_size + ALLOCATION_OVERHEAD;
}

rw_span_zone_t *rw_span_zone_open(rw_spans_t *spans, const uint8_t *name)
{
	size_t size = rw_name_size(name);
	rw_span_zone_t *zone = find_zone(spans, name, size);
	if (zone != NULL) {
		return zone;
	}
	zone = malloc(sizeof(*zone) + size);
	if (zone == NULL) {
		return NULL;
	}
	*zone = (rw_span_zone_t){.spans = spans, .sets.compare = compare_key};
	memcpy(zone->name, name, size);
	TAILQ_INIT(&zone->sets_by_use);
	size_t bucket = bucket_of(spans, name, size);
	LIST_INSERT_HEAD(&spans->buckets[bucket], zone, in_bucket);
	TAILQ_INSERT_TAIL(&spans->zones_by_use, zone, by_use);
	spans->zones_of_size[size]++;
	spans->bytes += zone_overhead(size);
	return zone;
}

const uint8_t *rw_span_zone_name(const rw_span_zone_t *zone)
{
	return zone->name;
}

/* Evicts the zone's least recently used sets until it holds at most `bytes`. */
static void shrink_zone(rw_span_zone_t *zone, size_t bytes)
{
	rw_held_set_t *next = NULL;
	for (rw_held_set_t *held = TAILQ_FIRST(&zone->sets_by_use);
	     held != NULL && zone->bytes > bytes; held = next) {
		next = TAILQ_NEXT(held, by_use);
		rw_held_drop(zone, held);
	}
}

/* The same, and a zone that is left empty goes too. */
static void evict(rw_spans_t *spans, rw_span_zone_t *zone, size_t bytes)
{
	shrink_zone(zone, bytes);
	if (zone->bytes > 0) {
		return;
	}
	size_t size = rw_name_size(zone->name);
	LIST_REMOVE(zone, in_bucket);
	TAILQ_REMOVE(&spans->zones_by_use, zone, by_use);
	spans->zones_of_size[size]--;
	spans->bytes -= zone_overhead(size);
	free(zone);
}

void rw_span_store_trim(rw_span_zone_t *zone)
{
	rw_spans_t *spans = zone->spans;
	evict(spans, zone, spans->limit / ZONE_SHARE);
	rw_span_zone_t *next = NULL;
	for (rw_span_zone_t *oldest = TAILQ_FIRST(&spans->zones_by_use);
	     oldest != NULL && spans->bytes > spans->limit; oldest = next) {
		next = TAILQ_NEXT(oldest, by_use);
		size_t excess = spans->bytes - spans->limit;
		evict(spans, oldest, oldest->bytes - RW_MIN(excess, oldest->bytes));
	}
}

rw_spans_t *rw_spans_new(size_t bytes)
{
	size_t bucket_count = bytes / BYTES_PER_BUCKET + 1;
	size_t size = sizeof(rw_spans_t) + bucket_count * sizeof(rw_span_zone_t *);
	rw_spans_t *spans = calloc(1, size);
	if (spans == NULL) {
		return NULL;
	}
	spans->limit = bytes;
	spans->bytes = size + ALLOCATION_OVERHEAD;
	spans->bucket_count = bucket_count;
	TAILQ_INIT(&spans->zones_by_use);
	return spans;
}

void rw_spans_forget(rw_spans_t *spans, bool (*matches)(void *context, const uint8_t *zone),
		     void *context)
{
	rw_span_zone_t *next = NULL;
	for (rw_span_zone_t *zone = TAILQ_FIRST(&spans->zones_by_use); zone != NULL; zone = next) {
		next = TAILQ_NEXT(zone, by_use);
		if (matches(context, zone->name)) {
			evict(spans, zone, 0);
		}
	}
}

static bool every_zone(void *context, const uint8_t *zone)
{
	(void)context;
	(void)zone;
	return true;
}

void rw_spans_free(rw_spans_t *spans)
{
	if (spans != NULL) {
		rw_spans_forget(spans, every_zone, NULL);
		free(spans);
	}
}

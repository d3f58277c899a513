/* Filling a zone, and its fixed facts. */
#include <stdlib.h>

#include "rootward/text.h"
#include "zonedata_parts.h"

enum {
	FIRST_CAPACITY = 256,
	SOA_NUMBERS_SIZE = 20,
	DEFAULT_TTL = 3600, /* for text that states none: what NSD, Knot and ldns assume */
};

bool rw_soa_read(rw_soa_t *soa, const rw_record_t *record)
{
	if (record->type != RW_TYPE_SOA || record->size <= SOA_NUMBERS_SIZE ||
	    !rw_rdata_check(RW_TYPE_SOA, record->rdata, record->size)) {
		return false;
	}
	const uint8_t *numbers = record->rdata + record->size - SOA_NUMBERS_SIZE;
	*soa = (rw_soa_t){
		.serial = rw_read32(numbers),
		.refresh = rw_read32(numbers + 4),
		.retry = rw_read32(numbers + 8),
		.expire = rw_read32(numbers + 12),
		.minimum = rw_read32(numbers + 16),
	};
	return true;
}

rw_zonedata_t *rw_zonedata_new(const uint8_t *origin, rw_zonedata_limits_t limits,
			       rw_error_t *error)
{
	rw_zonedata_t *zone = calloc(1, sizeof(*zone));
	if (zone == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	zone->limits = limits;
	zone->arena = rw_arena_make(limits.bytes);
	rw_name_copy_lower(zone->origin, origin);
	return zone;
}

void rw_zonedata_free(rw_zonedata_t *zone)
{
	if (zone == NULL) {
		return;
	}
	rw_arena_clear(&zone->arena);
	free(zone->records.items);
	free(zone);
}

static bool make_room(rw_zonedata_t *zone, rw_error_t *error)
{
	rw_records_t *list = &zone->records;
	if (list->count < list->capacity) {
		return true;
	}
	if (list->count == zone->limits.records) {
		return rw_fail(error, "the zone passes the limit of %zu records", list->count);
	}
	size_t doubled = RW_MAX(2 * list->capacity, (size_t)FIRST_CAPACITY);
	size_t capacity = RW_MIN(doubled, zone->limits.records);
	rw_record_t *items = reallocarray(list->items, capacity, sizeof(*items));
	if (items == NULL) {
		return rw_fail(error, "out of memory");
	}
	list->items = items;
	list->capacity = capacity;
	return true;
}

bool rw_zonedata_add(rw_zonedata_t *zone, const rw_record_t *record, rw_error_t *error)
{
	uint8_t owner[RW_NAME_MAX];
	rw_name_copy_lower(owner, record->owner);
	if (!rw_name_within(owner, zone->origin)) {
		return true;
	}
	if (!rw_rdata_check(record->type, record->rdata, record->size)) {
		return rw_fail(error, "the %s record of %s is malformed",
			       RW_TYPE_TEXT(record->type), RW_NAME_TEXT(owner));
	}
	if (!make_room(zone, error)) {
		return false;
	}
	rw_record_t lowered = *record;
	lowered.owner = owner;
	rw_records_add(&zone->records, &zone->arena, &lowered);
	return !zone->arena.exhausted ||
	       rw_fail(error, "the zone passes the limit of %zu bytes", zone->limits.bytes);
}

static bool add_entry(const rw_text_record_t *entry, void *zone, rw_error_t *error)
{
	if (entry->rclass != RW_CLASS_IN) {
		return rw_fail(error, "the record is of class %u, not IN", entry->rclass);
	}
	return rw_zonedata_add(zone, &entry->record, error);
}

bool rw_zonedata_add_text(rw_zonedata_t *zone, const char *text, size_t size, rw_error_t *error)
{
	const rw_text_setup_t setup = {
		.origin = zone->origin,
		.default_ttl = DEFAULT_TTL,
		.on_record = add_entry,
		.context = zone,
	};
	return rw_text_read(text, size, &setup, error);
}

rw_zonedata_t *rw_zonedata_from_text(const uint8_t *origin, rw_zonedata_limits_t limits,
				     const char *text, size_t size, rw_error_t *error)
{
	rw_zonedata_t *zone = rw_zonedata_new(origin, limits, error);
	if (zone == NULL || !rw_zonedata_add_text(zone, text, size, error) ||
	    !rw_zonedata_seal(zone, error)) {
		rw_zonedata_free(zone);
		return NULL;
	}
	return zone;
}

const uint8_t *rw_zonedata_origin(const rw_zonedata_t *zone)
{
	return zone->origin;
}

const rw_soa_t *rw_zonedata_soa(const rw_zonedata_t *zone)
{
	return &zone->soa;
}

const rw_records_t *rw_zonedata_records(const rw_zonedata_t *zone)
{
	return &zone->records;
}

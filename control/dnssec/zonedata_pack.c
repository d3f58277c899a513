/* A zone as bytes: a mark, a version and the number of records; then for each record its owner,
 * type, TTL, RDATA size and RDATA. Numbers are big-endian. */
#include <stdlib.h>

#include "zonedata_parts.h"

static const uint8_t mark[] = {'r', 'w', 'z', 'd'};

enum {
	VERSION = 1,
	VERSION_AT = sizeof(mark),
	COUNT_AT = VERSION_AT + 2,
	HEADER_SIZE = COUNT_AT + 4,
	FIELDS_SIZE = 8,
	SAME_OWNER = 0xff, /* stands for the owner of the record before; no name starts so */
};

static bool repeats_owner(const rw_records_t *list, const rw_record_t *record)
{
	return record > list->items && record[-1].owner == record->owner;
}

static uint8_t *write_record(uint8_t *at, const rw_records_t *list, const rw_record_t *record)
{
	if (repeats_owner(list, record)) {
		*at++ = SAME_OWNER;
	} else {
		at += rw_name_copy(at, record->owner);
	}
	rw_write16(at, record->type);
	rw_write32(at + 2, record->ttl);
	rw_write16(at + 6, record->size);
	return mempcpy(at + FIELDS_SIZE, record->rdata, record->size);
}

uint8_t *rw_zonedata_pack(const rw_zonedata_t *zone, size_t *size)
{
	const rw_records_t *list = &zone->records;
	*size = HEADER_SIZE;
	RW_EACH_RECORD (record, list) {
		size_t owner_size = repeats_owner(list, record) ? 1 : rw_name_size(record->owner);
		*size += owner_size + FIELDS_SIZE + record->size;
	}
	uint8_t *bytes = malloc(*size);
	if (bytes == NULL) {
		return NULL;
	}
	memcpy(bytes, mark, sizeof(mark));
	rw_write16(bytes + VERSION_AT, VERSION);
	rw_write32(bytes + COUNT_AT, (uint32_t)list->count);
	uint8_t *at = bytes + HEADER_SIZE;
	RW_EACH_RECORD (record, list) {
		at = write_record(at, list, record);
	}
	return bytes;
}

/* `record` holds the one before. Returns the bytes taken, or 0 if they are no whole record. */
static size_t read_record(rw_record_t *record, const uint8_t *bytes, size_t size)
{
	size_t at = 1;
	if (size == 0 || *bytes != SAME_OWNER || record->owner == NULL) {
		record->owner = bytes;
		at = rw_name_check(bytes, size);
	}
	if (at == 0 || size - at < FIELDS_SIZE) {
		return 0;
	}
	record->type = rw_read16(bytes + at);
	record->ttl = rw_read32(bytes + at + 2);
	record->size = rw_read16(bytes + at + 6);
	at += FIELDS_SIZE;
	record->rdata = bytes + at;
	return record->size <= size - at ? at + record->size : 0;
}

static bool read_zone(rw_zonedata_t *zone, const uint8_t *bytes, size_t size, rw_error_t *error)
{
	if (size < HEADER_SIZE || memcmp(bytes, mark, sizeof(mark)) != 0) {
		return rw_fail(error, "this is not a saved zone");
	}
	if (rw_read16(bytes + VERSION_AT) != VERSION) {
		return rw_fail(error, "the saved zone has format version %u, not %d",
			       rw_read16(bytes + VERSION_AT), VERSION);
	}
	rw_record_t record = {0};
	size_t at = HEADER_SIZE;
	for (uint32_t left = rw_read32(bytes + COUNT_AT); left > 0; left--) {
		size_t taken = read_record(&record, bytes + at, size - at);
		if (taken == 0) {
			return rw_fail(error, "the saved zone is cut short or damaged at byte %zu",
				       at);
		}
		if (!rw_zonedata_add(zone, &record, error)) {
			return false;
		}
		at += taken;
	}
	return at == size || rw_fail(error, "bytes follow the last record of the saved zone");
}

rw_zonedata_t *rw_zonedata_unpack(const uint8_t *origin, rw_zonedata_limits_t limits,
				  const uint8_t *bytes, size_t size, rw_error_t *error)
{
	rw_zonedata_t *zone = rw_zonedata_new(origin, limits, error);
	if (zone == NULL || !read_zone(zone, bytes, size, error) ||
	    !rw_zonedata_seal(zone, error)) {
		rw_zonedata_free(zone);
		return NULL;
	}
	return zone;
}

/* The order of a sealed zone: making it, and searching by it. */
#include <endian.h>
#include <stdlib.h>

#include "zonedata_parts.h"

/* Puts each RRSIG straight after the type that it covers. */
static int rank_of(const rw_record_t *record)
{
	return record->type == RW_TYPE_RRSIG ? 2 * rw_record_covers(record) + 1 : 2 * record->type;
}

static int compare_owners(const uint8_t *a, const uint8_t *b)
{
	return a == b ? 0 : rw_name_compare(a, b);
}

uint8_t *rw_zone_canonical_rdata(uint8_t *to, const rw_record_t *record)
{
	if (record->size > 0) {
		memcpy(to, record->rdata, record->size);
	}
	rw_rdata_canonicalise(record->type, to, record->size);
	return to;
}

int rw_zone_order(const rw_record_t *a, const rw_record_t *b, rw_zone_scratch_t *scratch)
{
	int order = compare_owners(a->owner, b->owner);
	if (order == 0) {
		order = rank_of(a) - rank_of(b);
	}
	if (order == 0) {
		order = memcmp(rw_zone_canonical_rdata(scratch->rdata[0], a),
			       rw_zone_canonical_rdata(scratch->rdata[1], b),
			       RW_MIN(a->size, b->size));
	}
	return order != 0 ? order : a->size - b->size;
}

/* Of repeats, the one with the lowest TTL comes first and stays (RFC 2181 section 5.2). */
static int compare_records(const void *left, const void *right, void *scratch)
{
	const rw_record_t *a = left;
	const rw_record_t *b = right;
	int order = rw_zone_order(a, b, scratch);
	return order != 0 ? order : (a->ttl > b->ttl) - (a->ttl < b->ttl);
}

/* A record, and the start of its owner in a form that compares as numbers: the labels beneath the
 * origin from the last, each ended by a zero. Most comparisons then follow no pointer. */
typedef struct sortable {
	uint64_t key[3];
	const rw_record_t *record;
} sortable_t;

/* A byte that could pass for the end of a label ends the key, and leaves the rest to a tie. */
static sortable_t make_sortable(const rw_record_t *record, unsigned origin_labels)
{
	sortable_t sortable = {.record = record};
	uint8_t *bytes = (uint8_t *)sortable.key;
	size_t room = sizeof(sortable.key);
	unsigned labels = rw_name_labels(record->owner);
	for (size_t depth = origin_labels + 1, at = 0; depth <= labels && at < room;
	     depth++, at++) {
		const uint8_t *label = rw_name_suffix(record->owner, (unsigned)depth);
		for (size_t i = 1; i <= label[0] && at < room; i++) {
			bytes[at++] = RW_MAX(label[i], (uint8_t)1);
			room = label[i] > 1 ? room : 0;
		}
	}
	for (size_t i = 0; i < RW_COUNT_OF(sortable.key); i++) {
		sortable.key[i] = be64toh(sortable.key[i]);
	}
	return sortable;
}

static int compare_sortables(const void *left, const void *right, void *scratch)
{
	const sortable_t *a = left;
	const sortable_t *b = right;
	for (size_t i = 0; i < RW_COUNT_OF(a->key); i++) {
		if (a->key[i] != b->key[i]) {
			return a->key[i] < b->key[i] ? -1 : 1;
		}
	}
	return compare_records(a->record, b->record, scratch);
}

/* False without memory. */
static bool sort_all(rw_zonedata_t *zone, rw_zone_scratch_t *scratch)
{
	rw_records_t *list = &zone->records;
	sortable_t *sortables = calloc(list->count, sizeof(*sortables));
	rw_record_t *sorted = calloc(list->count, sizeof(*sorted));
	if (sortables == NULL || sorted == NULL) {
		free(sortables);
		free(sorted);
		return false;
	}
	unsigned origin_labels = rw_name_labels(zone->origin);
	for (size_t i = 0; i < list->count; i++) {
		sortables[i] = make_sortable(&list->items[i], origin_labels);
	}
	qsort_r(sortables, list->count, sizeof(*sortables), compare_sortables, scratch);
	for (size_t i = 0; i < list->count; i++) {
		sorted[i] = *sortables[i].record;
	}
	free(sortables);
	free(list->items);
	*list = (rw_records_t){sorted, list->count, list->count};
	return true;
}

/* Most zones come with their owners in order, which leaves only short runs to sort. */
static bool sort(rw_zonedata_t *zone, rw_zone_scratch_t *scratch)
{
	rw_records_t *list = &zone->records;
	rw_record_t *items = list->items;
	/* A transfer ends with its first record again, which would spoil that order. */
	if (list->count > 1 && compare_records(items, &items[list->count - 1], scratch) == 0) {
		list->count--;
	}
	size_t start = 0;
	for (size_t at = 1; at <= list->count; at++) {
		int order =
			at < list->count ? compare_owners(items[start].owner, items[at].owner) : -1;
		if (order > 0) {
			return sort_all(zone, scratch);
		}
		if (order < 0) {
			qsort_r(items + start, at - start, sizeof(*items), compare_records,
				scratch);
			start = at;
		}
	}
	return true;
}

/* It also leaves the records of one owner with one pointer to it. */
static void drop_repeats(rw_records_t *list, rw_zone_scratch_t *scratch)
{
	size_t kept = RW_MIN(list->count, (size_t)1);
	for (size_t at = 1; at < list->count; at++) {
		const rw_record_t *last = &list->items[kept - 1];
		rw_record_t record = list->items[at];
		if (rw_name_equal(record.owner, last->owner)) {
			record.owner = last->owner;
		}
		if (record.owner != last->owner || rw_zone_order(last, &record, scratch) != 0) {
			list->items[kept++] = record;
		}
	}
	list->count = kept;
}

bool rw_zonedata_seal(rw_zonedata_t *zone, rw_error_t *error)
{
	rw_zone_scratch_t *scratch = malloc(sizeof(*scratch));
	if (scratch == NULL || !sort(zone, scratch)) {
		free(scratch);
		return rw_fail(error, "out of memory");
	}
	drop_repeats(&zone->records, scratch);
	free(scratch);

	rw_rrset_t soa;
	if (!rw_zonedata_find(zone, zone->origin, RW_TYPE_SOA, &soa) ||
	    !rw_soa_read(&zone->soa, soa.records)) {
		return rw_fail(error, "there is no SOA record at the origin '%s'",
			       RW_NAME_TEXT(zone->origin));
	}
	return soa.count == 1 ||
	       rw_fail(error, "there are %zu different SOA records at the origin", soa.count);
}

/* The index of the first record that is not before this owner and rank. */
static size_t lower_bound(const rw_records_t *list, const uint8_t *owner, int rank)
{
	size_t low = 0;
	size_t high = list->count;
	while (low < high) {
		size_t middle = low + (high - low) / 2;
		int order = compare_owners(list->items[middle].owner, owner);
		if (order < 0 || (order == 0 && rank_of(&list->items[middle]) < rank)) {
			low = middle + 1;
		} else {
			high = middle;
		}
	}
	return low;
}

static size_t count_run(const rw_records_t *list, size_t from, const uint8_t *owner, int rank)
{
	size_t at = from;
	while (at < list->count && rank_of(&list->items[at]) == rank &&
	       rw_name_equal(list->items[at].owner, owner)) {
		at++;
	}
	return at - from;
}

bool rw_zonedata_find(const rw_zonedata_t *zone, const uint8_t *owner, uint16_t type,
		      rw_rrset_t *set)
{
	const rw_records_t *list = &zone->records;
	int rank = 2 * type;
	size_t first = lower_bound(list, owner, rank);
	size_t count = count_run(list, first, owner, rank);
	if (count == 0) {
		return false;
	}
	*set = (rw_rrset_t){
		.records = list->items + first,
		.count = count,
		.signatures = list->items + first + count,
		.signature_count = count_run(list, first + count, owner, rank + 1),
	};
	return true;
}

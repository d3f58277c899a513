/* IXFR differences (RFC 1995), sorted and then merged with the old zone in one pass. */
#include <stdlib.h>

#include "zonedata_parts.h"

typedef struct merge {
	const rw_records_t *base;
	size_t base_at;
	const rw_zonedata_change_t *changes;
	rw_zonedata_t *result;
	rw_zone_scratch_t scratch;
	size_t count;
	size_t at;
	size_t sorted[]; /* indexes of `changes` */
} merge_t;

/* Changes to one record keep the order of the transfer. */
static int compare_changes(const void *left, const void *right, void *context)
{
	merge_t *merge = context;
	size_t a = *(const size_t *)left;
	size_t b = *(const size_t *)right;
	int order = rw_zone_order(&merge->changes[a].record, &merge->changes[b].record,
				  &merge->scratch);
	return order != 0 ? order : (a > b) - (a < b);
}

/* Copies the old records before `next`, or all that are left if it is NULL. `*held` is the old
 * record that equals it, or NULL. */
static bool copy_up_to(merge_t *merge, const rw_record_t *next, const rw_record_t **held,
		       rw_error_t *error)
{
	*held = NULL;
	while (merge->base_at < merge->base->count) {
		const rw_record_t *old = &merge->base->items[merge->base_at];
		int order = next != NULL ? rw_zone_order(old, next, &merge->scratch) : -1;
		if (order > 0) {
			break;
		}
		merge->base_at++;
		if (order == 0) {
			*held = old;
			break;
		}
		if (!rw_zonedata_add(merge->result, old, error)) {
			return false;
		}
	}
	return true;
}

/* Plays all the changes to the next record that has any. */
static bool change_record(merge_t *merge, rw_error_t *error)
{
	const rw_record_t *record = &merge->changes[merge->sorted[merge->at]].record;
	const rw_record_t *held = NULL;
	if (!copy_up_to(merge, record, &held, error)) {
		return false;
	}
	for (; merge->at < merge->count; merge->at++) {
		const rw_zonedata_change_t *change = &merge->changes[merge->sorted[merge->at]];
		if (rw_zone_order(record, &change->record, &merge->scratch) != 0) {
			break;
		}
		if (change->is_removal && held == NULL) {
			return rw_fail(error,
				       "the differences remove a record that is not there: %s %s",
				       RW_NAME_TEXT(record->owner), RW_TYPE_TEXT(record->type));
		}
		held = change->is_removal ? NULL : &change->record;
	}
	return held == NULL || rw_zonedata_add(merge->result, held, error);
}

static bool merge_all(merge_t *merge, size_t change_count, rw_error_t *error)
{
	for (size_t i = 0; i < change_count; i++) {
		if (rw_name_within(merge->changes[i].record.owner, merge->result->origin)) {
			merge->sorted[merge->count++] = i;
		}
	}
	qsort_r(merge->sorted, merge->count, sizeof(*merge->sorted), compare_changes, merge);
	while (merge->at < merge->count) {
		if (!change_record(merge, error)) {
			return false;
		}
	}
	const rw_record_t *none = NULL;
	return copy_up_to(merge, NULL, &none, error) && rw_zonedata_seal(merge->result, error);
}

rw_zonedata_t *rw_zonedata_apply(const rw_zonedata_t *base, const rw_zonedata_change_t *changes,
				 size_t count, rw_error_t *error)
{
	merge_t *merge = calloc(1, sizeof(*merge) + count * sizeof(*merge->sorted));
	if (merge == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	rw_zonedata_t *result = rw_zonedata_new(base->origin, base->limits, error);
	merge->base = &base->records;
	merge->changes = changes;
	merge->result = result;
	bool merged = result != NULL && merge_all(merge, count, error);
	free(merge);
	if (!merged) {
		rw_zonedata_free(result);
		return NULL;
	}
	return result;
}

#include "nsec.h"

bool rw_nsec_read(rw_nsec_t *nsec, const rw_record_t *record, const uint8_t *zone)
{
	if (record->type != RW_TYPE_NSEC) {
		return false;
	}
	size_t next_size = rw_name_check(record->rdata, record->size);
	if (next_size == 0) {
		return false;
	}
	nsec->owner = record->owner;
	nsec->types = (rw_bitmap_t){record->rdata + next_size, record->size - next_size};
	rw_name_copy_lower(nsec->next, record->rdata);
	return rw_bitmap_check(&nsec->types) && rw_name_within(nsec->owner, zone) &&
	       rw_name_within(nsec->next, zone);
}

bool rw_nsec_spans(const rw_nsec_t *nsec, const uint8_t *name)
{
	if (rw_name_compare(nsec->owner, name) >= 0) {
		return false;
	}
	/* The last record of a chain points back at the apex. */
	bool is_last = rw_name_compare(nsec->next, nsec->owner) <= 0;
	return is_last ? rw_name_below(name, nsec->next) : rw_name_compare(name, nsec->next) < 0;
}

const uint8_t *rw_nsec_encloser(const rw_nsec_t *nsec, const uint8_t *name)
{
	if (rw_name_equal(nsec->owner, name)) {
		return name;
	}
	if (!rw_nsec_spans(nsec, name) ||
	    (rw_name_below(name, nsec->owner) && rw_bitmap_ends_zone(&nsec->types))) {
		return NULL;
	}
	const uint8_t *by_owner = rw_name_common_ancestor(name, nsec->owner);
	const uint8_t *by_next = rw_name_common_ancestor(name, nsec->next);
	return RW_MIN(by_owner, by_next); /* both point into `name`, so the earlier is the longer */
}

const uint8_t *rw_wildcard_of(uint8_t wildcard[RW_NAME_MAX], const uint8_t *encloser)
{
	wildcard[0] = 1;
	wildcard[1] = '*';
	rw_name_copy(wildcard + 2, encloser);
	return wildcard;
}

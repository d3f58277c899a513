/* What enters the store of spans, and what it displaces. */
#include "nsec.h"
#include "nsec3.h"
#include "span_store.h"

#define TTL_MAX 10800	     /* RFC 8198 section 5.4 */
#define SOA_SIZE_MIN 22	     /* two names and five numbers, of which MINIMUM is the last */
#define NARROW_SPAN_BYTES 12 /* neighbours in a real chain never share so much of their hashes */

/* An NSEC or an NSEC3 record. */
typedef struct span {
	uint16_t type;
	union {
		rw_nsec_t nsec;
		rw_nsec3_t nsec3;
	};
} span_t;

static bool read_span(span_t *span, const rw_record_t *record, const uint8_t *zone)
{
	span->type = record->type;
	return rw_nsec_read(&span->nsec, record, zone) || rw_nsec3_read(&span->nsec3, record, zone);
}

/* An online signer makes up a span around each name (RFC 4470, RFC 7129 appendix B, RFC 9824). It
 * answers for no other name, and its bitmap may be made up too. */
static bool is_made_up(const span_t *span)
{
	if (span->type == RW_TYPE_NSEC) {
		const uint8_t *label = span->nsec.next;
		return (label[0] > 0 && label[label[0]] == 0) ||
		       rw_bitmap_has(&span->nsec.types, RW_TYPE_NXNAME);
	}
	return memcmp(span->nsec3.owner, span->nsec3.next, NARROW_SPAN_BYTES) == 0 &&
	       memcmp(span->nsec3.owner, span->nsec3.next, RW_NSEC3_HASH_SIZE) != 0;
}

static bool is_worth_keeping(const span_t *span)
{
	if (span->type == RW_TYPE_NSEC3 &&
	    (span->nsec3.is_opt_out ||
	     span->nsec3.parameters.iterations > RW_NSEC3_ITERATIONS_MAX)) {
		return false;
	}
	return !is_made_up(span);
}

/* Whether `outer` holds the owner of `inner`, which is of the same chain. */
static bool holds_owner(const span_t *outer, const span_t *inner)
{
	return outer->type == RW_TYPE_NSEC ? rw_nsec_spans(&outer->nsec, inner->nsec.owner)
					   : rw_nsec3_spans(&outer->nsec3, inner->nsec3.owner);
}

static bool read_held(span_t *span, const rw_span_zone_t *zone, const rw_held_set_t *held)
{
	return held != NULL && read_span(span, held->records, rw_span_zone_name(zone));
}

static void drop_chain(rw_span_zone_t *zone, uint16_t type)
{
	for (rw_held_set_t *held; (held = rw_held_first(zone, type)) != NULL;) {
		rw_held_drop(zone, held);
	}
}

/* A zone has one chain at a time. */
static void drop_other_chains(rw_span_zone_t *zone, const span_t *span)
{
	if (span->type == RW_TYPE_NSEC) {
		drop_chain(zone, RW_TYPE_NSEC3);
		return;
	}
	drop_chain(zone, RW_TYPE_NSEC);
	span_t old;
	if (read_held(&old, zone, rw_held_first(zone, RW_TYPE_NSEC3)) &&
	    !rw_nsec3_parameters_equal(&old.nsec3.parameters, &span->nsec3.parameters)) {
		drop_chain(zone, RW_TYPE_NSEC3);
	}
}

static void drop_overlaps(rw_span_zone_t *zone, const span_t *span, const uint8_t *owner)
{
	span_t old;
	rw_held_set_t *held = rw_held_before(zone, span->type, owner);
	if (read_held(&old, zone, held) &&
	    (rw_name_equal(held->records->owner, owner) || holds_owner(&old, span))) {
		rw_held_drop(zone, held);
	}
	held = rw_held_after(zone, span->type, owner);
	while (read_held(&old, zone, held) && holds_owner(span, &old)) {
		rw_held_drop(zone, held);
		held = rw_held_after(zone, span->type, owner);
	}
}

static bool has_span_to_keep(const rw_records_t *authority, const uint8_t *zone)
{
	RW_EACH_RECORD (record, authority) {
		span_t span;
		if (read_span(&span, record, zone) && is_worth_keeping(&span)) {
			return true;
		}
	}
	return false;
}

/* RFC 9077. */
static uint32_t negative_ttl(const rw_records_t *authority, const uint8_t *zone)
{
	const rw_record_t *soa = rw_records_find(authority, zone, RW_TYPE_SOA);
	if (soa == NULL) {
		return TTL_MAX;
	}
	uint32_t minimum = soa->size >= SOA_SIZE_MIN ? rw_read32(soa->rdata + soa->size - 4) : 0;
	return RW_MIN(RW_MIN(soa->ttl, minimum), TTL_MAX);
}

static void learn_set(rw_span_zone_t *zone, const rw_rrset_t *set, uint32_t ttl_max, uint32_t now)
{
	const rw_record_t *record = set->records;
	span_t span;
	if (record->type == RW_TYPE_SOA && rw_name_equal(record->owner, rw_span_zone_name(zone))) {
		rw_held_put(zone, record->owner, set, ttl_max, now);
	} else if (read_span(&span, record, rw_span_zone_name(zone))) {
		/* Even a span that is not kept shows that older ones are out of date. */
		drop_other_chains(zone, &span);
		drop_overlaps(zone, &span, record->owner);
		if (is_worth_keeping(&span)) {
			rw_held_put(zone, record->owner, set, ttl_max, now);
		}
	}
}

void rw_spans_learn(rw_spans_t *spans, const uint8_t *zone, const rw_records_t *authority,
		    uint32_t now)
{
	rw_span_zone_t *held = has_span_to_keep(authority, zone) ? rw_span_zone_open(spans, zone)
								 : rw_span_zone_find(spans, zone);
	if (held == NULL) {
		return;
	}
	uint32_t ttl_max = negative_ttl(authority, zone);
	rw_rrset_t set;
	for (size_t at = 0; rw_records_next_set(authority, &at, &set);) {
		if (set.count == 1 && set.signature_count > 0) {
			learn_set(held, &set, ttl_max, now);
		}
	}
	rw_span_store_trim(held);
}

/* These have no plain meaning at a wildcard (RFC 4592 section 4), or make up the chain itself. */
static bool is_structural(uint16_t type)
{
	return type == RW_TYPE_SOA || type == RW_TYPE_NS || type == RW_TYPE_DS ||
	       type == RW_TYPE_DNAME || type == RW_TYPE_NSEC || type == RW_TYPE_NSEC3;
}

void rw_spans_learn_wildcard(rw_spans_t *spans, const uint8_t *zone, const rw_rrset_t *set,
			     unsigned labels, uint32_t now)
{
	const uint8_t *encloser = rw_name_suffix(set->records->owner, labels);
	if (is_structural(set->records->type) || set->signature_count == 0 ||
	    encloser == set->records->owner || !rw_name_within(encloser, zone)) {
		return;
	}
	rw_span_zone_t *held = rw_span_zone_open(spans, zone);
	if (held == NULL) {
		return;
	}
	uint8_t wildcard[RW_NAME_MAX];
	rw_held_put(held, rw_wildcard_of(wildcard, encloser), set, TTL_MAX, now);
	rw_span_store_trim(held);
}

/* Answers from the store of spans (RFC 8198 section 5). This file only picks the records that may
 * bear on a question; the proofs of denial.h decide. */
#include "nsec.h"
#include "nsec3.h"
#include "span_store.h"

#define PROOF_SETS_MAX 3 /* the closest encloser, the next closer name and the wildcard */
/* For the search and the proofs together: enough for a full address in the reverse zone of an IPv6
 * /32, which is 24 labels deep and is walked twice. */
#define HASHES_MAX 56

typedef struct search {
	const rw_span_query_t *query;
	rw_span_zone_t *zone;
	const uint8_t *apex;
	bool is_hashed;
	rw_nsec3_parameters_t parameters;
	rw_work_t work;
	/* The first matches or covers the name, or covers its next closer name. */
	rw_held_set_t *sets[PROOF_SETS_MAX];
	rw_record_t records[PROOF_SETS_MAX];
	rw_records_t picked;
	const uint8_t *encloser; /* NULL if the name exists */
} search_t;

static rw_held_set_t *if_fresh(const search_t *search, rw_held_set_t *held)
{
	return held != NULL && rw_held_ttl(held, search->query->now) > 0 ? held : NULL;
}

static void pick(search_t *search, rw_held_set_t *held)
{
	if (held != NULL && !rw_records_have(&search->picked, held->records)) {
		search->sets[search->picked.count] = held;
		search->records[search->picked.count++] = held->records[0];
	}
}

static rw_held_set_t *find_nsec(const search_t *search, const uint8_t *name)
{
	return if_fresh(search, rw_held_before(search->zone, RW_TYPE_NSEC, name));
}

/* The record that matches or covers the name, or NULL. */
static rw_held_set_t *find_nsec3(search_t *search, const uint8_t *name, rw_nsec3_t *nsec3,
				 bool *matches)
{
	uint8_t hash[RW_NSEC3_HASH_SIZE];
	uint8_t owner[RW_NAME_MAX];
	if (search->work.hashes-- <= 0 || !rw_nsec3_hash(&search->parameters, name, hash)) {
		return NULL;
	}
	rw_nsec3_owner(owner, hash, search->apex);
	rw_held_set_t *held = if_fresh(search, rw_held_before(search->zone, RW_TYPE_NSEC3, owner));
	if (held == NULL || !rw_nsec3_read(nsec3, held->records, search->apex)) {
		return NULL;
	}
	*matches = memcmp(nsec3->owner, hash, RW_NSEC3_HASH_SIZE) == 0;
	return *matches || rw_nsec3_spans(nsec3, hash) ? held : NULL;
}

static bool locate_by_nsec(search_t *search)
{
	const uint8_t *qname = search->query->qname;
	rw_held_set_t *held = find_nsec(search, qname);
	rw_nsec_t nsec;
	if (held == NULL || !rw_nsec_read(&nsec, held->records, search->apex)) {
		return false;
	}
	const uint8_t *encloser = rw_nsec_encloser(&nsec, qname);
	search->encloser = encloser != qname ? encloser : NULL;
	pick(search, held);
	return encloser != NULL;
}

/* Walks down from the apex to the name, or to the first name on the way that does not exist. */
static bool locate_by_nsec3(search_t *search)
{
	const uint8_t *qname = search->query->qname;
	unsigned last = rw_name_labels(qname);
	rw_held_set_t *above = NULL;
	for (unsigned labels = rw_name_labels(search->apex); labels <= last; labels++) {
		const uint8_t *name = rw_name_suffix(qname, labels);
		rw_nsec3_t nsec3;
		bool matches = false;
		rw_held_set_t *held = find_nsec3(search, name, &nsec3, &matches);
		if (held != NULL && !matches) {
			search->encloser = rw_name_parent(name);
			pick(search, held);
			pick(search, above);
			return rw_name_below(name, search->apex);
		}
		if (held != NULL && labels < last && rw_bitmap_ends_zone(&nsec3.types)) {
			return false;
		}
		above = held;
	}
	pick(search, above);
	return above != NULL;
}

static bool locate(search_t *search)
{
	const rw_held_set_t *any = rw_held_first(search->zone, RW_TYPE_NSEC3);
	rw_nsec3_t nsec3;
	if (any == NULL || !rw_nsec3_read(&nsec3, any->records, search->apex)) {
		return locate_by_nsec(search);
	}
	search->is_hashed = true;
	search->parameters = nsec3.parameters;
	return locate_by_nsec3(search);
}

/* Picks the record that matches or covers the wildcard. False if there is none. */
static bool locate_wildcard(search_t *search, const uint8_t *wildcard, bool *exists)
{
	if (search->is_hashed) {
		rw_nsec3_t nsec3;
		rw_held_set_t *held = find_nsec3(search, wildcard, &nsec3, exists);
		pick(search, held);
		return held != NULL;
	}
	rw_held_set_t *held = find_nsec(search, wildcard);
	rw_nsec_t nsec;
	if (held == NULL || !rw_nsec_read(&nsec, held->records, search->apex)) {
		return false;
	}
	const uint8_t *encloser = rw_nsec_encloser(&nsec, wildcard);
	*exists = encloser == wildcard;
	pick(search, held);
	return encloser != NULL;
}

static void copy_out(rw_records_t *list, rw_arena_t *arena, const rw_held_set_t *held,
		     const uint8_t *owner, uint32_t ttl)
{
	for (size_t i = 0; i < held->count; i++) {
		rw_record_t record = held->records[i];
		record.owner = owner;
		record.ttl = ttl;
		rw_records_add(list, arena, &record);
	}
}

/* Copies `head`, which is the SOA or a wildcard's RRset, and the records picked. */
static bool synthesise(search_t *search, rw_held_set_t *head, uint8_t rcode, rw_arena_t *arena,
		       rw_synthesis_t *synthesis)
{
	uint32_t ttl = rw_held_ttl(head, search->query->now);
	for (size_t i = 0; i < search->picked.count; i++) {
		ttl = RW_MIN(ttl, rw_held_ttl(search->sets[i], search->query->now));
	}
	*synthesis = (rw_synthesis_t){.rcode = rcode};
	if (head->records->type == RW_TYPE_SOA) {
		copy_out(&synthesis->authority, arena, head, search->apex, ttl);
	} else {
		copy_out(&synthesis->answer, arena, head, search->query->qname, ttl);
	}
	for (size_t i = 0; i < search->picked.count; i++) {
		rw_held_set_t *held = search->sets[i];
		copy_out(&synthesis->authority, arena, held, held->records->owner, ttl);
		rw_held_touch(search->zone, held);
	}
	rw_held_touch(search->zone, head);
	return !arena->exhausted;
}

static bool deny(search_t *search, uint8_t rcode, rw_arena_t *arena, rw_synthesis_t *synthesis)
{
	const rw_span_query_t *query = search->query;
	rw_held_set_t *soa = if_fresh(search, rw_held_first(search->zone, RW_TYPE_SOA));
	if (soa == NULL) {
		return false;
	}
	rw_evidence_t evidence = {search->apex, &search->picked, &search->work};
	rw_proof_t proof = rcode == RW_RCODE_NXDOMAIN
				   ? rw_prove_no_name(&evidence, query->qname)
				   : rw_prove_no_data(&evidence, query->qname, query->qtype);
	return proof.result == RW_PROOF_HOLDS && synthesise(search, soa, rcode, arena, synthesis);
}

static bool expand(search_t *search, const uint8_t *wildcard, rw_arena_t *arena,
		   rw_synthesis_t *synthesis)
{
	const rw_span_query_t *query = search->query;
	rw_held_set_t *held = if_fresh(search, rw_held_find(search->zone, query->qtype, wildcard));
	if (held == NULL) {
		return false;
	}
	search->picked.count = 1;
	rw_evidence_t evidence = {search->apex, &search->picked, &search->work};
	rw_proof_t proof =
		rw_prove_expansion(&evidence, query->qname, rw_name_labels(search->encloser));
	return proof.result == RW_PROOF_HOLDS &&
	       synthesise(search, held, RW_RCODE_NOERROR, arena, synthesis);
}

static bool answer_for_absent(search_t *search, rw_arena_t *arena, rw_synthesis_t *synthesis)
{
	uint8_t wildcard[RW_NAME_MAX];
	bool exists = false;
	if (locate_wildcard(search, rw_wildcard_of(wildcard, search->encloser), &exists)) {
		if (!exists) {
			return deny(search, RW_RCODE_NXDOMAIN, arena, synthesis);
		}
		if (deny(search, RW_RCODE_NOERROR, arena, synthesis)) {
			return true;
		}
	}
	return expand(search, wildcard, arena, synthesis);
}

/* A bitmap does not settle the chain's own types, nor the meta-types (RFC 6895 section 3.1). */
static bool is_plain_type(uint16_t type)
{
	return type != RW_TYPE_RRSIG && type != RW_TYPE_NSEC && type != RW_TYPE_NSEC3 &&
	       (type < RW_TYPE_NXNAME || type > RW_TYPE_ANY);
}

bool rw_spans_answer(rw_spans_t *spans, const rw_span_query_t *query, rw_arena_t *arena,
		     rw_synthesis_t *synthesis)
{
	const uint8_t *name =
		query->qtype == RW_TYPE_DS ? rw_name_parent(query->qname) : query->qname;
	rw_span_zone_t *zone = rw_span_zone_enclosing(spans, name, query->floor);
	if (zone == NULL || !is_plain_type(query->qtype)) {
		return false;
	}
	search_t search = {
		.query = query,
		.zone = zone,
		.apex = rw_span_zone_name(zone),
		.work.hashes = HASHES_MAX,
		.picked = {.items = search.records, .capacity = PROOF_SETS_MAX},
	};
	if (!locate(&search)) {
		return false;
	}
	return search.encloser == NULL ? deny(&search, RW_RCODE_NOERROR, arena, synthesis)
				       : answer_for_absent(&search, arena, synthesis);
}

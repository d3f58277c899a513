#include "synthesis.h"

#include "rootward/rcu.h"

#define UNSTATED_TTL 600 /* RFC 6147 section 5.1.7 */

static const uint8_t ipv4only[] = "\10ipv4only\4arpa";
static const uint8_t ipv4only_addresses[2][RW_A_SIZE] = {{192, 0, 0, 170}, {192, 0, 0, 171}};

bool rw_synthesis_concerns(const rw_dns64_t *dns64, const rw_job_t *job, const rw_slot_t *slot)
{
	static const uint8_t arpa[] = "\4arpa";
	size_t size = slot->key.name_size;
	bool may_be_in_arpa = size > sizeof(arpa) &&
			      memcmp(slot->qname + size - sizeof(arpa), arpa, sizeof(arpa)) == 0;
	return (slot->query.qtype == RW_TYPE_AAAA || may_be_in_arpa) &&
	       rw_dns64_serves(dns64, &job->client);
}

static const rw_dns64_t *table_for(const rw_course_t *course)
{
	const rw_dns64_t *dns64 = rw_rcu_load(&course->responder->tables->dns64);
	return dns64 != NULL && rw_dns64_serves(dns64, &course->job->client) ? dns64 : NULL;
}

/* Such a client would reject what is made up, and has to make it itself (section 5.5). */
static bool validates(const rw_query_t *query)
{
	return query->dnssec_ok && (query->flags & RW_FLAG_CD) != 0;
}

/* Its AAAA records are made from these, like any other name's. */
static void answer_ipv4only(rw_answer_t *answer, rw_record_t *records)
{
	if (!rw_name_equal(answer->qname, ipv4only)) {
		answer->rcode = RW_RCODE_NXDOMAIN;
	} else if (answer->qtype == RW_TYPE_A || answer->qtype == RW_TYPE_ANY) {
		for (size_t i = 0; i < RW_COUNT_OF(ipv4only_addresses); i++) {
			records[answer->answer_count++] =
				(rw_record_t){ipv4only, ipv4only_addresses[i], UNSTATED_TTL,
					      RW_TYPE_A, RW_A_SIZE};
		}
	}
}

/* Section 5.3.1. `target` is room for the record's data. */
static rw_record_t point_back(const uint8_t *name, const uint8_t *ipv4, uint8_t target[RW_NAME_MAX])
{
	if (memcmp(ipv4, ipv4only_addresses[0], RW_A_SIZE) == 0 ||
	    memcmp(ipv4, ipv4only_addresses[1], RW_A_SIZE) == 0) {
		return (rw_record_t){name, ipv4only, UNSTATED_TTL, RW_TYPE_PTR, sizeof(ipv4only)};
	}
	size_t size = rw_name_reverse(target, ipv4, RW_A_SIZE);
	return (rw_record_t){name, target, UNSTATED_TTL, RW_TYPE_CNAME, (uint16_t)size};
}

bool rw_synthesis_find(const rw_course_t *course, rw_found_t *found)
{
	const rw_dns64_t *dns64 = table_for(course);
	if (dns64 == NULL) {
		return false;
	}
	const rw_key_t *key = &course->slot->key;
	rw_record_t records[RW_COUNT_OF(ipv4only_addresses)];
	rw_answer_t answer = {.qname = key->name, .qtype = key->type, .answer = records};
	uint8_t ipv4[RW_A_SIZE], target[RW_NAME_MAX];
	/* The parent's word on DS shows validators that the zone is unsigned. */
	if (key->type == RW_TYPE_DS ? rw_name_below(key->name, ipv4only)
				    : rw_name_within(key->name, ipv4only)) {
		answer_ipv4only(&answer, records);
	} else if (key->type == RW_TYPE_PTR && !validates(&course->slot->query) &&
		   rw_dns64_extract(dns64, key->name, ipv4)) {
		records[answer.answer_count++] = point_back(key->name, ipv4, target);
	} else {
		return false;
	}
	found->packed = found->room;
	return rw_answer_pack(&answer, found->room, sizeof(found->room)) != 0;
}

static bool is_excluded(const rw_dns64_t *dns64, const rw_record_t *record)
{
	return record->type == RW_TYPE_AAAA && rw_dns64_excludes(dns64, record->rdata);
}

static rw_cursor_t *read_answer(const rw_course_t *course, const uint8_t *packed, uint32_t age)
{
	return rw_reading_open(&course->responder->workshop->reading, packed, course->slot->qname,
			       course->progress.qtype, age);
}

/* The aliases stay, excluded addresses go, and A records become AAAA. Returns how many did. */
static size_t resketch(rw_course_t *course, const rw_dns64_t *dns64, const uint8_t *packed,
		       uint32_t age)
{
	rw_sketch_t *sketch = &course->responder->workshop->sketch;
	rw_sketch_begin(sketch, course->slot->qname, RW_TYPE_AAAA);
	sketch->answer.rcode = rw_packed_rcode(packed);
	sketch->answer.security = rw_packed_security(packed) == RW_BOGUS ? RW_BOGUS : RW_INSECURE;
	rw_sketch_keep_reason(sketch, packed);
	size_t made = 0;
	for (rw_cursor_t *cursor = read_answer(course, packed, age); rw_cursor_next(cursor);) {
		rw_record_t record = cursor->record;
		uint8_t ipv6[RW_AAAA_SIZE];
		if (record.type != RW_TYPE_A && !is_excluded(dns64, &record)) {
			rw_sketch_add(sketch, cursor->section, &record);
		} else if (record.type == RW_TYPE_A && rw_dns64_embed(dns64, record.rdata, ipv6)) {
			uint32_t ttl = RW_MIN(record.ttl, course->progress.synthesis.ttl_max);
			record = (rw_record_t){record.owner, ipv6, ttl, RW_TYPE_AAAA, sizeof(ipv6)};
			rw_sketch_add(sketch, cursor->section, &record);
			made++;
		}
	}
	return made;
}

static const uint8_t *pack_sketch(const rw_course_t *course, uint32_t *age)
{
	rw_workshop_t *workshop = course->responder->workshop;
	rw_sketch_pack(&workshop->sketch, workshop->packed, sizeof(workshop->packed));
	*age = 0;
	return workshop->packed;
}

static uint32_t negative_ttl(const rw_course_t *course, const uint8_t *packed, uint32_t age)
{
	for (rw_cursor_t *cursor = read_answer(course, packed, age); rw_cursor_next(cursor);) {
		const rw_record_t *soa = &cursor->record;
		if (soa->type == RW_TYPE_SOA) {
			return RW_MIN(soa->ttl,
				      rw_read32(soa->rdata + soa->size - sizeof(uint32_t)));
		}
	}
	return UNSTATED_TTL;
}

static const uint8_t *turn_to(rw_course_t *course, rw_synthesis_stage_t stage)
{
	course->progress.synthesis.stage = stage;
	course->progress.qtype = stage == RW_SYNTHESIS_A ? RW_TYPE_A : RW_TYPE_AAAA;
	return NULL;
}

/* Sections 5.1.1 to 5.1.4. */
static const uint8_t *take_aaaa(rw_course_t *course, const rw_dns64_t *dns64, const uint8_t *packed,
				uint32_t *age)
{
	size_t usable = 0, excluded = 0;
	rw_record_t record;
	for (size_t i = 0; rw_packed_peek(packed, i, &record); i++) {
		if (record.type == RW_TYPE_AAAA) {
			++*(is_excluded(dns64, &record) ? &excluded : &usable);
		}
	}
	rw_synthesis_state_t *state = &course->progress.synthesis;
	if (usable == 0 && state->stage == RW_SYNTHESIS_AAAA &&
	    rw_packed_rcode(packed) != RW_RCODE_NXDOMAIN &&
	    rw_packed_security(packed) != RW_BOGUS) {
		state->was_empty = excluded == 0 && rw_packed_rcode(packed) == RW_RCODE_NOERROR;
		state->ttl_max = negative_ttl(course, packed, *age);
		return turn_to(course, RW_SYNTHESIS_A);
	}
	if (excluded == 0) {
		return packed;
	}
	resketch(course, dns64, packed, *age);
	return pack_sketch(course, age);
}

/* Section 5.1.6. Where there is neither type, the first answer has the proof that was asked for. */
static const uint8_t *take_a(rw_course_t *course, const rw_dns64_t *dns64, const uint8_t *packed,
			     uint32_t *age)
{
	size_t made = resketch(course, dns64, packed, *age);
	bool is_bogus = rw_packed_security(packed) == RW_BOGUS;
	if (made == 0 && course->progress.synthesis.was_empty && !is_bogus &&
	    rw_packed_rcode(packed) == RW_RCODE_NOERROR && !course->progress.ends_with_soa) {
		return turn_to(course, RW_SYNTHESIS_AAAA_ALONE);
	}
	rw_counter_add(&course->responder->traffic->dns64, made > 0 && !is_bogus);
	return pack_sketch(course, age);
}

const uint8_t *rw_synthesis_take(rw_course_t *course, const uint8_t *packed, uint32_t *age)
{
	const rw_query_t *query = &course->slot->query;
	rw_synthesis_stage_t stage = course->progress.synthesis.stage;
	if (query->qtype != RW_TYPE_AAAA || validates(query)) {
		return packed;
	}
	/* A reload may take it away while a look-up is under way. */
	const rw_dns64_t *dns64 = table_for(course);
	if (stage == RW_SYNTHESIS_A) {
		return dns64 != NULL ? take_a(course, dns64, packed, age)
				     : turn_to(course, RW_SYNTHESIS_AAAA_ALONE);
	}
	return dns64 != NULL ? take_aaaa(course, dns64, packed, age) : packed;
}

void rw_synthesis_forgo(rw_course_t *course)
{
	if (course->progress.synthesis.stage == RW_SYNTHESIS_AAAA) {
		course->progress.synthesis.stage = RW_SYNTHESIS_AAAA_ALONE;
	}
}

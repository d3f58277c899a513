#include "rewrite.h"

#include "reply.h"

/* A match, and the name in the chain of aliases that it is for. The sketch holds the aliases. */
typedef struct finding {
	rw_rpz_match_t match;
	uint8_t name[RW_NAME_MAX];
} finding_t;

static rw_sketch_t *sketch_of(const rw_course_t *course)
{
	return &course->responder->workshop->sketch;
}

static void tally(rw_course_t *course, const rw_rpz_match_t *match)
{
	rw_counter_t *counters = course->responder->traffic->rpz[match->member->account];
	rw_counter_add(&counters[match->action], !course->progress.is_tallied);
	course->progress.is_tallied = true;
}

/* A target of "*.garden.example" stands for the name with "garden.example" after it. False if that
 * is too long. */
static bool expand_target(uint8_t target[RW_NAME_MAX], const uint8_t *name, const uint8_t *rdata)
{
	bool is_wildcard = rdata[0] == 1 && rdata[1] == '*';
	const uint8_t *end = is_wildcard ? rw_name_parent(rdata) : rdata;
	size_t start_size = is_wildcard ? rw_name_size(name) - 1 : 0;
	if (start_size + rw_name_size(end) > RW_NAME_MAX) {
		return false;
	}
	rw_name_copy_lower(mempcpy(target, name, start_size), end);
	return true;
}

/* Returns whether the target, now the course's name, has to be looked up. */
static bool add_alias(rw_course_t *course, rw_record_t alias)
{
	uint8_t *target = course->progress.name;
	if (!expand_target(target, alias.owner, alias.rdata)) {
		sketch_of(course)->answer.rcode = RW_RCODE_YXDOMAIN;
		return false;
	}
	alias.rdata = target;
	alias.size = (uint16_t)rw_name_size(target);
	rw_sketch_add(sketch_of(course), RW_ANSWER, &alias);
	return rw_type_follows_aliases(course->progress.qtype);
}

static bool add_local_data(rw_course_t *course, const finding_t *finding)
{
	uint16_t qtype = course->progress.qtype;
	rw_record_t record = {.owner = finding->name};
	for (size_t at = 0; rw_rpz_next_record(&finding->match, &at, &record);) {
		if (record.type == RW_TYPE_CNAME) {
			return add_alias(course, record);
		}
		if (record.type == qtype || qtype == RW_TYPE_ANY) {
			rw_sketch_add(sketch_of(course), RW_ANSWER, &record);
		}
	}
	return false;
}

/* The SOA goes in the additional section, as BIND and Unbound have it: a resolver that forwards to
 * us would take one of a foreign zone in the authority section for a fault. */
static rw_ruling_t rewrite(rw_course_t *course, const finding_t *finding)
{
	const rw_rpz_match_t *match = &finding->match;
	rw_sketch_t *sketch = sketch_of(course);
	bool is_data = match->action == RW_RPZ_LOCAL_DATA;
	sketch->answer.rcode =
		match->action == RW_RPZ_NXDOMAIN ? RW_RCODE_NXDOMAIN : RW_RCODE_NOERROR;
	sketch->answer.ede = is_data ? RW_EDE_FORGED : RW_EDE_BLOCKED;
	sketch->answer.reason = rw_rpz_zone_reason(match->member->zone);
	bool goes_on = is_data && add_local_data(course, finding);
	rw_sketch_add(sketch, RW_AUTHORITY, rw_rpz_zone_soa(match->member->zone));
	course->progress.ends_with_soa = true;
	if (!goes_on) {
		rw_sketch_pack(sketch, course->responder->workshop->packed, RW_PACKED_MAX);
		return RW_RULING_ANSWER;
	}
	rw_keep_t *lead = &course->lead;
	lead->size = (uint16_t)rw_sketch_pack(sketch, lead->packed, sizeof(lead->packed));
	if (lead->size == 0) {
		memcpy(course->responder->workshop->packed, lead->packed, sizeof(lead->packed));
		return RW_RULING_ANSWER;
	}
	return RW_RULING_FOLLOW;
}

static rw_ruling_t apply(rw_course_t *course, const finding_t *finding)
{
	rw_rpz_action_t action = finding->match.action;
	rw_traffic_t *traffic = course->responder->traffic;
	course->progress.is_policed = true;
	if (action == RW_RPZ_TCP_ONLY && course->transport != RW_TRANSPORT_UDP) {
		return RW_RULING_NONE;
	}
	tally(course, &finding->match);
	switch (action) {
	case RW_RPZ_PASSTHRU:
		return RW_RULING_NONE;
	case RW_RPZ_DROP:
		course->job->verdict = RW_VERDICT_DROP;
		rw_counter_add(&traffic->drops[RW_DROP_POLICY], 1);
		return RW_RULING_VERDICT;
	case RW_RPZ_TCP_ONLY:
		rw_reply_truncate(course->job, &course->slot->query, traffic);
		return RW_RULING_VERDICT;
	default:
		return rewrite(course, finding);
	}
}

static void match_question(const rw_course_t *course, const rw_rpz_t *rpz, finding_t *finding)
{
	rw_sketch_begin(sketch_of(course), course->slot->qname, course->progress.qtype);
	finding->match = (rw_rpz_match_t){0};
	rw_name_copy(finding->name, course->slot->qname);
	rw_rpz_match_client(rpz, &course->job->client, &finding->match);
	rw_rpz_match_name(rpz, finding->name, &finding->match);
}

rw_ruling_t rw_rewrite_question(rw_course_t *course, const rw_rpz_t *rpz)
{
	finding_t finding;
	match_question(course, rpz, &finding);
	uint16_t qtype = course->progress.qtype;
	bool gets_addresses = qtype == RW_TYPE_A || qtype == RW_TYPE_AAAA || qtype == RW_TYPE_ANY;
	if (finding.match.member == NULL ||
	    (gets_addresses && rw_rpz_may_be_outranked(rpz, &finding.match))) {
		return RW_RULING_NONE;
	}
	return apply(course, &finding);
}

/* A rule for an earlier name of the chain outranks any for a later one, whatever their zones. The
 * addresses belong to the last name. */
static void match_chain(const rw_course_t *course, const rw_rpz_t *rpz, rw_cursor_t *cursor,
			finding_t *finding)
{
	while (rw_cursor_next(cursor) && cursor->section == RW_ANSWER) {
		const rw_record_t *record = &cursor->record;
		if (!rw_type_is_alias(record->type) || record->type == course->progress.qtype ||
		    !rw_type_follows_aliases(course->progress.qtype)) {
			rw_rpz_match_record(rpz, record, &finding->match);
			continue;
		}
		if (finding->match.member != NULL) {
			return;
		}
		rw_sketch_add(sketch_of(course), RW_ANSWER, record);
		if (record->type == RW_TYPE_CNAME) {
			rw_name_copy_lower(finding->name, record->rdata);
			rw_rpz_match_name(rpz, finding->name, &finding->match);
		}
	}
}

/* Bogus records count only for a client that would get them. */
rw_ruling_t rw_rewrite_answer(rw_course_t *course, const rw_rpz_t *rpz, const uint8_t *packed,
			      uint32_t age)
{
	finding_t finding;
	match_question(course, rpz, &finding);
	const rw_slot_t *slot = course->slot;
	bool is_shown = rw_packed_security(packed) != RW_BOGUS || (slot->query.flags & RW_FLAG_CD);
	if (is_shown && rw_rpz_may_match_answer(rpz, packed)) {
		rw_reading_t *reading = &course->responder->workshop->reading;
		match_chain(
			course, rpz,
			rw_reading_open(reading, packed, slot->qname, course->progress.qtype, age),
			&finding);
	}
	return finding.match.member != NULL ? apply(course, &finding) : RW_RULING_NONE;
}

static void add_section(rw_sketch_t *sketch, rw_cursor_t *cursor, rw_section_t section)
{
	while (rw_cursor_next(cursor)) {
		if (cursor->section == section) {
			rw_sketch_add(sketch, section, &cursor->record);
		}
	}
}

/* The target's failure is the whole answer's, and is what the EDE then tells. */
const uint8_t *rw_rewrite_join(rw_course_t *course, const uint8_t *packed, uint32_t age)
{
	rw_workshop_t *workshop = course->responder->workshop;
	rw_reading_t *reading = &workshop->reading;
	rw_sketch_t *sketch = &workshop->sketch;
	const uint8_t *lead = course->lead.packed;
	const uint8_t *qname = course->slot->qname;
	const uint8_t *target = course->progress.name;
	uint16_t qtype = course->progress.qtype;
	rw_sketch_begin(sketch, qname, qtype);
	add_section(sketch, rw_reading_open(reading, lead, qname, qtype, 0), RW_ANSWER);
	add_section(sketch, rw_reading_open(reading, packed, target, qtype, age), RW_ANSWER);
	add_section(sketch, rw_reading_open(reading, packed, target, qtype, age), RW_AUTHORITY);
	add_section(sketch, rw_reading_open(reading, lead, qname, qtype, 0), RW_AUTHORITY);
	bool is_bogus = rw_packed_security(packed) == RW_BOGUS;
	sketch->answer.rcode = rw_packed_rcode(packed);
	sketch->answer.security = is_bogus ? RW_BOGUS : RW_INSECURE;
	rw_sketch_keep_reason(sketch, is_bogus || sketch->answer.rcode == RW_RCODE_SERVFAIL ? packed
											    : lead);
	rw_sketch_pack(sketch, workshop->packed, sizeof(workshop->packed));
	return workshop->packed;
}

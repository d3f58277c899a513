#include "course.h"

#include "find.h"
#include "reply.h"
#include "rewrite.h"
#include "rootward/rcu.h"
#include "synthesis.h"

#define OWN_ALIASES_MAX 16 /* only a loop has more */

static const rw_denial_t endless_aliases = {RW_RCODE_SERVFAIL, RW_EDE_OTHER,
					    "too many local aliases in a row"};

rw_course_t *rw_course_begin(rw_responder_t *responder, rw_job_t *job, rw_slot_t *slot,
			     rw_transport_t transport)
{
	rw_course_t *course = &responder->workshop->courses[slot - responder->slots];
	course->responder = responder;
	course->job = job;
	course->slot = slot;
	course->transport = transport;
	course->progress = (rw_progress_t){.qtype = slot->query.qtype};
	course->lead.size = 0;
	slot->course = course;
	return course;
}

/* A query counts once, by its first look-up. */
static void count(rw_course_t *course, rw_counter_t *counter)
{
	rw_counter_add(counter, !course->progress.is_counted);
	course->progress.is_counted = true;
}

/* The end of a pursuit: `packed` answers the client's name and `progress.qtype`. */
static void conclude(rw_course_t *course, const uint8_t *packed, uint32_t age)
{
	packed = rw_synthesis_take(course, packed, &age);
	if (packed == NULL) {
		rw_course_pursue(course);
		return;
	}
	rw_reply_answer(course->job, &course->slot->query, packed, age, course->responder->traffic);
	if (course->progress.ends_with_soa) {
		rw_reply_end_in_additional(course->job);
	}
	if (course->progress.is_own) {
		rw_reply_claim_authority(course->job);
	}
}

static void aim(rw_course_t *course)
{
	const uint8_t *name = course->progress.name;
	course->slot->key =
		rw_key_make(RW_KIND_ANSWER, name, rw_name_size(name), course->progress.qtype);
	course->slot->guess = NULL;
}

static void look_up(rw_course_t *course)
{
	rw_responder_t *responder = course->responder;
	const rw_slot_t *slot = course->slot;
	rw_found_t found;
	found.counter = &responder->traffic->hits;
	found.packed =
		rw_find_cached(responder, course->job, slot, responder->now.monotonic, &found.age);
	if (found.packed != NULL || rw_find_elsewhere(responder, slot, &found)) {
		count(course, found.counter);
		rw_course_take(course, found.packed, found.age);
	} else if ((slot->query.flags & RW_FLAG_RD) != 0) {
		count(course, &responder->traffic->misses);
		course->job->verdict = RW_VERDICT_MISS;
	} else if (course->lead.size > 0) {
		rw_synthesis_forgo(course);
		conclude(course, course->lead.packed, 0);
	} else {
		rw_course_fail(course, &rw_not_cached);
	}
}

static bool find_own(const rw_course_t *course, rw_found_t *found)
{
	rw_responder_t *responder = course->responder;
	const rw_key_t *key = &course->slot->key;
	const rw_local_data_t *data = rw_rcu_load(&responder->tables->local_data);
	found->packed = data != NULL ? rw_local_data_answer(data, key->name, key->type) : NULL;
	return found->packed != NULL || rw_synthesis_find(course, found) ||
	       rw_find_local(responder, course->slot, found);
}

/* Moves on to the target of an answer that is one CNAME. False if the lead has no room for it. */
static bool extend_lead(rw_course_t *course, const uint8_t *alias)
{
	rw_keep_t *lead = &course->lead;
	const uint8_t *joined = lead->size > 0 ? rw_rewrite_join(course, alias, 0) : alias;
	size_t size = rw_packed_size(joined);
	if (size > sizeof(lead->packed)) {
		return false;
	}
	memcpy(lead->packed, joined, size);
	lead->size = (uint16_t)size;
	uint8_t *name = course->progress.name;
	rw_cursor_t *cursor = rw_reading_open(&course->responder->workshop->reading, alias, name,
					      RW_TYPE_CNAME, 0);
	return rw_cursor_next(cursor) && rw_name_copy_lower(name, cursor->record.rdata) > 0;
}

static void follow_lead(rw_course_t *course)
{
	for (unsigned aliases = 0; aliases <= OWN_ALIASES_MAX; aliases++) {
		aim(course);
		rw_found_t found;
		if (!find_own(course, &found)) {
			look_up(course);
			return;
		}
		if (!rw_type_follows_aliases(course->progress.qtype) ||
		    !rw_packed_has_alias(found.packed)) {
			rw_course_take(course, found.packed, 0);
			return;
		}
		if (!extend_lead(course, found.packed)) {
			break;
		}
	}
	rw_course_fail(course, &endless_aliases);
}

/* False if the policy leaves the query alone. */
static bool obey(rw_course_t *course, rw_ruling_t ruling)
{
	if (ruling == RW_RULING_NONE) {
		return false;
	}
	count(course, &course->responder->traffic->local);
	if (ruling == RW_RULING_ANSWER) {
		conclude(course, course->responder->workshop->packed, 0);
	} else if (ruling == RW_RULING_FOLLOW) {
		follow_lead(course);
	}
	return true;
}

static const rw_rpz_t *policy_of(const rw_course_t *course)
{
	return course->progress.is_policed ? NULL : rw_rcu_load(&course->responder->tables->rpz);
}

void rw_course_pursue(rw_course_t *course)
{
	course->progress.is_policed = course->progress.ends_with_soa = false;
	course->lead.size = 0;
	rw_name_copy(course->progress.name, course->slot->qname);
	aim(course);
	rw_found_t found;
	course->progress.is_own = find_own(course, &found);
	if (course->progress.is_own) {
		count(course, &course->responder->traffic->local);
		course->progress.is_policed = true;
		follow_lead(course);
		return;
	}
	const rw_rpz_t *rpz = policy_of(course);
	if (rpz == NULL || !obey(course, rw_rewrite_question(course, rpz))) {
		look_up(course);
	}
}

void rw_course_take(rw_course_t *course, const uint8_t *packed, uint32_t age)
{
	if (course->lead.size > 0) {
		conclude(course, rw_rewrite_join(course, packed, age), 0);
		return;
	}
	const rw_rpz_t *rpz = policy_of(course);
	if (rpz == NULL || !obey(course, rw_rewrite_answer(course, rpz, packed, age))) {
		conclude(course, packed, age);
	}
}

void rw_course_fail(rw_course_t *course, const rw_denial_t *denial)
{
	const rw_answer_t answer = {
		.rcode = (uint8_t)denial->rcode, .ede = denial->ede, .reason = denial->text};
	uint8_t packed[RW_UDP_CLASSIC];
	rw_answer_pack(&answer, packed, sizeof(packed));
	rw_synthesis_forgo(course);
	rw_course_take(course, packed, 0);
}

static size_t keep_size(const rw_keep_t *keep)
{
	return offsetof(rw_keep_t, packed) + keep->size;
}

size_t rw_course_save(const rw_course_t *course, uint8_t *notes)
{
	uint8_t *end = mempcpy(notes, &course->progress, sizeof(course->progress));
	end = mempcpy(end, &course->lead, keep_size(&course->lead));
	return (size_t)(end - notes);
}

static void restore_keep(rw_keep_t *keep, const uint8_t *at)
{
	memcpy(&keep->size, at, sizeof(keep->size));
	memcpy(keep, at, keep_size(keep));
}

void rw_course_restore(rw_course_t *course, const uint8_t *notes)
{
	memcpy(&course->progress, notes, sizeof(course->progress));
	restore_keep(&course->lead, notes + sizeof(course->progress));
}

/* Validates one link (RFC 4035 section 5), and decides what follows from the finding. */
#include "validate.h"

#include "probe.h"
#include "rootward/denial.h"

/* One link under the keys of its signer. */
typedef struct scrutiny {
	rw_task_t *task;
	const uint8_t *zone;
	rw_check_t check;
	rw_checked_t answer; /* of the answer section's signed set */
	bool is_delegation;
} scrutiny_t;

static rw_finding_t condemn(const scrutiny_t *scrutiny, const uint8_t *name, uint16_t type,
			    uint16_t ede, const char *cause)
{
	rw_task_t *task = scrutiny->task;
	rw_link_explain(&task->link, &task->arena, ede, "zone %s: %s (%s %s)",
			RW_NAME_TEXT(scrutiny->zone), cause, RW_NAME_TEXT(name),
			RW_TYPE_TEXT(type));
	return RW_FINDING_BOGUS;
}

static rw_finding_t condemn_set(const scrutiny_t *scrutiny, const rw_rrset_t *set,
				const rw_checked_t *checked)
{
	return condemn(scrutiny, set->records->owner, set->records->type, checked->ede,
		       checked->cause);
}

static void tell_signed(const scrutiny_t *scrutiny, const rw_rrset_t *set,
			const rw_checked_t *checked)
{
	rw_task_tell(scrutiny->task, .kind = RW_EVENT_SIGNATURE, .name = set->records->owner,
		     .type = set->records->type, .key = checked->key);
}

/* RFC 4035 section 5.3.3. cache.min-ttl may outweigh the signed TTL, but never the expiry. */
static void cap_ttls(const scrutiny_t *scrutiny, rw_records_t *records, const rw_checked_t *checked)
{
	uint32_t min_ttl = rw_engine_settings(scrutiny->task->engine)->min_ttl;
	uint32_t ttl = RW_MAX(checked->original_ttl, min_ttl);
	rw_records_cap_ttl(records, RW_MIN(ttl, checked->seconds_left));
}

static rw_finding_t weigh(scrutiny_t *scrutiny, rw_proof_t proof)
{
	rw_task_t *task = scrutiny->task;
	scrutiny->is_delegation = proof.is_delegation;
	if (proof.cause != NULL) {
		condemn(scrutiny, task->name, task->key.type, proof.ede, proof.cause);
	}
	if (proof.result == RW_PROOF_FAILED) {
		return RW_FINDING_BOGUS;
	}
	return proof.result == RW_PROOF_HOLDS ? RW_FINDING_SECURE : RW_FINDING_INSECURE;
}

static rw_finding_t check_authority(const scrutiny_t *scrutiny, const rw_records_t *keys)
{
	rw_records_t *authority = &scrutiny->task->link.authority;
	rw_rrset_t set;
	for (size_t at = 0; rw_records_next_set(authority, &at, &set);) {
		rw_checked_t checked;
		if (!rw_verify_rrset(&scrutiny->check, &set, scrutiny->zone, keys, &checked)) {
			return condemn_set(scrutiny, &set, &checked);
		}
		/* A wildcard's NSEC, replayed under another owner, could deny anything. */
		if (checked.is_expanded) {
			return condemn(scrutiny, set.records->owner, set.records->type,
				       RW_EDE_BOGUS, "a proof was made from a wildcard");
		}
		tell_signed(scrutiny, &set, &checked);
		cap_ttls(scrutiny, authority, &checked);
	}
	return RW_FINDING_SECURE;
}

static rw_finding_t check_denial(scrutiny_t *scrutiny, const rw_records_t *keys)
{
	const rw_task_t *task = scrutiny->task;
	rw_finding_t finding = check_authority(scrutiny, keys);
	if (finding != RW_FINDING_SECURE) {
		return finding;
	}
	const rw_evidence_t evidence = {scrutiny->zone, &task->link.authority,
					scrutiny->check.work};
	return weigh(scrutiny, task->link.rcode == RW_RCODE_NXDOMAIN
				       ? rw_prove_no_name(&evidence, task->name)
				       : rw_prove_no_data(&evidence, task->name, task->key.type));
}

/* Only the first set is signed: a CNAME after a DNAME was made here. */
static rw_finding_t check_answer(scrutiny_t *scrutiny, const rw_rrset_t *set,
				 const rw_records_t *keys)
{
	rw_link_t *link = &scrutiny->task->link;
	rw_checked_t *checked = &scrutiny->answer;
	if (!rw_verify_rrset(&scrutiny->check, set, scrutiny->zone, keys, checked)) {
		return condemn_set(scrutiny, set, checked);
	}
	tell_signed(scrutiny, set, checked);
	cap_ttls(scrutiny, &link->answer, checked);
	if (!checked->is_expanded) {
		link->authority = (rw_records_t){0};
		return RW_FINDING_SECURE;
	}
	rw_finding_t finding = check_authority(scrutiny, keys);
	if (finding != RW_FINDING_SECURE) {
		return finding;
	}
	const rw_evidence_t evidence = {scrutiny->zone, &link->authority, scrutiny->check.work};
	return weigh(scrutiny, rw_prove_expansion(&evidence, set->records->owner, checked->labels));
}

static rw_finding_t check_own_keys(scrutiny_t *scrutiny, const rw_records_t *trusted)
{
	rw_records_t *answer = &scrutiny->task->link.answer;
	rw_rrset_t set;
	size_t at = 0;
	if (!rw_records_next_set(answer, &at, &set) || set.records->type != RW_TYPE_DNSKEY) {
		return condemn(scrutiny, scrutiny->zone, RW_TYPE_DNSKEY, RW_EDE_DNSKEY_MISSING,
			       "it has a DS or an anchor, but no keys");
	}
	if (!rw_verify_keys(&scrutiny->check, &set, trusted, &scrutiny->answer)) {
		return condemn_set(scrutiny, &set, &scrutiny->answer);
	}
	tell_signed(scrutiny, &set, &scrutiny->answer);
	cap_ttls(scrutiny, answer, &scrutiny->answer);
	scrutiny->task->link.authority = (rw_records_t){0};
	return RW_FINDING_SECURE;
}

static void learn_spans(const scrutiny_t *scrutiny, const rw_rrset_t *answer)
{
	const rw_task_t *task = scrutiny->task;
	rw_engine_t *engine = task->engine;
	if (task->link.authority.count == 0) {
		return;
	}
	rw_spans_learn(engine->spans, scrutiny->zone, &task->link.authority, engine->now);
	if (answer != NULL && answer->records->type != RW_TYPE_DNAME) {
		rw_spans_learn_wildcard(engine->spans, scrutiny->zone, answer,
					scrutiny->answer.labels, engine->now);
	}
}

static rw_finding_t check_with_keys(scrutiny_t *scrutiny)
{
	const rw_records_t *keys = NULL;
	rw_finding_t finding = rw_chain_keys(scrutiny->task, scrutiny->zone, &keys);
	if (finding != RW_FINDING_SECURE) {
		return finding;
	}
	rw_rrset_t set;
	size_t at = 0;
	bool has_answer = rw_records_next_set(&scrutiny->task->link.answer, &at, &set);
	finding = has_answer ? check_answer(scrutiny, &set, keys) : check_denial(scrutiny, keys);
	if (finding == RW_FINDING_SECURE) {
		learn_spans(scrutiny, has_answer ? &set : NULL);
	}
	return finding;
}

static rw_finding_t check_signed(scrutiny_t *scrutiny, const rw_anchor_t *anchor)
{
	rw_task_t *task = scrutiny->task;
	const rw_records_t *trusted = NULL;
	/* An unsigned child may carry signatures that its parent once made. */
	if (rw_name_below(task->cut.zone, scrutiny->zone)) {
		rw_finding_t child = rw_chain_trusted(task, anchor, task->cut.zone, &trusted);
		if (child == RW_FINDING_PENDING || child == RW_FINDING_INSECURE) {
			return child;
		}
		task->link.reason = NULL;
	}
	rw_finding_t finding = rw_chain_trusted(task, anchor, scrutiny->zone, &trusted);
	if (finding != RW_FINDING_SECURE) {
		return finding;
	}
	if (trusted->count == 0) {
		return rw_chain_disowned(task, scrutiny->zone);
	}
	if (task->key.type == RW_TYPE_DNSKEY && rw_name_equal(task->name, scrutiny->zone)) {
		bool is_anchored = trusted == &anchor->records;
		rw_task_tell(task, .kind = is_anchored ? RW_EVENT_ANCHOR : RW_EVENT_DS,
			     .name = scrutiny->zone, .trusted = trusted);
		return check_own_keys(scrutiny, trusted);
	}
	return check_with_keys(scrutiny);
}

/* An anchor vouches for a zone's data, but whether the zone exists is its parent's to say. That
 * word is judged as the parent's, and never becomes a step in a chain of trust. */
static const uint8_t *denying_parent(const rw_task_t *task)
{
	const rw_record_t *soa = rw_records_find(&task->link.authority, NULL, RW_TYPE_SOA);
	if (task->goal != RW_GOAL_ANSWER || task->link.rcode != RW_RCODE_NXDOMAIN || soa == NULL ||
	    rw_records_find(&task->link.authority, soa->owner, RW_TYPE_RRSIG) == NULL) {
		return NULL;
	}
	const rw_anchor_t *anchor = rw_chain_anchor(task, task->name);
	return anchor != NULL && rw_name_below(anchor->zone, soa->owner) ? soa->owner : NULL;
}

/* The deepest name that is known to lie in the zone that the link came from. */
static const uint8_t *subject_of(const rw_task_t *task)
{
	const rw_record_t *dname = rw_records_find(&task->link.answer, NULL, RW_TYPE_DNAME);
	const uint8_t *owner = dname != NULL ? dname->owner : denying_parent(task);
	return owner != NULL ? owner : rw_probe_goal(task);
}

/* The closest signer that could be the subject's zone. It points into `subject`. */
static const uint8_t *find_signer(const rw_link_t *link, const uint8_t *subject,
				  const rw_anchor_t *anchor)
{
	const uint8_t *closest = NULL;
	RW_EACH_RECORD (record, link->answer.count > 0 ? &link->answer : &link->authority) {
		uint8_t signer[RW_NAME_MAX];
		if (record->type == RW_TYPE_RRSIG && rw_signature_signer(record, signer) &&
		    rw_name_within(subject, signer) && rw_name_within(signer, anchor->zone) &&
		    (closest == NULL || rw_name_below(signer, closest))) {
			closest = rw_name_suffix(subject, rw_name_labels(signer));
		}
	}
	return closest;
}

static rw_finding_t examine_as_word_of(scrutiny_t *scrutiny, const uint8_t *subject)
{
	rw_task_t *task = scrutiny->task;
	const rw_link_t *link = &task->link;
	const rw_anchor_t *anchor = rw_chain_anchor(task, subject);
	/* Signatures are not signed. */
	if (anchor == NULL ||
	    (link->answer.count > 0 && link->answer.items->type == RW_TYPE_RRSIG)) {
		return RW_FINDING_INSECURE;
	}
	scrutiny->zone = find_signer(link, subject, anchor);
	if (scrutiny->zone != NULL) {
		return check_signed(scrutiny, anchor);
	}
	const rw_record_t *soa = rw_records_find(&link->authority, NULL, RW_TYPE_SOA);
	bool names_zone = soa != NULL && rw_name_within(subject, soa->owner);
	return rw_chain_excuse(task, anchor, names_zone ? soa->owner : subject);
}

/* A DNAME or a denial from above an anchor counts only if it is secure: otherwise anyone could
 * forge one, and so switch the anchor off. The exception is a denial by a parent under no anchor at
 * all, which passes as insecure. */
static rw_finding_t examine(scrutiny_t *scrutiny)
{
	rw_task_t *task = scrutiny->task;
	const uint8_t *subject = subject_of(task);
	rw_finding_t finding = examine_as_word_of(scrutiny, subject);
	const rw_anchor_t *anchor = rw_chain_anchor(task, rw_probe_goal(task));
	if (finding != RW_FINDING_INSECURE || anchor == NULL ||
	    !rw_name_below(anchor->zone, subject)) {
		return finding;
	}
	if (task->link.answer.count == 0 && rw_chain_anchor(task, subject) == NULL) {
		return finding;
	}
	scrutiny->zone = anchor->zone;
	return condemn(scrutiny, task->name, task->key.type, RW_EDE_BOGUS,
		       "it has a trust anchor, but the reply is insecure and from above it");
}

/* A link gets a part of what the query has left, so that one reply cannot hold the thread long. */
static rw_finding_t examine_within_budget(rw_task_t *task, bool *is_delegation)
{
	rw_engine_t *engine = task->engine;
	rw_work_t *left = &task->budget->work;
	const rw_work_t granted = {RW_MIN(left->signatures, RW_MAX_LINK_SIGNATURES),
				   RW_MIN(left->hashes, RW_MAX_LINK_HASHES)};
	rw_work_t work = granted;
	scrutiny_t scrutiny = {.task = task,
			       .check = {engine->verifier, &work, engine->instant.wall}};
	rw_finding_t finding = examine(&scrutiny);

	left->signatures -= granted.signatures - work.signatures;
	left->hashes -= granted.hashes - work.hashes;
	task->starved |=
		finding == RW_FINDING_BOGUS && (left->signatures <= 0 || left->hashes <= 0);
	rw_counter_add(&engine->stats.signature_checks, granted.signatures - work.signatures);
	rw_counter_add(&engine->stats.hashes, granted.hashes - work.hashes);
	*is_delegation = scrutiny.is_delegation;
	return finding;
}

/* True if the task goes back to the servers. */
static bool try_again(rw_task_t *task, rw_finding_t finding)
{
	if (task->link_is_borrowed) {
		return finding == RW_FINDING_BOGUS;
	}
	/* Only a proven denial of an ancestor denies all beneath it (RFC 8020). */
	if (task->probe.name != NULL) {
		if (finding != RW_FINDING_SECURE) {
			rw_probe_give_up(task);
		}
		return finding != RW_FINDING_SECURE;
	}
	task->link_is_held = finding == RW_FINDING_BOGUS && !task->starved &&
			     ++task->bogus_replies < RW_MAX_BOGUS_REPLIES;
	return task->link_is_held;
}

bool rw_step_validate(rw_task_t *task)
{
	rw_link_t *link = &task->link;
	bool is_delegation = false;
	link->reason = NULL;
	rw_finding_t finding = examine_within_budget(task, &is_delegation);
	if (finding == RW_FINDING_PENDING) {
		return false;
	}
	link->security = finding == RW_FINDING_INSECURE ? RW_INSECURE : RW_BOGUS;
	link->security = finding == RW_FINDING_SECURE ? RW_SECURE : link->security;
	rw_task_tell(task, .kind = RW_EVENT_VERDICT, .link = link);
	if (try_again(task, finding)) {
		task->state = RW_STATE_ASK;
		return true;
	}
	if (task->goal == RW_GOAL_TRUST) {
		rw_chain_summarise(task, is_delegation);
	}
	task->state = RW_STATE_EXTEND;
	return true;
}

/* The chain of trust. It is built upward from a signer, one cached step for each zone. */
#include "validate.h"

/* Whether a stub zone with `insecure: true` lies between the anchor and the name. */
static bool is_exempt(const rw_task_t *task, const uint8_t *name, const rw_anchor_t *anchor)
{
	const rw_zones_t *zones = rw_engine_zones(task->engine);
	const rw_zone_t *zone = rw_zones_match(zones, name);
	while (zone != NULL && !zone->insecure && zone->name[0] != 0) {
		zone = rw_zones_match(zones, rw_name_parent(zone->name));
	}
	return zone != NULL && zone->insecure && rw_name_within(zone->name, anchor->zone);
}

const rw_anchor_t *rw_chain_anchor(const rw_task_t *task, const uint8_t *name)
{
	const rw_trust_t *trust = rw_engine_trust(task->engine);
	const rw_anchor_t *anchor = trust != NULL ? rw_trust_match(trust, name) : NULL;
	uint16_t ede = 0;
	bool governs = anchor != NULL && task->goal != RW_GOAL_ADDRESS && !anchor->is_negative &&
		       rw_trusted_is_usable(&anchor->records, &ede);
	if (!governs) {
		return NULL;
	}
	return is_exempt(task, name, anchor) ? NULL : anchor;
}

static rw_finding_t inherit(rw_task_t *task, const rw_link_t *step)
{
	if (step == NULL) {
		return RW_FINDING_PENDING;
	}
	if (step->security == RW_SECURE && step->rcode != RW_RCODE_SERVFAIL) {
		return RW_FINDING_SECURE;
	}
	task->link.ede = step->ede;
	task->link.reason = step->reason;
	bool failed = step->rcode == RW_RCODE_SERVFAIL || step->security == RW_BOGUS;
	return failed ? RW_FINDING_UNTRUSTED : RW_FINDING_INSECURE;
}

rw_finding_t rw_chain_trusted(rw_task_t *task, const rw_anchor_t *anchor, const uint8_t *zone,
			      const rw_records_t **trusted)
{
	if (!rw_name_below(zone, anchor->zone)) {
		*trusted = &anchor->records;
		return RW_FINDING_SECURE;
	}
	const rw_link_t *step = rw_task_need(task, RW_GOAL_TRUST, zone, RW_TYPE_DS);
	*trusted = step != NULL ? &step->answer : NULL;
	return inherit(task, step);
}

rw_finding_t rw_chain_keys(rw_task_t *task, const uint8_t *zone, const rw_records_t **keys)
{
	const rw_link_t *step = rw_task_need(task, RW_GOAL_ANSWER, zone, RW_TYPE_DNSKEY);
	*keys = step != NULL ? &step->answer : NULL;
	rw_finding_t finding = inherit(task, step);
	bool has_reply = finding == RW_FINDING_SECURE || finding == RW_FINDING_INSECURE;
	if (has_reply && rw_records_find(*keys, zone, RW_TYPE_DNSKEY) == NULL) {
		rw_link_explain(&task->link, &task->arena, RW_EDE_DNSKEY_MISSING,
				"%s has no DNSKEY set", RW_NAME_TEXT(zone));
		return RW_FINDING_UNTRUSTED;
	}
	return finding;
}

rw_finding_t rw_chain_disowned(rw_task_t *task, const uint8_t *zone)
{
	static const char *const advice[] = {
		[RW_ZONE_FORWARD] = "; if it is private, list it in dnssec.negative-anchors",
		[RW_ZONE_STUB] = "; if it is private, set insecure: true on its stub zone",
	};
	const rw_zone_t *configured = rw_zones_match(rw_engine_zones(task->engine), zone);
	bool is_configured = configured != NULL && rw_name_equal(configured->name, zone);
	rw_link_explain(&task->link, &task->arena, RW_EDE_BOGUS,
			"the signed parent of %s denies that it is a zone%s", RW_NAME_TEXT(zone),
			is_configured ? advice[configured->kind] : "");
	return RW_FINDING_BOGUS;
}

/* A zone that has dropped its keys but kept its DS is told from one that only fails to sign. */
static rw_finding_t lacks_signatures(rw_task_t *task, const uint8_t *zone)
{
	bool asks_keys = task->key.type == RW_TYPE_DNSKEY && rw_name_equal(task->name, zone);
	if (asks_keys && task->link.answer.count == 0) {
		rw_link_explain(&task->link, &task->arena, RW_EDE_DNSKEY_MISSING,
				"zone %s: it has a DS or an anchor, but no keys",
				RW_NAME_TEXT(zone));
		return RW_FINDING_BOGUS;
	}
	const rw_records_t *keys = NULL;
	rw_finding_t finding = asks_keys ? RW_FINDING_BOGUS : rw_chain_keys(task, zone, &keys);
	if (finding == RW_FINDING_PENDING ||
	    (finding == RW_FINDING_UNTRUSTED && task->link.ede == RW_EDE_DNSKEY_MISSING)) {
		return finding;
	}
	rw_link_explain(&task->link, &task->arena, RW_EDE_RRSIGS_MISSING,
			"zone %s: it is signed, but this reply is not (%s %s)", RW_NAME_TEXT(zone),
			RW_NAME_TEXT(task->name), RW_TYPE_TEXT(task->key.type));
	return RW_FINDING_BOGUS;
}

rw_finding_t rw_chain_excuse(rw_task_t *task, const rw_anchor_t *anchor, const uint8_t *name)
{
	const uint8_t *zone = task->cut.zone;
	const rw_records_t *trusted = NULL;
	rw_finding_t finding = rw_chain_trusted(task, anchor, zone, &trusted);
	if (finding != RW_FINDING_SECURE) {
		return finding;
	}
	bool is_cut = trusted->count > 0;
	unsigned labels = RW_MAX(rw_name_labels(zone), rw_name_labels(anchor->zone));
	zone = rw_name_suffix(name, labels);

	/* A server of both parent and child, or a forwarder, shows no referral for the cut. */
	while (++labels <= rw_name_labels(name)) {
		finding = rw_chain_trusted(task, anchor, rw_name_suffix(name, labels), &trusted);
		if (finding == RW_FINDING_UNTRUSTED) {
			break;
		}
		if (finding != RW_FINDING_SECURE) {
			return finding;
		}
		if (trusted->count > 0) {
			zone = rw_name_suffix(name, labels);
			is_cut = true;
		}
	}
	return is_cut ? lacks_signatures(task, zone) : rw_chain_disowned(task, zone);
}

void rw_chain_summarise(rw_task_t *task, bool is_delegation)
{
	rw_link_t *link = &task->link;
	uint32_t answer_ttl = rw_records_min_ttl(&link->answer);
	uint32_t authority_ttl = rw_records_min_ttl(&link->authority);
	uint32_t ttl = RW_MIN(answer_ttl, authority_ttl);
	task->trust_ttl = ttl == UINT32_MAX ? RW_INHERITED_TRUST_TTL : ttl;

	rw_records_t ds = {0};
	RW_EACH_RECORD (record, &link->answer) {
		if (record->type == RW_TYPE_DS && link->security == RW_SECURE) {
			rw_records_push(&ds, &task->arena, record);
		}
	}
	uint16_t ede = 0;
	if (ds.count > 0 && !rw_trusted_is_usable(&ds, &ede)) {
		rw_link_explain(link, &task->arena, ede,
				"%s counts as unsigned: no DS has a supported algorithm and digest",
				RW_NAME_TEXT(task->name));
		link->security = RW_INSECURE;
	} else if (link->security == RW_SECURE && is_delegation) {
		link->security = RW_INSECURE;
	}
	link->rcode = RW_RCODE_NOERROR;
	link->answer = ds;
	link->authority = (rw_records_t){0};
}

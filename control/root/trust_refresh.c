#include "trust_refresh.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

/* Until a zone has first answered, the network may simply not be up yet. */
#define FIRST_CONTACT_RETRY_S 60
/* Each tracked key may be revoked, and may sign. */
#define SIGNATURE_BUDGET (2 * RW_TRACKED_KEYS_MAX)
#define HASH_BUDGET (4 * RW_TRACKED_KEYS_MAX)
#define SET_BYTES_MAX ((size_t)1 << 20) /* for the list of a full message's records */

uint32_t rw_refresh_due_in(const rw_trust_point_t *point, int64_t wall)
{
	int64_t passed = wall - point->refresh.ended_at;
	uint32_t wait_s = point->refresh.wait_s;
	return passed < 0 || passed >= wait_s ? 0 : wait_s - (uint32_t)passed;
}

RW_PRINTF(3, 4)
static void report(rw_trust_point_t *point, rw_level_t level, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(point->refresh.problem, sizeof(point->refresh.problem), format, arguments);
	va_end(arguments);
	/* The root has a call of its own, so that no other zone uses up its share of the log. */
	if (rw_name_equal(point->zone, RW_NAME_ROOT)) {
		rw_log(level, "root trust anchor: %s", point->refresh.problem);
	} else {
		rw_log(level, "trust anchor of %s: %s", RW_NAME_TEXT(point->zone),
		       point->refresh.problem);
	}
}

static bool is_deleted(const rw_trust_point_t *point)
{
	rw_record_t room[RW_TRACKED_KEYS_MAX];
	return rw_trust_point_trusted(point, room).count == 0;
}

bool rw_refresh_is_possible(const rw_trust_point_t *point)
{
	rw_record_t room[RW_TRACKED_KEYS_MAX];
	rw_records_t trusted = rw_trust_point_trusted(point, room);
	uint16_t ede = 0;
	return trusted.count > 0 && rw_trusted_is_usable(&trusted, &ede);
}

void rw_refresh_report_impossible(rw_trust_point_t *point)
{
	if (is_deleted(point)) {
		report(point, RW_LOG_ERROR,
		       "every trusted key is revoked, so the anchor is deleted and protects "
		       "nothing; put a new key in dnssec.trust-anchors");
	} else {
		report(point, RW_LOG_WARNING,
		       "no anchor has a supported algorithm and digest type, so the zone is "
		       "insecure");
	}
}

static void report_invalid(rw_trust_point_t *point, const rw_checked_t *checked, int64_t wall)
{
	bool is_expired = checked->ede == RW_EDE_SIGNATURE_EXPIRED;
	if (is_expired || checked->ede == RW_EDE_SIGNATURE_NOT_YET_VALID) {
		char now[32] = "";
		struct tm parts;
		if (gmtime_r(&(time_t){wall}, &parts) != NULL) {
			strftime(now, sizeof(now), "%F %T UTC", &parts);
		}
		report(point, RW_LOG_ERROR,
		       "the signatures of the zone's keys %s, so validation fails; the clock says "
		       "%s: if that is wrong, set it, from a time server given by address",
		       is_expired ? "have expired" : "are not yet valid", now);
	} else if (checked->ede == RW_EDE_DNSKEY_MISSING) {
		report(point, RW_LOG_ERROR,
		       "no anchor matches the keys that sign the zone (%s), so validation fails; "
		       "put its current key in dnssec.trust-anchors (for the root, IANA's "
		       "root-anchors.xml)",
		       checked->cause);
	} else {
		report(point, RW_LOG_ERROR,
		       "the zone's keys do not validate (%s); check dnssec.trust-anchors, and that "
		       "nothing on the way strips or alters DNSSEC records",
		       checked->cause);
	}
}

static void log_keys(const rw_trust_point_t *point)
{
	char keys[RW_TRACKED_KEYS_MAX * sizeof(", 65535 pending")] = "";
	size_t size = 0;
	for (size_t i = 0; i < point->count; i++) {
		size += (size_t)snprintf(keys + size, sizeof(keys) - size, "%s%u %s",
					 i > 0 ? ", " : "", rw_key_tag(&point->keys[i].record),
					 rw_key_state_names[point->keys[i].state]);
	}
	rw_log(RW_LOG_INFO, "the keys of trust anchor %s are now: %s", RW_NAME_TEXT(point->zone),
	       keys);
}

static rw_observation_t take_set(rw_trust_point_t *point, const rw_rrset_t *set,
				 rw_verifier_t *verifier, int64_t wall)
{
	rw_work_t work = {.signatures = SIGNATURE_BUDGET, .hashes = HASH_BUDGET};
	rw_observation_t seen =
		rw_trust_point_observe(point, set, &(rw_check_t){verifier, &work, wall});
	if (seen.changed) {
		log_keys(point);
	}
	if (seen.is_valid) {
		point->refresh.problem[0] = '\0';
		point->refresh.retry_s = rw_retry_interval(&seen.checked);
		point->refresh.wait_s = rw_refresh_interval(&seen.checked);
	} else {
		point->refresh.retry_s =
			RW_MAX(point->refresh.retry_s, rw_retry_interval(&(rw_checked_t){0}));
		point->refresh.wait_s = point->refresh.retry_s;
	}
	if (!rw_refresh_is_possible(point)) {
		rw_refresh_report_impossible(point);
	} else if (!seen.is_valid) {
		report_invalid(point, &seen.checked, wall);
	} else if (seen.overflowed) {
		report(point, RW_LOG_WARNING, "a new key is ignored, as %d are tracked already",
		       RW_TRACKED_KEYS_MAX);
	}
	return seen;
}

static void take_failure(rw_trust_point_t *point, const rw_lookup_result_t *result)
{
	uint32_t retry_s = point->refresh.retry_s;
	point->refresh.wait_s = retry_s > 0 ? retry_s : FIRST_CONTACT_RETRY_S;
	if (result->rcode == RW_RCODE_SERVFAIL || result->security != RW_BOGUS) {
		report(point, RW_LOG_WARNING, "cannot fetch the zone's keys: %s",
		       result->reason != NULL ? result->reason : "there is no DNSKEY record");
	} else {
		report(point, RW_LOG_ERROR,
		       "no anchor matches, as the zone has no keys, so validation fails; check "
		       "dnssec.trust-anchors, or list the zone in dnssec.negative-anchors");
	}
}

rw_observation_t rw_refresh_take(rw_trust_point_t *point, const rw_lookup_result_t *result,
				 rw_verifier_t *verifier, int64_t wall)
{
	point->refresh.ended_at = wall;
	point->refresh.count++;
	rw_arena_t arena = rw_arena_make(SET_BYTES_MAX);
	rw_records_t keys = {0};
	rw_records_t signatures = {0};
	RW_EACH_RECORD (record, &result->answer) {
		bool is_key = record->type == RW_TYPE_DNSKEY;
		if ((is_key || rw_record_covers(record) == RW_TYPE_DNSKEY) &&
		    rw_name_equal(record->owner, point->zone)) {
			rw_records_push(is_key ? &keys : &signatures, &arena, record);
		}
	}
	/* A stale set does not show that a key is still published. */
	bool is_stale = result->reason != NULL && result->ede == RW_EDE_STALE;
	rw_observation_t seen = {0};
	if (keys.count == 0 || is_stale || arena.exhausted) {
		take_failure(point, result);
	} else {
		rw_rrset_t set = {keys.items, keys.count, signatures.items, signatures.count};
		seen = take_set(point, &set, verifier, wall);
		seen.checked.key = NULL; /* it lies in the arena */
	}
	rw_arena_clear(&arena);
	return seen;
}

static const char *state_of(const rw_trust_point_t *point)
{
	if (!rw_refresh_is_possible(point)) {
		return is_deleted(point) ? "deleted" : "unsupported";
	}
	if (point->refresh.count == 0) {
		return "unchecked";
	}
	return point->refresh.problem[0] == '\0' ? "ok" : "failing";
}

void rw_refresh_read_status(const rw_trust_point_t *point, int64_t wall, rw_anchor_status_t *status)
{
	*status = (rw_anchor_status_t){
		.zone = point->zone,
		.state = state_of(point),
		.problem = point->refresh.problem,
		.refresh_in_s = rw_refresh_due_in(point, wall),
		.refreshes = point->refresh.count,
		.key_count = point->count,
	};
	for (size_t i = 0; i < point->count; i++) {
		const rw_tracked_key_t *key = &point->keys[i];
		status->keys[i] = (rw_key_status_t){
			.state = rw_key_state_names[key->state],
			.type = key->record.type,
			.tag = rw_key_tag(&key->record),
			.algorithm = key->record.rdata[key->record.type == RW_TYPE_DS ? 2 : 3],
			.hold_down_s =
				key->hold_until > wall ? (uint32_t)(key->hold_until - wall) : 0,
		};
	}
}

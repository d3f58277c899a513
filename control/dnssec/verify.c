/* Which signatures and keys are tried on an RRset, and what is said when none holds. */
#include "rootward/verify.h"

#include <stdlib.h>

#include "dnskey.h"
#include "verifier.h"

/* Bounds for one RRset, against KeyTrap (CVE-2023-50387). A zone that rolls its algorithm between
 * two signers stays well within them. */
enum {
	CHECKS_MAX = 8,
	KEYS_PER_TAG_MAX = 4,
	DIGESTS_MAX = 16,
	SIGNATURES_MAX = 64, /* that are compared with each key */
	KEYS_MAX = 256,	     /* that are compared with each signature and DS */
};

/* A signer's clock may run ahead of ours by this many seconds. */
enum { SKEW_MAX = 3600 };

/* The later a fault stands here, the more it tells, and the latest that was met is reported. */
typedef enum fault {
	FAULT_UNSIGNED,
	FAULT_ALGORITHM,
	FAULT_MALFORMED,
	FAULT_SIGNER,
	FAULT_LABELS,
	FAULT_NO_KEY,
	FAULT_REVOKED,
	FAULT_NOT_ZONE_KEY,
	FAULT_NO_TRUSTED_KEY,
	FAULT_TRUSTED_KEY_UNUSED,
	FAULT_PERIOD,
	FAULT_EARLY,
	FAULT_EXPIRED,
	FAULT_BAD_KEY,
	FAULT_MISMATCH,
	FAULT_MEMORY,
	FAULT_WORK,
} fault_t;

static const struct {
	uint16_t ede;
	const char *cause;
} faults[] = {
	[FAULT_UNSIGNED] = {RW_EDE_RRSIGS_MISSING, "the signature is missing"},
	[FAULT_ALGORITHM] = {RW_EDE_BOGUS, "no signature has a supported algorithm"},
	[FAULT_MALFORMED] = {RW_EDE_BOGUS, "the signature is malformed"},
	[FAULT_SIGNER] = {RW_EDE_BOGUS, "the signer is not the zone that holds the records"},
	[FAULT_LABELS] = {RW_EDE_BOGUS, "the signature has a wrong label count"},
	[FAULT_NO_KEY] = {RW_EDE_DNSKEY_MISSING, "no DNSKEY matches the signature"},
	[FAULT_REVOKED] = {RW_EDE_DNSKEY_MISSING, "the signing key is revoked"},
	[FAULT_NOT_ZONE_KEY] = {RW_EDE_NO_ZONE_KEY_BIT, "the signing key lacks the zone key bit"},
	[FAULT_NO_TRUSTED_KEY] = {RW_EDE_DNSKEY_MISSING,
				  "no DNSKEY matches the DS or trust anchor"},
	[FAULT_TRUSTED_KEY_UNUSED] = {RW_EDE_RRSIGS_MISSING,
				      "the key that the DS or trust anchor names has not signed"},
	[FAULT_PERIOD] = {RW_EDE_BOGUS, "the signature expires before its inception"},
	[FAULT_EARLY] = {RW_EDE_SIGNATURE_NOT_YET_VALID, "the signature is not yet valid"},
	[FAULT_EXPIRED] = {RW_EDE_SIGNATURE_EXPIRED, "the signature has expired"},
	[FAULT_BAD_KEY] = {RW_EDE_BOGUS, "the signing key is malformed or of an unsupported size"},
	[FAULT_MISMATCH] = {RW_EDE_BOGUS, "the signature does not match the records"},
	[FAULT_MEMORY] = {RW_EDE_OTHER, "there is no memory to check the signature"},
	[FAULT_WORK] = {RW_EDE_BOGUS, "too many signatures or keys to check"},
};

typedef struct candidate {
	rw_rrsig_t rrsig;
	unsigned keys_tried;
} candidate_t;

/* The search for one good signature. Keys are the outer loop, so that each tag is computed once. */
typedef struct trial {
	const rw_check_t *check;
	const rw_rrset_t *set;
	rw_checked_t *checked;
	candidate_t *candidates; /* room for SIGNATURES_MAX */
	size_t candidate_count;
	unsigned checks;
	unsigned digests;
	bool allows_revoked;
	fault_t fault;
} trial_t;

/* Returns false, as rw_fail does. */
static bool note(trial_t *trial, fault_t fault)
{
	trial->fault = RW_MAX(trial->fault, fault);
	return false;
}

static bool fail(const trial_t *trial)
{
	*trial->checked = (rw_checked_t){.ede = faults[trial->fault].ede,
					 .cause = faults[trial->fault].cause};
	return false;
}

static bool spend(trial_t *trial, unsigned *spent, unsigned bound, int *budget)
{
	if (*spent == bound || *budget <= 0) {
		return note(trial, FAULT_WORK);
	}
	(*spent)++;
	(*budget)--;
	return true;
}

/* The tests of RFC 4035 section 5.3.1 that need neither a key nor the time. */
static bool fits(trial_t *trial, const rw_rrsig_t *rrsig, const uint8_t *zone)
{
	const rw_record_t *first = &trial->set->records[0];
	if (rrsig->covered != first->type) {
		return false;
	}
	if (!rw_algorithm_is_supported(rrsig->algorithm)) {
		return note(trial, FAULT_ALGORITHM);
	}
	uint8_t signer[RW_NAME_MAX];
	rw_name_copy_lower(signer, rrsig->signer);
	bool is_held = first->type == RW_TYPE_DS ? rw_name_below(first->owner, zone)
						 : rw_name_within(first->owner, zone);
	if (!is_held || !rw_name_equal(signer, zone)) {
		return note(trial, FAULT_SIGNER);
	}
	if (rrsig->labels > rw_name_labels(first->owner) ||
	    (rrsig->labels < rw_name_labels(zone) && rw_rrsig_is_expanded(rrsig, first->owner))) {
		return note(trial, FAULT_LABELS);
	}
	return true;
}

static bool gather(trial_t *trial, const uint8_t *zone)
{
	for (size_t i = 0; i < trial->set->signature_count; i++) {
		rw_rrsig_t rrsig;
		if (!rw_rrsig_parse(&rrsig, &trial->set->signatures[i])) {
			note(trial, FAULT_MALFORMED);
		} else if (trial->candidate_count == SIGNATURES_MAX) {
			note(trial, FAULT_WORK);
		} else if (fits(trial, &rrsig, zone)) {
			trial->candidates[trial->candidate_count++] = (candidate_t){rrsig, 0};
		}
	}
	return trial->candidate_count > 0;
}

/* In serial arithmetic (RFC 4034 section 3.1.5). */
static bool is_current(trial_t *trial, const rw_rrsig_t *rrsig)
{
	uint32_t now = (uint32_t)trial->check->wall;
	int32_t period = (int32_t)(rrsig->expiration - rrsig->inception);
	if (period < 0) {
		return note(trial, FAULT_PERIOD);
	}
	if ((int32_t)(rrsig->expiration - now) < 0) {
		return note(trial, FAULT_EXPIRED);
	}
	if ((int32_t)(rrsig->inception - now) > RW_MIN(period / 10, SKEW_MAX)) {
		return note(trial, FAULT_EARLY);
	}
	return true;
}

static bool may_sign(trial_t *trial, const rw_record_t *key)
{
	uint16_t flags = rw_read16(key->rdata);
	if ((flags & RW_DNSKEY_FLAG_REVOKE) != 0 && !trial->allows_revoked) {
		return note(trial, FAULT_REVOKED);
	}
	return (flags & RW_DNSKEY_FLAG_ZONE) != 0 || note(trial, FAULT_NOT_ZONE_KEY);
}

static bool holds(trial_t *trial, const rw_rrsig_t *rrsig, const rw_record_t *dnskey)
{
	if (!spend(trial, &trial->checks, CHECKS_MAX, &trial->check->work->signatures)) {
		return false;
	}
	const rw_public_key_t *key = rw_verifier_load(trial->check->verifier, dnskey);
	if (key == NULL) {
		return note(trial, FAULT_BAD_KEY);
	}
	size_t size = 0;
	uint8_t *data = rw_rrsig_signed_data(rrsig, trial->set, &size);
	if (data == NULL) {
		return note(trial, FAULT_MEMORY);
	}
	bool is_good = rw_verifier_check(trial->check->verifier, key, rrsig, data, size);
	free(data);
	return is_good || note(trial, FAULT_MISMATCH);
}

static bool try_pair(trial_t *trial, candidate_t *candidate, const rw_record_t *key)
{
	const rw_rrsig_t *rrsig = &candidate->rrsig;
	if (!may_sign(trial, key) || !is_current(trial, rrsig)) {
		return false;
	}
	if (candidate->keys_tried++ >= KEYS_PER_TAG_MAX) {
		return note(trial, FAULT_WORK);
	}
	if (!holds(trial, rrsig, key)) {
		return false;
	}
	*trial->checked = (rw_checked_t){
		.original_ttl = rrsig->original_ttl,
		.seconds_left = rrsig->expiration - (uint32_t)trial->check->wall,
		.is_expanded = rw_rrsig_is_expanded(rrsig, trial->set->records[0].owner),
		.labels = rrsig->labels,
		.key = key,
	};
	return true;
}

/* Any one good signature is enough (RFC 6840 section 5.11). `if_none` is the fault when no
 * signature names the key. */
static bool try_key(trial_t *trial, const rw_record_t *key, uint16_t tag, fault_t if_none)
{
	bool is_named = false;
	for (size_t i = 0; i < trial->candidate_count; i++) {
		candidate_t *candidate = &trial->candidates[i];
		if (candidate->rrsig.tag != tag ||
		    candidate->rrsig.algorithm != key->rdata[RW_DNSKEY_ALGORITHM_AT]) {
			continue;
		}
		if (try_pair(trial, candidate, key)) {
			return true;
		}
		is_named = true;
	}
	if (!is_named) {
		note(trial, if_none);
	}
	return false;
}

static bool try_keys(trial_t *trial, const uint8_t *zone, const rw_record_t *keys, size_t count)
{
	if (!gather(trial, zone)) {
		return fail(trial);
	}
	note(trial, count > KEYS_MAX ? FAULT_WORK : FAULT_NO_KEY);
	for (size_t i = 0; i < RW_MIN(count, (size_t)KEYS_MAX); i++) {
		const rw_record_t *key = &keys[i];
		if (rw_dnskey_is_well_formed(key) && rw_name_equal(key->owner, zone) &&
		    try_key(trial, key, rw_key_tag(key), FAULT_NO_KEY)) {
			return true;
		}
	}
	return fail(trial);
}

bool rw_verify_rrset(const rw_check_t *check, const rw_rrset_t *set, const uint8_t *zone,
		     const rw_records_t *keys, rw_checked_t *checked)
{
	candidate_t room[SIGNATURES_MAX];
	trial_t trial = {.check = check, .set = set, .checked = checked, .candidates = room};
	return try_keys(&trial, zone, keys->items, keys->count);
}

bool rw_verify_self_signed(const rw_check_t *check, const rw_rrset_t *set, const rw_record_t *key,
			   rw_checked_t *checked)
{
	candidate_t room[SIGNATURES_MAX];
	trial_t trial = {.check = check, .set = set, .checked = checked, .candidates = room};
	trial.allows_revoked = true;
	return try_keys(&trial, set->records[0].owner, key, 1);
}

/* SHA-1 counts only where nothing better is offered (RFC 4509 section 3). */
static rw_digest_t weakest_digest(const rw_records_t *trusted)
{
	for (size_t i = 0; i < trusted->count; i++) {
		if (rw_ds_digest(&trusted->items[i]) > RW_DIGEST_SHA1) {
			return RW_DIGEST_SHA256;
		}
	}
	return RW_DIGEST_SHA1;
}

static bool is_trusted(trial_t *trial, const rw_record_t *key, uint16_t tag,
		       const rw_records_t *trusted, rw_digest_t weakest)
{
	for (size_t i = 0; i < trusted->count; i++) {
		const rw_record_t *ds = &trusted->items[i];
		rw_digest_t digest = rw_ds_digest(ds);
		if (digest >= weakest && rw_ds_points_at(ds, key, tag) &&
		    rw_name_equal(ds->owner, key->owner) &&
		    spend(trial, &trial->digests, DIGESTS_MAX, &trial->check->work->hashes) &&
		    rw_ds_digest_matches(ds, key,
					 rw_verifier_digest(trial->check->verifier, digest))) {
			return true;
		}
	}
	return rw_records_have(trusted, key);
}

bool rw_verify_keys(const rw_check_t *check, const rw_rrset_t *set, const rw_records_t *trusted,
		    rw_checked_t *checked)
{
	candidate_t room[SIGNATURES_MAX];
	trial_t trial = {.check = check, .set = set, .checked = checked, .candidates = room};
	if (!gather(&trial, set->records[0].owner)) {
		return fail(&trial);
	}
	rw_digest_t weakest = weakest_digest(trusted);
	bool has_trusted_key = false;
	for (size_t i = 0; i < RW_MIN(set->count, (size_t)KEYS_MAX); i++) {
		const rw_record_t *key = &set->records[i];
		uint16_t tag = rw_key_tag(key);
		if (!rw_dnskey_is_well_formed(key) ||
		    !is_trusted(&trial, key, tag, trusted, weakest)) {
			continue;
		}
		has_trusted_key = true;
		if (may_sign(&trial, key) && try_key(&trial, key, tag, FAULT_TRUSTED_KEY_UNUSED)) {
			return true;
		}
	}
	if (!has_trusted_key) {
		note(&trial, set->count > KEYS_MAX ? FAULT_WORK : FAULT_NO_TRUSTED_KEY);
	}
	return fail(&trial);
}

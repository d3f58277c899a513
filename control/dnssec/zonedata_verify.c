/* Whether a zone may be used: its apex's signatures, its digest, and what it is made of. */
#include "rootward/text.h"
#include "rootward/verify.h"
#include "rrsig.h"
#include "zonedata_parts.h"

enum {
	/* For the three RRsets together: far more than a rollover needs, yet quick work. */
	SIGNATURES_MAX = 64,
	DS_DIGESTS_MAX = 256,
	DNSKEY_ALGORITHM_AT = 3,
};

static bool find_signed(const rw_zonedata_t *zone, uint16_t type, rw_rrset_t *set,
			rw_error_t *error)
{
	if (!rw_zonedata_find(zone, zone->origin, type, set)) {
		return rw_fail(error, "there is no %s record at the apex%s", RW_TYPE_TEXT(type),
			       type == RW_TYPE_DNSKEY ? ": the zone is not signed" : "");
	}
	return set->signature_count > 0 ||
	       rw_fail(error, "the %s set has no signature", RW_TYPE_TEXT(type));
}

static bool check_keys(const rw_zonedata_t *zone, const rw_check_t *check,
		       const rw_records_t *anchors, rw_records_t *keys, rw_error_t *error)
{
	rw_rrset_t set = {0};
	if (!find_signed(zone, RW_TYPE_DNSKEY, &set, error)) {
		return false;
	}
	if (rw_records_find(anchors, zone->origin, RW_TYPE_DS) == NULL &&
	    rw_records_find(anchors, zone->origin, RW_TYPE_DNSKEY) == NULL) {
		return rw_fail(error, "there is no trust anchor for '%s'",
			       RW_NAME_TEXT(zone->origin));
	}
	*keys = (rw_records_t){set.records, set.count, set.count};
	rw_checked_t checked;
	return rw_verify_keys(check, &set, anchors, &checked) ||
	       rw_fail(error, "the DNSKEY set does not validate from the trust anchor: %s",
		       checked.cause);
}

/* Brings `*expiry` down to that of the signature that held. */
static bool check_set(const rw_zonedata_t *zone, const rw_check_t *check, const rw_records_t *keys,
		      uint16_t type, int64_t *expiry, rw_error_t *error)
{
	rw_rrset_t set = {0};
	if (!find_signed(zone, type, &set, error)) {
		return false;
	}
	rw_checked_t checked;
	if (!rw_verify_rrset(check, &set, zone->origin, keys, &checked)) {
		return rw_fail(error, "the %s signature does not validate: %s", RW_TYPE_TEXT(type),
			       checked.cause);
	}
	*expiry = RW_MIN(*expiry, check->wall + checked.seconds_left);
	return true;
}

static bool check_signatures(const rw_zonedata_t *zone, const rw_zonedata_trust_t *trust,
			     int64_t *expiry, rw_error_t *error)
{
	rw_work_t work = {.signatures = SIGNATURES_MAX, .hashes = DS_DIGESTS_MAX};
	const rw_check_t check = {rw_verifier_new(), &work, trust->wall};
	if (check.verifier == NULL) {
		return rw_fail(error, "out of memory");
	}
	rw_records_t keys = {0};
	bool valid = check_keys(zone, &check, trust->anchors, &keys, error) &&
		     check_set(zone, &check, &keys, RW_TYPE_SOA, expiry, error) &&
		     check_set(zone, &check, &keys, RW_TYPE_ZONEMD, expiry, error);
	rw_verifier_free(check.verifier);
	return valid;
}

/* Anyone on the path can add an RRSIG that the digest leaves out, so those say nothing. */
static bool read_digested_rrsig(const rw_zonedata_t *zone, const rw_record_t *record,
				rw_rrsig_t *rrsig)
{
	return rw_rrsig_parse(rrsig, record) && rw_zonemd_covers(zone, record);
}

static int64_t first_expiry(const rw_zonedata_t *zone, int64_t wall)
{
	int64_t first = INT64_MAX;
	RW_EACH_RECORD (record, &zone->records) {
		rw_rrsig_t rrsig;
		if (read_digested_rrsig(zone, record, &rrsig)) {
			/* Serial arithmetic (RFC 4034 section 3.1.5). */
			int64_t expiry = wall + (int32_t)(rrsig.expiration - (uint32_t)wall);
			first = RW_MIN(first, expiry);
		}
	}
	return first;
}

bool rw_zonedata_verify(const rw_zonedata_t *zone, const rw_zonedata_trust_t *trust,
			rw_zonedata_verified_t *verified, rw_error_t *error)
{
	verified->first_expiry = first_expiry(zone, trust->wall);
	return (trust->anchors == NULL ||
		check_signatures(zone, trust, &verified->first_expiry, error)) &&
	       rw_zonemd_check(zone, &verified->hash, error);
}

/* False unless the record is one of the zone's own keys or signatures. */
static bool read_algorithm(const rw_zonedata_t *zone, const rw_record_t *record, uint8_t *algorithm)
{
	rw_rrsig_t rrsig;
	if (read_digested_rrsig(zone, record, &rrsig)) {
		*algorithm = rrsig.algorithm;
		return true;
	}
	if (record->type == RW_TYPE_DNSKEY && record->size > DNSKEY_ALGORITHM_AT &&
	    rw_name_equal(record->owner, zone->origin)) {
		*algorithm = record->rdata[DNSKEY_ALGORITHM_AT];
		return true;
	}
	return false;
}

bool rw_zonedata_is_understood(const rw_zonedata_t *zone, rw_error_t *error)
{
	RW_EACH_RECORD (record, &zone->records) {
		if (!rw_type_is_known(record->type)) {
			return rw_fail(error, "'%s' has a record of the unknown type %s",
				       RW_NAME_TEXT(record->owner), RW_TYPE_TEXT(record->type));
		}
		uint8_t algorithm = 0;
		if (read_algorithm(zone, record, &algorithm) &&
		    !rw_algorithm_is_supported(algorithm)) {
			return rw_fail(error, "the %s of '%s' has the unsupported algorithm %u",
				       RW_TYPE_TEXT(record->type), RW_NAME_TEXT(record->owner),
				       algorithm);
		}
	}
	return true;
}

/* Signatures and DS digests (RFC 4034, RFC 4035 section 5, RFC 6840). No I/O. */
#pragma once

#include "rootward/layer.h"
#include "rootward/records.h"

RW_LAYER(RW_LAYER_DNSSEC);

/* Keeps keys imported into OpenSSL, in a table of fixed size. It belongs to one thread. */
typedef struct rw_verifier rw_verifier_t;

/* NULL without memory. */
rw_verifier_t *rw_verifier_new(void);
void rw_verifier_free(rw_verifier_t *verifier);

/* What may still be spent. Each check takes its cost off, and fails when too little is left. */
typedef struct rw_work {
	int signatures;
	int hashes; /* NSEC3 names and DS digests */
} rw_work_t;

typedef struct rw_check {
	rw_verifier_t *verifier;
	rw_work_t *work;
	int64_t wall; /* see rw_clock_wall */
} rw_check_t;

typedef struct rw_checked {
	/* After success, from the signature that held. */
	uint32_t original_ttl;
	uint32_t seconds_left;
	bool is_expanded; /* from a wildcard, which needs a proof of its own */
	unsigned labels;
	const rw_record_t *key;
	/* After failure. */
	uint16_t ede;
	const char *cause; /* static, such as "the signature has expired" */
} rw_checked_t;

/* Whether one of `keys`, the DNSKEY records of `zone`, has signed the set. Records of other types
 * among them, and revoked keys, are passed over. */
bool rw_verify_rrset(const rw_check_t *check, const rw_rrset_t *set, const uint8_t *zone,
		     const rw_records_t *keys, rw_checked_t *checked);
/* Whether a DNSKEY set is signed by a key of its own that one of `trusted` names. Those are DS or
 * DNSKEY records; others are passed over. */
bool rw_verify_keys(const rw_check_t *check, const rw_rrset_t *set, const rw_records_t *trusted,
		    rw_checked_t *checked);
/* Whether this very key, revoked or not, has signed the DNSKEY set (RFC 5011 section 2.1). */
bool rw_verify_self_signed(const rw_check_t *check, const rw_rrset_t *set, const rw_record_t *key,
			   rw_checked_t *checked);

/* Whether any DS or DNSKEY of `trusted` has an algorithm and digest that are supported. If none
 * has, the zone is insecure, and `ede` says which was lacking. Any thread, as is the rest. */
bool rw_trusted_is_usable(const rw_records_t *trusted, uint16_t *ede);
bool rw_algorithm_is_supported(uint8_t algorithm);
bool rw_ds_matches(const rw_record_t *ds, const rw_record_t *key);
/* Of a DNSKEY or a DS; 0 if it is too short. */
uint16_t rw_key_tag(const rw_record_t *record);
/* Copies the signer's name in lower case. False if the RRSIG is malformed. */
bool rw_signature_signer(const rw_record_t *signature, uint8_t signer[RW_NAME_MAX]);

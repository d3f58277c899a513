/* The RDATA of DNSKEY and DS records (RFC 4034 sections 2 and 5). */
#pragma once

#include "algorithm.h"
#include "rootward/records.h"

enum {
	RW_KEY_FIXED_SIZE = 4, /* of both types */
	RW_DNSKEY_PROTOCOL_AT = 2,
	RW_DNSKEY_ALGORITHM_AT = 3,
	RW_DS_ALGORITHM_AT = 2,
	RW_DS_DIGEST_TYPE_AT = 3,
	RW_DNSKEY_PROTOCOL = 3,
};

/* Whether it is a DNSKEY of the DNSSEC protocol, with all its fixed fields. */
bool rw_dnskey_is_well_formed(const rw_record_t *record);
/* RW_DIGEST_NONE unless it is a DS whose algorithm and digest are both supported. */
rw_digest_t rw_ds_digest(const rw_record_t *record);
/* Whether the DS has this tag and the key's algorithm. Both are well formed. */
bool rw_ds_points_at(const rw_record_t *ds, const rw_record_t *key, uint16_t tag);
bool rw_ds_digest_matches(const rw_record_t *ds, const rw_record_t *key, const EVP_MD *digest);

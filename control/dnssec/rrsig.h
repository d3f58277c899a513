/* The RDATA of RRSIG records, and the bytes that they sign (RFC 4034 section 3). */
#pragma once

#include "rootward/records.h"

/* It borrows from the record. */
typedef struct rw_rrsig {
	const uint8_t *rdata;
	const uint8_t *signer; /* in any case */
	const uint8_t *value;
	size_t value_size;
	uint32_t original_ttl;
	uint32_t expiration;
	uint32_t inception;
	uint16_t covered;
	uint16_t tag;
	uint8_t algorithm;
	uint8_t labels;
} rw_rrsig_t;

bool rw_rrsig_parse(rw_rrsig_t *rrsig, const rw_record_t *record);
/* Whether the signature was made for a wildcard that is not `owner` itself. */
bool rw_rrsig_is_expanded(const rw_rrsig_t *rrsig, const uint8_t *owner);
/* RFC 4035 section 5.3.2. For the caller to free; NULL without memory. */
uint8_t *rw_rrsig_signed_data(const rw_rrsig_t *rrsig, const rw_rrset_t *set, size_t *size);

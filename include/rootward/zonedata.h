/* A whole zone in memory, and its verification (RFC 8976). No I/O. A zone belongs to one thread
 * until it is sealed; from then on it never changes, and any number of threads may read it. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"
#include "rootward/records.h"

RW_LAYER(RW_LAYER_DNSSEC);

typedef struct rw_zonedata rw_zonedata_t;

typedef struct rw_zonedata_limits {
	size_t bytes;	/* of names and RDATA */
	size_t records; /* repeats included; each takes sizeof(rw_record_t) beside its bytes */
} rw_zonedata_limits_t;

/* Forty times the root zone of 2025. */
#define RW_ZONEDATA_ROOT_LIMITS ((rw_zonedata_limits_t){64U << 20, 1000000})

typedef struct rw_soa {
	uint32_t serial;
	uint32_t refresh;
	uint32_t retry;
	uint32_t expire;
	uint32_t minimum;
} rw_soa_t;

/* False unless the record is a well-formed SOA. */
bool rw_soa_read(rw_soa_t *soa, const rw_record_t *record);

/* RFC 1982. Of two serials that lie 2^31 apart, neither is newer. */
static inline bool rw_serial_is_newer(uint32_t serial, uint32_t than)
{
	return serial != than && serial - than < UINT32_C(1) << 31;
}

/* Building. After a failure, a zone is good only for freeing. */

rw_zonedata_t *rw_zonedata_new(const uint8_t *origin, rw_zonedata_limits_t limits,
			       rw_error_t *error);
void rw_zonedata_free(rw_zonedata_t *zone);
/* Copies a record of class IN, whose names are not compressed. One that lies outside the zone is
 * passed over. */
bool rw_zonedata_add(rw_zonedata_t *zone, const rw_record_t *record, rw_error_t *error);
bool rw_zonedata_add_text(rw_zonedata_t *zone, const char *text, size_t size, rw_error_t *error);
/* Sorts, and drops repeats. Fails unless that leaves exactly one SOA at the apex. */
bool rw_zonedata_seal(rw_zonedata_t *zone, rw_error_t *error);
/* The three steps in one. */
rw_zonedata_t *rw_zonedata_from_text(const uint8_t *origin, rw_zonedata_limits_t limits,
				     const char *text, size_t size, rw_error_t *error);

/* Reading a sealed zone. What these return lives as long as the zone, and must not be written. */

const uint8_t *rw_zonedata_origin(const rw_zonedata_t *zone);
const rw_soa_t *rw_zonedata_soa(const rw_zonedata_t *zone);
/* By owner in canonical order, then by type, each RRset followed by its RRSIGs. The records of one
 * owner share one `owner` pointer. */
const rw_records_t *rw_zonedata_records(const rw_zonedata_t *zone);
bool rw_zonedata_find(const rw_zonedata_t *zone, const uint8_t *owner, uint16_t type,
		      rw_rrset_t *set);

/* One step of an IXFR. */
typedef struct rw_zonedata_change {
	rw_record_t record;
	bool is_removal;
} rw_zonedata_change_t;

/* A new sealed zone: `base` after the changes, which are in the order of the transfer, may span
 * many serials, and include the SOAs (the old one removed, the new one added). Removing a record
 * that is not there is an error. */
rw_zonedata_t *rw_zonedata_apply(const rw_zonedata_t *base, const rw_zonedata_change_t *changes,
				 size_t count, rw_error_t *error);

/* A sealed zone in a compact, versioned form that keeps every record byte for byte. The caller
 * frees it. NULL without memory. */
uint8_t *rw_zonedata_pack(const rw_zonedata_t *zone, size_t *size);
/* A sealed zone from untrusted bytes. */
rw_zonedata_t *rw_zonedata_unpack(const uint8_t *origin, rw_zonedata_limits_t limits,
				  const uint8_t *bytes, size_t size, rw_error_t *error);

/* Verification of a sealed zone. */

typedef struct rw_zonedata_trust {
	const rw_records_t *anchors; /* DS or DNSKEY records; NULL checks the digest alone */
	int64_t wall;		     /* see rw_clock_wall */
} rw_zonedata_trust_t;

typedef struct rw_zonedata_verified {
	const char *hash; /* static: "SHA-384" or "SHA-512" */
	/* Of all the zone's RRSIGs, in the seconds of `wall`. It may have passed, as only the
	 * apex's signatures are checked. INT64_MAX without signatures. */
	int64_t first_expiry;
} rw_zonedata_verified_t;

/* The DNSKEY set against the anchors, the SOA and ZONEMD signatures, then the digest. */
bool rw_zonedata_verify(const rw_zonedata_t *zone, const rw_zonedata_trust_t *trust,
			rw_zonedata_verified_t *verified, rw_error_t *error);
/* False, with the cause, if the zone holds a type that has no name here, or a DNSKEY or RRSIG of an
 * algorithm that is not supported. A child's DS may have any algorithm. */
bool rw_zonedata_is_understood(const rw_zonedata_t *zone, rw_error_t *error);

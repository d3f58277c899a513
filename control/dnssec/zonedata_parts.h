/* What the files of a zone share. */
#pragma once

#include "rootward/zonedata.h"

struct rw_zonedata {
	rw_zonedata_limits_t limits;
	rw_arena_t arena; /* names and RDATA */
	rw_records_t
		records; /* on the heap: a list that grew in the arena would take twice the room */
	rw_soa_t soa;
	uint8_t origin[RW_NAME_MAX];
};

/* Room for the canonical forms of two records, as a zone keeps only the forms that it was given. */
typedef struct rw_zone_scratch {
	uint8_t rdata[2][UINT16_MAX];
} rw_zone_scratch_t;

/* Writes the RDATA as RFC 4034 section 6.2 has it, and returns `to`. */
uint8_t *rw_zone_canonical_rdata(uint8_t *to, const rw_record_t *record);
/* The order of a sealed zone. It is 0 for records that differ only in TTL or in case. */
int rw_zone_order(const rw_record_t *a, const rw_record_t *b, rw_zone_scratch_t *scratch);
/* Whether a ZONEMD at the apex matches the zone. `hash` is the name of the one that does. */
bool rw_zonemd_check(const rw_zonedata_t *zone, const char **hash, rw_error_t *error);
/* False for the apex's ZONEMD records and their RRSIGs, which the digest leaves out. */
bool rw_zonemd_covers(const rw_zonedata_t *zone, const rw_record_t *record);

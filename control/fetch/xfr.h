/* One SOA probe, AXFR (RFC 5936) or IXFR (RFC 1995): its query, and the reader of the untrusted
 * messages that answer it. No I/O. */
#pragma once

#include "rootward/zonedata.h"

/* The header, the question, an SOA with empty names, and OPT with an empty EXPIRE. */
#define RW_XFR_QUERY_MAX (RW_HEADER_SIZE + RW_NAME_MAX + 64)

typedef struct rw_xfr_setup {
	uint8_t origin[RW_NAME_MAX];
	rw_zonedata_limits_t limits;
	bool has_serial; /* then only a newer one is wanted */
	uint32_t serial;
	bool has_base; /* IXFR needs one */
	uint32_t base_serial;
} rw_xfr_setup_t;

typedef enum rw_xfr_state {
	RW_XFR_AT_START,
	RW_XFR_AT_FORK, /* the second record of an IXFR tells which form it has */
	RW_XFR_IN_ZONE,
	RW_XFR_IN_REMOVALS,
	RW_XFR_IN_ADDITIONS,
	/* The ends. */
	RW_XFR_NOT_NEWER,
	RW_XFR_NEWER, /* of a probe */
	RW_XFR_GOT_ZONE,
	RW_XFR_GOT_CHANGES,
	RW_XFR_FAILED,
	RW_XFR_TOO_LARGE,
} rw_xfr_state_t;

/* It starts as zeros. */
typedef struct rw_xfr {
	rw_xfr_state_t state;
	uint16_t rcode;
	rw_soa_t soa; /* the first, which is the source's current one */
	bool has_expire;
	uint32_t expire;
	rw_zonedata_t *zone; /* sealed at GOT_ZONE; the caller may take it, leaving NULL */
	rw_zonedata_change_t *changes;
	size_t change_count;
	/* Private. */
	const rw_xfr_setup_t *setup;
	uint16_t qtype;
	uint16_t id;
	uint32_t reached; /* the serial that the changes so far lead to */
	size_t bytes;
	size_t records;
	size_t change_capacity;
	rw_arena_t arena;
} rw_xfr_t;

/* Clears it first, and borrows the setup. */
void rw_xfr_begin(rw_xfr_t *xfr, const rw_xfr_setup_t *setup, uint16_t qtype, uint16_t id);
void rw_xfr_clear(rw_xfr_t *xfr);
/* Returns the size. */
size_t rw_xfr_write_query(const rw_xfr_t *xfr, bool edns, uint8_t query[RW_XFR_QUERY_MAX]);
/* Takes the next message. False if that leads to FAILED or TOO_LARGE. */
bool rw_xfr_read(rw_xfr_t *xfr, const uint8_t *wire, size_t size, rw_error_t *error);

static inline bool rw_xfr_is_over(const rw_xfr_t *xfr)
{
	return xfr->state >= RW_XFR_NOT_NEWER;
}

/* A link is what is known about one name and type: its records, an alias to another name, a denial,
 * or a failure. An answer is a chain of links joined into one. All of it lives in an arena. */
#pragma once

#include "rootward/answer.h"
#include "rootward/records.h"

typedef struct rw_link {
	uint8_t rcode;
	rw_security_t security;
	uint16_t ede;
	const char *reason; /* why it failed, or NULL */
	rw_records_t answer;
	rw_records_t authority;
	uint32_t stale_since; /* when its oldest stale part expired, or 0 */
} rw_link_t;

/* Room to pack and unpack in. One for each thread. */
typedef struct rw_scratch {
	uint8_t packed[RW_PACKED_MAX];
	uint8_t wire[RW_MESSAGE_MAX];
} rw_scratch_t;

static inline bool rw_link_is_failure(const rw_link_t *link)
{
	return link->rcode == RW_RCODE_SERVFAIL || link->security == RW_BOGUS;
}

/* Data whose keys could not be fetched is withheld like bogus data, but was not found bogus. */
static inline bool rw_link_is_outage(const rw_link_t *link)
{
	return rw_link_is_failure(link) && link->ede == RW_EDE_NO_REACHABLE_AUTHORITY;
}

static inline bool rw_link_is_stale(const rw_link_t *link)
{
	return link->reason != NULL &&
	       (link->ede == RW_EDE_STALE || link->ede == RW_EDE_STALE_NXDOMAIN);
}

void rw_link_explain(rw_link_t *link, rw_arena_t *arena, uint16_t ede, const char *format, ...)
	RW_PRINTF(4, 5);
/* The link is then as weak as the weaker of the two, and has the first reason that matters. */
void rw_link_append(rw_link_t *chain, rw_arena_t *arena, const rw_link_t *link);
/* How long it may be cached: 0 for a denial without an SOA (RFC 2308 section 5). */
uint32_t rw_link_ttl(const rw_link_t *link, uint16_t qtype);
/* Where the CNAME at `name` points, in lower case, or NULL. */
const uint8_t *rw_link_target(const rw_link_t *link, rw_arena_t *arena, const uint8_t *name);

/* Into scratch->packed. Returns the size, or 0 if it fits no DNS message. */
size_t rw_link_pack(const rw_link_t *link, const uint8_t *qname, uint16_t qtype,
		    rw_scratch_t *scratch);
void rw_link_unpack(rw_link_t *link, rw_arena_t *arena, const uint8_t *qname, uint16_t qtype,
		    const uint8_t *packed, uint32_t age, rw_scratch_t *scratch);

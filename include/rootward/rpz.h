/* Response policy zones (draft-vixie-dnsop-dns-rpz), compiled. Both kinds of table are immutable.
 * Any thread may read them, which neither blocks nor allocates; no poll loop makes or frees one. */
#pragma once

#include "rootward/addr.h"
#include "rootward/cache.h"
#include "rootward/error.h"
#include "rootward/layer.h"
#include "rootward/message.h"

RW_LAYER(RW_LAYER_TABLES);

#define RW_RPZ_ZONES_MAX 64 /* as in BIND */

typedef enum rw_rpz_action {
	RW_RPZ_NXDOMAIN,
	RW_RPZ_NODATA,
	RW_RPZ_PASSTHRU,
	RW_RPZ_DROP,
	RW_RPZ_TCP_ONLY,
	RW_RPZ_LOCAL_DATA,
	RW_RPZ_ACTIONS,
} rw_rpz_action_t;

/* In the order of their precedence within a zone. */
typedef enum rw_rpz_trigger {
	RW_RPZ_CLIENT_IP,
	RW_RPZ_QNAME,
	RW_RPZ_WILDCARD,
	RW_RPZ_RESPONSE_IP,
	/* These are counted, and never match. */
	RW_RPZ_NSDNAME,
	RW_RPZ_NSIP,
	RW_RPZ_INVALID,
	RW_RPZ_TRIGGERS,
} rw_rpz_trigger_t;

/* Lower-case words, for JSON fields and metric labels. */
const char *rw_rpz_action_text(rw_rpz_action_t action);
const char *rw_rpz_trigger_text(rw_rpz_trigger_t trigger);

/* One zone. */

typedef struct rw_rpz_zone rw_rpz_zone_t;

typedef struct rw_rpz_census {
	size_t triggers[RW_RPZ_TRIGGERS];
	size_t rules; /* those that can match */
	size_t bytes;
	uint8_t first_invalid[RW_NAME_MAX]; /* its owner, if there is one */
} rw_rpz_census_t;

/* The records of one owner stand together, have passed rw_rdata_check, and lie within the owner of
 * `soa`. Copies all that it is given. */
rw_rpz_zone_t *rw_rpz_zone_new(const rw_record_t *soa, const rw_record_t *records, size_t count,
			       rw_error_t *error);
void rw_rpz_zone_free(rw_rpz_zone_t *zone);
const rw_rpz_census_t *rw_rpz_zone_census(const rw_rpz_zone_t *zone);
const rw_record_t *rw_rpz_zone_soa(const rw_rpz_zone_t *zone);
/* The EDE text of the answers that the zone rewrites. */
const char *rw_rpz_zone_reason(const rw_rpz_zone_t *zone);

/* The zones in force, in order. */

typedef struct rw_rpz rw_rpz_t;

typedef struct rw_rpz_member {
	const rw_rpz_zone_t *zone; /* outlives the list */
	unsigned account;	   /* its row of counters, below RW_RPZ_ZONES_MAX */
} rw_rpz_member_t;

/* Of at most RW_RPZ_ZONES_MAX. NULL without memory. */
rw_rpz_t *rw_rpz_new(const rw_rpz_member_t *members, size_t count);
void rw_rpz_free(rw_rpz_t *rpz);

/* Sets bit i if a rule may match the name of keys[i], of at most 32. It sets about one bit in a
 * hundred in vain, and leaves none out. */
uint32_t rw_rpz_screen(const rw_rpz_t *rpz, const rw_key_t *const *keys, size_t count);
bool rw_rpz_has_client_rules(const rw_rpz_t *rpz);
/* False if no rule can match this packed answer to a question that matched none. */
bool rw_rpz_may_match_answer(const rw_rpz_t *rpz, const uint8_t *packed);

/* The best rule found so far. It starts as zeros, and points into the tables. */
typedef struct rw_rpz_match {
	const rw_rpz_member_t *member; /* NULL without a match */
	rw_rpz_action_t action;
	const uint8_t *rule; /* private */
} rw_rpz_match_t;

/* Each replaces the match if it finds a rule that takes precedence. */
void rw_rpz_match_client(const rw_rpz_t *rpz, const rw_addr_t *client, rw_rpz_match_t *match);
void rw_rpz_match_name(const rw_rpz_t *rpz, const uint8_t *name, rw_rpz_match_t *match);
/* Passes over all but A and AAAA records. */
void rw_rpz_match_record(const rw_rpz_t *rpz, const rw_record_t *record, rw_rpz_match_t *match);
/* Whether an address in the answer could still take precedence. */
bool rw_rpz_may_be_outranked(const rw_rpz_t *rpz, const rw_rpz_match_t *match);

/* Steps through the records of a LOCAL_DATA match, leaving the owner alone. Start with *at = 0. A
 * CNAME is the only record of its rule. */
bool rw_rpz_next_record(const rw_rpz_match_t *match, size_t *at, rw_record_t *record);

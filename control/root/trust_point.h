/* The keys of one zone, in the states of RFC 5011 section 4. No I/O and no clock. */
#pragma once

#include "rootward/anchors.h"
#include "rootward/verify.h"

#define RW_HOLD_DOWN_S (30 * 86400) /* to add and to remove: sections 2.4.1 and 2.4.2 */
#define RW_SOURCE_BUILT_IN 0

typedef enum rw_key_state {
	RW_KEY_PENDING,
	RW_KEY_VALID,
	RW_KEY_MISSING,
	RW_KEY_REVOKED,
	RW_KEY_REMOVED, /* remembered, so that no config brings it back */
	RW_KEY_STATES,
} rw_key_state_t;

extern const char *const rw_key_state_names[RW_KEY_STATES];

typedef struct rw_tracked_key {
	rw_record_t record; /* a DNSKEY without the REVOKE bit, or a configured DS */
	rw_key_state_t state;
	int64_t hold_until; /* wall time at which a hold-down ends, or 0 */
	uint16_t sponsor;   /* of a pending key: the tag of the key that first vouched for it */
} rw_tracked_key_t;

/* It owns the RDATA of its keys. */
typedef struct rw_trust_point {
	struct rw_trust_point *next;
	uint8_t zone[RW_NAME_MAX];
	uint64_t source; /* a digest of the configured anchors, or RW_SOURCE_BUILT_IN */
	rw_tracked_key_t keys[RW_TRACKED_KEYS_MAX];
	size_t count;
	/* The tracker's own notes. */
	rw_lookup_t *lookup;
	struct rw_refresh {
		int64_t ended_at;
		uint32_t wait_s;
		uint32_t retry_s; /* from the last good key set, or 0 */
		uint64_t count;
		char problem[512];
	} refresh;
} rw_trust_point_t;

/* NULL without memory. */
rw_trust_point_t *rw_trust_point_new(const uint8_t *zone, uint64_t source);
/* With all that follow it. */
void rw_trust_points_free(rw_trust_point_t *first);
rw_trust_point_t *rw_trust_points_find(rw_trust_point_t *first, const uint8_t *zone);
/* Copies the key. False without room or memory. */
bool rw_trust_point_add(rw_trust_point_t *point, const rw_tracked_key_t *key);

/* Fills a new point from the zone's records among `anchors`, and from what `earlier` (or NULL) has
 * learned: all of that if the source is the same, and otherwise the revocations alone. */
bool rw_trust_point_seed(rw_trust_point_t *point, const rw_records_t *anchors,
			 const rw_trust_point_t *earlier);
/* A view, in `room`, of the valid and missing keys. With none, the trust point is deleted. */
rw_records_t rw_trust_point_trusted(const rw_trust_point_t *point,
				    rw_record_t room[RW_TRACKED_KEYS_MAX]);

typedef struct rw_observation {
	bool is_valid; /* a trusted key has signed the set */
	rw_checked_t checked;
	bool changed;
	bool revoked;	 /* a key has just been revoked */
	bool overflowed; /* a new key found no room */
} rw_observation_t;

/* Takes the steps that a freshly fetched DNSKEY set calls for. */
rw_observation_t rw_trust_point_observe(rw_trust_point_t *point, const rw_rrset_t *set,
					const rw_check_t *check);

/* Section 2.3: the time to the next query after a success, and after a failure. */
uint32_t rw_refresh_interval(const rw_checked_t *checked);
uint32_t rw_retry_interval(const rw_checked_t *checked);

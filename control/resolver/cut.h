/* A zone cut: the servers that a task may ask, and how each has fared. It lives in the task's
 * arena, so that nothing points into an RCU table while the task waits. */
#pragma once

#include "link.h"
#include "rootward/addr.h"
#include "rootward/zones.h"

typedef struct rw_task rw_task_t;

typedef enum rw_cut_origin {
	RW_CUT_ROOT,
	RW_CUT_REFERRAL,
	RW_CUT_CACHE,
	RW_CUT_FORWARD,
	RW_CUT_STUB,
} rw_cut_origin_t;

typedef struct rw_host {
	const uint8_t *name;
	bool has_address;
	bool settled[2]; /* its A and AAAA records are in hand, or not to be had */
	bool counted;	 /* against RW_MAX_HOST_LOOKUPS */
} rw_host_t;

typedef struct rw_target {
	rw_addr_t addr;
	uint8_t tries;
	bool lame;  /* it was so lately: it is asked last */
	bool spent; /* it has replied in vain, or cannot be reached */
} rw_target_t;

/* Where more addresses come from when those in hand have failed. The root has its hints instead. */
typedef enum rw_reserve {
	RW_RESERVE_CHILD, /* names that only the zone's own NS set has */
	RW_RESERVE_GLUE,  /* what other delegations give as glue for the same names */
	RW_RESERVE_NONE,
} rw_reserve_t;

typedef struct rw_cut {
	const uint8_t *zone;
	rw_cut_origin_t origin;
	rw_tls_terms_t tls;
	uint32_t stored;
	uint32_t expires;
	uint64_t since_us; /* when the present question was first put to it */
	rw_host_t *hosts;
	rw_target_t *targets;
	uint8_t host_count;
	uint8_t target_count;
	uint8_t target_capacity;
	uint8_t lookups;
	rw_reserve_t reserve;
	bool is_seated; /* the task counts against its quota */
	bool replied;
	bool may_fall_back;
	bool trusts_hosts; /* the operator named them, so their addresses count as configured */
	/* The latest disappointment, for the reason of a failure. */
	const char *fault;
	rw_addr_t fault_at;
} rw_cut_t;

/* Sets task->cut to the closest known cut at or above `name`. Returns how many labels of the name
 * are known to need no probe. */
unsigned rw_cut_find(rw_task_t *task, const uint8_t *name);
/* Moves task->cut down to a referral, and caches it. */
void rw_cut_follow(rw_task_t *task, const rw_records_t *referral, const rw_records_t *evidence);

/* Adds to task->cut the addresses of `host`; with NULL, of any owner. True if there was one. */
bool rw_cut_add_addresses(rw_task_t *task, const rw_records_t *records, const uint8_t *host);
/* Draws on the next reserve. False if none is left. */
bool rw_cut_add_reserve(rw_task_t *task);
/* Keeps the zone's own NS set as a reserve, if it names a server that the parent does not. */
void rw_cut_note_child_side(const rw_task_t *task, const rw_records_t *servers);

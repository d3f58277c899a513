/* Questions from the maintenance thread to our own resolver. All of it belongs to that thread. */
#pragma once

#include "rootward/answer.h"
#include "rootward/handoff.h"
#include "rootward/layer.h"
#include "rootward/records.h"

RW_LAYER(RW_LAYER_RESOLVER);

#define RW_LOOKUPS_MAX 256 /* at once; small beside the resolver's room for clients */
/* Just beyond the resolver's own deadline, so that its verdict comes first. */
#define RW_LOOKUP_TIMEOUT_MS 12000

typedef struct rw_lookups rw_lookups_t;
typedef struct rw_lookup rw_lookup_t;

/* What a client with CD and DO would see, so bogus records too: look at `security`. A timeout is a
 * SERVFAIL. All of it is valid during the callback only. */
typedef struct rw_lookup_result {
	const uint8_t *qname;
	uint16_t qtype;
	uint8_t rcode;
	rw_security_t security;
	uint16_t ede;	    /* counts only with a reason */
	const char *reason; /* or NULL */
	rw_records_t answer;
	rw_records_t authority;
} rw_lookup_result_t;

/* The lookup is over by then, and must not be cancelled. Others may be started or cancelled. */
typedef void rw_lookup_fn(const rw_lookup_result_t *result, void *context);

typedef struct rw_lookup_setup {
	const uint8_t *qname; /* copied */
	uint16_t qtype;
	bool refresh;	     /* ask the servers even if the cache has the answer */
	uint32_t timeout_ms; /* 0 for RW_LOOKUP_TIMEOUT_MS */
	rw_lookup_fn *done;
	void *context;
} rw_lookup_setup_t;

/* The front outlives it, and the thread's loop flushes it. NULL without memory. */
rw_lookups_t *rw_lookups_new(rw_end_t *front);
/* Lookups that still run get no callback. */
void rw_lookups_free(rw_lookups_t *lookups);
/* On every turn of the loop. All callbacks come from here. */
void rw_lookups_turn(rw_lookups_t *lookups);

/* NULL while there is no room; try again later. Otherwise `done` is called once, unless the lookup
 * is cancelled first. */
rw_lookup_t *rw_lookup_start(rw_lookups_t *lookups, const rw_lookup_setup_t *setup);
/* Takes NULL too. */
void rw_lookup_cancel(rw_lookup_t *lookup);

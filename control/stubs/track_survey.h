/* The questions of one check. It goes in steps: a step queues questions and names the next step,
 * which runs when they are all answered. */
#pragma once

#include "rootward/tracking.h"
#include "track_verdict.h"

#define RW_SURVEY_ASKS_AT_ONCE 6

typedef struct rw_survey rw_survey_t;
typedef struct rw_ask rw_ask_t;

/* A reply from a server or from our resolver. Silence reads as SERVFAIL. */
typedef struct rw_heard {
	bool is_silent;
	bool is_authoritative;
	bool is_bogus;
	uint16_t rcode;
	rw_records_t sections[RW_SECTIONS];
} rw_heard_t;

typedef void rw_step_fn(rw_survey_t *survey);
typedef void rw_heard_fn(const rw_ask_t *ask, const rw_heard_t *heard);

struct rw_ask {
	rw_addr_t server;     /* all zero for our resolver */
	const uint8_t *qname; /* outlives the survey */
	uint16_t qtype;
	bool refresh;	   /* past our resolver's cache */
	bool has_stand_in; /* another server can be asked instead, so this one gets one try */
	rw_heard_fn *heard;
	rw_view_t *view; /* for `heard` */
	/* The rest is the survey's. */
	rw_survey_t *survey;
	rw_ask_t *next;
	rw_exchange_t *exchange;
	rw_lookup_t *lookup;
	uint64_t deadline_us; /* of the exchange */
	uint8_t retries;
};

/* The way to the delegation. */
typedef struct rw_ascent {
	const uint8_t *zone; /* the ancestor whose servers are sought or asked */
	rw_view_t servers;
	bool is_configured; /* they are those of an outer stub zone */
	size_t first;	    /* of their addresses, at random */
	size_t asked;
	rw_view_t cohosted; /* the word of a server that has the child zone as well */
	rw_step_fn *then;
} rw_ascent_t;

struct rw_survey {
	const rw_tracker_setup_t *setup;
	rw_zone_t zone; /* borrows its pointers */
	bool follow;
	bool is_withdrawn;
	rw_findings_t found;
	size_t hosts_sought; /* of the entry's names */
	rw_view_t host;	     /* the latest of them */
	rw_addr_set_t proposal;
	rw_view_t validated;
	rw_ascent_t ascent;

	rw_arena_t arena;
	rw_step_fn *next_step;
	rw_ask_t *queued;
	rw_ask_t *running[RW_SURVEY_ASKS_AT_ONCE];
	bool is_done;
	bool is_spoilt; /* by a shortage of our own, so the findings say nothing of the zone */
};

/* Starts a check; poll `is_done`. The setup and zone's arrays outlive it. NULL without memory. */
rw_survey_t *rw_survey_start(const rw_tracker_setup_t *setup, const rw_zone_t *zone, bool follow,
			     bool is_withdrawn);
/* Gives up on the servers that have taken too long. Call it often. */
void rw_survey_expire(rw_survey_t *survey, uint64_t now_us);
/* Cancels what is in flight. Takes NULL too. */
void rw_survey_free(rw_survey_t *survey);

/* For the steps. */
void rw_survey_advance(rw_survey_t *survey);
void rw_survey_ask(rw_survey_t *survey, rw_ask_t ask);
/* Fills found.parent, and goes on to `then`. */
void rw_survey_find_delegation(rw_survey_t *survey, rw_step_fn *then);

/* These fill a view. The first takes the servers of a configured zone. */
void rw_view_add_configured(rw_survey_t *survey, rw_view_t *view, const rw_zone_t *zone);
/* Returns whether `owner` has NS records there. */
bool rw_view_add_hosts(rw_survey_t *survey, rw_view_t *view, const rw_records_t *records,
		       const uint8_t *owner);
/* Those of `host`, or with NULL all. Returns whether there were any. */
bool rw_view_add_addresses(const rw_survey_t *survey, rw_view_t *view, const rw_records_t *records,
			   const uint8_t *host);
/* Queues `ask` once for each address family that is on. Without `heard`, the addresses of the
 * answer go into its view. */
void rw_view_ask_addresses(rw_survey_t *survey, rw_ask_t ask);

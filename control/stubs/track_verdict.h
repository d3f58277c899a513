/* What a check of a stub zone has found, and what follows from it. No I/O. */
#pragma once

#include "rootward/upstream.h"

#define RW_TRACK_ADDRS_MAX 128 /* five times the root's */
#define RW_TRACK_HOSTS_MAX 32  /* no real zone comes near */
#define RW_TRACK_DETAIL_MAX 640

/* Sorted, so that a set always reads the same. */
typedef struct rw_addr_set {
	size_t count;
	rw_addr_t items[RW_TRACK_ADDRS_MAX];
} rw_addr_set_t;

/* False if it is full. */
bool rw_addr_set_add(rw_addr_set_t *set, const rw_addr_t *addr);
/* On any port, because the DNS publishes none. */
bool rw_addr_set_has_host(const rw_addr_set_t *set, const rw_addr_t *addr);

/* One party's word on who serves the zone. It borrows the names. */
typedef struct rw_view {
	const uint8_t *hosts[RW_TRACK_HOSTS_MAX];
	size_t host_count;
	rw_addr_set_t addrs; /* of the families that are on */
	bool has_gaps;	     /* something could not be learned, so an absence proves nothing */
	bool is_bogus;
} rw_view_t;

bool rw_view_has_host(const rw_view_t *view, const uint8_t *host);
/* Whether `witness` is sound, has the same names as `view`, and has all its addresses. */
bool rw_view_confirms(const rw_view_t *witness, const rw_view_t *view);

typedef struct rw_findings {
	rw_view_t entry; /* the designated servers */
	rw_addr_set_t serving, lame, dead;
	unsigned lost_hosts; /* names of the entry that have no address */
	rw_view_t child;     /* empty if no designated server gives an NS set */
	rw_view_t parent;    /* empty if it denies the zone or cannot be asked */
	/* Found out only once rw_track_proposal has something to propose. */
	bool proposal_serves;
	bool child_validates; /* the resolver finds what the designated servers said */
	bool child_is_bogus;
} rw_findings_t;

typedef enum rw_track_action {
	RW_TRACK_KEEP,
	RW_TRACK_ADOPT,
	RW_TRACK_WITHDRAW,
	RW_TRACK_RESTORE,
} rw_track_action_t;

typedef struct rw_track_verdict {
	rw_track_action_t action; /* for a zone that is followed */
	const char *word;	  /* static */
	bool drift;
	bool alarm;
	char detail[RW_TRACK_DETAIL_MAX];
} rw_track_verdict_t;

/* The new set that the designated servers and the parent agree on. False if there is none. */
bool rw_track_proposal(const rw_findings_t *found, const rw_egress_t *egress, rw_addr_set_t *set);
rw_track_verdict_t rw_track_verdict(const rw_findings_t *found, const rw_egress_t *egress,
				    bool is_withdrawn);
/* Appends "LABEL ADDRESS ADDRESS", after "; " if there is text. An empty set adds nothing. */
void rw_track_describe(char detail[RW_TRACK_DETAIL_MAX], const char *label,
		       const rw_addr_set_t *set);

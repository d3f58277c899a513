/* Reads a server's reply: decides what kind it is, and keeps only what that server may say about
 * that question. Of an alias only the first step is believed (RFC 2181 section 5.4.1). */
#pragma once

#include "link.h"

typedef enum rw_reply_kind {
	RW_REPLY_DATA,
	RW_REPLY_ALIAS,
	RW_REPLY_DENIAL,
	RW_REPLY_REFERRAL,
	RW_REPLY_LAME,	 /* the server does not serve the zone */
	RW_REPLY_BROKEN, /* it could not answer this question */
} rw_reply_kind_t;

typedef struct rw_asked {
	const uint8_t *zone; /* the bailiwick */
	const uint8_t *qname;
	uint16_t qtype;
	bool recursion; /* the server is a forwarder */
	uint32_t min_ttl;
	uint32_t max_ttl;
} rw_asked_t;

typedef struct rw_scrubbed {
	rw_reply_kind_t kind;
	const char *fault; /* static; for a lame or broken reply */
	bool doubtful;	   /* it seems to come from a cache: another server's word is better */
	rw_link_t link;	   /* each RRset is followed by its RRSIGs */
	/* For a referral: NS, then glue. Otherwise the zone's own NS
	 * set with its addresses, if the server volunteered them. */
	rw_records_t servers;
	rw_records_t evidence; /* for a referral: the DS set or its denial */
} rw_scrubbed_t;

/* What is kept is copied into `arena`. */
void rw_scrub(rw_scrubbed_t *scrubbed, rw_arena_t *arena, const rw_message_t *reply,
	      const rw_asked_t *asked);

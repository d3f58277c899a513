/* Reads a client's query. */
#pragma once

#include "rootward/cookie.h"
#include "rootward/name.h"
#include "rootward/traffic.h"

/* A name, rounded up to whole vectors. */
#define RW_QNAME_ROOM 256

/* Why a query gets no records, as the client is told it. */
typedef struct rw_denial {
	uint16_t rcode;
	uint16_t ede; /* counts only with a text */
	const char *text;
} rw_denial_t;

/* For QDCOUNT 0 in a query that is otherwise sound. */
extern const rw_denial_t rw_no_question;

/* What a reply depends on, besides the header and question that it is written after. It holds no
 * pointer, so that it can travel in a ticket. */
typedef struct rw_query {
	uint16_t flags;
	uint16_t qtype;
	uint16_t question_end; /* the header's size if there is no question to echo */
	uint16_t limit;	       /* of the reply's size */
	uint16_t options_at;   /* in the query; 0 unless it has sound EDNS options */
	bool has_edns;
	bool dnssec_ok;
	bool has_cookie;
	bool is_proven; /* its cookie shows that its source is not forged */
	uint8_t cookie[RW_COOKIE_REPLY_SIZE];
} rw_query_t;

/* `message` holds at least a header, in a buffer of at least RW_JOB_CAPACITY_MIN bytes. Returns
 * NULL, and the name in lower case, for a query to look up. Else it returns a static denial, and
 * has filled in enough of `query` to send it. */
const rw_denial_t *rw_query_parse(rw_query_t *query, uint8_t qname[RW_QNAME_ROOM],
				  const uint8_t *message, size_t size, rw_transport_t transport);

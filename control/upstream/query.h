/* A query on the wire, and whether a message is the reply to it. No I/O. */
#pragma once

#include "observations.h"
#include "rootward/upstream.h"

#define RW_QUERY_BLOCK 128 /* what queries over TLS are padded to (RFC 8467 section 4.1) */
/* The header, the question, and OPT with the longest cookie or with padding. */
#define RW_QUERY_MAX                                                                               \
	RW_ROUND_UP(RW_HEADER_SIZE + RW_NAME_MAX + 4 + 11 + 4 + sizeof(rw_cookie_t), RW_QUERY_BLOCK)

typedef struct rw_query {
	uint16_t size;
	uint16_t name_size;
	uint8_t wire[RW_QUERY_MAX];
} rw_query_t;

typedef enum rw_match {
	RW_MATCH_NONE,
	RW_MATCH_HEADER,     /* the ID is right, and the question is absent or cut off */
	RW_MATCH_OTHER_CASE, /* so is the question, but for letter case */
	RW_MATCH_EXACT,
} rw_match_t;

/* Draws a new ID, and new letter case if that is among the features. */
void rw_query_write(rw_query_t *query, const rw_question_t *question,
		    const rw_approach_t *approach);
rw_match_t rw_query_match(const rw_query_t *query, const uint8_t *reply, size_t size);

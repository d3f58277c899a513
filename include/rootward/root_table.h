/* A verified copy of the root zone, ready to answer from. It is immutable but for its deadline. Any
 * thread may read it, and reading neither blocks nor allocates. Questions that it cannot settle for
 * certain (NSEC3, wildcards, data or delegations deeper than a TLD) it leaves to the servers. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"
#include "rootward/message.h"

RW_LAYER(RW_LAYER_TABLES);

/* One moment on both clocks (clock.h). A deadline has passed once either clock reaches it. */
typedef struct rw_root_time {
	int64_t wall;
	uint32_t monotonic;
} rw_root_time_t;

/* A change to any of these but the deadline needs a new table. */
typedef struct rw_root_setup {
	uint32_t min_ttl, max_ttl;
	bool secure; /* validation is on, and the root is not a negative anchor */
	/* Of the other anchors, negative or not. Questions at or beneath them are the resolver's.
	 * The root's own name is passed over. */
	const uint8_t *const *anchors;
	size_t anchor_count;
	rw_root_time_t deadline;
} rw_root_setup_t;

typedef struct rw_root_table rw_root_table_t;

/* The records are in canonical order of their lower-case owners, each RRset followed by its RRSIGs,
 * and have passed rw_rdata_check. Copies all that it is given. Never on a poll loop. */
rw_root_table_t *rw_root_table_new(const rw_record_t *records, size_t count,
				   const rw_root_setup_t *setup, rw_error_t *error);
void rw_root_table_free(rw_root_table_t *table);
/* Moves the deadline, while others read. One thread at a time. */
void rw_root_table_renew(rw_root_table_t *table, rw_root_time_t deadline);
/* False for NULL, and from the deadline on. Both functions below check it themselves. */
bool rw_root_table_is_usable(const rw_root_table_t *table, rw_root_time_t now);

typedef struct rw_root_question {
	const uint8_t *qname;
	uint16_t qtype;
	bool dnssec_ok;
	rw_root_time_t now;
} rw_root_question_t;

/* For a client: the packed answer for the apex, a TLD's DS or a name under no TLD, which belongs to
 * the table; or NULL. Written at `age`, it has no TTL that outlives its signature. */
const uint8_t *rw_root_table_answer(const rw_root_table_t *table,
				    const rw_root_question_t *question, uint32_t *age);
/* For the resolver: writes the reply that a root server would give to a query with DO, without OPT.
 * Returns its size, or 0 if a real server has to be asked. */
size_t rw_root_table_reply(const rw_root_table_t *table, const rw_root_question_t *question,
			   uint8_t wire[RW_MESSAGE_MAX]);

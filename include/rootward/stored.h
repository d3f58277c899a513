/* The form in which an answer leaves the process, for a file or for the shared cache: its times,
 * its reason and a DNS message. That is parsed and packed anew when it comes back, so the form
 * knows nothing of the cache's layout, and none of its bytes reaches a poll loop as it is.
 * docs/warm-restart.md defines it. Any thread but a poll loop. */
#pragma once

#include "rootward/answer.h"
#include "rootward/cache.h"
#include "rootward/layer.h"
#include "rootward/records.h"

RW_LAYER(RW_LAYER_SUPPORT);

#define RW_STORED_MAX (66 << 10) /* a full DNS message, and what comes before it */
/* For the reader's arena: a full message of the smallest records, with every name expanded. */
#define RW_STORED_ARENA_MAX (16 << 20)

typedef struct rw_stored {
	uint32_t stored;
	uint32_t expires;
	rw_answer_t answer;
	/* What that points into. */
	rw_message_t message;
	char reason[RW_REASON_MAX + 1];
} rw_stored_t;

/* Both return the size, or 0 if it does not fit. Failures and bogus answers give 0 too. */
size_t rw_stored_write_answer(const uint8_t *qname, uint16_t qtype, const rw_item_t *item,
			      uint8_t bytes[RW_STORED_MAX]);
/* The records, in their order, as the answer to `zone` NS. `times` gives nothing but those. */
size_t rw_stored_write_records(const uint8_t *zone, const rw_records_t *records,
			       const rw_item_t *times, uint8_t bytes[RW_STORED_MAX]);
/* Takes untrusted bytes. The records live in the arena. */
bool rw_stored_read(rw_stored_t *stored, const uint8_t *bytes, size_t size, rw_arena_t *arena);

#pragma once

#include "blocks.h"
#include "rootward/snapshot.h"
#include "rootward/suffix.h"

#define RW_DIGEST_UNVALIDATED 0 /* a negative anchor, which works like no anchor at all */

/* An anchor or a zone. Only a change matters, so a digest stands for its content. */
typedef struct rw_clause {
	struct rw_clause *next;
	uint64_t digest;
	uint64_t identity; /* for the fingerprint, and not saved */
	rw_tag_t tag;
	uint8_t name[];
} rw_clause_t;

/* The same for the same keys, in any order, and whether a DS or a DNSKEY record stands for each. */
uint64_t rw_identify_keys(const rw_records_t *records);
/* The clauses in force, by name. The caller frees the map. NULL without memory. */
rw_suffix_map_t *rw_terms_index(const rw_terms_t *terms, rw_tag_t tag);

void rw_terms_write(const rw_terms_t *terms, const rw_moment_t *moment, rw_blocks_t *blocks);
/* Each is false if the record is malformed. */
bool rw_terms_read_head(rw_terms_t *terms, rw_moment_t *moment, const rw_body_t *body);
bool rw_terms_read_clause(rw_terms_t *terms, const rw_body_t *body);

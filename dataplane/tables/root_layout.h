/* The root table's insides, shared by its builder and its two readers. */
#pragma once

#include "rootward/root_table.h"
#include "rootward/suffix.h"

enum { RW_ROOT_RRSIG_EXPIRATION_AT = 8, RW_ROOT_RRSIG_FIXED_SIZE = 18 }; /* RFC 4034 section 3.1 */

/* An RRset and then its RRSIGs, within the table's records. Empty if there is none. */
typedef struct rw_root_set {
	const rw_record_t *records;
	size_t count;
} rw_root_set_t;

static inline bool rw_root_set_is_signed(rw_root_set_t set)
{
	return set.count > 0 && set.records[0].type != RW_TYPE_RRSIG &&
	       set.records[set.count - 1].type == RW_TYPE_RRSIG;
}

/* A packed answer whose records all have one TTL. */
typedef struct rw_ready {
	uint32_t ttl;
	uint8_t packed[];
} rw_ready_t;

/* A top-level label with records at or beneath it. What is empty or NULL is left to the servers. */
typedef struct rw_tld {
	const uint8_t *name;
	rw_ready_t *ds_answer;
	rw_ready_t *gap_answer; /* for names that sort between this TLD's and the next one's */
	rw_root_set_t servers;
	rw_root_set_t evidence; /* of a delegation: the DS set, or the NSEC that denies it */
	rw_root_set_t gap_proof;
} rw_tld_t;

typedef struct rw_apex_set {
	rw_root_set_t set;
	rw_ready_t *answer;
} rw_apex_set_t;

struct rw_root_table {
	rw_root_time_t deadline;
	int64_t signatures_end;	  /* the wall time up to which all that it answers is signed */
	rw_suffix_map_t *anchors; /* NULL without any */
	/* In canonical order, after an entry for the apex, which has the first gap. */
	uint64_t *keys;
	rw_tld_t *tlds;
	size_t tld_count;
	rw_ready_t *plain_name_error; /* the SOA alone: without DO, every gap gives the same */
	rw_root_set_t soa, apex_nsec, wildcard_proof;
	rw_apex_set_t *apex;
	size_t apex_count;
	rw_ready_t *apex_no_data;
	rw_record_t *apex_signatures; /* side by side, for a question of type RRSIG */
	rw_record_t *records;
	size_t record_count;
	uint8_t *bytes; /* of the records, and the names of the anchors */
};

/* The authority section of a denial: the SOA and up to two NSEC sets. */
typedef struct rw_root_denial {
	rw_root_set_t sets[3];
} rw_root_denial_t;

static inline rw_root_denial_t rw_root_no_data(const rw_root_table_t *table, rw_root_set_t nsec)
{
	return (rw_root_denial_t){{table->soa, nsec}};
}

static inline rw_root_denial_t rw_root_no_name(const rw_root_table_t *table, const rw_tld_t *before)
{
	rw_root_denial_t denial = {{table->soa, before->gap_proof}};
	if (before->gap_proof.records != table->wildcard_proof.records) {
		denial.sets[2] = table->wildcard_proof;
	}
	return denial;
}

/* The entry of the TLD of `name`, which is not the root; or else the one before its place. */
const rw_tld_t *rw_root_locate(const rw_root_table_t *table, const uint8_t *name, bool *exists);
/* NULL if the apex has no such type. ANY gets the SOA (RFC 8482 section 4.1). */
const rw_apex_set_t *rw_root_apex(const rw_root_table_t *table, uint16_t qtype);

/* The two halves of rw_root_table_new. False without memory. */
bool rw_root_index(rw_root_table_t *table);
bool rw_root_pack(rw_root_table_t *table, const rw_root_setup_t *setup);
/* The records of one owner, among those of the table. */
rw_root_set_t rw_root_node(const rw_root_table_t *table, const uint8_t *owner);

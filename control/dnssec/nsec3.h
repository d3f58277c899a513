/* What one NSEC3 record says, and the hash of a name (RFC 5155 sections 3 and 5). */
#pragma once

#include "bitmap.h"
#include "rootward/message.h"

#define RW_NSEC3_HASH_SIZE 20 /* SHA-1, the only algorithm */

typedef struct rw_nsec3_parameters {
	const uint8_t *salt;
	uint8_t salt_size;
	uint16_t iterations;
} rw_nsec3_parameters_t;

/* It borrows from its record. */
typedef struct rw_nsec3 {
	rw_nsec3_parameters_t parameters;
	bool is_opt_out;
	uint8_t owner[RW_NSEC3_HASH_SIZE];
	const uint8_t *next;
	rw_bitmap_t types;
} rw_nsec3_t;

/* False unless the record is a well-formed NSEC3 of `zone`, with a known algorithm and flags. */
bool rw_nsec3_read(rw_nsec3_t *nsec3, const rw_record_t *record, const uint8_t *zone);
/* Whether `hash` lies strictly between the two hashes, on the ring. */
bool rw_nsec3_spans(const rw_nsec3_t *nsec3, const uint8_t *hash);

bool rw_nsec3_parameters_equal(const rw_nsec3_parameters_t *a, const rw_nsec3_parameters_t *b);
/* False if OpenSSL fails. */
bool rw_nsec3_hash(const rw_nsec3_parameters_t *parameters, const uint8_t *name,
		   uint8_t hash[RW_NSEC3_HASH_SIZE]);
/* Writes and returns the owner name for `hash`. `zone` is one that has an NSEC3 record. */
const uint8_t *rw_nsec3_owner(uint8_t owner[RW_NAME_MAX], const uint8_t *hash, const uint8_t *zone);

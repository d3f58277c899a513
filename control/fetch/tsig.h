/* TSIG (RFC 8945) for a client: signs one query, and checks the untrusted messages that answer it.
 * No I/O. */
#pragma once

#include <openssl/evp.h>

#include "rootward/message.h"
#include "rootward/source.h"

/* Of the record that signing adds. */
#define RW_TSIG_RECORD_MAX (RW_NAME_MAX + 64 + EVP_MAX_MD_SIZE)

typedef struct rw_tsig {
	const rw_tsig_key_t *key; /* borrowed */
	EVP_MAC_CTX *mac;	  /* has taken in all since the last signature */
	bool has_first;		  /* the first reply has been checked */
	unsigned unsigned_count;  /* of the messages since the last signed one */
} rw_tsig_t;

/* Either way, the caller clears it. `wall` is from rw_clock_wall. */
bool rw_tsig_sign(rw_tsig_t *tsig, uint8_t *query, size_t *size, int64_t wall, rw_error_t *error);
/* Takes the next message. One that is not signed is vouched for only by a later one that is. */
bool rw_tsig_check(rw_tsig_t *tsig, const uint8_t *wire, size_t size, int64_t wall,
		   rw_error_t *error);
/* After the last message. */
bool rw_tsig_check_end(const rw_tsig_t *tsig, rw_error_t *error);
void rw_tsig_clear(rw_tsig_t *tsig);

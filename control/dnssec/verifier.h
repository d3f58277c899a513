/* The public-key arithmetic, and the table of keys that are ready for it. */
#pragma once

#include "algorithm.h"
#include "rootward/verify.h"
#include "rrsig.h"

typedef struct rw_public_key rw_public_key_t;

const EVP_MD *rw_verifier_digest(const rw_verifier_t *verifier, rw_digest_t digest);
/* Imports a well-formed DNSKEY unless the table has it. The result is valid until the next call,
 * and NULL if the key cannot be used. */
const rw_public_key_t *rw_verifier_load(rw_verifier_t *verifier, const rw_record_t *dnskey);
bool rw_verifier_check(rw_verifier_t *verifier, const rw_public_key_t *key, const rw_rrsig_t *rrsig,
		       const uint8_t *data, size_t size);

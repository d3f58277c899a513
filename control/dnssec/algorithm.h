/* The signature algorithms and digests that are supported, and their forms in OpenSSL. */
#pragma once

#include <openssl/evp.h>

#include "rootward/base.h"

typedef enum rw_digest {
	RW_DIGEST_NONE,
	RW_DIGEST_SHA1,
	RW_DIGEST_SHA256,
	RW_DIGEST_SHA384,
	RW_DIGEST_SHA512,
	RW_DIGEST_COUNT,
} rw_digest_t;

typedef enum rw_scheme { RW_SCHEME_RSA, RW_SCHEME_ECDSA, RW_SCHEME_EDDSA } rw_scheme_t;

typedef struct rw_algorithm {
	uint8_t number;
	rw_scheme_t scheme;
	rw_digest_t digest; /* none for EdDSA, which reads the whole message */
	const char *curve;
	size_t key_size; /* 0 where it varies */
} rw_algorithm_t;

/* NULL if it is not supported. */
const rw_algorithm_t *rw_algorithm_find(uint8_t number);
/* From the public key field of a DNSKEY, for the caller to free. NULL if it is malformed. */
EVP_PKEY *rw_algorithm_import(const rw_algorithm_t *algorithm, const uint8_t *key, size_t size);
/* For the caller to free. NULL for RW_DIGEST_NONE. */
EVP_MD *rw_digest_fetch(rw_digest_t digest);

#include "verifier.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <stdlib.h>

#include "dnskey.h"
#include "rootward/hash.h"

enum {
	/* 1,024 keys of a few kB each: those of the TLDs and large hosters stay among them. */
	SETS = 256,
	WAYS = 4,
	/* Above any key in use, at 4,096 bits. It bounds what the table copies. */
	DNSKEY_SIZE_MAX = 1024,
	/* A sequence of two 48-byte integers, each with a sign byte. */
	ECDSA_DER_MAX = 2 + 2 * (2 + 1 + 48),
};

struct rw_public_key {
	const rw_algorithm_t *algorithm;
	EVP_PKEY *imported;
	EVP_PKEY_CTX *context; /* ready to verify a digest; NULL for EdDSA */
	size_t size;
	uint8_t rdata[];
};

struct rw_verifier {
	EVP_MD *digests[RW_DIGEST_COUNT];
	EVP_MD_CTX *message;
	rw_public_key_t *sets[SETS][WAYS]; /* the most recently used first */
};

static void key_free(rw_public_key_t *key)
{
	if (key != NULL) {
		EVP_PKEY_CTX_free(key->context);
		EVP_PKEY_free(key->imported);
		free(key);
	}
}

rw_verifier_t *rw_verifier_new(void)
{
	rw_verifier_t *verifier = calloc(1, sizeof(*verifier));
	if (verifier == NULL) {
		return NULL;
	}
	verifier->message = EVP_MD_CTX_new();
	bool is_whole = verifier->message != NULL;
	for (rw_digest_t digest = RW_DIGEST_SHA1; digest < RW_DIGEST_COUNT; digest++) {
		verifier->digests[digest] = rw_digest_fetch(digest);
		is_whole = is_whole && verifier->digests[digest] != NULL;
	}
	if (!is_whole) {
		ERR_clear_error();
		rw_verifier_free(verifier);
		return NULL;
	}
	return verifier;
}

void rw_verifier_free(rw_verifier_t *verifier)
{
	if (verifier == NULL) {
		return;
	}
	for (size_t set = 0; set < SETS; set++) {
		for (size_t way = 0; way < WAYS; way++) {
			key_free(verifier->sets[set][way]);
		}
	}
	EVP_MD_CTX_free(verifier->message);
	for (size_t i = 0; i < RW_DIGEST_COUNT; i++) {
		EVP_MD_free(verifier->digests[i]);
	}
	free(verifier);
}

const EVP_MD *rw_verifier_digest(const rw_verifier_t *verifier, rw_digest_t digest)
{
	return verifier->digests[digest];
}

static bool prepare(const rw_verifier_t *verifier, rw_public_key_t *key)
{
	key->imported = rw_algorithm_import(key->algorithm, key->rdata + RW_KEY_FIXED_SIZE,
					    key->size - RW_KEY_FIXED_SIZE);
	if (key->imported == NULL || key->algorithm->scheme == RW_SCHEME_EDDSA) {
		return key->imported != NULL;
	}
	const EVP_MD *digest = verifier->digests[key->algorithm->digest];
	key->context = EVP_PKEY_CTX_new_from_pkey(NULL, key->imported, NULL);
	return key->context != NULL && EVP_PKEY_verify_init(key->context) == 1 &&
	       EVP_PKEY_CTX_set_signature_md(key->context, digest) == 1;
}

static rw_public_key_t *key_new(const rw_verifier_t *verifier, const rw_record_t *dnskey)
{
	const rw_algorithm_t *algorithm = rw_algorithm_find(dnskey->rdata[RW_DNSKEY_ALGORITHM_AT]);
	if (algorithm == NULL || dnskey->size > DNSKEY_SIZE_MAX) {
		return NULL;
	}
	rw_public_key_t *key = calloc(1, sizeof(*key) + dnskey->size);
	if (key == NULL) {
		return NULL;
	}
	key->algorithm = algorithm;
	key->size = dnskey->size;
	memcpy(key->rdata, dnskey->rdata, dnskey->size);
	if (!prepare(verifier, key)) {
		ERR_clear_error();
		key_free(key);
		return NULL;
	}
	return key;
}

static bool key_is(const rw_public_key_t *key, const rw_record_t *dnskey)
{
	return key != NULL && key->size == dnskey->size &&
	       memcmp(key->rdata, dnskey->rdata, key->size) == 0;
}

const rw_public_key_t *rw_verifier_load(rw_verifier_t *verifier, const rw_record_t *dnskey)
{
	rw_public_key_t **set = verifier->sets[rw_hash(dnskey->rdata, dnskey->size, 0) % SETS];
	size_t way = 0;
	while (way < WAYS && !key_is(set[way], dnskey)) {
		way++;
	}
	rw_public_key_t *key = way < WAYS ? set[way] : key_new(verifier, dnskey);
	if (key == NULL) {
		return NULL;
	}
	if (way == WAYS) {
		key_free(set[--way]);
	}
	for (; way > 0; way--) {
		set[way] = set[way - 1];
	}
	set[0] = key;
	return key;
}

/* DNSSEC puts r and s side by side (RFC 6605 section 4), and OpenSSL wants DER. Returns its size,
 * or 0. */
static size_t ecdsa_to_der(uint8_t der[ECDSA_DER_MAX], const uint8_t *value, int half)
{
	ECDSA_SIG *pair = ECDSA_SIG_new();
	BIGNUM *r = BN_bin2bn(value, half, NULL);
	BIGNUM *s = BN_bin2bn(value + half, half, NULL);
	int size = 0;
	if (pair != NULL && ECDSA_SIG_set0(pair, r, s)) {
		size = i2d_ECDSA_SIG(pair, &der);
	} else {
		BN_free(r);
		BN_free(s);
	}
	ECDSA_SIG_free(pair);
	return (size_t)RW_MAX(size, 0);
}

static bool check_digest(const rw_public_key_t *key, const rw_rrsig_t *rrsig, const uint8_t *digest,
			 size_t size)
{
	if (key->algorithm->scheme == RW_SCHEME_RSA) {
		return EVP_PKEY_verify(key->context, rrsig->value, rrsig->value_size, digest,
				       size) == 1;
	}
	if (rrsig->value_size != key->algorithm->key_size) {
		return false;
	}
	uint8_t der[ECDSA_DER_MAX];
	size_t der_size = ecdsa_to_der(der, rrsig->value, (int)rrsig->value_size / 2);
	return der_size > 0 && EVP_PKEY_verify(key->context, der, der_size, digest, size) == 1;
}

static bool check_message(rw_verifier_t *verifier, const rw_public_key_t *key,
			  const rw_rrsig_t *rrsig, const uint8_t *data, size_t size)
{
	if (key->algorithm->scheme == RW_SCHEME_EDDSA) {
		EVP_MD_CTX *context = verifier->message;
		return EVP_MD_CTX_reset(context) == 1 &&
		       EVP_DigestVerifyInit(context, NULL, NULL, NULL, key->imported) == 1 &&
		       EVP_DigestVerify(context, rrsig->value, rrsig->value_size, data, size) == 1;
	}
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned digest_size = 0;
	return EVP_Digest(data, size, digest, &digest_size,
			  verifier->digests[key->algorithm->digest], NULL) == 1 &&
	       check_digest(key, rrsig, digest, digest_size);
}

bool rw_verifier_check(rw_verifier_t *verifier, const rw_public_key_t *key, const rw_rrsig_t *rrsig,
		       const uint8_t *data, size_t size)
{
	bool holds = check_message(verifier, key, rrsig, data, size);
	if (!holds) {
		ERR_clear_error();
	}
	return holds;
}

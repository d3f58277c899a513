#include "algorithm.h"

#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/param_build.h>

#include "rootward/verify.h"

enum {
	MODULUS_MIN = 512 / 8, /* RFC 3110 section 3, RFC 5702 section 2 */
	MODULUS_MAX = 4096 / 8,
	/* A check's cost grows with the exponent. The largest in use, 2^32 + 1, has five bytes. */
	EXPONENT_MAX = 8,
	P256_POINT = 64,
	P384_POINT = 96,
};

static const rw_algorithm_t algorithms[] = {
	{5, RW_SCHEME_RSA, RW_DIGEST_SHA1, NULL, 0},
	{7, RW_SCHEME_RSA, RW_DIGEST_SHA1, NULL, 0},
	{8, RW_SCHEME_RSA, RW_DIGEST_SHA256, NULL, 0},
	{10, RW_SCHEME_RSA, RW_DIGEST_SHA512, NULL, 0},
	{13, RW_SCHEME_ECDSA, RW_DIGEST_SHA256, "P-256", P256_POINT},
	{14, RW_SCHEME_ECDSA, RW_DIGEST_SHA384, "P-384", P384_POINT},
	{15, RW_SCHEME_EDDSA, RW_DIGEST_NONE, "ED25519", 32},
	{16, RW_SCHEME_EDDSA, RW_DIGEST_NONE, "ED448", 57},
};

const rw_algorithm_t *rw_algorithm_find(uint8_t number)
{
	for (size_t i = 0; i < RW_COUNT_OF(algorithms); i++) {
		if (algorithms[i].number == number) {
			return &algorithms[i];
		}
	}
	return NULL;
}

bool rw_algorithm_is_supported(uint8_t algorithm)
{
	return rw_algorithm_find(algorithm) != NULL;
}

EVP_MD *rw_digest_fetch(rw_digest_t digest)
{
	static const char *const names[RW_DIGEST_COUNT] = {
		[RW_DIGEST_SHA1] = "SHA1",
		[RW_DIGEST_SHA256] = "SHA256",
		[RW_DIGEST_SHA384] = "SHA384",
		[RW_DIGEST_SHA512] = "SHA512",
	};
	return digest == RW_DIGEST_NONE ? NULL : EVP_MD_fetch(NULL, names[digest], NULL);
}

static EVP_PKEY *from_parameters(const char *type, OSSL_PARAM *parameters)
{
	EVP_PKEY *key = NULL;
	EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, type, NULL);
	if (context != NULL && EVP_PKEY_fromdata_init(context) == 1) {
		EVP_PKEY_fromdata(context, &key, EVP_PKEY_PUBLIC_KEY, parameters);
	}
	EVP_PKEY_CTX_free(context);
	return key;
}

static EVP_PKEY *from_numbers(const BIGNUM *exponent, const BIGNUM *modulus)
{
	/* With an exponent of 1, anyone can sign. */
	if (BN_is_one(exponent) || BN_num_bytes(exponent) > EXPONENT_MAX ||
	    BN_num_bytes(modulus) < MODULUS_MIN || BN_num_bytes(modulus) > MODULUS_MAX) {
		return NULL;
	}
	OSSL_PARAM *parameters = NULL;
	OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
	if (builder != NULL && OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, modulus) &&
	    OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, exponent)) {
		parameters = OSSL_PARAM_BLD_to_param(builder);
	}
	EVP_PKEY *key = parameters != NULL ? from_parameters("RSA", parameters) : NULL;
	OSSL_PARAM_free(parameters);
	OSSL_PARAM_BLD_free(builder);
	return key;
}

/* RFC 3110 section 2: the exponent's size in one byte, or in two after a zero. */
static EVP_PKEY *import_rsa(const uint8_t *bytes, size_t size)
{
	if (size < MODULUS_MIN) {
		return NULL;
	}
	size_t exponent_at = bytes[0] != 0 ? 1 : 3;
	size_t exponent_size = bytes[0] != 0 ? bytes[0] : rw_read16(bytes + 1);
	size_t modulus_at = exponent_at + exponent_size;
	if (exponent_size == 0 || modulus_at >= size) {
		return NULL;
	}
	BIGNUM *exponent = BN_bin2bn(bytes + exponent_at, (int)exponent_size, NULL);
	BIGNUM *modulus = BN_bin2bn(bytes + modulus_at, (int)(size - modulus_at), NULL);
	EVP_PKEY *key =
		exponent != NULL && modulus != NULL ? from_numbers(exponent, modulus) : NULL;
	BN_free(exponent);
	BN_free(modulus);
	return key;
}

/* RFC 6605 section 4: an uncompressed point without its first byte. */
static EVP_PKEY *import_ecdsa(const char *curve, const uint8_t *bytes, size_t size)
{
	uint8_t point[1 + P384_POINT] = {POINT_CONVERSION_UNCOMPRESSED};
	memcpy(point + 1, bytes, size);
	OSSL_PARAM parameters[] = {
		OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, (char *)curve, 0),
		OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PUB_KEY, point, 1 + size),
		OSSL_PARAM_construct_end(),
	};
	return from_parameters("EC", parameters);
}

EVP_PKEY *rw_algorithm_import(const rw_algorithm_t *algorithm, const uint8_t *key, size_t size)
{
	if (algorithm->scheme == RW_SCHEME_RSA) {
		return import_rsa(key, size);
	}
	if (size != algorithm->key_size) {
		return NULL;
	}
	if (algorithm->scheme == RW_SCHEME_ECDSA) {
		return import_ecdsa(algorithm->curve, key, size);
	}
	return EVP_PKEY_new_raw_public_key_ex(NULL, algorithm->curve, NULL, key, size);
}

#include "dnskey.h"

#include <openssl/err.h>

#include "rootward/verify.h"

enum { ALGORITHM_RSAMD5 = 1, DS_SHA1 = 1, DS_SHA256 = 2, DS_SHA384 = 4 };

bool rw_dnskey_is_well_formed(const rw_record_t *record)
{
	return record->type == RW_TYPE_DNSKEY && record->size >= RW_KEY_FIXED_SIZE &&
	       record->rdata[RW_DNSKEY_PROTOCOL_AT] == RW_DNSKEY_PROTOCOL;
}

/* RFC 4034 appendix B. */
uint16_t rw_key_tag(const rw_record_t *record)
{
	if (record->size < RW_KEY_FIXED_SIZE) {
		return 0;
	}
	if (record->type == RW_TYPE_DS) {
		return rw_read16(record->rdata);
	}
	if (record->rdata[RW_DNSKEY_ALGORITHM_AT] == ALGORITHM_RSAMD5) {
		return rw_read16(record->rdata + record->size - 3);
	}
	uint32_t sum = record->size % 2 != 0 ? (uint32_t)record->rdata[record->size - 1] << 8 : 0;
	for (size_t at = 0; at + 1 < record->size; at += 2) {
		sum += rw_read16(record->rdata + at);
	}
	return (uint16_t)(sum + (sum >> 16));
}

static bool has_supported_algorithm(const rw_record_t *record)
{
	if (record->size < RW_KEY_FIXED_SIZE) {
		return false;
	}
	if (record->type == RW_TYPE_DS) {
		return rw_algorithm_is_supported(record->rdata[RW_DS_ALGORITHM_AT]);
	}
	return record->type == RW_TYPE_DNSKEY &&
	       rw_algorithm_is_supported(record->rdata[RW_DNSKEY_ALGORITHM_AT]);
}

rw_digest_t rw_ds_digest(const rw_record_t *record)
{
	if (record->type != RW_TYPE_DS || !has_supported_algorithm(record)) {
		return RW_DIGEST_NONE;
	}
	switch (record->rdata[RW_DS_DIGEST_TYPE_AT]) {
	case DS_SHA1:
		return RW_DIGEST_SHA1;
	case DS_SHA256:
		return RW_DIGEST_SHA256;
	case DS_SHA384:
		return RW_DIGEST_SHA384;
	default:
		return RW_DIGEST_NONE;
	}
}

bool rw_trusted_is_usable(const rw_records_t *trusted, uint16_t *ede)
{
	uint16_t lacking = RW_EDE_UNSUPPORTED_ALGORITHM;
	for (size_t i = 0; i < trusted->count; i++) {
		const rw_record_t *record = &trusted->items[i];
		if (!has_supported_algorithm(record)) {
			continue;
		}
		if (record->type == RW_TYPE_DNSKEY || rw_ds_digest(record) != RW_DIGEST_NONE) {
			return true;
		}
		lacking = RW_EDE_UNSUPPORTED_DIGEST;
	}
	*ede = lacking;
	return false;
}

bool rw_ds_points_at(const rw_record_t *ds, const rw_record_t *key, uint16_t tag)
{
	return rw_key_tag(ds) == tag &&
	       ds->rdata[RW_DS_ALGORITHM_AT] == key->rdata[RW_DNSKEY_ALGORITHM_AT];
}

bool rw_ds_digest_matches(const rw_record_t *ds, const rw_record_t *key, const EVP_MD *digest)
{
	uint8_t value[EVP_MAX_MD_SIZE];
	unsigned size = 0;
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	bool is_done = context != NULL && EVP_DigestInit_ex2(context, digest, NULL) &&
		       EVP_DigestUpdate(context, key->owner, rw_name_size(key->owner)) &&
		       EVP_DigestUpdate(context, key->rdata, key->size) &&
		       EVP_DigestFinal_ex(context, value, &size);
	EVP_MD_CTX_free(context);
	if (!is_done) {
		ERR_clear_error();
		return false;
	}
	return ds->size == RW_KEY_FIXED_SIZE + size &&
	       memcmp(ds->rdata + RW_KEY_FIXED_SIZE, value, size) == 0;
}

bool rw_ds_matches(const rw_record_t *ds, const rw_record_t *key)
{
	if (rw_ds_digest(ds) == RW_DIGEST_NONE || !rw_dnskey_is_well_formed(key) ||
	    !rw_name_equal(ds->owner, key->owner) || !rw_ds_points_at(ds, key, rw_key_tag(key))) {
		return false;
	}
	EVP_MD *digest = rw_digest_fetch(rw_ds_digest(ds));
	bool matches = rw_ds_digest_matches(ds, key, digest);
	EVP_MD_free(digest);
	return matches;
}

/* One number for a whole set of terms. Nodes compare it, so what goes into it is part of the shared
 * cache's format. */
#include <openssl/evp.h>

#include "rootward/resolver.h"
#include "rootward/seal.h"
#include "terms.h"

#define DS_FIXED_SIZE 4
#define DS_DIGEST_TYPE_AT 3
#define DS_SHA256 2

/* The start of the key's SHA-256 DS digest, which is the same before and after the key is seen. */
static uint64_t identify_key(const rw_record_t *record)
{
	if (record->type == RW_TYPE_DS) {
		bool is_sha256 = record->size >= DS_FIXED_SIZE + sizeof(uint64_t) &&
				 record->rdata[DS_DIGEST_TYPE_AT] == DS_SHA256;
		return is_sha256 ? rw_read64(record->rdata + DS_FIXED_SIZE)
				 : rw_seal_digest(record->rdata, record->size);
	}
	uint8_t input[RW_NAME_MAX + UINT16_MAX];
	size_t size = rw_name_copy_lower(input, record->owner);
	memcpy(input + size, record->rdata, record->size);
	uint8_t digest[EVP_MAX_MD_SIZE] = {0};
	EVP_Digest(input, size + record->size, digest, NULL, EVP_sha256(), NULL);
	return rw_read64(digest);
}

uint64_t rw_identify_keys(const rw_records_t *records)
{
	uint64_t sum = 1; /* a zone that has lost all its keys is no negative anchor */
	for (size_t i = 0; i < records->count; i++) {
		uint64_t key = identify_key(&records->items[i]);
		size_t first = 0;
		while (identify_key(&records->items[first]) != key) {
			first++;
		}
		sum += first == i ? key : 0;
	}
	return sum;
}

/* False without memory. */
static bool add_clauses(uint64_t *sum, const rw_terms_t *terms, rw_tag_t tag)
{
	rw_suffix_map_t *in_force = rw_terms_index(terms, tag);
	if (in_force == NULL) {
		return false;
	}
	for (const rw_clause_t *at = terms->clauses; at != NULL; at = at->next) {
		if (rw_suffix_map_get(in_force, at->name) == at) {
			uint8_t bytes[1 + sizeof(uint64_t) + RW_NAME_MAX] = {(uint8_t)tag};
			uint8_t *name = bytes + 1 + sizeof(uint64_t);
			rw_write64(bytes + 1, at->identity);
			*sum += rw_seal_digest(bytes, name - bytes + rw_name_copy(name, at->name));
		}
	}
	rw_suffix_map_free(in_force);
	return true;
}

uint64_t rw_terms_fingerprint(const rw_terms_t *terms)
{
	uint8_t head[] = {RW_TAG_HEAD, terms->special_use_names, [9] = 0};
	rw_write32(head + 2, terms->min_ttl);
	rw_write32(head + 6, terms->max_ttl);
	uint64_t sum = rw_seal_digest(head, sizeof(head));
	bool is_whole = !terms->arena.exhausted && add_clauses(&sum, terms, RW_TAG_ANCHOR) &&
			add_clauses(&sum, terms, RW_TAG_ZONE);
	return is_whole ? sum | 1 : RW_NO_FINGERPRINT;
}

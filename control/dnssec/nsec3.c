#include "nsec3.h"

#include <openssl/evp.h>

#define ALGORITHM_SHA1 1
#define FLAG_OPT_OUT 1
#define DIGIT_BITS 5
#define LABEL_SIZE (RW_NSEC3_HASH_SIZE * 8 / DIGIT_BITS)

enum { ALGORITHM_AT, FLAGS_AT, ITERATIONS_AT, SALT_SIZE_AT = 4, SALT_AT };

/* Base32hex, in which names sort as their hashes do (RFC 4648 section 7). */
static const char DIGITS[] = "0123456789abcdefghijklmnopqrstuv";

static bool decode_label(uint8_t *hash, const uint8_t *label)
{
	if (label[0] != LABEL_SIZE) {
		return false;
	}
	unsigned bits = 0;
	unsigned held = 0;
	for (size_t i = 1; i <= LABEL_SIZE; i++) {
		const char *digit = memchr(DIGITS, label[i], sizeof(DIGITS) - 1);
		if (digit == NULL) {
			return false;
		}
		bits = bits << DIGIT_BITS | (unsigned)(digit - DIGITS);
		held += DIGIT_BITS;
		if (held >= 8) {
			held -= 8;
			*hash++ = (uint8_t)(bits >> held);
		}
	}
	return true;
}

const uint8_t *rw_nsec3_owner(uint8_t owner[RW_NAME_MAX], const uint8_t *hash, const uint8_t *zone)
{
	unsigned bits = 0;
	unsigned held = 0;
	owner[0] = LABEL_SIZE;
	for (size_t i = 1; i <= LABEL_SIZE; i++) {
		if (held < DIGIT_BITS) {
			bits = bits << 8 | *hash++;
			held += 8;
		}
		held -= DIGIT_BITS;
		owner[i] = DIGITS[(bits >> held) % (1U << DIGIT_BITS)];
	}
	rw_name_copy(owner + 1 + LABEL_SIZE, zone);
	return owner;
}

bool rw_nsec3_read(rw_nsec3_t *nsec3, const rw_record_t *record, const uint8_t *zone)
{
	const uint8_t *rdata = record->rdata;
	if (record->type != RW_TYPE_NSEC3 || record->size < SALT_AT ||
	    rdata[ALGORITHM_AT] != ALGORITHM_SHA1 || (rdata[FLAGS_AT] & ~FLAG_OPT_OUT) != 0) {
		return false;
	}
	size_t next_at = SALT_AT + rdata[SALT_SIZE_AT] + 1U;
	size_t types_at = next_at + RW_NSEC3_HASH_SIZE;
	if (record->size < types_at || rdata[next_at - 1] != RW_NSEC3_HASH_SIZE) {
		return false;
	}
	*nsec3 = (rw_nsec3_t){
		.parameters = {rdata + SALT_AT, rdata[SALT_SIZE_AT],
			       rw_read16(rdata + ITERATIONS_AT)},
		.is_opt_out = rdata[FLAGS_AT] == FLAG_OPT_OUT,
		.next = rdata + next_at,
		.types = {rdata + types_at, record->size - types_at},
	};
	return rw_bitmap_check(&nsec3->types) && decode_label(nsec3->owner, record->owner) &&
	       rw_name_equal(rw_name_parent(record->owner), zone);
}

bool rw_nsec3_spans(const rw_nsec3_t *nsec3, const uint8_t *hash)
{
	bool after_owner = memcmp(nsec3->owner, hash, RW_NSEC3_HASH_SIZE) < 0;
	bool before_next = memcmp(hash, nsec3->next, RW_NSEC3_HASH_SIZE) < 0;
	bool is_last = memcmp(nsec3->next, nsec3->owner, RW_NSEC3_HASH_SIZE) <= 0;
	return is_last ? after_owner || before_next : after_owner && before_next;
}

bool rw_nsec3_parameters_equal(const rw_nsec3_parameters_t *a, const rw_nsec3_parameters_t *b)
{
	return a->iterations == b->iterations && a->salt_size == b->salt_size &&
	       memcmp(a->salt, b->salt, a->salt_size) == 0;
}

/* With a NULL `digest`, the context keeps the one it has, which spares OpenSSL a look-up. */
static bool hash_once(EVP_MD_CTX *context, const EVP_MD *digest,
		      const rw_nsec3_parameters_t *parameters, const uint8_t *bytes, size_t size,
		      uint8_t *hash)
{
	return EVP_DigestInit_ex2(context, digest, NULL) == 1 &&
	       EVP_DigestUpdate(context, bytes, size) == 1 &&
	       EVP_DigestUpdate(context, parameters->salt, parameters->salt_size) == 1 &&
	       EVP_DigestFinal_ex(context, hash, NULL) == 1;
}

bool rw_nsec3_hash(const rw_nsec3_parameters_t *parameters, const uint8_t *name,
		   uint8_t hash[RW_NSEC3_HASH_SIZE])
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	bool ok = context != NULL &&
		  hash_once(context, EVP_sha1(), parameters, name, rw_name_size(name), hash);
	for (unsigned i = 0; ok && i < parameters->iterations; i++) {
		ok = hash_once(context, NULL, parameters, hash, RW_NSEC3_HASH_SIZE, hash);
	}
	EVP_MD_CTX_free(context);
	return ok;
}

#include "tsig.h"

#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <stdlib.h>

enum {
	FUDGE_S = 300,	   /* section 10 */
	UNSIGNED_MAX = 99, /* in a row (section 5.3.1) */
	TIME_SIZE = 6,
	TIMERS_SIZE = TIME_SIZE + 2,
	CLASS_AND_TTL_SIZE = 6,
	TAIL_SIZE = 6, /* original ID, error, and the size of other data */
	POINTER_BITS = 0xc0,
};

enum { BADSIG = 16, BADKEY = 17, BADTIME = 18 };

static const struct algorithm {
	const char *name; /* in wire format */
	const char *digest;
	size_t size;
} algorithms[] = {
	[RW_TSIG_SHA256] = {"\13hmac-sha256", "SHA256", 32},
	[RW_TSIG_SHA384] = {"\13hmac-sha384", "SHA384", 48},
	[RW_TSIG_SHA512] = {"\13hmac-sha512", "SHA512", 64},
};

static const uint8_t class_and_ttl[CLASS_AND_TTL_SIZE] = {0, RW_CLASS_ANY};

/* The fields of a TSIG record after the algorithm. It borrows them. */
typedef struct signature {
	const uint8_t *timers;
	const uint8_t *mac;
	size_t mac_size;
	const uint8_t *tail;
	size_t tail_size;
} signature_t;

static const uint8_t *algorithm_name(const rw_tsig_key_t *key)
{
	return (const uint8_t *)algorithms[key->algorithm].name;
}

static bool absorb(rw_tsig_t *tsig, const uint8_t *bytes, size_t size)
{
	return EVP_MAC_update(tsig->mac, bytes, size) == 1;
}

static bool restart(rw_tsig_t *tsig)
{
	const rw_tsig_key_t *key = tsig->key;
	const OSSL_PARAM parameters[] = {
		OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST,
						 (char *)algorithms[key->algorithm].digest, 0),
		OSSL_PARAM_construct_end(),
	};
	return EVP_MAC_init(tsig->mac, key->secret, key->secret_size, parameters) == 1;
}

/* The variables of section 4.3.3, or after the first reply the timers alone. */
static bool absorb_variables(rw_tsig_t *tsig, const signature_t *signature)
{
	if (tsig->has_first) {
		return absorb(tsig, signature->timers, TIMERS_SIZE);
	}
	const uint8_t *algorithm = algorithm_name(tsig->key);
	return absorb(tsig, tsig->key->name, rw_name_size(tsig->key->name)) &&
	       absorb(tsig, class_and_ttl, sizeof(class_and_ttl)) &&
	       absorb(tsig, algorithm, rw_name_size(algorithm)) &&
	       absorb(tsig, signature->timers, TIMERS_SIZE) &&
	       absorb(tsig, signature->tail + 2, signature->tail_size - 2);
}

/* Gives the MAC of what was absorbed, and starts the next one with it. */
static bool finish(rw_tsig_t *tsig, const signature_t *signature, uint8_t mac[EVP_MAX_MD_SIZE])
{
	size_t size = algorithms[tsig->key->algorithm].size;
	const uint8_t prefix[] = {0, (uint8_t)size};
	return absorb_variables(tsig, signature) &&
	       EVP_MAC_final(tsig->mac, mac, &size, EVP_MAX_MD_SIZE) == 1 && restart(tsig) &&
	       absorb(tsig, prefix, sizeof(prefix)) && absorb(tsig, mac, size);
}

static uint8_t *write_record(uint8_t *at, const rw_tsig_key_t *key, const signature_t *signature)
{
	at += rw_name_copy(at, key->name);
	rw_write16(at, RW_TYPE_TSIG);
	uint8_t *rdata = (uint8_t *)mempcpy(at + 2, class_and_ttl, sizeof(class_and_ttl)) + 2;
	at = rdata + rw_name_copy(rdata, algorithm_name(key));
	at = mempcpy(at, signature->timers, TIMERS_SIZE);
	rw_write16(at, (uint16_t)signature->mac_size);
	at = mempcpy(at + 2, signature->mac, signature->mac_size);
	at = mempcpy(at, signature->tail, signature->tail_size);
	rw_write16(rdata - 2, (uint16_t)(at - rdata));
	return at;
}

bool rw_tsig_sign(rw_tsig_t *tsig, uint8_t *query, size_t *size, int64_t wall, rw_error_t *error)
{
	EVP_MAC *hmac = EVP_MAC_fetch(NULL, OSSL_MAC_NAME_HMAC, NULL);
	tsig->mac = hmac != NULL ? EVP_MAC_CTX_new(hmac) : NULL;
	EVP_MAC_free(hmac);
	uint8_t timers[TIMERS_SIZE];
	rw_write16(timers, (uint16_t)(wall >> 32));
	rw_write32(timers + 2, (uint32_t)wall);
	rw_write16(timers + TIME_SIZE, FUDGE_S);
	const uint8_t tail[TAIL_SIZE] = {query[0], query[1]};
	uint8_t mac[EVP_MAX_MD_SIZE];
	const signature_t signature = {timers, mac, algorithms[tsig->key->algorithm].size, tail,
				       sizeof(tail)};
	if (tsig->mac == NULL || !restart(tsig) || !absorb(tsig, query, *size) ||
	    !finish(tsig, &signature, mac)) {
		return rw_fail(error, "TSIG: cannot sign the query");
	}
	*size = (size_t)(write_record(query + *size, tsig->key, &signature) - query);
	rw_write16(query + RW_ARCOUNT_AT, rw_read16(query + RW_ARCOUNT_AT) + 1);
	return true;
}

static size_t skip_name(const uint8_t *wire, size_t at)
{
	while (wire[at] != 0 && wire[at] < POINTER_BITS) {
		at += wire[at] + 1U;
	}
	return at + (wire[at] == 0 ? 1 : 2);
}

/* Where the TSIG record starts, or 0 unless one ends the additional section. */
static size_t find_record(const rw_message_t *message)
{
	const uint8_t *wire = message->wire;
	const uint16_t *counts = message->counts;
	size_t left = (size_t)counts[RW_ANSWER] + counts[RW_AUTHORITY] + counts[RW_ADDITIONAL];
	size_t at = message->records_at;
	for (; left > 1; left--) {
		at = skip_name(wire, at) + RW_RECORD_FIXED_SIZE;
		at += rw_read16(wire + at - 2);
	}
	return counts[RW_ADDITIONAL] > 0 && rw_read16(wire + skip_name(wire, at)) == RW_TYPE_TSIG
		       ? at
		       : 0;
}

static bool read_signature(signature_t *signature, const uint8_t *rdata, size_t size)
{
	size_t at = rw_name_check(rdata, size);
	if (at == 0 || size - at < TIMERS_SIZE + 2) {
		return false;
	}
	signature->timers = rdata + at;
	signature->mac_size = rw_read16(rdata + at + TIMERS_SIZE);
	at += TIMERS_SIZE + 2;
	if (size - at < signature->mac_size + TAIL_SIZE) {
		return false;
	}
	signature->mac = rdata + at;
	signature->tail = signature->mac + signature->mac_size;
	signature->tail_size = size - at - signature->mac_size;
	return rw_read16(signature->tail + 4) == signature->tail_size - TAIL_SIZE;
}

/* `cursor` has passed the record. */
static bool read_record(signature_t *signature, const rw_cursor_t *cursor)
{
	const rw_record_t *record = &cursor->record;
	return cursor->rclass == RW_CLASS_ANY && record->ttl == 0 &&
	       read_signature(signature, record->rdata, record->size);
}

static bool fail_as_told(unsigned code, rw_error_t *error)
{
	return rw_fail(error, "TSIG: the server answered %s (error %u)",
		       code == BADSIG	 ? "BADSIG: its secret is another"
		       : code == BADKEY	 ? "BADKEY: it has no key of this name and algorithm"
		       : code == BADTIME ? "BADTIME: its clock and ours differ"
					 : "with a fault",
		       code);
}

/* Whether the server took our signature, and made its own with the same key. */
static bool check_signer(const rw_tsig_key_t *key, const rw_record_t *record,
			 const signature_t *signature, rw_error_t *error)
{
	if (rw_read16(signature->tail + 2) != 0) {
		return fail_as_told(rw_read16(signature->tail + 2), error);
	}
	uint8_t algorithm[RW_NAME_MAX];
	rw_name_copy_lower(algorithm, record->rdata);
	return (rw_name_equal(record->owner, key->name) &&
		rw_name_equal(algorithm, algorithm_name(key))) ||
	       rw_fail(error, "TSIG: the reply is signed with another key");
}

/* The query's MAC was whole, so the reply's has to be (section 7). */
static bool verify(rw_tsig_t *tsig, const uint8_t *wire, size_t size, const signature_t *signature)
{
	uint8_t header[RW_HEADER_SIZE];
	memcpy(header, wire, sizeof(header));
	memcpy(header, signature->tail, 2);
	rw_write16(header + RW_ARCOUNT_AT, rw_read16(header + RW_ARCOUNT_AT) - 1);
	uint8_t mac[EVP_MAX_MD_SIZE];
	return signature->mac_size == algorithms[tsig->key->algorithm].size &&
	       absorb(tsig, header, sizeof(header)) &&
	       absorb(tsig, wire + sizeof(header), size - sizeof(header)) &&
	       finish(tsig, signature, mac) &&
	       CRYPTO_memcmp(mac, signature->mac, signature->mac_size) == 0;
}

static bool is_timely(const signature_t *signature, int64_t wall)
{
	const uint8_t *timers = signature->timers;
	int64_t signed_at = (int64_t)rw_read16(timers) << 32 | rw_read32(timers + 2);
	return llabs(wall - signed_at) <= rw_read16(timers + TIME_SIZE);
}

static bool take_unsigned(rw_tsig_t *tsig, const rw_message_t *message, rw_error_t *error)
{
	if (!tsig->has_first) {
		return rw_fail(error, "TSIG: the reply (%s) is not signed",
			       rw_rcode_text(message->rcode));
	}
	return (++tsig->unsigned_count <= UNSIGNED_MAX &&
		absorb(tsig, message->wire, message->size)) ||
	       rw_fail(error, "TSIG: more than %d messages in a row are not signed", UNSIGNED_MAX);
}

bool rw_tsig_check(rw_tsig_t *tsig, const uint8_t *wire, size_t size, int64_t wall,
		   rw_error_t *error)
{
	rw_message_t message;
	const char *fault = rw_message_parse(&message, wire, size);
	if (fault != NULL) {
		return rw_fail(error, "a message is malformed: %s", fault);
	}
	size_t record_at = find_record(&message);
	if (record_at == 0) {
		return take_unsigned(tsig, &message, error);
	}
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, &message);
	while (rw_cursor_next(&cursor) && cursor.record.type != RW_TYPE_TSIG) {
	}
	signature_t signature;
	if (!read_record(&signature, &cursor)) {
		return rw_fail(error, "TSIG: the record is malformed");
	}
	if (!check_signer(tsig->key, &cursor.record, &signature, error)) {
		return false;
	}
	if (!verify(tsig, wire, record_at, &signature)) {
		return rw_fail(error, "TSIG: the signature of a message is wrong");
	}
	tsig->has_first = true;
	tsig->unsigned_count = 0;
	return is_timely(&signature, wall) ||
	       rw_fail(error, "TSIG: the server's clock and ours differ by more than it allows");
}

bool rw_tsig_check_end(const rw_tsig_t *tsig, rw_error_t *error)
{
	return (tsig->has_first && tsig->unsigned_count == 0) ||
	       rw_fail(error, "TSIG: the last message is not signed");
}

void rw_tsig_clear(rw_tsig_t *tsig)
{
	EVP_MAC_CTX_free(tsig->mac);
	tsig->mac = NULL;
}

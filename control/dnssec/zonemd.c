/* The digest of a zone (RFC 8976). */
#include <openssl/evp.h>
#include <stdlib.h>

#include "zonedata_parts.h"

enum { SCHEME_AT = 4, HASH_AT = 5, DIGEST_AT = 6, SCHEME_SIMPLE = 1 };

typedef struct hash {
	uint8_t number;
	const char *name; /* OpenSSL's too */
	size_t size;
} hash_t;

static const hash_t hashes[] = {{1, "SHA-384", 48}, {2, "SHA-512", 64}};

typedef struct digester {
	const rw_zonedata_t *zone;
	EVP_MD_CTX *context;
	bool failed;
	uint8_t wire[RW_NAME_MAX + RW_RECORD_FIXED_SIZE + UINT16_MAX];
} digester_t;

bool rw_zonemd_covers(const rw_zonedata_t *zone, const rw_record_t *record)
{
	return (record->type != RW_TYPE_ZONEMD && rw_record_covers(record) != RW_TYPE_ZONEMD) ||
	       !rw_name_equal(record->owner, zone->origin);
}

static void digest_record(digester_t *digester, const rw_record_t *record)
{
	uint8_t *fields = digester->wire + rw_name_copy(digester->wire, record->owner);
	rw_write16(fields, record->type);
	rw_write16(fields + 2, RW_CLASS_IN);
	rw_write32(fields + 4, record->ttl);
	rw_write16(fields + 8, record->size);
	const uint8_t *rdata = rw_zone_canonical_rdata(fields + RW_RECORD_FIXED_SIZE, record);
	size_t size = (size_t)(rdata - digester->wire) + record->size;
	digester->failed |= EVP_DigestUpdate(digester->context, digester->wire, size) != 1;
}

/* The digest wants an owner's RRSIGs together, at their own type's place. So three passes take the
 * types below RRSIG, RRSIG, and those above, each of which is in order already. */
static void digest_owner(digester_t *digester, const rw_record_t *records, size_t count)
{
	for (int side = -1; side <= 1; side++) {
		for (const rw_record_t *record = records; record < records + count; record++) {
			if ((record->type > RW_TYPE_RRSIG) - (record->type < RW_TYPE_RRSIG) ==
				    side &&
			    rw_zonemd_covers(digester->zone, record)) {
				digest_record(digester, record);
			}
		}
	}
}

static void digest_owners(digester_t *digester)
{
	const rw_records_t *list = &digester->zone->records;
	size_t start = 0;
	for (size_t at = 1; at <= list->count; at++) {
		if (at == list->count || list->items[at].owner != list->items[start].owner) {
			digest_owner(digester, list->items + start, at - start);
			start = at;
		}
	}
}

static bool digest_zone(const rw_zonedata_t *zone, const hash_t *hash, uint8_t *digest)
{
	digester_t *digester = calloc(1, sizeof(*digester));
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	EVP_MD *method = EVP_MD_fetch(NULL, hash->name, NULL);
	bool done = digester != NULL && context != NULL && method != NULL &&
		    EVP_DigestInit_ex(context, method, NULL) == 1;
	if (done) {
		digester->zone = zone;
		digester->context = context;
		digest_owners(digester);
		done = !digester->failed && EVP_DigestFinal_ex(context, digest, NULL) == 1;
	}
	EVP_MD_free(method);
	EVP_MD_CTX_free(context);
	free(digester);
	return done;
}

/* Counts the records of the simple scheme with this hash, and gives the last. */
static size_t find_with_hash(const rw_rrset_t *set, const hash_t *hash, const rw_record_t **found)
{
	size_t count = 0;
	for (const rw_record_t *record = set->records; record < set->records + set->count;
	     record++) {
		if (record->size >= DIGEST_AT && record->rdata[SCHEME_AT] == SCHEME_SIMPLE &&
		    record->rdata[HASH_AT] == hash->number) {
			*found = record;
			count++;
		}
	}
	return count;
}

static bool check_record(const rw_zonedata_t *zone, const rw_record_t *record, const hash_t *hash,
			 rw_error_t *error)
{
	uint32_t serial = rw_read32(record->rdata);
	if (serial != zone->soa.serial) {
		return rw_fail(error, "the ZONEMD serial %u is not the SOA serial %u", serial,
			       zone->soa.serial);
	}
	if (record->size != DIGEST_AT + hash->size) {
		return rw_fail(error, "the ZONEMD digest has %d bytes, but %s gives %zu",
			       record->size - DIGEST_AT, hash->name, hash->size);
	}
	uint8_t digest[EVP_MAX_MD_SIZE];
	if (!digest_zone(zone, hash, digest)) {
		return rw_fail(error, "OpenSSL cannot compute %s", hash->name);
	}
	return memcmp(digest, record->rdata + DIGEST_AT, hash->size) == 0 ||
	       rw_fail(error, "the ZONEMD digest (%s) does not match the zone's records",
		       hash->name);
}

/* RFC 8976 section 4: one record that matches is enough, but none may share its scheme and hash. */
bool rw_zonemd_check(const rw_zonedata_t *zone, const char **hash, rw_error_t *error)
{
	rw_rrset_t set;
	if (!rw_zonedata_find(zone, zone->origin, RW_TYPE_ZONEMD, &set)) {
		return rw_fail(error, "there is no ZONEMD record at the apex");
	}
	/* The cause, unless a supported record gives a better one. */
	rw_fail(error, "no ZONEMD record has a supported scheme (1) and hash algorithm (1 or 2)");
	for (size_t i = 0; i < RW_COUNT_OF(hashes); i++) {
		const rw_record_t *record = NULL;
		size_t count = find_with_hash(&set, &hashes[i], &record);
		if (count > 1) {
			rw_fail(error, "%zu ZONEMD records have the same scheme and hash algorithm",
				count);
		} else if (count == 1 && check_record(zone, record, &hashes[i], error)) {
			*hash = hashes[i].name;
			return true;
		}
	}
	return false;
}

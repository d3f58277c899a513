#include "mock_root.h"

#include <stdlib.h>

#include "rootward/clock.h"

enum {
	TLDS = 1440,
	LETTERS = 16,
	TLD_SIZE = 5,
	TTL = 86400,
	SIGNATURE_SIZE = 18 + 1 + 256, /* by the root, with RSA-2048 */
	EXPIRATION_AT = 8,
};

static const uint8_t soa[] = "\1a\14root-servers\3net\0\5nstld\14verisign-grs\3com\0"
			     "\0\0\0\1\0\0\7\10\0\0\3\204\0\11\72\200\0\1\121\200";
static const uint8_t host[] = "\2ns\7example\3net";
static const uint8_t bitmap[] = {0, 6, 0x20, 0, 0, 0, 0, 3}; /* NS, RRSIG and NSEC */

typedef struct zone {
	uint8_t names[TLDS + 2][TLD_SIZE]; /* the root comes first and last */
	uint8_t nsecs[TLDS + 1][TLD_SIZE + sizeof(bitmap)];
	uint8_t soa_signature[SIGNATURE_SIZE], nsec_signature[SIGNATURE_SIZE];
	rw_record_t records[3 * (TLDS + 1) + 2];
	size_t count;
} zone_t;

static void add(zone_t *zone, size_t name, uint16_t type, const uint8_t *rdata, size_t size)
{
	zone->records[zone->count++] =
		(rw_record_t){zone->names[name], rdata, TTL, type, (uint16_t)size};
}

static void sign(uint8_t *signature, uint16_t type)
{
	rw_write16(signature, type);
	rw_write32(signature + EXPIRATION_AT, (uint32_t)rw_clock_wall() + 7 * TTL);
}

static void fill(zone_t *zone)
{
	for (size_t i = 0; i < TLDS; i++) {
		size_t number = i * LETTERS * LETTERS * LETTERS / TLDS;
		const uint8_t name[TLD_SIZE] = {3, 'a' + number / LETTERS / LETTERS,
						'a' + number / LETTERS % LETTERS,
						'a' + number % LETTERS};
		memcpy(zone->names[i + 1], name, TLD_SIZE);
	}
	sign(zone->soa_signature, RW_TYPE_SOA);
	sign(zone->nsec_signature, RW_TYPE_NSEC);
	add(zone, 0, RW_TYPE_SOA, soa, sizeof(soa) - 1);
	add(zone, 0, RW_TYPE_RRSIG, zone->soa_signature, SIGNATURE_SIZE);
	for (size_t i = 0; i <= TLDS; i++) {
		size_t next_size = rw_name_copy(zone->nsecs[i], zone->names[i + 1]);
		memcpy(zone->nsecs[i] + next_size, bitmap, sizeof(bitmap));
		add(zone, i, RW_TYPE_NS, host, sizeof(host));
		add(zone, i, RW_TYPE_NSEC, zone->nsecs[i], next_size + sizeof(bitmap));
		add(zone, i, RW_TYPE_RRSIG, zone->nsec_signature, SIGNATURE_SIZE);
	}
}

rw_root_table_t *rw_mock_root_new(void)
{
	zone_t *zone = calloc(1, sizeof(*zone));
	if (zone == NULL) {
		return NULL;
	}
	fill(zone);
	const rw_root_setup_t setup = {
		.max_ttl = TTL, .secure = true, .deadline = {INT64_MAX, UINT32_MAX}};
	rw_error_t error;
	rw_root_table_t *table = rw_root_table_new(zone->records, zone->count, &setup, &error);
	free(zone);
	return table;
}

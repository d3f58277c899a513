/* A compiled policy zone is one mapping: a filter, an index, and the rules.
 *
 *   filter  64-bit words. A key sets four bits of one word, so a test reads one cache line.
 *   index   open addressing: where each rule starts, or 0
 *   rule    trigger, action, key size, key. Local data goes on with its size in four bytes, and for
 *           each record the type, TTL, RDATA size and RDATA.
 *
 * The key of a name is that name without the zone's, and without a wildcard's star: a name and its
 * wildcard share their bits in the filter. That of an address is its prefix length and bytes. */
#pragma once

#include "rootward/answer.h"
#include "rootward/region.h"
#include "rootward/rpz.h"

enum { RW_RULE_TRIGGER_AT, RW_RULE_ACTION_AT, RW_RULE_KEY_SIZE_AT, RW_RULE_KEY_AT };
enum {
	RW_RULE_DATA_HEAD_SIZE = 4,
	RW_RULE_RECORD_HEAD_SIZE = 8,
	RW_RULE_ADDRESS_KEY_MAX = 1 + 16,
	RW_RULE_SOA_MAX = 2 * RW_NAME_MAX + 20,
};

/* The prefix lengths that the rules of one trigger and family have, longest first. */
typedef struct rw_rpz_lengths {
	uint8_t count;
	uint8_t each[128];
} rw_rpz_lengths_t;

/* A bit for each number of labels that a key has. */
typedef struct rw_rpz_depths {
	uint64_t exact, wildcard;
} rw_rpz_depths_t;

struct rw_rpz_zone {
	uint64_t *filter;
	size_t filter_size; /* in words */
	uint32_t *index;
	size_t index_size;
	uint8_t *rules;
	rw_rpz_depths_t depths;
	rw_rpz_lengths_t clients[2], responses[2]; /* IPv4, IPv6 */
	rw_region_t region;
	rw_rpz_census_t census;
	rw_record_t soa;
	uint8_t origin[RW_NAME_MAX];
	uint8_t soa_rdata[RW_RULE_SOA_MAX];
	char reason[RW_REASON_MAX + 1];
};

/* The last bit stands for all deeper names too. */
static inline uint64_t rw_rpz_depth_bit(unsigned labels)
{
	return UINT64_C(1) << RW_MIN(labels, 63U);
}

static inline uint64_t rw_rpz_hash(rw_rpz_trigger_t trigger, const uint8_t *key, size_t size)
{
	return rw_hash(key, size, trigger == RW_RPZ_WILDCARD ? RW_RPZ_QNAME : trigger);
}

/* Below `size`, without a division. */
static inline size_t rw_rpz_place(uint64_t hash, size_t size)
{
	return (hash >> 32) * size >> 32;
}

static inline uint64_t *rw_rpz_filter_word(const rw_rpz_zone_t *zone, uint64_t hash)
{
	return &zone->filter[rw_rpz_place(hash, zone->filter_size)];
}

static inline uint64_t rw_rpz_filter_bits(uint64_t hash)
{
	const uint64_t one = 1;
	return one << (hash & 63) | one << (hash >> 6 & 63) | one << (hash >> 12 & 63) |
	       one << (hash >> 18 & 63);
}

/* Writes the key of the prefix that holds an address of `size` bytes. Returns the key's size. */
static inline size_t rw_rpz_address_key(uint8_t key[RW_RULE_ADDRESS_KEY_MAX], const uint8_t *bytes,
					size_t size, unsigned length)
{
	key[0] = (uint8_t)length;
	for (size_t i = 0; i < size; i++) {
		unsigned bits = RW_MIN(length, 8U);
		key[1 + i] = bytes[i] & (uint8_t)(0xff00 >> bits);
		length -= bits;
	}
	return 1 + size;
}

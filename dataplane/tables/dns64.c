#include "rootward/dns64.h"

#include <stdlib.h>

#include "ranges.h"

/* Bits 64 to 71 stay zero, and an IPv4 address steps over them. */
#define RESERVED_BYTE 8

static const rw_prefix_t well_known = {{{0, 0x64, 0xff, 0x9b}, 0, AF_INET6}, 96};

/* What the well-known prefix must not stand for (RFC 6052 section 3.1). The documentation ranges
 * are left usable, as in that RFC's own examples, and so are the addresses of ipv4only.arpa. */
static const struct {
	uint32_t network;
	unsigned length;
} not_global[] = {
	{0x00000000, 8},  /* this network */
	{0x0a000000, 8},  /* private */
	{0x64400000, 10}, /* shared */
	{0x7f000000, 8},  /* loopback */
	{0xa9fe0000, 16}, /* link-local */
	{0xac100000, 12}, /* private */
	{0xc0000000, 29}, /* DS-Lite and 464XLAT */
	{0xc0a80000, 16}, /* private */
	{0xc6120000, 15}, /* benchmarks */
	{0xe0000000, 3},  /* multicast, reserved and broadcast */
};

struct rw_dns64 {
	rw_prefix_t prefix;
	bool is_well_known;
	rw_ranges_t clients;
	rw_ranges_t exclude;
};

const char *rw_dns64_prefix_fault(const rw_prefix_t *prefix)
{
	unsigned length = prefix->length;
	if (prefix->addr.family != AF_INET6) {
		return "expected an IPv6 prefix such as 64:ff9b::/96";
	}
	if (length != 96 && (length < 32 || length > 64 || length % 8 != 0)) {
		return "its length must be 32, 40, 48, 56, 64 or 96";
	}
	return prefix->addr.bytes[RESERVED_BYTE] != 0 ? "its bits 64 to 71 must be zero" : NULL;
}

rw_dns64_t *rw_dns64_new(const rw_dns64_setup_t *setup)
{
	rw_dns64_t *dns64 = calloc(1, sizeof(*dns64));
	if (dns64 == NULL) {
		return NULL;
	}
	dns64->prefix = setup->prefix;
	dns64->is_well_known = setup->prefix.length == well_known.length &&
			       rw_prefix_contains(&well_known, &setup->prefix.addr);
	if (!rw_ranges_fill(&dns64->clients, setup->clients, setup->client_count) ||
	    !rw_ranges_fill(&dns64->exclude, setup->exclude, setup->exclude_count)) {
		rw_dns64_free(dns64);
		return NULL;
	}
	return dns64;
}

void rw_dns64_free(rw_dns64_t *dns64)
{
	if (dns64 != NULL) {
		rw_ranges_clear(&dns64->clients);
		rw_ranges_clear(&dns64->exclude);
		free(dns64);
	}
}

bool rw_dns64_serves(const rw_dns64_t *dns64, const rw_addr_t *client)
{
	return rw_ranges_contain(&dns64->clients, client);
}

bool rw_dns64_excludes(const rw_dns64_t *dns64, const uint8_t ipv6[RW_AAAA_SIZE])
{
	rw_addr_t addr = {.family = AF_INET6};
	memcpy(addr.bytes, ipv6, RW_AAAA_SIZE);
	return rw_ranges_contain(&dns64->exclude, &addr);
}

static bool is_global(uint32_t address)
{
	for (size_t i = 0; i < RW_COUNT_OF(not_global); i++) {
		if ((address ^ not_global[i].network) >> (32 - not_global[i].length) == 0) {
			return false;
		}
	}
	return true;
}

/* Where a byte of the IPv4 address lies. */
static size_t place_of(const rw_dns64_t *dns64, size_t index)
{
	size_t first = dns64->prefix.length / 8;
	return first + index + (first <= RESERVED_BYTE && first + index >= RESERVED_BYTE);
}

bool rw_dns64_embed(const rw_dns64_t *dns64, const uint8_t ipv4[RW_A_SIZE],
		    uint8_t ipv6[RW_AAAA_SIZE])
{
	memcpy(ipv6, dns64->prefix.addr.bytes, RW_AAAA_SIZE);
	for (size_t i = 0; i < RW_A_SIZE; i++) {
		ipv6[place_of(dns64, i)] = ipv4[i];
	}
	return !dns64->is_well_known || is_global(rw_read32(ipv4));
}

static bool read_nibbles(const uint8_t *name, uint8_t ipv6[RW_AAAA_SIZE])
{
	static const char digits[16] = "0123456789abcdef";
	memset(ipv6, 0, RW_AAAA_SIZE);
	for (unsigned i = 0; i < 2 * RW_AAAA_SIZE; i++, name += 2) {
		const char *digit = name[0] == 1 ? memchr(digits, name[1], sizeof(digits)) : NULL;
		if (digit == NULL) {
			return false;
		}
		ipv6[RW_AAAA_SIZE - 1 - i / 2] |= (digit - digits) << (i % 2 * 4);
	}
	return rw_name_equal(name, (const uint8_t *)"\3ip6\4arpa");
}

bool rw_dns64_extract(const rw_dns64_t *dns64, const uint8_t *name, uint8_t ipv4[RW_A_SIZE])
{
	uint8_t asked[RW_AAAA_SIZE], made[RW_AAAA_SIZE];
	if (!read_nibbles(name, asked)) {
		return false;
	}
	for (size_t i = 0; i < RW_A_SIZE; i++) {
		ipv4[i] = asked[place_of(dns64, i)];
	}
	return rw_dns64_embed(dns64, ipv4, made) && memcmp(asked, made, RW_AAAA_SIZE) == 0;
}

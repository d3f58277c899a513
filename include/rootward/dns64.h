/* The prefix of a NAT64, and who gets addresses in it (RFC 6147, RFC 6052). Immutable once made;
 * any thread may read. */
#pragma once

#include "rootward/addr.h"
#include "rootward/layer.h"
#include "rootward/name.h"

RW_LAYER(RW_LAYER_TABLES);

#define RW_A_SIZE 4
#define RW_AAAA_SIZE 16

typedef struct rw_dns64 rw_dns64_t;

typedef struct rw_dns64_setup {
	rw_prefix_t prefix;
	const rw_prefix_t *clients;
	size_t client_count;
	const rw_prefix_t *exclude;
	size_t exclude_count;
} rw_dns64_setup_t;

/* NULL if it can hold IPv4 addresses (RFC 6052 section 2.2), or else a static text. */
const char *rw_dns64_prefix_fault(const rw_prefix_t *prefix);

/* Copies all that it is given. The prefix has no fault. NULL without memory. */
rw_dns64_t *rw_dns64_new(const rw_dns64_setup_t *setup);
void rw_dns64_free(rw_dns64_t *dns64);

bool rw_dns64_serves(const rw_dns64_t *dns64, const rw_addr_t *client);
/* Whether an AAAA record with this address counts as absent. */
bool rw_dns64_excludes(const rw_dns64_t *dns64, const uint8_t ipv6[RW_AAAA_SIZE]);
/* False if the prefix may not be used for this address. */
bool rw_dns64_embed(const rw_dns64_t *dns64, const uint8_t ipv4[RW_A_SIZE],
		    uint8_t ipv6[RW_AAAA_SIZE]);
/* The reverse, from a name in ip6.arpa. False unless rw_dns64_embed could have made its address. */
bool rw_dns64_extract(const rw_dns64_t *dns64, const uint8_t *name, uint8_t ipv4[RW_A_SIZE]);

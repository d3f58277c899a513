/* IP addresses with a port, and prefixes. Plain values without padding. Any thread. */
#pragma once

#include <sys/socket.h>

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_BASE);

#define RW_ADDR_TEXT_MAX 56 /* "[", 45 characters, "]:65535" and the NUL, rounded up */

typedef struct rw_addr {
	uint8_t bytes[16]; /* IPv4 fills the first four, and the rest is zero */
	uint16_t port;	   /* host order */
	uint16_t family;   /* AF_INET or AF_INET6 */
} rw_addr_t;

typedef struct rw_prefix {
	rw_addr_t addr; /* bits past the length are zero */
	uint8_t length;
} rw_prefix_t;

static inline bool rw_addr_equal(const rw_addr_t *a, const rw_addr_t *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

/* From A or AAAA data. False unless the size is 4 or 16. */
bool rw_addr_from_bytes(rw_addr_t *addr, const uint8_t *bytes, size_t size, uint16_t port);
bool rw_addr_from_sockaddr(rw_addr_t *addr, const struct sockaddr *sockaddr);
socklen_t rw_addr_to_sockaddr(const rw_addr_t *addr, struct sockaddr_storage *sockaddr);
/* Takes 192.0.2.1, 192.0.2.1:5353, 2001:db8::1, [2001:db8::1]:5353 and either family with @5353. */
bool rw_addr_parse(rw_addr_t *addr, const char *text, uint16_t default_port);
/* Returns `text`. A port of 0 is left out. */
const char *rw_addr_format(const rw_addr_t *addr, char text[RW_ADDR_TEXT_MAX]);
#define RW_ADDR_TEXT(addr) rw_addr_format((addr), (char[RW_ADDR_TEXT_MAX]){0})

bool rw_addr_is_any(const rw_addr_t *addr);
bool rw_addr_is_loopback(const rw_addr_t *addr);

/* A bare address is a prefix of full length. */
bool rw_prefix_parse(rw_prefix_t *prefix, const char *text);
bool rw_prefix_contains(const rw_prefix_t *prefix, const rw_addr_t *addr);

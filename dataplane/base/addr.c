#include "rootward/addr.h"

#include <arpa/inet.h>
#include <stdio.h>

enum { IPV4_SIZE = 4, IPV6_SIZE = 16 };

bool rw_addr_from_bytes(rw_addr_t *addr, const uint8_t *bytes, size_t size, uint16_t port)
{
	if (size != IPV4_SIZE && size != IPV6_SIZE) {
		return false;
	}
	rw_addr_t fresh = {.port = port, .family = size == IPV4_SIZE ? AF_INET : AF_INET6};
	memcpy(fresh.bytes, bytes, size);
	*addr = fresh;
	return true;
}

bool rw_addr_from_sockaddr(rw_addr_t *addr, const struct sockaddr *sockaddr)
{
	if (sockaddr->sa_family == AF_INET) {
		const struct sockaddr_in *in = (const struct sockaddr_in *)sockaddr;
		return rw_addr_from_bytes(addr, (const uint8_t *)&in->sin_addr, IPV4_SIZE,
					  ntohs(in->sin_port));
	}
	if (sockaddr->sa_family == AF_INET6) {
		const struct sockaddr_in6 *in6 = (const struct sockaddr_in6 *)sockaddr;
		return rw_addr_from_bytes(addr, in6->sin6_addr.s6_addr, IPV6_SIZE,
					  ntohs(in6->sin6_port));
	}
	return false;
}

socklen_t rw_addr_to_sockaddr(const rw_addr_t *addr, struct sockaddr_storage *sockaddr)
{
	if (addr->family == AF_INET) {
		struct sockaddr_in in = {.sin_family = AF_INET, .sin_port = htons(addr->port)};
		memcpy(&in.sin_addr, addr->bytes, IPV4_SIZE);
		memcpy(sockaddr, &in, sizeof(in));
		return sizeof(in);
	}
	struct sockaddr_in6 in6 = {.sin6_family = AF_INET6, .sin6_port = htons(addr->port)};
	memcpy(&in6.sin6_addr, addr->bytes, IPV6_SIZE);
	memcpy(sockaddr, &in6, sizeof(in6));
	return sizeof(in6);
}

/* Digits alone: strtoul would also take signs and spaces. */
static bool parse_number(const char *text, unsigned most, unsigned *number)
{
	*number = 0;
	for (const char *at = text; *at != '\0'; at++) {
		if (*at < '0' || *at > '9') {
			return false;
		}
		*number = *number * 10 + (unsigned)(*at - '0');
		if (*number > most) {
			return false;
		}
	}
	return *text != '\0';
}

static bool parse_host(rw_addr_t *addr, const char *text, size_t size)
{
	char host[INET6_ADDRSTRLEN];
	if (size >= sizeof(host)) {
		return false;
	}
	memcpy(host, text, size);
	host[size] = '\0';
	*addr = (rw_addr_t){.family = strchr(host, ':') != NULL ? AF_INET6 : AF_INET};
	return inet_pton(addr->family, host, addr->bytes) == 1;
}

/* Returns what follows the host, or NULL. */
static const char *parse_leading_host(rw_addr_t *addr, const char *text)
{
	if (text[0] == '[') {
		const char *close = strchr(text, ']');
		bool parsed = close != NULL && parse_host(addr, text + 1, close - text - 1);
		return parsed && addr->family == AF_INET6 ? close + 1 : NULL;
	}
	bool is_ipv6 = strchr(text, ':') != strrchr(text, ':');
	size_t size = strcspn(text, is_ipv6 ? "@" : "@:");
	return parse_host(addr, text, size) ? text + size : NULL;
}

bool rw_addr_parse(rw_addr_t *addr, const char *text, uint16_t default_port)
{
	const char *rest = parse_leading_host(addr, text);
	if (rest == NULL) {
		return false;
	}
	addr->port = default_port;
	if (*rest == '\0') {
		return true;
	}
	unsigned port;
	if ((*rest != ':' && *rest != '@') || !parse_number(rest + 1, UINT16_MAX, &port)) {
		return false;
	}
	addr->port = (uint16_t)port;
	return port != 0;
}

const char *rw_addr_format(const rw_addr_t *addr, char text[RW_ADDR_TEXT_MAX])
{
	char host[INET6_ADDRSTRLEN] = "none";
	inet_ntop(addr->family, addr->bytes, host, sizeof(host));
	if (addr->port == 0) {
		snprintf(text, RW_ADDR_TEXT_MAX, "%s", host);
	} else if (addr->family == AF_INET6) {
		snprintf(text, RW_ADDR_TEXT_MAX, "[%s]:%u", host, addr->port);
	} else {
		snprintf(text, RW_ADDR_TEXT_MAX, "%s:%u", host, addr->port);
	}
	return text;
}

bool rw_addr_is_any(const rw_addr_t *addr)
{
	return memcmp(addr->bytes, &in6addr_any, IPV6_SIZE) == 0;
}

bool rw_addr_is_loopback(const rw_addr_t *addr)
{
	if (addr->family == AF_INET) {
		return addr->bytes[0] == IN_LOOPBACKNET;
	}
	struct in6_addr in6;
	memcpy(&in6, addr->bytes, IPV6_SIZE);
	return IN6_IS_ADDR_LOOPBACK(&in6) ||
	       (IN6_IS_ADDR_V4MAPPED(&in6) && addr->bytes[IPV6_SIZE - IPV4_SIZE] == IN_LOOPBACKNET);
}

static void keep_bits(rw_addr_t *addr, unsigned length)
{
	for (unsigned i = length / 8; i < IPV6_SIZE; i++) {
		addr->bytes[i] &= i == length / 8 ? (uint8_t)(0xff00 >> length % 8) : 0;
	}
}

bool rw_prefix_parse(rw_prefix_t *prefix, const char *text)
{
	size_t size = strcspn(text, "/");
	if (!parse_host(&prefix->addr, text, size)) {
		return false;
	}
	unsigned length = 8 * (prefix->addr.family == AF_INET ? IPV4_SIZE : IPV6_SIZE);
	if (text[size] == '/' && !parse_number(text + size + 1, length, &length)) {
		return false;
	}
	prefix->length = (uint8_t)length;
	keep_bits(&prefix->addr, length);
	return true;
}

bool rw_prefix_contains(const rw_prefix_t *prefix, const rw_addr_t *addr)
{
	rw_addr_t network = *addr;
	keep_bits(&network, prefix->length);
	return addr->family == prefix->addr.family &&
	       memcmp(network.bytes, prefix->addr.bytes, IPV6_SIZE) == 0;
}

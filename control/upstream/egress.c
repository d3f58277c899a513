#include <netinet/in.h>

#include "rootward/random.h"
#include "rootward/upstream.h"

/* Not 0.0.0.0/8, which Linux takes as this host; nor multicast, reserved or broadcast. */
static bool is_unicast4(const uint8_t *bytes)
{
	return bytes[0] != 0 && bytes[0] < 224;
}

/* Mapped addresses would get round the checks on IPv4, and a link-local one names no link. */
static bool is_unicast6(const uint8_t *bytes)
{
	struct in6_addr addr;
	memcpy(&addr, bytes, sizeof(addr));
	return !IN6_IS_ADDR_UNSPECIFIED(&addr) && !IN6_IS_ADDR_MULTICAST(&addr) &&
	       !IN6_IS_ADDR_V4MAPPED(&addr) && !IN6_IS_ADDR_LINKLOCAL(&addr);
}

bool rw_egress_permits(const rw_egress_t *egress, const rw_addr_t *addr, bool learned)
{
	bool is_ipv4 = addr->family == AF_INET;
	if (!(is_ipv4 ? egress->ipv4 : egress->ipv6)) {
		return false;
	}
	if (!learned) {
		return true;
	}
	if (rw_addr_is_loopback(addr) && !egress->allow_loopback) {
		return false;
	}
	return is_ipv4 ? is_unicast4(addr->bytes) : is_unicast6(addr->bytes);
}

rw_addr_t rw_egress_source(const rw_egress_t *egress, int family)
{
	rw_addr_t source = {0};
	uint32_t seen = 0;
	for (size_t i = 0; i < egress->source_count; i++) {
		if (egress->sources[i].family == family && rw_random_below(++seen) == 0) {
			source = egress->sources[i];
		}
	}
	source.port = 0;
	return source;
}

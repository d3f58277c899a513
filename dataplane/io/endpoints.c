#include "endpoints.h"

#include <ifaddrs.h>

static void add(rw_endpoints_t *endpoints, const rw_addr_t *addr)
{
	if (endpoints->count < RW_ENDPOINTS_MAX && !rw_addr_is_loopback(addr) &&
	    !rw_endpoints_match(endpoints, addr)) {
		endpoints->addrs[endpoints->count++] = *addr;
	}
}

/* Such an address is ours on one link alone, so the kernel judges it. */
static bool is_link_local(const rw_addr_t *addr)
{
	return addr->family == AF_INET6 && (rw_read16(addr->bytes) & 0xffc0) == 0xfe80;
}

/* If the host will not say, the kernel sockets answer instead. */
static void add_host_addresses(rw_endpoints_t *endpoints, const rw_addr_t *wildcard)
{
	struct ifaddrs *all;
	if (getifaddrs(&all) != 0) {
		return;
	}
	for (const struct ifaddrs *each = all; each != NULL; each = each->ifa_next) {
		rw_addr_t addr;
		if (each->ifa_addr != NULL && each->ifa_addr->sa_family == wildcard->family &&
		    rw_addr_from_sockaddr(&addr, each->ifa_addr) && !is_link_local(&addr)) {
			addr.port = wildcard->port;
			add(endpoints, &addr);
		}
	}
	freeifaddrs(all);
}

void rw_endpoints_init(rw_endpoints_t *endpoints, const rw_addr_t *listen, size_t count,
		       rw_wildcard_t wildcard)
{
	endpoints->count = 0;
	for (size_t i = 0; i < count; i++) {
		if (!rw_addr_is_any(&listen[i])) {
			add(endpoints, &listen[i]);
		}
	}
	for (size_t i = 0; i < count; i++) {
		if (rw_addr_is_any(&listen[i]) && wildcard == RW_WILDCARD_HOST) {
			add_host_addresses(endpoints, &listen[i]);
		} else if (rw_addr_is_any(&listen[i]) && wildcard == RW_WILDCARD_ANY) {
			add(endpoints, &listen[i]);
		}
	}
}

bool rw_endpoints_own(const rw_endpoints_t *endpoints, const rw_addr_t *addr)
{
	for (size_t i = 0; i < endpoints->count; i++) {
		const rw_addr_t *own = &endpoints->addrs[i];
		if (own->family == addr->family && !rw_addr_is_any(own) &&
		    memcmp(own->bytes, addr->bytes, sizeof(own->bytes)) == 0) {
			return true;
		}
	}
	return false;
}

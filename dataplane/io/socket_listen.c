#include "rootward/listen.h"

#include <errno.h>
#include <ifaddrs.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <unistd.h>

enum {
	UDP_BUFFER_BYTES = 4 << 20, /* about 10,000 queries, or 50 ms of a core's work */
	/* Left alone, the kernel keeps megabytes for each client that does not read. */
	TCP_UNSENT_BYTES = 32768,
};

static bool set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value)) == 0;
}

/* Only a privileged process may pass net.core.rmem_max and wmem_max. */
static bool enlarge_buffer(int fd, int privileged_name, int name)
{
	return set_option(fd, SOL_SOCKET, privileged_name, UDP_BUFFER_BYTES) ||
	       set_option(fd, SOL_SOCKET, name, UDP_BUFFER_BYTES);
}

/* A learned path MTU is ignored, so that forged ICMP cannot make replies fragment. Only a wildcard
 * socket pays for being told which address was asked. */
static bool prepare_udp(int fd, const rw_addr_t *addr)
{
	if (!enlarge_buffer(fd, SO_RCVBUFFORCE, SO_RCVBUF) ||
	    !enlarge_buffer(fd, SO_SNDBUFFORCE, SO_SNDBUF)) {
		return false;
	}
	if (addr->family == AF_INET) {
		return set_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT) &&
		       set_option(fd, IPPROTO_IP, IP_PKTINFO, rw_addr_is_any(addr));
	}
	return set_option(fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_OMIT) &&
	       set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, rw_addr_is_any(addr));
}

static bool prepare(int fd, const rw_addr_t *addr, rw_listen_kind_t kind)
{
	if (!set_option(fd, IPPROTO_IP, IP_FREEBIND, 1) ||
	    (addr->family == AF_INET6 && !set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1))) {
		return false;
	}
	if (kind == RW_LISTEN_TCP) {
		/* Accepted connections inherit these. */
		return set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
		       set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1) &&
		       set_option(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, TCP_UNSENT_BYTES);
	}
	return prepare_udp(fd, addr) &&
	       set_option(fd, SOL_SOCKET, SO_REUSEPORT, kind == RW_LISTEN_UDP_JOINING);
}

/* The index of the first interface that has this link-local address, or 0. */
static uint32_t find_scope(const struct in6_addr *address)
{
	struct ifaddrs *all = NULL;
	if (getifaddrs(&all) != 0) {
		return 0;
	}
	uint32_t scope = 0;
	for (const struct ifaddrs *each = all; each != NULL && scope == 0; each = each->ifa_next) {
		const struct sockaddr_in6 *own = (const struct sockaddr_in6 *)each->ifa_addr;
		if (own != NULL && own->sin6_family == AF_INET6 &&
		    IN6_ARE_ADDR_EQUAL(&own->sin6_addr, address)) {
			scope = own->sin6_scope_id;
		}
	}
	freeifaddrs(all);
	return scope;
}

static bool bind_to(int fd, const rw_addr_t *addr)
{
	struct sockaddr_storage storage;
	socklen_t size = rw_addr_to_sockaddr(addr, &storage);
	struct sockaddr_in6 *six = (struct sockaddr_in6 *)&storage;
	if (addr->family == AF_INET6 && IN6_IS_ADDR_LINKLOCAL(&six->sin6_addr)) {
		six->sin6_scope_id = find_scope(&six->sin6_addr);
	}
	return bind(fd, (struct sockaddr *)&storage, size) == 0;
}

/* The first UDP socket binds without SO_REUSEPORT. Otherwise a second rootward would start without
 * complaint, and take half of the queries. */
static bool finish(int fd, rw_listen_kind_t kind)
{
	if (kind == RW_LISTEN_TCP) {
		return listen(fd, SOMAXCONN) == 0;
	}
	return kind != RW_LISTEN_UDP_FIRST || set_option(fd, SOL_SOCKET, SO_REUSEPORT, 1);
}

static bool is_covered(const rw_addr_t *list, size_t count, size_t index)
{
	const rw_addr_t *addr = &list[index];
	rw_addr_t any = {.family = addr->family, .port = addr->port};
	for (size_t other = 0; other < count; other++) {
		if (rw_addr_equal(&list[other], addr) ? other < index
						      : rw_addr_equal(&list[other], &any)) {
			return true;
		}
	}
	return false;
}

static const char *explain(int cause)
{
	switch (cause) {
	case EADDRINUSE:
		return "address in use; stop the program that has it (`ss -lnptu` names it), or "
		       "change `listen`";
	case EACCES:
		return "permission denied; run as root, grant CAP_NET_BIND_SERVICE, or give "
		       "`listen` "
		       "a port above 1023";
	case EAFNOSUPPORT:
		return "this host lacks the address family; take the address out of `listen`";
	case EINVAL:
	case EADDRNOTAVAIL:
		return "no interface has this address; add it to one, or change `listen`";
	default:
		return strerror(cause);
	}
}

bool rw_listen_open(const rw_addr_t *list, size_t count, size_t index, rw_listen_kind_t kind,
		    int *fd, rw_error_t *error)
{
	const rw_addr_t *addr = &list[index];
	*fd = RW_LISTEN_SKIPPED;
	if (is_covered(list, count, index)) {
		return true;
	}
	int type = kind == RW_LISTEN_TCP ? SOCK_STREAM : SOCK_DGRAM;
	int opened = socket(addr->family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (opened >= 0 && prepare(opened, addr, kind) && bind_to(opened, addr) &&
	    finish(opened, kind)) {
		*fd = opened;
		return true;
	}
	int cause = errno;
	if (opened >= 0) {
		close(opened);
	}
	if ((cause == EAFNOSUPPORT || cause == EADDRNOTAVAIL) && count > 1 &&
	    addr->family == AF_INET6 && rw_addr_is_loopback(addr)) {
		return true;
	}
	return rw_fail(error, "cannot listen on %s (%s): %s", RW_ADDR_TEXT(addr),
		       kind == RW_LISTEN_TCP ? "TCP" : "UDP", explain(cause));
}

bool rw_listen_is_local(const rw_addr_t *addr)
{
	int fd = socket(addr->family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		return false;
	}
	rw_addr_t any_port = *addr;
	any_port.port = 0;
	bool local = bind_to(fd, &any_port);
	close(fd);
	return local;
}

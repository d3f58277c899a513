#include "lease.h"

#include <errno.h>
#include <net/if.h>
#include <unistd.h>

#include <linux/rtnetlink.h>

typedef struct request {
	struct nlmsghdr header;
	uint8_t body[128]; /* the longest request fills 48 */
} request_t;

static void append(request_t *request, const void *bytes, size_t size)
{
	memcpy(request->body + request->header.nlmsg_len - NLMSG_HDRLEN, bytes, size);
	request->header.nlmsg_len += NLMSG_ALIGN(size);
}

static void append_attribute(request_t *request, uint16_t type, const void *value, size_t size)
{
	append(request, &(struct rtattr){RTA_LENGTH(size), type}, sizeof(struct rtattr));
	append(request, value, size);
}

static request_t new_request(uint16_t type, uint16_t flags)
{
	return (request_t){
		.header.nlmsg_len = NLMSG_HDRLEN,
		.header.nlmsg_type = type,
		.header.nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags,
	};
}

/* Sets errno if it fails. The kernel has replied by the time that send returns. */
static bool submit(const request_t *request)
{
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	if (fd < 0) {
		return false;
	}
	struct {
		struct nlmsghdr header;
		struct nlmsgerr outcome;
	} reply = {0};
	bool has_reply = send(fd, request, request->header.nlmsg_len, 0) >= 0 &&
			 recv(fd, &reply, sizeof(reply), MSG_DONTWAIT) >= 0;
	int cause = has_reply ? -reply.outcome.error : errno;
	close(fd);
	errno = cause;
	return cause == 0;
}

/* An interface that exists keeps its kind. */
static bool raise_interface(const char *kind)
{
	request_t request = new_request(RTM_NEWLINK, NLM_F_CREATE);
	struct ifinfomsg link = {.ifi_flags = IFF_UP, .ifi_change = IFF_UP};
	append(&request, &link, sizeof(link));
	append_attribute(&request, IFLA_IFNAME, RW_LEASE_INTERFACE, sizeof(RW_LEASE_INTERFACE));
	if (if_nametoindex(RW_LEASE_INTERFACE) == 0) {
		struct rtattr nest = {RTA_LENGTH(RTA_SPACE(strlen(kind))), IFLA_LINKINFO};
		append(&request, &nest, sizeof(nest));
		append_attribute(&request, IFLA_INFO_KIND, kind, strlen(kind));
	}
	return submit(&request);
}

bool rw_lease_prepare(rw_error_t *error)
{
	/* A bridge without ports stands in where the kernel lacks the dummy driver. */
	return raise_interface("dummy") || raise_interface("bridge") ||
	       rw_fail(error, "cannot set up the interface " RW_LEASE_INTERFACE ": %m%s",
		       errno == EPERM ? " (that takes CAP_NET_ADMIN)" : "");
}

static void append_address(request_t *request, const rw_addr_t *addr)
{
	size_t size = addr->family == AF_INET ? 4 : 16;
	struct ifaddrmsg address = {
		.ifa_family = addr->family,
		.ifa_prefixlen = size * 8,
		.ifa_flags = IFA_F_NODAD,
		.ifa_index = if_nametoindex(RW_LEASE_INTERFACE),
	};
	append(request, &address, sizeof(address));
	append_attribute(request, IFA_LOCAL, addr->bytes, size);
}

bool rw_lease_renew(const rw_addr_t *addr, uint32_t seconds, rw_error_t *error)
{
	request_t request = new_request(RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE);
	append_address(&request, addr);
	struct ifa_cacheinfo life = {.ifa_prefered = seconds, .ifa_valid = seconds};
	append_attribute(&request, IFA_CACHEINFO, &life, sizeof(life));
	return submit(&request) ||
	       rw_fail(error, "cannot add an address to " RW_LEASE_INTERFACE ": %m");
}

bool rw_lease_end(const rw_addr_t *addr, rw_error_t *error)
{
	request_t request = new_request(RTM_DELADDR, 0);
	append_address(&request, addr);
	return submit(&request) || errno == EADDRNOTAVAIL || errno == ENODEV ||
	       rw_fail(error, "cannot remove an address from " RW_LEASE_INTERFACE ": %m");
}

#include "netdev.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/ethtool.h>
#include <linux/if_tun.h>
#include <linux/sockios.h>

static bool control(const char *name, unsigned long operation, struct ifreq *request)
{
	snprintf(request->ifr_name, sizeof(request->ifr_name), "%s", name);
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		return false;
	}
	bool done = ioctl(fd, operation, request) == 0;
	int cause = errno;
	close(fd);
	errno = cause;
	return done;
}

bool rw_netdev_check(const char *name, rw_error_t *error)
{
	struct ifreq request = {0};
	if (strlen(name) >= IFNAMSIZ || !control(name, SIOCGIFHWADDR, &request)) {
		return rw_fail(error, "no such interface; `ip link` lists them");
	}
	if (request.ifr_hwaddr.sa_family != ARPHRD_ETHER) {
		return rw_fail(error, "not an Ethernet interface; it needs no port to be served");
	}
	if (!control(name, SIOCGIFFLAGS, &request) || !(request.ifr_flags & IFF_UP)) {
		return rw_fail(error, "the interface is down; run `ip link set %s up`", name);
	}
	return true;
}

size_t rw_netdev_rx_queues(const char *name, size_t *combined)
{
	struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
	struct ifreq request = {.ifr_data = (char *)&channels};
	bool known = control(name, SIOCETHTOOL, &request);
	*combined = known ? channels.combined_count : 0;
	return known ? RW_MAX(*combined + channels.rx_count, 1U) : 1;
}

static bool has_flag(unsigned ifindex, int flag)
{
	char name[IF_NAMESIZE];
	struct ifreq request = {0};
	return if_indextoname(ifindex, name) != NULL && control(name, SIOCGIFFLAGS, &request) &&
	       (request.ifr_flags & flag);
}

bool rw_netdev_is_promiscuous(unsigned ifindex)
{
	return has_flag(ifindex, IFF_PROMISC);
}

bool rw_netdev_is_running(unsigned ifindex)
{
	return has_flag(ifindex, IFF_RUNNING);
}

size_t rw_netdev_uppers(unsigned ifindex, unsigned *uppers, size_t capacity)
{
	char name[IF_NAMESIZE];
	if (if_indextoname(ifindex, name) == NULL) {
		return 0;
	}
	char pattern[sizeof("/sys/class/net//upper_*") + IF_NAMESIZE];
	size_t prefix =
		(size_t)snprintf(pattern, sizeof(pattern), "/sys/class/net/%s/upper_*", name) - 1;
	glob_t found;
	if (glob(pattern, GLOB_NOESCAPE, NULL, &found) != 0) {
		return 0;
	}
	size_t count = RW_MIN(found.gl_pathc, capacity);
	for (size_t i = 0; i < count; i++) {
		uppers[i] = if_nametoindex(found.gl_pathv[i] + prefix);
	}
	globfree(&found);
	return count;
}

static bool bring_up(const char *name, const uint8_t mac[RW_MAC_SIZE])
{
	struct ifreq request = {.ifr_hwaddr.sa_family = ARPHRD_ETHER};
	memcpy(request.ifr_hwaddr.sa_data, mac, RW_MAC_SIZE);
	if (!control(name, SIOCSIFHWADDR, &request) || !control(name, SIOCGIFFLAGS, &request)) {
		return false;
	}
	request.ifr_flags |= IFF_UP;
	return control(name, SIOCSIFFLAGS, &request);
}

static const char *tap_advice(int cause)
{
	if (cause == EPERM || cause == EACCES) {
		return "it needs root or CAP_NET_ADMIN";
	}
	return cause == ENOENT ? "run `modprobe tun`" : "choose a name that is not in use";
}

int rw_netdev_open_tap(const char *name, const uint8_t mac[RW_MAC_SIZE], rw_error_t *error)
{
	if (strlen(name) >= IFNAMSIZ) {
		rw_fail(error, "kernel-interface %s: at most %d characters", name, IFNAMSIZ - 1);
		return -1;
	}
	struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI};
	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (fd >= 0 && ioctl(fd, TUNSETIFF, &request) == 0 && bring_up(request.ifr_name, mac)) {
		return fd;
	}
	rw_fail(error, "cannot make kernel-interface %s: %s; %s", name, strerror(errno),
		tap_advice(errno));
	if (fd >= 0) {
		close(fd);
	}
	return -1;
}

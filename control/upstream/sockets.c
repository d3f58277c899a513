#include "sockets.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

int rw_sockets_init(rw_sockets_t *sockets)
{
	*sockets = (rw_sockets_t){.epoll_fd = epoll_create1(EPOLL_CLOEXEC)};
	return sockets->epoll_fd < 0 ? -errno : 0;
}

static void close_spares(rw_spare_sockets_t *spares)
{
	while (spares->count > 0) {
		close(spares->fds[--spares->count]);
	}
}

void rw_sockets_free(rw_sockets_t *sockets)
{
	close_spares(&sockets->spare4);
	close_spares(&sockets->spare6);
	if (sockets->epoll_fd >= 0) {
		close(sockets->epoll_fd);
	}
	free(sockets->owners);
}

static bool is_reusable(int type, const rw_route_t *route)
{
	return type == SOCK_DGRAM && route->source.family == 0;
}

static rw_spare_sockets_t *spares_for(rw_sockets_t *sockets, const rw_route_t *route)
{
	return route->server.family == AF_INET ? &sockets->spare4 : &sockets->spare6;
}

static int make_room(rw_sockets_t *sockets, size_t fd)
{
	if (fd < sockets->owner_capacity) {
		return 0;
	}
	size_t capacity = 2 * (fd + 1);
	void **owners = reallocarray(sockets->owners, capacity, sizeof(*owners));
	if (owners == NULL) {
		return -ENOMEM;
	}
	memset(owners + sockets->owner_capacity, 0,
	       (capacity - sockets->owner_capacity) * sizeof(*owners));
	sockets->owners = owners;
	sockets->owner_capacity = capacity;
	return 0;
}

static int watch(rw_sockets_t *sockets, int operation, int fd, uint32_t events)
{
	struct epoll_event event = {.events = events, .data.fd = fd};
	return epoll_ctl(sockets->epoll_fd, operation, fd, &event) == 0 ? 0 : -errno;
}

int rw_sockets_watch_stream(rw_sockets_t *sockets, int fd, bool wants_room)
{
	return watch(sockets, EPOLL_CTL_MOD, fd, EPOLLIN | (wants_room ? EPOLLOUT : 0));
}

/* A forged ICMP "too big" that hits an open port changes the route cache, which gives the port
 * away (CVE-2021-20322). No query needs path MTU discovery. */
static void ignore_path_mtu(int fd, int family)
{
	if (family == AF_INET) {
		setsockopt(fd, IPPROTO_IP, IP_MTU_DISCOVER, &(int){IP_PMTUDISC_OMIT}, sizeof(int));
	} else {
		setsockopt(fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, &(int){IPV6_PMTUDISC_OMIT},
			   sizeof(int));
	}
}

static int prepare(rw_sockets_t *sockets, int fd, int type, const rw_route_t *route)
{
	if (type == SOCK_DGRAM) {
		ignore_path_mtu(fd, route->server.family);
	}
	if (route->source.family != 0) {
		struct sockaddr_storage source;
		socklen_t size = rw_addr_to_sockaddr(&route->source, &source);
		if (bind(fd, (struct sockaddr *)&source, size) != 0) {
			return -errno;
		}
	}
	int status = make_room(sockets, fd);
	if (status < 0) {
		return status;
	}
	return watch(sockets, EPOLL_CTL_ADD, fd, type == SOCK_DGRAM ? EPOLLIN : EPOLLOUT);
}

static int obtain(rw_sockets_t *sockets, int type, const rw_route_t *route)
{
	rw_spare_sockets_t *spares = spares_for(sockets, route);
	if (is_reusable(type, route) && spares->count > 0) {
		return spares->fds[--spares->count];
	}
	int fd = socket(route->server.family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		return -errno;
	}
	int status = prepare(sockets, fd, type, route);
	if (status < 0) {
		close(fd);
		return status;
	}
	return fd;
}

int rw_sockets_connect(rw_sockets_t *sockets, int type, const rw_route_t *route, void *owner)
{
	int fd = obtain(sockets, type, route);
	if (fd < 0) {
		return fd;
	}
	struct sockaddr_storage server;
	socklen_t size = rw_addr_to_sockaddr(&route->server, &server);
	if (connect(fd, (struct sockaddr *)&server, size) != 0 && errno != EINPROGRESS) {
		int status = -errno;
		close(fd);
		return status;
	}
	sockets->owners[fd] = owner;
	return fd;
}

/* Disconnecting gives the port back, and the next connect draws a new one at random: as good as a
 * new socket, at a fraction of the cost. No datagram or ICMP error may reach the next user. */
static bool make_fresh(int fd)
{
	struct sockaddr nowhere = {.sa_family = AF_UNSPEC};
	uint8_t byte;
	return connect(fd, &nowhere, sizeof(nowhere)) == 0 && recv(fd, &byte, 1, 0) < 0 &&
	       errno == EAGAIN;
}

void rw_sockets_release(rw_sockets_t *sockets, int type, const rw_route_t *route, int fd)
{
	sockets->owners[fd] = NULL;
	rw_spare_sockets_t *spares = spares_for(sockets, route);
	if (is_reusable(type, route) && spares->count < RW_SPARE_SOCKETS_MAX && make_fresh(fd)) {
		spares->fds[spares->count++] = fd;
	} else {
		close(fd);
	}
}

/* A packet that was in the kernel while a socket was disconnected may still land in it. */
static void drain(int fd)
{
	uint8_t byte;
	recv(fd, &byte, 1, 0);
}

size_t rw_sockets_ready(rw_sockets_t *sockets, int fds[RW_SOCKETS_BATCH])
{
	struct epoll_event events[RW_SOCKETS_BATCH];
	int event_count = epoll_wait(sockets->epoll_fd, events, RW_SOCKETS_BATCH, 0);
	size_t count = 0;
	for (int i = 0; i < event_count; i++) {
		int fd = events[i].data.fd;
		if (sockets->owners[fd] != NULL) {
			fds[count++] = fd;
		} else {
			drain(fd);
		}
	}
	return count;
}

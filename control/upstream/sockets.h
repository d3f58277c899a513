/* The sockets of one upstream, under one epoll descriptor, and who waits on each. */
#pragma once

#include "rootward/addr.h"

/* Per family. Sockets beyond it are closed after use. */
#define RW_SPARE_SOCKETS_MAX 256

typedef struct rw_spare_sockets {
	size_t count;
	int fds[RW_SPARE_SOCKETS_MAX];
} rw_spare_sockets_t;

typedef struct rw_sockets {
	int epoll_fd;
	void **owners; /* by descriptor, so that an event that comes late finds no freed owner */
	size_t owner_capacity;
	rw_spare_sockets_t spare4, spare6; /* UDP, without a port */
} rw_sockets_t;

/* The two ends of a socket. The source has family 0 where the kernel chooses. */
typedef struct rw_route {
	rw_addr_t source;
	rw_addr_t server;
} rw_route_t;

/* Those that return an int return a negative errno on failure. */
int rw_sockets_init(rw_sockets_t *sockets);
void rw_sockets_free(rw_sockets_t *sockets);

/* A watched, non-blocking socket from a random port, connected or connecting. */
int rw_sockets_connect(rw_sockets_t *sockets, int type, const rw_route_t *route, void *owner);
void rw_sockets_release(rw_sockets_t *sockets, int type, const rw_route_t *route, int fd);
/* A stream is first watched for room to write. From now on it is for input, and maybe for both. */
int rw_sockets_watch_stream(rw_sockets_t *sockets, int fd, bool wants_room);

#define RW_SOCKETS_BATCH 64
/* Does not wait. Returns how many descriptors are ready. */
size_t rw_sockets_ready(rw_sockets_t *sockets, int fds[RW_SOCKETS_BATCH]);

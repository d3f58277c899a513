/* The control socket's place in the file system. Any thread. */
#pragma once

#include <sys/stat.h>
#include <sys/un.h>

#include "rootward/error.h"

typedef struct rw_endpoint {
	struct sockaddr_un address;
	struct stat file; /* tells our socket from one that has replaced it */
} rw_endpoint_t;

/* Both return a descriptor that the caller owns, or -1. */
int rw_endpoint_listen(rw_endpoint_t *endpoint, const char *path, rw_error_t *error);
/* Every wait on this socket gives up after `timeout_s`. */
int rw_endpoint_connect(const char *path, unsigned timeout_s, rw_error_t *error);

/* Only after a successful rw_endpoint_listen, and before its descriptor is closed. */
void rw_endpoint_remove(const rw_endpoint_t *endpoint);

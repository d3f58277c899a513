/* A Frame Streams connection to a dnstap collector. It belongs to the writer thread, whose calls
 * wait for a slow collector until `give_up_us`. */
#pragma once

#include <sys/uio.h>

#include "rootward/error.h"

typedef struct rw_collector {
	uint64_t give_up_us;	     /* by rw_clock_us; any thread may lower it */
	struct fstrm_writer *writer; /* NULL while it is closed */
	int fd;
	int fault; /* the errno that ended the connection, or 0 */
} rw_collector_t;

/* After a failure of either, it is closed. */
bool rw_collector_open(rw_collector_t *collector, const char *path, rw_error_t *error);
bool rw_collector_write(rw_collector_t *collector, const struct iovec *frames, size_t count,
			rw_error_t *error);
/* Ends the stream in good order, if it is open. */
void rw_collector_close(rw_collector_t *collector);

/* One poll loop: its lanes, and its kernel sockets for the queries that no port carries. The main
 * thread makes every call. */
#pragma once

#include "port.h"

typedef struct rw_poller rw_poller_t;

/* For worker `index`. The queues of all ports are dealt out in turn, and it takes its share. The
 * ports outlive it. */
rw_poller_t *rw_poller_new(const rw_workers_setup_t *setup, size_t index, rw_port_t *const *ports,
			   rw_error_t *error);
bool rw_poller_start(rw_poller_t *poller, rw_error_t *error);
/* Adds what its lanes on this port have dropped. */
void rw_poller_add_drops(const rw_poller_t *poller, const rw_port_t *port,
			 rw_counter_t drops[RW_DROPS]);
/* Stops the thread first, if it runs. */
void rw_poller_free(rw_poller_t *poller);

/* The DPDK devices under a port. The main thread calls. */
#pragma once

#include "port.h"

/* A full receive ring and a full transmit ring (AF_XDP's fill ring alone takes 2048), the loop's
 * cache, and bursts in flight. A pool is best sized one under a power of two. */
#define RW_QUEUE_MBUFS 4095

/* Probes the device, adds it to the port and starts it with `queues` queue pairs, or as many as it
 * has. A device that a kernel interface feeds is given all it has, as frames come on every one.
 * `mac` may be NULL. After a failure the caller closes the port's devices. */
bool rw_ethdev_add(rw_port_t *port, const char *devargs, size_t queues, const uint8_t *mac,
		   rw_error_t *error);
/* Whether the port's device is known to be on another NUMA node than the core. */
bool rw_ethdev_is_far_from(const rw_port_t *port, unsigned core);
void rw_ethdev_close_all(rw_port_t *port);

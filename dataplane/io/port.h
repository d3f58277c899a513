/* One entry of `dataplane.ports`, with its DPDK devices started. The main thread opens and closes
 * it. In between it does not change, and each of its queues belongs to one poll loop. */
#pragma once

#include "eal.h"
#include "frame.h"
#include "xdp.h"

typedef struct rw_queue {
	struct rte_mempool *pool;
	uint16_t device; /* DPDK's port ID */
	uint16_t index;	 /* within that device */
	int fd;		 /* readable when frames wait, or -1 */
} rw_queue_t;

typedef struct rw_port {
	rw_framing_t framing;
	const char *driver;
	bool shared;	     /* the kernel gets for itself whatever is not ours */
	bool promiscuous;    /* set by us */
	unsigned overlapped; /* the index of an interface where the kernel sees our queries too */
	unsigned ifindex;    /* of its kernel interface, or 0 for a device */
	int tap;	     /* the way to the kernel, or -1 */
	rw_xdp_t *xdp;
	size_t device_count;
	uint16_t devices[RW_QUEUES_MAX];
	size_t queue_count;
	rw_queue_t queues[RW_QUEUES_MAX];
} rw_port_t;

/* What can be found wrong before DPDK starts. */
bool rw_port_check(const rw_port_setup_t *setup, rw_error_t *error);
/* The most packet buffers that the port will need. */
size_t rw_port_mbufs(const rw_port_setup_t *setup, size_t workers);

/* Opens `setup->ports[index]`. */
rw_port_t *rw_port_open(rw_eal_t *eal, const rw_workers_setup_t *setup, size_t index,
			rw_error_t *error);
void rw_port_close(rw_port_t *port);
/* All but the drops. */
void rw_port_read_stats(const rw_port_t *port, rw_port_stats_t *stats);

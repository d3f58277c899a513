/* Our XDP filter on one interface. The main thread calls.
 *
 * DPDK's driver insists on attaching a program itself, in a way that outlives the process. So it is
 * given the filter as a placeholder, which is taken off again. The real one is attached through a
 * BPF link, which nobody else can detach and which the kernel removes when the process ends. */
#pragma once

#include "endpoints.h"
#include "rootward/error.h"

typedef struct rw_xdp rw_xdp_t;

/* Loads the filter. Fails if the kernel refuses it, or if the interface has another's program. */
rw_xdp_t *rw_xdp_new(unsigned ifindex, const rw_endpoints_t *endpoints, rw_error_t *error);
/* After the driver has closed: it detaches whatever it can, and cannot while our link is there. */
void rw_xdp_free(rw_xdp_t *xdp);

/* The file name of the placeholder, for the driver's `xdp_prog` argument. */
const char *rw_xdp_placeholder(const rw_xdp_t *xdp);
/* Right after the driver has attached it. */
bool rw_xdp_detach_placeholder(rw_xdp_t *xdp, rw_error_t *error);

bool rw_xdp_add_socket(rw_xdp_t *xdp, uint32_t queue, int fd, rw_error_t *error);
bool rw_xdp_attach(rw_xdp_t *xdp, rw_error_t *error);

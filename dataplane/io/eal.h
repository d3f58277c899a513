/* DPDK's environment, started with no help from the operator. The main thread calls, once. */
#pragma once

#include "rootward/workers.h"

typedef struct rw_eal rw_eal_t;

/* Sets memory aside for `mbufs` packet buffers. */
rw_eal_t *rw_eal_open(const rw_workers_setup_t *setup, size_t mbufs, rw_error_t *error);
void rw_eal_close(rw_eal_t *eal);

/* DPDK's log is held back. This adds what it said since the last call to the error, if one is
 * given, and forgets it. Returns false. */
bool rw_eal_explain(rw_eal_t *eal, rw_error_t *error);
/* Before the poll loops start: a driver must not log from them, unless the operator asked. */
void rw_eal_silence(rw_eal_t *eal);

bool rw_device_is_pci(const char *devargs);

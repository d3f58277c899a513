/* Workers on DPDK ports: the environment, then the ports, then a poll loop for each worker. */
#include <stdlib.h>

#include "poller.h"

typedef struct dpdk_workers {
	rw_workers_t operations;
	rw_eal_t *eal;
	rw_port_t *ports[RW_PORTS_MAX];
	rw_poller_t *pollers[RW_WORKERS_MAX];
} dpdk_workers_t;

static bool start_workers(rw_workers_t *operations, rw_error_t *error)
{
	dpdk_workers_t *workers = RW_CONTAINER_OF(operations, dpdk_workers_t, operations);
	rw_eal_silence(workers->eal);
	for (size_t i = 0; i < RW_WORKERS_MAX && workers->pollers[i] != NULL; i++) {
		if (!rw_poller_start(workers->pollers[i], error)) {
			return false;
		}
	}
	return true;
}

static void close_workers(rw_workers_t *operations)
{
	dpdk_workers_t *workers = RW_CONTAINER_OF(operations, dpdk_workers_t, operations);
	for (size_t i = 0; i < RW_WORKERS_MAX; i++) {
		rw_poller_free(workers->pollers[i]);
	}
	for (size_t i = 0; i < RW_PORTS_MAX; i++) {
		rw_port_close(workers->ports[i]);
	}
	rw_eal_close(workers->eal);
	free(workers);
}

static const char *port_driver(const rw_workers_t *operations, size_t index)
{
	const dpdk_workers_t *workers = RW_CONTAINER_OF(operations, dpdk_workers_t, operations);
	if (index >= RW_PORTS_MAX || workers->ports[index] == NULL) {
		return NULL;
	}
	return workers->ports[index]->driver;
}

static void read_port(const rw_workers_t *operations, size_t index, rw_port_stats_t *stats)
{
	const dpdk_workers_t *workers = RW_CONTAINER_OF(operations, dpdk_workers_t, operations);
	rw_port_read_stats(workers->ports[index], stats);
	for (size_t i = 0; i < RW_WORKERS_MAX && workers->pollers[i] != NULL; i++) {
		rw_poller_add_drops(workers->pollers[i], workers->ports[index], stats->drops);
	}
}

static bool open_ports(dpdk_workers_t *workers, const rw_workers_setup_t *setup, rw_error_t *error)
{
	size_t mbufs = 0;
	for (size_t i = 0; i < setup->port_count; i++) {
		if (!rw_port_check(&setup->ports[i], error)) {
			return false;
		}
		mbufs += rw_port_mbufs(&setup->ports[i], setup->count);
	}
	workers->eal = rw_eal_open(setup, mbufs, error);
	if (workers->eal == NULL) {
		return false;
	}
	for (size_t i = 0; i < setup->port_count; i++) {
		workers->ports[i] = rw_port_open(workers->eal, setup, i, error);
		if (workers->ports[i] == NULL) {
			return false;
		}
	}
	return true;
}

static bool open_pollers(dpdk_workers_t *workers, const rw_workers_setup_t *setup,
			 rw_error_t *error)
{
	for (size_t i = 0; i < setup->count; i++) {
		workers->pollers[i] = rw_poller_new(setup, i, workers->ports, error);
		if (workers->pollers[i] == NULL) {
			return false;
		}
	}
	return true;
}

rw_workers_t *rw_workers_open_dpdk(const rw_workers_setup_t *setup, rw_error_t *error)
{
	if (setup->count > RW_WORKERS_MAX || setup->port_count > RW_PORTS_MAX) {
		rw_fail(error, "at most %d workers and %d ports", RW_WORKERS_MAX, RW_PORTS_MAX);
		return NULL;
	}
	dpdk_workers_t *workers = calloc(1, sizeof(*workers));
	if (workers == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	workers->operations = (rw_workers_t){start_workers, close_workers, port_driver, read_port};
	if (!open_ports(workers, setup, error) || !open_pollers(workers, setup, error)) {
		close_workers(&workers->operations);
		return NULL;
	}
	return &workers->operations;
}

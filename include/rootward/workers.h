/* The poll loops that answer UDP, on DPDK ports or on kernel sockets. The main thread calls. */
#pragma once

#include "rootward/layer.h"
#include "rootward/respond.h"

RW_LAYER(RW_LAYER_IO);

#define RW_WORKERS_MAX 64
#define RW_PORTS_MAX 8
#define RW_LISTEN_MAX 32

/* Exactly one of `interface` and `device` is set. */
typedef struct rw_port_setup {
	const char *interface;
	const char *device;
	const char *kernel_interface; /* or NULL */
	bool has_mac;
	uint8_t mac[6];
	enum rw_port_driver { RW_DRIVER_AUTO, RW_DRIVER_AF_XDP, RW_DRIVER_AF_PACKET } driver;
} rw_port_setup_t;

/* The tables, hand-off and counters outlive the workers; the rest is needed only during open. */
typedef struct rw_workers_setup {
	const rw_tables_t *tables;
	rw_handoff_t *handoff; /* worker i uses front i */
	rw_traffic_t *traffic; /* and traffic[i] */
	size_t count;
	const unsigned *cores; /* one for each worker, or NULL to leave them unpinned */
	const rw_addr_t *listen;
	size_t listen_count;
	const rw_port_setup_t *ports;
	size_t port_count;
	const char *const *eal;
	size_t eal_count;
	/* Tells the operator of a choice made while opening, such as a fallback. */
	void (*notice)(const char *text);
} rw_workers_setup_t;

/* The device's own counters, and what the poll loops dropped of its frames before they were DNS
 * messages or after they were replies. */
typedef struct rw_port_stats {
	uint64_t link_up;     /* 0 or 1 */
	uint64_t link_losses; /* left to the caller, who watches over time */
	uint64_t rx_packets, rx_bytes, rx_missed, rx_errors, rx_no_buffer;
	uint64_t tx_packets, tx_bytes, tx_errors;
	rw_counter_t drops[RW_DROPS];
} rw_port_stats_t;

/* Both kinds of workers start with this table of operations. */
typedef struct rw_workers rw_workers_t;
struct rw_workers {
	bool (*start)(rw_workers_t *workers, rw_error_t *error);
	/* Stops the threads if they run, undoes all that open did, and frees. */
	void (*close)(rw_workers_t *workers);
	/* What carries port `index`: "af_xdp", "af_packet" or a PMD's name. NULL past the end. */
	const char *(*port_driver)(const rw_workers_t *workers, size_t index);
	/* For a port that was set up, so NULL with kernel sockets. */
	void (*read_port)(const rw_workers_t *workers, size_t index, rw_port_stats_t *stats);
};

/* Opening needs privileges and starts no worker. DPDK can be opened once in a process. Its workers
 * also serve, through kernel sockets, the listen addresses that no port can carry (loopback). */
rw_workers_t *rw_workers_open_dpdk(const rw_workers_setup_t *setup, rw_error_t *error);
rw_workers_t *rw_workers_open_sockets(const rw_workers_setup_t *setup, rw_error_t *error);

#include "port.h"

#include <errno.h>
#include <net/if.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_eal.h>

#include "ethdev.h"
#include "netdev.h"
#include "packet_filter.h"

#define DEVARGS_MAX 160
#define PACKET_RING_FRAMES 2048 /* the driver's own 512 overflow when a loop loses its core */
#define SPARE_QUEUES 8		/* a device's arguments may ask for more than there are loops */

typedef struct opening {
	rw_port_t *port;
	rw_eal_t *eal;
	const rw_workers_setup_t *workers;
	const rw_port_setup_t *setup;
	size_t index;
} opening_t;

static const char *name_of(const rw_port_setup_t *setup)
{
	return setup->interface != NULL ? setup->interface : setup->device;
}

RW_PRINTF(2, 3) static void notice(const opening_t *opening, const char *format, ...)
{
	if (opening->workers->notice == NULL) {
		return;
	}
	rw_error_t note;
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(note.text, sizeof(note.text), format, arguments);
	va_end(arguments);
	rw_fail_within(&note, "port %s", name_of(opening->setup));
	opening->workers->notice(note.text);
}

static bool may_use_raw_frames(rw_error_t *error)
{
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	if (fd >= 0) {
		close(fd);
	}
	return fd >= 0 || errno != EPERM ||
	       rw_fail(error, "no permission; run as root, grant CAP_NET_RAW, CAP_NET_ADMIN, "
			      "CAP_BPF and CAP_IPC_LOCK, or set `io: sockets`");
}

bool rw_port_check(const rw_port_setup_t *setup, rw_error_t *error)
{
	if (setup->interface == NULL ||
	    (rw_netdev_check(setup->interface, error) && may_use_raw_frames(error))) {
		return true;
	}
	return rw_fail_within(error, "port %s", setup->interface);
}

size_t rw_port_mbufs(const rw_port_setup_t *setup, size_t workers)
{
	size_t combined;
	size_t queues = setup->interface != NULL ? rw_netdev_rx_queues(setup->interface, &combined)
						 : SPARE_QUEUES;
	return RW_MIN(RW_MAX(queues, workers), RW_QUEUES_MAX) * RW_QUEUE_MBUFS;
}

/* One DPDK device takes all the queues that the interface calls combined. Each other queue, as on a
 * veth, needs a device of its own. */
static bool add_xdp_device(const opening_t *opening, size_t queues, rw_error_t *error)
{
	rw_port_t *port = opening->port;
	char devargs[DEVARGS_MAX];
	snprintf(devargs, sizeof(devargs),
		 "net_af_xdp_rw%zu_%zu,iface=%s,start_queue=%zu,queue_count=%zu,xdp_prog=%s",
		 opening->index, port->queue_count, opening->setup->interface, port->queue_count,
		 queues, rw_xdp_placeholder(port->xdp));
	if (!rw_ethdev_add(port, devargs, queues, NULL, error)) {
		return rw_fail_within(error, "it needs CAP_IPC_LOCK, an MTU under 3000 and queues "
					     "that no other AF_XDP socket holds");
	}
	return rw_xdp_detach_placeholder(port->xdp, error);
}

static bool open_af_xdp(const opening_t *opening, rw_error_t *error)
{
	rw_port_t *port = opening->port;
	const char *interface = opening->setup->interface;
	size_t combined;
	size_t queues = rw_netdev_rx_queues(interface, &combined);
	port->xdp = rw_xdp_new(if_nametoindex(interface), &port->framing.endpoints, error);
	if (port->xdp == NULL) {
		return false;
	}
	while (port->queue_count < queues) {
		if (!add_xdp_device(opening, port->queue_count < combined ? combined : 1, error)) {
			return false;
		}
	}
	for (uint32_t i = 0; i < queues; i++) {
		if (!rw_xdp_add_socket(port->xdp, i, port->queues[i].fd, error)) {
			return false;
		}
	}
	port->driver = "af_xdp";
	return rw_xdp_attach(port->xdp, error);
}

static bool open_af_packet(const opening_t *opening, rw_error_t *error)
{
	char devargs[DEVARGS_MAX];
	snprintf(devargs, sizeof(devargs), "net_af_packet_rw%zu,iface=%s,qpairs=%zu,framecnt=%d",
		 opening->index, opening->setup->interface, opening->workers->count,
		 PACKET_RING_FRAMES);
	if (!rw_ethdev_add(opening->port, devargs, opening->workers->count, NULL, error)) {
		return rw_fail_within(error, "AF_PACKET needs CAP_NET_ADMIN, and CAP_IPC_LOCK or 8 "
					     "MiB of `ulimit -l` for each worker");
	}
	opening->port->driver = "af_packet";
	return true;
}

static void close_devices(rw_port_t *port)
{
	rw_ethdev_close_all(port);
	rw_xdp_free(port->xdp);
	port->xdp = NULL;
}

static bool open_interface(const opening_t *opening, rw_error_t *error)
{
	rw_port_t *port = opening->port;
	port->shared = true;
	port->ifindex = if_nametoindex(opening->setup->interface);
	rw_endpoints_init(&port->framing.endpoints, opening->workers->listen,
			  opening->workers->listen_count, RW_WILDCARD_HOST);
	if (opening->setup->driver == RW_DRIVER_AF_PACKET) {
		return open_af_packet(opening, error);
	}
	if (open_af_xdp(opening, error)) {
		return true;
	}
	if (opening->setup->driver == RW_DRIVER_AF_XDP) {
		return rw_fail_within(error, "no AF_XDP");
	}
	rw_eal_explain(opening->eal, error);
	notice(opening, "using AF_PACKET, which is slower than AF_XDP: %s", error->text);
	close_devices(port);
	rw_eal_explain(opening->eal, NULL);
	return open_af_packet(opening, error);
}

static bool open_device(const opening_t *opening, rw_error_t *error)
{
	rw_port_t *port = opening->port;
	const rw_port_setup_t *setup = opening->setup;
	bool has_kernel = setup->kernel_interface != NULL;
	port->framing.verify_udp = true;
	rw_endpoints_init(&port->framing.endpoints, opening->workers->listen,
			  opening->workers->listen_count,
			  has_kernel ? RW_WILDCARD_NOTHING : RW_WILDCARD_ANY);
	if (!rw_ethdev_add(port, setup->device, opening->workers->count,
			   setup->has_mac ? setup->mac : NULL, error)) {
		return false;
	}
	if (has_kernel) {
		port->tap = rw_netdev_open_tap(setup->kernel_interface, port->framing.mac, error);
	}
	return !has_kernel || port->tap >= 0;
}

static bool filter_queues(const rw_port_t *port, rw_error_t *error)
{
	for (size_t i = 0; port->overlapped != 0 && i < port->queue_count; i++) {
		if (!rw_packet_filter_port(port->queues[i].fd, &port->framing.endpoints,
					   port->shared, error)) {
			return false;
		}
	}
	return true;
}

static void advise_on_hardware(const opening_t *opening)
{
	if (!rte_eal_has_hugepages()) {
		notice(opening, "no huge pages are in use, which slows DMA; raise vm.nr_hugepages");
	}
	const unsigned *cores = opening->workers->cores;
	for (size_t i = 0; cores != NULL && i < opening->workers->count; i++) {
		if (rw_ethdev_is_far_from(opening->port, cores[i])) {
			notice(opening, "core %u is on another NUMA node, which is slower",
			       cores[i]);
			return;
		}
	}
}

static void give_advice(const opening_t *opening)
{
	const rw_port_t *port = opening->port;
	size_t workers = opening->workers->count;
	if (port->framing.endpoints.count == 0) {
		notice(opening, "it has no address to answer on; name one in `listen`");
	}
	if (port->queue_count < workers) {
		notice(opening, "only %zu of %zu workers have a queue on it; %s", port->queue_count,
		       workers,
		       port->shared ? "add queues with `ethtool -L`"
				    : "lower `workers`, or give the device more queues");
	}
	if (opening->setup->device != NULL && rw_device_is_pci(opening->setup->device)) {
		advise_on_hardware(opening);
	}
}

rw_port_t *rw_port_open(rw_eal_t *eal, const rw_workers_setup_t *setup, size_t index,
			rw_error_t *error)
{
	rw_port_t *port = calloc(1, sizeof(*port));
	if (port == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	port->tap = -1;
	const opening_t opening = {port, eal, setup, &setup->ports[index], index};
	bool opened = opening.setup->interface != NULL ? open_interface(&opening, error)
						       : open_device(&opening, error);
	if (!opened || !filter_queues(port, error)) {
		rw_eal_explain(eal, error);
		rw_fail_within(error, "port %s", name_of(opening.setup));
		rw_port_close(port);
		return NULL;
	}
	give_advice(&opening);
	return port;
}

void rw_port_close(rw_port_t *port)
{
	if (port == NULL) {
		return;
	}
	close_devices(port);
	if (port->tap >= 0) {
		close(port->tap);
	}
	free(port);
}

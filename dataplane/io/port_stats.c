#include <rte_ethdev.h>

#include "netdev.h"
#include "port.h"

/* The drivers for kernel interfaces always say "up", so there the kernel is asked. */
static bool has_link(const rw_port_t *port)
{
	if (port->ifindex != 0) {
		return rw_netdev_is_running(port->ifindex);
	}
	struct rte_eth_link link;
	return rte_eth_link_get_nowait(port->devices[0], &link) == 0 &&
	       link.link_status == RTE_ETH_LINK_UP;
}

void rw_port_read_stats(const rw_port_t *port, rw_port_stats_t *stats)
{
	*stats = (rw_port_stats_t){.link_up = has_link(port)};
	for (size_t i = 0; i < port->device_count; i++) {
		struct rte_eth_stats device;
		if (rte_eth_stats_get(port->devices[i], &device) != 0) {
			continue;
		}
		stats->rx_packets += device.ipackets;
		stats->rx_bytes += device.ibytes;
		stats->rx_missed += device.imissed;
		stats->rx_errors += device.ierrors;
		stats->rx_no_buffer += device.rx_nombuf;
		stats->tx_packets += device.opackets;
		stats->tx_bytes += device.obytes;
		stats->tx_errors += device.oerrors;
	}
}

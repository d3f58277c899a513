#include "ethdev.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_dev.h>
#include <rte_ethdev.h>

#include "neighbour.h"
#include "netdev.h"

#define RX_DESCRIPTORS 2048 /* what may arrive during a short sleep */
#define TX_DESCRIPTORS 1024
#define POOL_CACHE 256
#define SOCKETS_MAX (RW_PORTS_MAX * RW_QUEUES_MAX)
#define TX_CHECKSUMS (RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_UDP_CKSUM)
/* Some NICs put all of a protocol that is not named on queue 0, and TCP has a budget per queue. */
#define HASHED (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP)

/* Two threads have a cache, which may grow by half: the loop, and the one that filled the ring. */
_Static_assert(RX_DESCRIPTORS + TX_DESCRIPTORS + 3 * POOL_CACHE + 3 * RW_BURST_MAX <=
		       RW_QUEUE_MBUFS,
	       "a pool must outlast full rings, full caches and the bursts in flight");

/* The AF_XDP and AF_PACKET sockets of the process, in the order in which they were first seen. */
typedef struct sockets {
	int fds[SOCKETS_MAX];
	size_t count;
} sockets_t;

typedef struct device {
	rw_port_t *port;
	uint16_t id;
	uint16_t queues;
	struct rte_eth_dev_info info;
	sockets_t sockets;
} device_t;

static bool is_new_frame_socket(const sockets_t *sockets, int fd)
{
	for (size_t i = 0; i < sockets->count; i++) {
		if (sockets->fds[i] == fd) {
			return false;
		}
	}
	int family;
	return getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &(socklen_t){sizeof(family)}) == 0 &&
	       (family == AF_XDP || family == AF_PACKET);
}

/* The drivers keep their sockets to themselves, and we need them to sleep on and to filter. So we
 * watch them appear: one for each queue, in order. */
static void notice_sockets(sockets_t *sockets)
{
	DIR *folder = opendir("/proc/self/fd");
	if (folder == NULL) {
		return;
	}
	const struct dirent *entry;
	while (sockets->count < SOCKETS_MAX && (entry = readdir(folder)) != NULL) {
		int fd = (int)strtol(entry->d_name, NULL, 10);
		if (is_new_frame_socket(sockets, fd)) {
			sockets->fds[sockets->count++] = fd;
		}
	}
	closedir(folder);
}

static bool check(int status, const char *action, rw_error_t *error)
{
	return status >= 0 || rw_fail(error, "cannot %s: %s", action, rte_strerror(-status));
}

static uint16_t find(const char *devargs)
{
	char name[RTE_DEV_NAME_MAX_LEN];
	snprintf(name, sizeof(name), "%.*s", (int)strcspn(devargs, ","), devargs);
	struct rte_dev_iterator iterator;
	if (rte_eth_iterator_init(&iterator, name) != 0) {
		return RTE_MAX_ETHPORTS;
	}
	uint16_t id = rte_eth_iterator_next(&iterator);
	if (id != RTE_MAX_ETHPORTS) {
		rte_eth_iterator_cleanup(&iterator);
	}
	return id;
}

static const char *probe_advice(const char *devargs)
{
	if (!rw_device_is_pci(devargs)) {
		return "check its arguments, its librte-net driver and privileges";
	}
	return "install its librte-net driver, and bind it with `dpdk-devbind.py --bind=vfio-pci "
	       "ADDRESS` (mlx4 and mlx5 keep their kernel driver); it needs CAP_IPC_LOCK, and "
	       "without an IOMMU huge pages and CAP_SYS_ADMIN";
}

/* EAL has probed PCI devices already. Owning a device keeps a second port from naming it too. */
static bool probe(device_t *device, const char *devargs, rw_error_t *error)
{
	device->id = find(devargs);
	if (device->id == RTE_MAX_ETHPORTS && rte_dev_probe(devargs) == 0) {
		device->id = find(devargs);
	}
	if (device->id == RTE_MAX_ETHPORTS) {
		return rw_fail(error, "DPDK cannot open the device; %s", probe_advice(devargs));
	}
	struct rte_eth_dev_owner owner = {.name = "rootward"};
	if (rte_eth_dev_owner_new(&owner.id) != 0 ||
	    rte_eth_dev_owner_set(device->id, &owner) != 0) {
		return rw_fail(error, "another port uses this device; give each its own name");
	}
	device->port->devices[device->port->device_count++] = device->id;
	return check(rte_eth_dev_info_get(device->id, &device->info), "query the device", error);
}

static bool has_driver(const device_t *device, const char *driver)
{
	return device->info.driver_name != NULL && strcmp(device->info.driver_name, driver) == 0;
}

static bool configure(device_t *device, size_t wanted, rw_error_t *error)
{
	const struct rte_eth_dev_info *info = &device->info;
	size_t queues = RW_MIN(info->max_rx_queues, info->max_tx_queues);
	if (!has_driver(device, "net_af_packet") && !has_driver(device, "net_af_xdp")) {
		queues = RW_MIN(queues, wanted);
	}
	if (device->port->queue_count + queues > RW_QUEUES_MAX) {
		return rw_fail(error, "a port has at most %d queues", RW_QUEUES_MAX);
	}
	device->queues = (uint16_t)queues;
	struct rte_eth_conf conf = {0};
	uint64_t hashed = info->flow_type_rss_offloads & HASHED;
	if (queues > 1 && hashed != 0) {
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf.rx_adv_conf.rss_conf.rss_hf = hashed;
	}
	device->port->framing.offload_sums = (info->tx_offload_capa & TX_CHECKSUMS) == TX_CHECKSUMS;
	conf.txmode.offloads = device->port->framing.offload_sums ? TX_CHECKSUMS : 0;
	return check(rte_eth_dev_configure(device->id, device->queues, device->queues, &conf),
		     "configure the device", error);
}

/* Near the device if there is memory there. */
static struct rte_mempool *make_pool(uint16_t id, uint16_t index)
{
	char name[RTE_MEMPOOL_NAMESIZE];
	snprintf(name, sizeof(name), "rw_%u_%u", id, index);
	const int nodes[] = {rte_eth_dev_socket_id(id), SOCKET_ID_ANY};
	struct rte_mempool *pool = NULL;
	for (size_t i = 0; pool == NULL && i < RW_COUNT_OF(nodes); i++) {
		pool = rte_pktmbuf_pool_create(name, RW_QUEUE_MBUFS, POOL_CACHE, 0,
					       RTE_MBUF_DEFAULT_BUF_SIZE, nodes[i]);
	}
	return pool;
}

static bool add_queue(device_t *device, uint16_t index, rw_error_t *error)
{
	struct rte_mempool *pool = make_pool(device->id, index);
	if (pool == NULL) {
		return rw_fail(error,
			       "no memory for packet buffers: %s; add huge pages, or give more "
			       "with `eal: [-m, MEGABYTES]`",
			       rte_strerror(rte_errno));
	}
	rw_port_t *port = device->port;
	port->queues[port->queue_count++] = (rw_queue_t){pool, device->id, index, -1};
	/* vmxnet3 fills two rings of the size that it is given, which would empty the pool. */
	uint16_t rx = has_driver(device, "net_vmxnet3") ? RX_DESCRIPTORS / 2 : RX_DESCRIPTORS;
	uint16_t tx = TX_DESCRIPTORS;
	/* By default, one full ring makes some NICs hold back the frames of every queue. */
	struct rte_eth_rxconf receive = device->info.default_rxconf;
	receive.rx_drop_en |= device->queues > 1;
	unsigned node = (unsigned)pool->socket_id;
	return check(rte_eth_dev_adjust_nb_rx_tx_desc(device->id, &rx, &tx), "size the rings",
		     error) &&
	       check(rte_eth_rx_queue_setup(device->id, index, rx, node, &receive, pool),
		     "set up a receive queue", error) &&
	       check(rte_eth_tx_queue_setup(device->id, index, tx, node, NULL),
		     "set up a transmit queue", error);
}

/* A device without the switch filters nothing. */
static bool receive_all(device_t *device, rw_error_t *error)
{
	if (rw_netdev_is_promiscuous(device->info.if_index)) {
		return true;
	}
	int status = rte_eth_promiscuous_enable(device->id);
	device->port->promiscuous = status == 0;
	return status == -ENOTSUP || check(status, "receive frames for `mac`", error);
}

/* A kernel interface under the device keeps its address, so that its stack ignores our frames. */
static bool set_mac(device_t *device, const uint8_t *mac, rw_error_t *error)
{
	rw_port_t *port = device->port;
	struct rte_ether_addr address;
	if (!check(rte_eth_macaddr_get(device->id, &address), "read the MAC address", error)) {
		return false;
	}
	bool borrowed = device->info.if_index != 0;
	memcpy(port->framing.other_mac, borrowed || mac == NULL ? address.addr_bytes : mac,
	       RW_MAC_SIZE);
	if (mac != NULL && memcmp(mac, address.addr_bytes, RW_MAC_SIZE) != 0) {
		memcpy(address.addr_bytes, mac, RW_MAC_SIZE);
		bool is_set =
			!borrowed && rte_eth_dev_default_mac_addr_set(device->id, &address) == 0;
		if (!is_set && !receive_all(device, error)) {
			return false;
		}
	}
	memcpy(port->framing.mac, address.addr_bytes, RW_MAC_SIZE);
	port->framing.check_mac = !port->shared && (borrowed || port->promiscuous);
	return true;
}

/* For neighbour discovery. A virtual function that its host does not trust is denied all multicast,
 * at times silently, but may name groups. A device with neither switch filters nothing. */
static void join_groups(const device_t *device)
{
	uint8_t macs[RW_NEIGHBOUR_GROUPS_MAX][RW_MAC_SIZE];
	size_t count = rw_neighbour_groups(&device->port->framing, macs);
	struct rte_ether_addr groups[RW_NEIGHBOUR_GROUPS_MAX];
	for (size_t i = 0; i < count; i++) {
		memcpy(groups[i].addr_bytes, macs[i], RW_MAC_SIZE);
	}
	rte_eth_dev_set_mc_addr_list(device->id, groups, (uint32_t)count);
	rte_eth_allmulticast_enable(device->id);
}

static bool start(device_t *device, const uint8_t *mac, rw_error_t *error)
{
	/* Starting would take a kernel interface out of the mode that the operator put it in. */
	if (rw_netdev_is_promiscuous(device->info.if_index)) {
		rte_eth_promiscuous_enable(device->id);
	}
	if (!check(rte_eth_dev_start(device->id), "start the device", error)) {
		return false;
	}
	rw_port_t *port = device->port;
	port->driver = device->info.driver_name;
	port->overlapped = has_driver(device, "net_af_packet") ? device->info.if_index : 0;
	if (!set_mac(device, mac, error)) {
		return false;
	}
	if (!port->shared) {
		join_groups(device);
	}
	return true;
}

bool rw_ethdev_add(rw_port_t *port, const char *devargs, size_t queues, const uint8_t *mac,
		   rw_error_t *error)
{
	device_t device = {.port = port};
	notice_sockets(&device.sockets);
	size_t first_socket = device.sockets.count;
	size_t first_queue = port->queue_count;
	if (!probe(&device, devargs, error) || !configure(&device, queues, error)) {
		return false;
	}
	for (uint16_t i = 0; i < device.queues; i++) {
		if (!add_queue(&device, i, error)) {
			return false;
		}
		notice_sockets(&device.sockets);
	}
	if (device.sockets.count - first_socket == device.queues) {
		for (size_t i = 0; i < device.queues; i++) {
			port->queues[first_queue + i].fd = device.sockets.fds[first_socket + i];
		}
	}
	return start(&device, mac, error);
}

bool rw_ethdev_is_far_from(const rw_port_t *port, unsigned core)
{
	int node = rte_eth_dev_socket_id(port->devices[0]);
	char path[sizeof("/sys/devices/system/cpu/cpu4294967295/node2147483647")];
	snprintf(path, sizeof(path), "/sys/devices/system/cpu/cpu%u/node%u", core, (unsigned)node);
	return node >= 0 && rte_socket_count() > 1 && access(path, F_OK) != 0;
}

void rw_ethdev_close_all(rw_port_t *port)
{
	for (size_t i = 0; i < port->device_count; i++) {
		uint16_t id = port->devices[i];
		struct rte_eth_dev_info info;
		bool known = rte_eth_dev_info_get(id, &info) == 0;
		if (port->promiscuous) {
			rte_eth_promiscuous_disable(id);
		}
		rte_eth_dev_stop(id);
		rte_eth_dev_close(id);
		if (known) {
			rte_dev_remove(info.device);
		}
	}
	for (size_t i = 0; i < port->queue_count; i++) {
		rte_mempool_free(port->queues[i].pool);
	}
	port->device_count = 0;
	port->queue_count = 0;
}

#include "link.h"

#include <linux/if_packet.h>
#include <net/if.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_arp.h>

#include "neighbour.h"
#include "rootward/dns.h"

#define FIRST_SOURCE_PORT 10000 /* below those that the kernel hands to other programs */
#define EAL_WORDS_MAX 64
#define POLL_US 10000
#define POLLS_MAX 1000 /* ten seconds: a NIC may take several to bring its link up */
#define POLLS_PER_ARP 10

typedef struct arp_frame {
	struct rte_ether_hdr ethernet;
	struct rte_arp_hdr arp;
	uint8_t padding[RW_ETHERNET_MIN - RW_ETHERNET_SIZE - sizeof(struct rte_arp_hdr)];
} arp_frame_t;

static bool read_sources(rw_link_t *link, const rw_load_options_t *options, rw_error_t *error)
{
	uint16_t port = options->reflect ? RW_DNS_PORT : FIRST_SOURCE_PORT;
	if (options->source == NULL || !rw_addr_parse(&link->source, options->source, port)) {
		return rw_fail(error, "--source takes our own address on the link");
	}
	link->source_ports = options->reflect ? 1 : (uint16_t)options->source_ports;
	link->source_addresses = (uint16_t)options->source_addresses;
	if (link->source.port == 0 || link->source.port + link->source_ports - 1 > UINT16_MAX) {
		return rw_fail(error, "source ports run from 1 to %d", UINT16_MAX);
	}
	size_t pairs = (size_t)link->source_ports * link->source_addresses;
	if (options->interface != NULL && pairs > RW_ENDPOINTS_MAX) {
		return rw_fail(error, "an interface takes at most %d pairs of address and port",
			       RW_ENDPOINTS_MAX);
	}
	return true;
}

/* What the XDP filter takes, and ARP is answered for. So each address comes before any repeats. */
static size_t list_sources(const rw_link_t *link, rw_addr_t *sources)
{
	size_t addresses = link->source_addresses;
	size_t count = RW_MIN(link->source_ports * addresses, (size_t)RW_ENDPOINTS_MAX);
	for (size_t i = 0; i < count; i++) {
		sources[i] =
			rw_link_source(link, (uint16_t)(i % addresses), (uint16_t)(i / addresses));
	}
	return count;
}

static bool open_port(rw_link_t *link, const rw_load_options_t *options, char *eal,
		      rw_error_t *error)
{
	char *words[EAL_WORDS_MAX];
	rw_addr_t sources[RW_ENDPOINTS_MAX];
	const rw_port_setup_t port = {
		.interface = options->interface,
		.device = options->device,
		.driver = RW_DRIVER_AF_XDP,
	};
	const rw_workers_setup_t setup = {
		.count = 1,
		.listen = sources,
		.listen_count = list_sources(link, sources),
		.ports = &port,
		.port_count = 1,
		.eal = (const char *const *)words,
		.eal_count = rw_load_split(eal, words, EAL_WORDS_MAX),
	};
	if (setup.eal_count > EAL_WORDS_MAX) {
		return rw_fail(error, "--eal takes at most %d words", EAL_WORDS_MAX);
	}
	if (!rw_port_check(&port, error)) {
		return false;
	}
	link->eal = rw_eal_open(&setup, rw_port_mbufs(&port, 1), error);
	link->port = link->eal != NULL ? rw_port_open(link->eal, &setup, 0, error) : NULL;
	return link->port != NULL;
}

bool rw_link_open(rw_link_t *link, const rw_load_options_t *options, rw_error_t *error)
{
	if ((options->interface == NULL) == (options->device == NULL)) {
		return rw_fail(error, "give either --interface or --device");
	}
	char *eal = strdup(options->eal != NULL ? options->eal : "");
	bool opened = (eal != NULL || rw_fail(error, "out of memory")) &&
		      read_sources(link, options, error) && open_port(link, options, eal, error);
	free(eal);
	if (opened) {
		rw_eal_silence(link->eal);
		link->interface = options->interface;
		link->framing = link->port->framing;
		link->framing.offload_sums = false;
	}
	return opened;
}

void rw_link_close(rw_link_t *link)
{
	rw_port_close(link->port);
	rw_eal_close(link->eal);
}

static void send_one(const rw_queue_t *queue, struct rte_mbuf *frame, size_t size)
{
	frame->pkt_len = frame->data_len = (uint16_t)size;
	if (size == 0 || rte_eth_tx_burst(queue->device, queue->index, &frame, 1) == 0) {
		rte_pktmbuf_free(frame);
	}
}

void rw_link_take_other(const rw_link_t *link, const rw_queue_t *queue, struct rte_mbuf *frame)
{
	uint8_t *bytes = rte_pktmbuf_mtod(frame, uint8_t *);
	send_one(queue, frame, rw_neighbour_answer(&link->framing, bytes, frame->data_len));
}

static void send_arp(const rw_link_t *link, const rw_addr_t *hop)
{
	const rw_queue_t *queue = &link->port->queues[0];
	struct rte_mbuf *frame = rte_pktmbuf_alloc(queue->pool);
	if (frame == NULL) {
		return;
	}
	arp_frame_t request = {
		.ethernet.ether_type = htobe16(RW_ETHERTYPE_ARP),
		.arp = {htobe16(RTE_ARP_HRD_ETHER), htobe16(RW_ETHERTYPE_IPV4), RW_MAC_SIZE, 4,
			htobe16(RTE_ARP_OP_REQUEST), .arp_data = {.arp_sip = 0}},
	};
	memset(&request.ethernet.dst_addr, 0xff, RW_MAC_SIZE);
	memcpy(&request.ethernet.src_addr, link->framing.mac, RW_MAC_SIZE);
	memcpy(&request.arp.arp_data.arp_sha, link->framing.mac, RW_MAC_SIZE);
	memcpy(&request.arp.arp_data.arp_sip, link->source.bytes, 4);
	memcpy(&request.arp.arp_data.arp_tip, hop->bytes, 4);
	memcpy(rte_pktmbuf_mtod(frame, void *), &request, sizeof(request));
	send_one(queue, frame, sizeof(request));
}

static bool read_arp(const void *bytes, ssize_t size, const rw_addr_t *hop, uint8_t *mac)
{
	arp_frame_t reply;
	const ssize_t needed = offsetof(arp_frame_t, padding);
	if (size < needed) {
		return false;
	}
	memcpy(&reply, bytes, needed);
	if (reply.ethernet.ether_type != htobe16(RW_ETHERTYPE_ARP) ||
	    reply.arp.arp_opcode != htobe16(RTE_ARP_OP_REPLY) ||
	    memcmp(&reply.arp.arp_data.arp_sip, hop->bytes, 4) != 0) {
		return false;
	}
	memcpy(mac, &reply.arp.arp_data.arp_sha, RW_MAC_SIZE);
	return true;
}

static bool hear_on_port(const rw_port_t *port, const rw_addr_t *hop, uint8_t *mac)
{
	bool heard = false;
	for (size_t queue = 0; queue < port->queue_count; queue++) {
		struct rte_mbuf *frames[RW_LINK_BURST];
		size_t count = rw_link_receive(&port->queues[queue], frames);
		for (size_t i = 0; i < count; i++) {
			heard |= read_arp(rte_pktmbuf_mtod(frames[i], void *), frames[i]->data_len,
					  hop, mac);
		}
		rte_pktmbuf_free_bulk(frames, count);
	}
	return heard;
}

static bool hear_on_socket(int fd, const rw_addr_t *hop, uint8_t *mac)
{
	arp_frame_t frame;
	bool heard = false;
	for (size_t i = 0; i < RW_LINK_BURST && !heard; i++) {
		heard = read_arp(&frame, recv(fd, &frame, sizeof(frame), MSG_DONTWAIT), hop, mac);
	}
	return heard;
}

/* On an interface, ARP stays with the kernel. -1 for a device. */
static int open_arp_socket(const char *interface)
{
	if (interface == NULL) {
		return -1;
	}
	const struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htobe16(RW_ETHERTYPE_ARP),
		.sll_ifindex = (int)if_nametoindex(interface),
	};
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	if (fd >= 0 && bind(fd, (const struct sockaddr *)&address, sizeof(address)) != 0) {
		close(fd);
		return -1;
	}
	return fd;
}

static bool ask_arp(const rw_link_t *link, const rw_addr_t *hop, uint8_t *mac)
{
	int fd = open_arp_socket(link->interface);
	bool heard = false;
	for (size_t i = 0; i < POLLS_MAX && !heard; i++) {
		if (i % POLLS_PER_ARP == 0) {
			send_arp(link, hop);
		}
		usleep(POLL_US);
		heard = fd >= 0 ? hear_on_socket(fd, hop, mac) : hear_on_port(link->port, hop, mac);
	}
	if (fd >= 0) {
		close(fd);
	}
	return heard;
}

static bool wait_for_carrier(const rw_link_t *link, rw_error_t *error)
{
	for (size_t i = 0; i < POLLS_MAX; i++) {
		struct rte_eth_link state;
		if (rte_eth_link_get_nowait(link->port->devices[0], &state) != 0 ||
		    state.link_status == RTE_ETH_LINK_UP) {
			return true;
		}
		usleep(POLL_US);
	}
	return rw_fail(error, "the link stays down");
}

static bool find_mac(const rw_link_t *link, const rw_load_options_t *options, rw_addr_t hop,
		     uint8_t *mac, rw_error_t *error)
{
	if (options->server_mac != NULL) {
		struct rte_ether_addr given;
		if (rte_ether_unformat_addr(options->server_mac, &given) != 0) {
			return rw_fail(error, "--server-mac takes a MAC address");
		}
		memcpy(mac, &given, RW_MAC_SIZE);
		return true;
	}
	if (options->gateway != NULL && !rw_addr_parse(&hop, options->gateway, 0)) {
		return rw_fail(error, "--gateway takes an address");
	}
	if (hop.family != AF_INET || link->source.family != AF_INET) {
		return rw_fail(error, "IPv6 needs --server-mac");
	}
	hop.port = 0;
	return ask_arp(link, &hop, mac) ||
	       rw_fail(error, "%s does not answer ARP; give --gateway or --server-mac",
		       RW_ADDR_TEXT(&hop));
}

bool rw_link_find_path(const rw_link_t *link, const rw_load_options_t *options,
		       const rw_addr_t *server, rw_path_t *path, rw_error_t *error)
{
	*path = (rw_path_t){.link_size = RW_ETHERNET_SIZE};
	memcpy(path->link + RW_MAC_SIZE, link->framing.mac, RW_MAC_SIZE);
	rw_write16(path->link + 2 * RW_MAC_SIZE,
		   server->family == AF_INET ? RW_ETHERTYPE_IPV4 : RW_ETHERTYPE_IPV6);
	return wait_for_carrier(link, error) && find_mac(link, options, *server, path->link, error);
}

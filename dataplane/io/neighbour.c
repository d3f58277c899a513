#include "neighbour.h"

#include "checksum.h"

enum arp {
	ARP_AT_OPERATION = 6,
	ARP_AT_SENDER = 8,
	ARP_AT_TARGET = 18,
	ARP_PARTY_SIZE = RW_MAC_SIZE + 4,
	ARP_SIZE = 28,
	ARP_REPLY = 2,
};

enum discovery {
	ND_AT_CHECKSUM = 2,
	ND_AT_FLAGS = 4,
	ND_AT_TARGET = 8,
	ND_SIZE = 24,
	ND_ADVERTISEMENT_SIZE = ND_SIZE + 8,
	ND_SOLICITATION = 135,
	ND_ADVERTISEMENT = 136,
	ND_SOLICITED = 0x40,
	ND_OVERRIDE = 0x20,
	ND_OPTION_TARGET_MAC = 2,
	ND_HOPS = 255, /* proves that no router passed it on (RFC 4861) */
};

static const uint8_t all_nodes_mac[RW_MAC_SIZE] = {0x33, 0x33, 0, 0, 0, 1};

static bool owns(const rw_framing_t *framing, const uint8_t *bytes, size_t size)
{
	rw_addr_t addr;
	return rw_addr_from_bytes(&addr, bytes, size, 0) &&
	       rw_endpoints_own(&framing->endpoints, &addr);
}

static void turn_around(const rw_framing_t *framing, uint8_t *frame)
{
	memcpy(frame, frame + RW_MAC_SIZE, RW_MAC_SIZE);
	memcpy(frame + RW_MAC_SIZE, framing->mac, RW_MAC_SIZE);
}

static size_t answer_arp(const rw_framing_t *framing, uint8_t *frame, size_t size, size_t link)
{
	static const uint8_t ipv4_request[] = {0, 1, 0x08, 0x00, RW_MAC_SIZE, 4, 0, 1};
	uint8_t *arp = frame + link;
	if (size < link + ARP_SIZE || memcmp(arp, ipv4_request, sizeof(ipv4_request)) != 0 ||
	    !owns(framing, arp + ARP_AT_TARGET + RW_MAC_SIZE, 4)) {
		return 0;
	}
	uint8_t us[ARP_PARTY_SIZE];
	memcpy(us, framing->mac, RW_MAC_SIZE);
	memcpy(us + RW_MAC_SIZE, arp + ARP_AT_TARGET + RW_MAC_SIZE, 4);
	memcpy(arp + ARP_AT_TARGET, arp + ARP_AT_SENDER, ARP_PARTY_SIZE);
	memcpy(arp + ARP_AT_SENDER, us, ARP_PARTY_SIZE);
	rw_write16(arp + ARP_AT_OPERATION, ARP_REPLY);
	turn_around(framing, frame);
	memset(arp + ARP_SIZE, 0, RW_ETHERNET_MIN - link - ARP_SIZE);
	return RW_ETHERNET_MIN;
}

static uint16_t sum_icmp(const uint8_t *ip, size_t size)
{
	uint64_t pseudo = rw_sum_pseudo(ip + RW_IPV6_AT_SOURCE, 16, RW_PROTOCOL_ICMPV6, size);
	return rw_sum_fold(rw_sum_bytes(pseudo, ip + RW_IPV6_SIZE, size));
}

static bool is_solicitation(const uint8_t *ip, size_t size)
{
	if (size < RW_IPV6_SIZE + ND_SIZE) {
		return false;
	}
	size_t icmp_size = rw_read16(ip + RW_IPV6_AT_LENGTH);
	return ip[0] >> 4 == 6 && ip[RW_IPV6_AT_PROTOCOL] == RW_PROTOCOL_ICMPV6 &&
	       ip[RW_IPV6_AT_HOPS] == ND_HOPS && ip[RW_IPV6_AT_SOURCE] != 0xff &&
	       rw_read16(ip + RW_IPV6_SIZE) == ND_SOLICITATION << 8 && icmp_size >= ND_SIZE &&
	       icmp_size <= size - RW_IPV6_SIZE && sum_icmp(ip, icmp_size) == 0xffff;
}

static size_t answer_solicitation(const rw_framing_t *framing, uint8_t *frame, size_t size,
				  size_t link)
{
	static const uint8_t unspecified[16] = {0};
	static const uint8_t all_nodes[16] = {0xff, 0x02, [15] = 1};
	uint8_t *ip = frame + link;
	uint8_t *icmp = ip + RW_IPV6_SIZE;
	if (!is_solicitation(ip, size - link) || !owns(framing, icmp + ND_AT_TARGET, 16)) {
		return 0;
	}
	/* A host that probes for a duplicate has no address yet, so all nodes are told. */
	bool probe = memcmp(ip + RW_IPV6_AT_SOURCE, unspecified, 16) == 0;
	turn_around(framing, frame);
	if (probe) {
		memcpy(frame, all_nodes_mac, RW_MAC_SIZE);
	}
	memcpy(ip + RW_IPV6_AT_DESTINATION, probe ? all_nodes : ip + RW_IPV6_AT_SOURCE, 16);
	memcpy(ip + RW_IPV6_AT_SOURCE, icmp + ND_AT_TARGET, 16);
	rw_write16(ip + RW_IPV6_AT_LENGTH, ND_ADVERTISEMENT_SIZE);
	memset(icmp, 0, ND_AT_TARGET);
	icmp[0] = ND_ADVERTISEMENT;
	icmp[ND_AT_FLAGS] = ND_OVERRIDE | (probe ? 0 : ND_SOLICITED);
	icmp[ND_SIZE] = ND_OPTION_TARGET_MAC;
	icmp[ND_SIZE + 1] = 1; /* in units of eight bytes */
	memcpy(icmp + ND_SIZE + 2, framing->mac, RW_MAC_SIZE);
	rw_sum_store(icmp + ND_AT_CHECKSUM, (uint16_t)~sum_icmp(ip, ND_ADVERTISEMENT_SIZE));
	return link + RW_IPV6_SIZE + ND_ADVERTISEMENT_SIZE;
}

size_t rw_neighbour_answer(const rw_framing_t *framing, uint8_t *frame, size_t size)
{
	size_t link = rw_frame_link_size(frame, size);
	if (link == 0 || rw_mac_is_group(frame + RW_MAC_SIZE)) {
		return 0;
	}
	switch (rw_read16(frame + link - 2)) {
	case RW_ETHERTYPE_ARP:
		return answer_arp(framing, frame, size, link);
	case RW_ETHERTYPE_IPV6:
		return answer_solicitation(framing, frame, size, link);
	default:
		return 0;
	}
}

/* A solicited-node group is named by the last three bytes of an address (RFC 4291, RFC 2464). */
static size_t add_group(uint8_t (*groups)[RW_MAC_SIZE], size_t count, const uint8_t *end)
{
	const uint8_t group[RW_MAC_SIZE] = {0x33, 0x33, 0xff, end[-3], end[-2], end[-1]};
	for (size_t i = 0; i < count; i++) {
		if (memcmp(groups[i], group, RW_MAC_SIZE) == 0) {
			return count;
		}
	}
	memcpy(groups[count], group, RW_MAC_SIZE);
	return count + 1;
}

size_t rw_neighbour_groups(const rw_framing_t *framing,
			   uint8_t groups[RW_NEIGHBOUR_GROUPS_MAX][RW_MAC_SIZE])
{
	memcpy(groups[0], all_nodes_mac, RW_MAC_SIZE);
	size_t count = add_group(groups, 1, framing->mac + RW_MAC_SIZE);
	for (size_t i = 0; i < framing->endpoints.count; i++) {
		const rw_addr_t *addr = &framing->endpoints.addrs[i];
		if (addr->family == AF_INET6) {
			count = add_group(groups, count, addr->bytes + sizeof(addr->bytes));
		}
	}
	return count;
}

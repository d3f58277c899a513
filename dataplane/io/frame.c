#include "frame.h"

#include "checksum.h"

#define REPLY_HOPS 64
#define IPV4_PLAIN 0x45 /* the first byte of a header without options */
#define TCP_AT_CHECKSUM 16

/* An IP packet whose header lies within the frame. Its payload may not. */
typedef struct packet {
	const uint8_t *addresses; /* the source, then the destination */
	size_t address_size;
	size_t start, payload, end; /* offsets in the frame */
	size_t protocol; /* a whole word, or the compiler merges it with the flags, in memory */
	bool fragment;
	bool later_fragment; /* one that has no transport header */
} packet_t;

size_t rw_frame_link_size(const uint8_t *frame, size_t size)
{
	for (size_t link = RW_ETHERNET_SIZE; link <= size; link += RW_VLAN_SIZE) {
		uint16_t type = rw_read16(frame + link - 2);
		if ((type != RW_ETHERTYPE_VLAN && type != RW_ETHERTYPE_QINQ) ||
		    link == RW_LINK_MAX) {
			return link;
		}
	}
	return 0;
}

RW_INLINE bool read_ipv4(const uint8_t *frame, size_t link, packet_t *packet)
{
	const uint8_t *ip = frame + link;
	uint16_t fragment = rw_read16(ip + RW_IPV4_AT_FRAGMENT);
	packet->addresses = ip + RW_IPV4_AT_SOURCE;
	packet->address_size = 4;
	packet->start = link;
	packet->payload = link + (size_t)(ip[0] & 0x0f) * 4;
	packet->end = link + rw_read16(ip + RW_IPV4_AT_LENGTH);
	packet->protocol = ip[RW_IPV4_AT_PROTOCOL];
	packet->fragment = fragment & (RW_IPV4_MORE_FRAGMENTS | RW_IPV4_OFFSET);
	packet->later_fragment = fragment & RW_IPV4_OFFSET;
	return ip[0] >> 4 == 4 && packet->payload >= link + RW_IPV4_SIZE;
}

RW_INLINE bool read_ipv6(const uint8_t *frame, size_t size, size_t link, packet_t *packet)
{
	const uint8_t *ip = frame + link;
	packet->addresses = ip + RW_IPV6_AT_SOURCE;
	packet->address_size = 16;
	packet->start = link;
	packet->payload = link + RW_IPV6_SIZE;
	packet->end = link + RW_IPV6_SIZE + rw_read16(ip + RW_IPV6_AT_LENGTH);
	packet->protocol = ip[RW_IPV6_AT_PROTOCOL];
	packet->fragment = false;
	packet->later_fragment = false;
	if (packet->protocol == RW_PROTOCOL_FRAGMENT &&
	    packet->payload + RW_IPV6_FRAGMENT_SIZE <= size) {
		const uint8_t *header = frame + packet->payload;
		packet->protocol = header[0];
		packet->fragment = true;
		packet->later_fragment =
			rw_read16(header + RW_IPV6_FRAGMENT_AT_OFFSET) & RW_IPV6_OFFSET;
		packet->payload += RW_IPV6_FRAGMENT_SIZE;
	}
	return ip[0] >> 4 == 6;
}

/* False, with the cause in `drop`, unless the frame holds an IP header. */
RW_INLINE bool read_packet(const uint8_t *frame, size_t size, packet_t *packet, rw_drop_t *drop)
{
	size_t link = rw_frame_link_size(frame, size);
	*drop = RW_DROP_SHORT;
	if (link == 0) {
		return false;
	}
	uint16_t type = rw_read16(frame + link - 2);
	if (type != RW_ETHERTYPE_IPV4 && type != RW_ETHERTYPE_IPV6) {
		*drop = RW_DROP_NOT_OURS;
		return false;
	}
	if (size < link + (type == RW_ETHERTYPE_IPV4 ? RW_IPV4_SIZE : RW_IPV6_SIZE)) {
		return false;
	}
	*drop = RW_DROP_MALFORMED;
	return type == RW_ETHERTYPE_IPV4 ? read_ipv4(frame, link, packet)
					 : read_ipv6(frame, size, link, packet);
}

/* Stores whole words, as a comparison or a copy follows and would stall on narrower ones. */
RW_INLINE void read_addr(rw_addr_t *addr, const uint8_t *bytes, size_t size, const uint8_t *port)
{
	if (size == 4) {
		const uint32_t words
			__attribute__((vector_size(16))) = {(uint32_t)rw_sum_load(bytes, 4)};
		memcpy(addr->bytes, &words, sizeof(words));
	} else {
		memcpy(addr->bytes, bytes, 16);
	}
	const uint16_t rest[2] = {rw_read16(port), size == 4 ? AF_INET : AF_INET6};
	memcpy((uint8_t *)addr + offsetof(rw_addr_t, port), rest, sizeof(rest));
}

/* Whether the address can be one host's on a wire. Loopback matters most, as `allow` trusts it. */
RW_INLINE bool is_unicast(const uint8_t *bytes, size_t size)
{
	if (size == 4) {
		return bytes[0] != 0 && bytes[0] != 127 && (bytes[0] & 0xf0) != 0xe0 &&
		       rw_read32(bytes) != UINT32_MAX;
	}
	/* ::/64 holds the unspecified, loopback and IPv4-mapped addresses. */
	return bytes[0] != 0xff && (rw_read32(bytes) | rw_read32(bytes + 4)) != 0;
}

RW_INLINE uint64_t sum_pseudo(const packet_t *packet, size_t size)
{
	return rw_sum_pseudo(packet->addresses, packet->address_size, packet->protocol, size);
}

/* An unfinished checksum is the sum of the pseudo-header alone. */
static bool is_unfinished(const uint8_t *checksum, uint64_t pseudo)
{
	uint16_t sum = rw_sum_fold(pseudo);
	return memcmp(checksum, &sum, sizeof(sum)) == 0;
}

RW_INLINE bool udp_sum_is_right(const packet_t *packet, const uint8_t *udp, size_t size)
{
	if (rw_read16(udp + RW_UDP_AT_CHECKSUM) == 0) {
		return packet->address_size == 4; /* "none", which IPv6 forbids */
	}
	uint64_t pseudo = sum_pseudo(packet, size);
	return rw_sum_fold(rw_sum_bytes(pseudo, udp, size)) == 0xffff ||
	       is_unfinished(udp + RW_UDP_AT_CHECKSUM, pseudo);
}

RW_INLINE bool ip_sum_is_right(const uint8_t *frame, const packet_t *packet)
{
	return packet->address_size != 4 ||
	       rw_sum_fold(rw_sum_bytes(0, frame + packet->start,
					packet->payload - packet->start)) == 0xffff;
}

/* What is wrong with a datagram that is meant for us, or RW_DROPS. */
RW_INLINE rw_drop_t find_fault(const rw_framing_t *framing, const uint8_t *frame, size_t size,
			       const packet_t *packet)
{
	const uint8_t *udp = frame + packet->payload;
	size_t udp_size = rw_read16(udp + RW_UDP_AT_LENGTH);
	if (packet->fragment) {
		return RW_DROP_FRAGMENT;
	}
	if (packet->end > size) {
		return RW_DROP_SHORT;
	}
	if (udp_size < RW_UDP_SIZE || packet->payload + udp_size > packet->end) {
		return RW_DROP_MALFORMED;
	}
	if (!ip_sum_is_right(frame, packet) ||
	    (framing->verify_udp && !udp_sum_is_right(packet, udp, udp_size))) {
		return RW_DROP_CHECKSUM;
	}
	if (rw_mac_is_group(frame + RW_MAC_SIZE) || rw_read16(udp) == 0 ||
	    !is_unicast(packet->addresses, packet->address_size)) {
		return RW_DROP_BAD_SOURCE;
	}
	return RW_DROPS;
}

/* Fills in the local address, if the frame gets that far. */
RW_INLINE bool is_for_us(const rw_framing_t *framing, const uint8_t *frame, size_t size,
			 const packet_t *packet, rw_datagram_t *datagram)
{
	datagram->drop = packet->fragment ? RW_DROP_FRAGMENT : RW_DROP_NOT_OURS;
	if (packet->protocol != RW_PROTOCOL_UDP || packet->later_fragment ||
	    rw_mac_is_group(frame)) {
		return false;
	}
	if (packet->payload + RW_UDP_SIZE > size) {
		datagram->drop = RW_DROP_SHORT;
		return false;
	}
	const uint8_t *destination = packet->addresses + packet->address_size;
	read_addr(&datagram->path.local, destination, packet->address_size,
		  frame + packet->payload + RW_UDP_AT_DESTINATION);
	return rw_endpoints_match(&framing->endpoints, &datagram->path.local) &&
	       is_unicast(destination, packet->address_size);
}

RW_INLINE void note_link(rw_path_t *path, const uint8_t *frame, size_t link)
{
	/* An IP header follows, so the fixed-size copy stays within the frame. */
	memcpy(path->link, frame, RW_LINK_MAX);
	memcpy(path->link, frame + RW_MAC_SIZE, RW_MAC_SIZE);
	memcpy(path->link + RW_MAC_SIZE, frame, RW_MAC_SIZE);
	path->link_size = (uint8_t)link;
}

RW_INLINE rw_frame_class_t read_datagram(const rw_framing_t *framing, const uint8_t *frame,
					 size_t size, packet_t packet,
					 rw_datagram_t *restrict datagram)
{
	if (rw_unlikely(!is_for_us(framing, frame, size, &packet, datagram))) {
		return datagram->drop == RW_DROP_SHORT ? RW_FRAME_DROP : RW_FRAME_OTHER;
	}
	datagram->drop = find_fault(framing, frame, size, &packet);
	if (rw_unlikely(datagram->drop != RW_DROPS)) {
		return RW_FRAME_DROP;
	}
	const uint8_t *udp = frame + packet.payload;
	read_addr(&datagram->client, packet.addresses, packet.address_size, udp);
	note_link(&datagram->path, frame, packet.start);
	datagram->offset = (uint32_t)packet.payload + RW_UDP_SIZE;
	datagram->size = rw_read16(udp + RW_UDP_AT_LENGTH) - RW_UDP_SIZE;
	return RW_FRAME_QUERY;
}

/* With so many ways out, the compiler would take the way of a sound query for a rare one. */
__attribute__((hot, noinline)) static rw_frame_class_t
parse_any(const rw_framing_t *framing, const uint8_t *frame, size_t size, rw_datagram_t *datagram)
{
	packet_t packet;
	if (!read_packet(frame, size, &packet, &datagram->drop)) {
		return datagram->drop == RW_DROP_NOT_OURS ? RW_FRAME_OTHER : RW_FRAME_DROP;
	}
	return read_datagram(framing, frame, size, packet, datagram);
}

RW_INLINE bool is_for_other_station(const rw_framing_t *framing, const uint8_t *frame, size_t size)
{
	return framing->check_mac && size >= RW_ETHERNET_SIZE && !rw_mac_is_group(frame) &&
	       memcmp(frame, framing->mac, RW_MAC_SIZE) != 0 &&
	       memcmp(frame, framing->other_mac, RW_MAC_SIZE) != 0;
}

/* Untagged IPv4 without options gets its own copy of the same checks, with constant offsets. */
__attribute__((hot)) rw_frame_class_t rw_frame_parse(const rw_framing_t *framing,
						     const uint8_t *frame, size_t size,
						     rw_datagram_t *datagram)
{
	if (rw_unlikely(is_for_other_station(framing, frame, size))) {
		datagram->drop = RW_DROP_NOT_OURS;
		return RW_FRAME_DROP;
	}
	packet_t packet;
	if (rw_likely(size >= RW_ETHERNET_SIZE + RW_IPV4_SIZE + RW_UDP_SIZE &&
		      rw_read16(frame + RW_ETHERNET_SIZE - 2) == RW_ETHERTYPE_IPV4 &&
		      frame[RW_ETHERNET_SIZE] == IPV4_PLAIN &&
		      read_ipv4(frame, RW_ETHERNET_SIZE, &packet) && !packet.fragment)) {
		packet.later_fragment = false;
		return read_datagram(framing, frame, size, packet, datagram);
	}
	return parse_any(framing, frame, size, datagram);
}

/* A checksum of zero is sent as all ones, as zero means "none" in UDP (RFC 768). */
static uint16_t final_sum(uint64_t sum)
{
	uint16_t folded = rw_sum_fold(sum);
	return folded == 0xffff ? folded : (uint16_t)~folded;
}

/* Sums the addresses where they came from: reading back fresh stores would stall. */
RW_INLINE uint64_t sum_addresses(const rw_addr_t *local, const rw_addr_t *client)
{
	if (client->family == AF_INET) {
		return rw_sum_load(local->bytes, 4) + rw_sum_load(client->bytes, 4);
	}
	return rw_sum_bytes(rw_sum_bytes(0, local->bytes, 16), client->bytes, 16);
}

RW_INLINE void write_ipv4(uint8_t *ip, const rw_addr_t *local, const rw_addr_t *client,
			  size_t udp_size, bool offload)
{
	/* With "don't fragment" the ID may stay zero (RFC 6864), and so gives nothing away. */
	const uint16_t words[] = {IPV4_PLAIN << 8, (uint16_t)(RW_IPV4_SIZE + udp_size), 0,
				  RW_IPV4_DONT_FRAGMENT, REPLY_HOPS << 8 | RW_PROTOCOL_UDP};
	uint64_t sum = 0;
#pragma GCC unroll 5
	for (size_t i = 0; i < RW_COUNT_OF(words); i++) {
		rw_write16(ip + 2 * i, words[i]);
		sum += __builtin_bswap16(words[i]);
	}
	sum += sum_addresses(local, client);
	rw_sum_store(ip + RW_IPV4_AT_CHECKSUM, offload ? 0 : (uint16_t)~rw_sum_fold(sum));
	memcpy(ip + RW_IPV4_AT_SOURCE, local->bytes, 4);
	memcpy(ip + RW_IPV4_AT_DESTINATION, client->bytes, 4);
}

RW_INLINE void write_ipv6(uint8_t *ip, const rw_addr_t *local, const rw_addr_t *client,
			  size_t udp_size)
{
	rw_write32(ip, UINT32_C(6) << 28);
	rw_write16(ip + RW_IPV6_AT_LENGTH, (uint16_t)udp_size);
	ip[RW_IPV6_AT_PROTOCOL] = RW_PROTOCOL_UDP;
	ip[RW_IPV6_AT_HOPS] = REPLY_HOPS;
	memcpy(ip + RW_IPV6_AT_SOURCE, local->bytes, 16);
	memcpy(ip + RW_IPV6_AT_DESTINATION, client->bytes, 16);
}

RW_INLINE void write_udp(uint8_t *udp, const rw_addr_t *local, const rw_addr_t *client,
			 size_t udp_size, bool offload)
{
	uint64_t length = __builtin_bswap16((uint16_t)udp_size);
	uint64_t header = length + __builtin_bswap16(local->port) + __builtin_bswap16(client->port);
	uint64_t pseudo = rw_sum_add(sum_addresses(local, client),
				     length + __builtin_bswap16(RW_PROTOCOL_UDP));
	uint16_t sum = offload ? rw_sum_fold(pseudo)
			       : final_sum(rw_sum_bytes(rw_sum_add(pseudo, header),
							udp + RW_UDP_SIZE, udp_size - RW_UDP_SIZE));
	rw_write16(udp, local->port);
	rw_write16(udp + RW_UDP_AT_DESTINATION, client->port);
	rw_write16(udp + RW_UDP_AT_LENGTH, (uint16_t)udp_size);
	rw_sum_store(udp + RW_UDP_AT_CHECKSUM, sum);
}

uint8_t *rw_frame_wrap(const rw_framing_t *restrict framing, const rw_path_t *restrict path,
		       const rw_addr_t *restrict client, uint8_t *message, uint32_t *restrict size)
{
	size_t udp_size = RW_UDP_SIZE + *size;
	uint8_t *frame = message - RW_UDP_SIZE;
	write_udp(frame, &path->local, client, udp_size, framing->offload_sums);
	if (client->family == AF_INET) {
		frame -= RW_IPV4_SIZE;
		write_ipv4(frame, &path->local, client, udp_size, framing->offload_sums);
	} else {
		frame -= RW_IPV6_SIZE;
		write_ipv6(frame, &path->local, client, udp_size);
	}
	frame -= path->link_size;
	if (rw_likely(path->link_size == RW_ETHERNET_SIZE)) {
		memcpy(frame, path->link, RW_ETHERNET_SIZE);
	} else {
		memcpy(frame, path->link, path->link_size);
	}
	*size += (uint32_t)(message - frame);
	if (rw_unlikely(*size < RW_ETHERNET_MIN)) {
		memset(frame + *size, 0, RW_ETHERNET_MIN - *size);
		*size = RW_ETHERNET_MIN;
	}
	return frame;
}

void rw_frame_finish_checksum(uint8_t *frame, size_t size)
{
	packet_t packet;
	rw_drop_t drop;
	if (!read_packet(frame, size, &packet, &drop) || packet.fragment || packet.end > size ||
	    (packet.protocol != RW_PROTOCOL_TCP && packet.protocol != RW_PROTOCOL_UDP)) {
		return;
	}
	size_t at = packet.payload +
		    (packet.protocol == RW_PROTOCOL_TCP ? TCP_AT_CHECKSUM : RW_UDP_AT_CHECKSUM);
	size_t payload_size = packet.end - packet.payload;
	if (at + 2 <= packet.end && is_unfinished(frame + at, sum_pseudo(&packet, payload_size))) {
		rw_sum_store(frame + at,
			     final_sum(rw_sum_bytes(0, frame + packet.payload, payload_size)));
	}
}

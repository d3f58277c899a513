/* The layout of Ethernet, IP and UDP headers, for the frame code and the XDP filter alike. */
#pragma once

enum rw_ethernet {
	RW_MAC_SIZE = 6,
	RW_ETHERNET_SIZE = 14,
	RW_ETHERNET_MIN = 60, /* a shorter frame is padded */
	RW_VLAN_SIZE = 4,
	RW_VLANS_MAX = 2,
	RW_LINK_MAX = RW_ETHERNET_SIZE + RW_VLANS_MAX * RW_VLAN_SIZE,

	RW_ETHERTYPE_IPV4 = 0x0800,
	RW_ETHERTYPE_ARP = 0x0806,
	RW_ETHERTYPE_VLAN = 0x8100,
	RW_ETHERTYPE_IPV6 = 0x86dd,
	RW_ETHERTYPE_QINQ = 0x88a8,
};

enum rw_ipv4 {
	RW_IPV4_AT_LENGTH = 2,
	RW_IPV4_AT_FRAGMENT = 6,
	RW_IPV4_AT_PROTOCOL = 9,
	RW_IPV4_AT_CHECKSUM = 10,
	RW_IPV4_AT_SOURCE = 12,
	RW_IPV4_AT_DESTINATION = 16,
	RW_IPV4_SIZE = 20,
	RW_IPV4_SIZE_MAX = 60, /* with options */

	RW_IPV4_DONT_FRAGMENT = 0x4000,
	RW_IPV4_MORE_FRAGMENTS = 0x2000,
	RW_IPV4_OFFSET = 0x1fff,
};

enum rw_ipv6 {
	RW_IPV6_AT_LENGTH = 4,
	RW_IPV6_AT_PROTOCOL = 6,
	RW_IPV6_AT_HOPS = 7,
	RW_IPV6_AT_SOURCE = 8,
	RW_IPV6_AT_DESTINATION = 24,
	RW_IPV6_SIZE = 40,

	RW_IPV6_FRAGMENT_AT_OFFSET = 2,
	RW_IPV6_FRAGMENT_SIZE = 8,
	RW_IPV6_OFFSET = 0xfff8,
};

enum rw_udp {
	RW_UDP_AT_DESTINATION = 2,
	RW_UDP_AT_LENGTH = 4,
	RW_UDP_AT_CHECKSUM = 6,
	RW_UDP_SIZE = 8,
};

enum rw_protocol {
	RW_PROTOCOL_TCP = 6,
	RW_PROTOCOL_UDP = 17,
	RW_PROTOCOL_FRAGMENT = 44,
	RW_PROTOCOL_ICMPV6 = 58,
};

/* The addresses that one port serves. Any further ones are left to the kernel sockets. */
#define RW_ENDPOINTS_MAX 64
/* The receive queues of one port. */
#define RW_QUEUES_MAX 128

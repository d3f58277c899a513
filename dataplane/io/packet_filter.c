#include "packet_filter.h"

#include <errno.h>

#include <linux/filter.h>
#include <linux/if_packet.h>

#include "netdev.h"

#define ACCEPT UINT32_MAX /* the bytes to keep */
#define REJECT 0
#define INTERFACES_MAX 64 /* a port's own and those above it; a jump spans at most 255 */

typedef struct program {
	struct sock_filter code[BPF_MAXINSNS];
	size_t size; /* may pass the capacity, which `attach` reports */
} program_t;

static void jump(program_t *program, uint16_t code, uint32_t value, size_t yes, size_t no)
{
	if (program->size < BPF_MAXINSNS) {
		program->code[program->size] =
			(struct sock_filter){code, (uint8_t)yes, (uint8_t)no, value};
	}
	program->size++;
}

static void emit(program_t *program, uint16_t code, uint32_t value)
{
	jump(program, code, value, 0, 0);
}

static void load(program_t *program, uint16_t width, int offset)
{
	emit(program, BPF_LD | width | BPF_ABS, (uint32_t)offset);
}

/* Skips `yes` instructions if the accumulator has this value, else `no`. */
static void if_equal(program_t *program, uint32_t value, size_t yes, size_t no)
{
	jump(program, BPF_JMP | BPF_JEQ | BPF_K, value, yes, no);
}

static void finish_if(program_t *program, uint32_t value, uint32_t verdict)
{
	if_equal(program, value, 0, 1);
	emit(program, BPF_RET | BPF_K, verdict);
}

static void reject_unless(program_t *program, uint32_t value)
{
	if_equal(program, value, 1, 0);
	emit(program, BPF_RET | BPF_K, REJECT);
}

/* Starts a jump of any length, which `land` ends. */
static size_t leap(program_t *program)
{
	emit(program, BPF_JMP | BPF_JA, 0);
	return program->size;
}

static void land(program_t *program, size_t from)
{
	if (from <= BPF_MAXINSNS) {
		program->code[from - 1].k = (uint32_t)(program->size - from);
	}
}

static bool attach(int fd, program_t *program, rw_error_t *error)
{
	if (program->size > BPF_MAXINSNS) {
		return rw_fail(error, "too many addresses for AF_PACKET; name fewer in `listen`");
	}
	struct sock_fprog filter = {(unsigned short)program->size, program->code};
	if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) != 0) {
		return rw_fail(error, "cannot attach a socket filter: %s", strerror(errno));
	}
	return true;
}

/* Leaves the size of the IP header in X. The kernel has taken off the outer VLAN tag; frames with a
 * second one are rare, and left for the port to judge, as are IPv6 fragments. */
static void find_udp(program_t *program)
{
	load(program, BPF_H, RW_ETHERNET_SIZE - 2);
	finish_if(program, RW_ETHERTYPE_VLAN, ACCEPT);
	if_equal(program, RW_ETHERTYPE_IPV6, 1, 0);
	size_t to_ipv4 = leap(program);
	load(program, BPF_B, RW_ETHERNET_SIZE + RW_IPV6_AT_PROTOCOL);
	finish_if(program, RW_PROTOCOL_FRAGMENT, ACCEPT);
	emit(program, BPF_LDX | BPF_IMM, RW_IPV6_SIZE);
	size_t to_protocol = leap(program);
	land(program, to_ipv4);
	reject_unless(program, RW_ETHERTYPE_IPV4);
	load(program, BPF_B, RW_ETHERNET_SIZE + RW_IPV4_AT_PROTOCOL);
	emit(program, BPF_LDX | BPF_B | BPF_MSH, RW_ETHERNET_SIZE);
	land(program, to_protocol);
	reject_unless(program, RW_PROTOCOL_UDP);
}

bool rw_packet_filter_port(int fd, const rw_endpoints_t *endpoints, bool udp_only,
			   rw_error_t *error)
{
	program_t program = {0};
	load(&program, BPF_W, SKF_AD_OFF + SKF_AD_PKTTYPE);
	finish_if(&program, PACKET_OUTGOING, REJECT);
	if (udp_only) {
		finish_if(&program, PACKET_OTHERHOST, REJECT);
		find_udp(&program);
		emit(&program, BPF_LD | BPF_H | BPF_IND, RW_ETHERNET_SIZE + RW_UDP_AT_DESTINATION);
		for (size_t i = 0; i < endpoints->count; i++) {
			finish_if(&program, endpoints->addrs[i].port, ACCEPT);
		}
	}
	emit(&program, BPF_RET | BPF_K, udp_only ? REJECT : ACCEPT);
	return attach(fd, &program, error);
}

/* A UDP socket's filter sees the datagram from its UDP header on. */
static void reject_endpoint(program_t *program, const rw_addr_t *addr)
{
	bool ipv4 = addr->family == AF_INET;
	int destination = SKF_NET_OFF + (ipv4 ? RW_IPV4_AT_DESTINATION : RW_IPV6_AT_DESTINATION);
	size_t words = rw_addr_is_any(addr) ? 0 : ipv4 ? 1 : 4;
	load(program, BPF_H, RW_UDP_AT_DESTINATION);
	if_equal(program, addr->port, 0, 2 * words + 1);
	for (size_t i = 0; i < words; i++) {
		load(program, BPF_W, destination + 4 * (int)i);
		if_equal(program, rw_read32(addr->bytes + 4 * i), 0, 2 * (words - i) - 1);
	}
	emit(program, BPF_RET | BPF_K, REJECT);
}

static void reject_overlap(program_t *program, const rw_overlap_t *port, int family)
{
	unsigned interfaces[INTERFACES_MAX] = {port->ifindex};
	size_t count = 1 + rw_netdev_uppers(port->ifindex, interfaces + 1, INTERFACES_MAX - 1);
	load(program, BPF_W, SKF_AD_OFF + SKF_AD_IFINDEX);
	for (size_t i = 0; i < count; i++) {
		if_equal(program, interfaces[i], count - i, 0);
	}
	size_t to_next_port = leap(program);
	for (size_t i = 0; i < port->endpoints->count; i++) {
		if (port->endpoints->addrs[i].family == family) {
			reject_endpoint(program, &port->endpoints->addrs[i]);
		}
	}
	land(program, to_next_port);
}

bool rw_packet_filter_socket(int fd, const rw_overlap_t *ports, size_t count, rw_error_t *error)
{
	int family;
	if (getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &(socklen_t){sizeof(family)}) != 0) {
		return rw_fail(error, "cannot ask for a socket's family: %s", strerror(errno));
	}
	program_t program = {0};
	for (size_t i = 0; i < count; i++) {
		reject_overlap(&program, &ports[i], family);
	}
	emit(&program, BPF_RET | BPF_K, ACCEPT);
	return attach(fd, &program, error);
}

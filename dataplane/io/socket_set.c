#include "socket_set.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/listen.h"

enum {
	QUERY_MAX = 4096, /* a longer one is cut, and fails to parse */
	/* The extra line keeps the messages of a burst out of one another's cache sets. */
	SLOT_BYTES = QUERY_MAX + RW_CACHE_LINE,
	CONTROL_BYTES = CMSG_SPACE(sizeof(struct in6_pktinfo)),
};

/* The way back to a client, in the form that sendmsg takes. */
typedef struct route {
	uint8_t kind;
	uint8_t socket;
	uint8_t peer_size;
	uint8_t control_size;
	struct sockaddr_in6 peer; /* or a sockaddr_in */
	_Alignas(struct cmsghdr) uint8_t control[CONTROL_BYTES];
} route_t;

_Static_assert(sizeof(route_t) <= RW_ROUTE_MAX, "a route must fit a ticket");

/* Message i has route i and vector i. Those that are to be sent are gathered in `outgoing`. */
typedef struct batch {
	uint8_t messages[RW_BURST_MAX][SLOT_BYTES];
	route_t routes[RW_BURST_MAX];
	struct iovec vectors[RW_BURST_MAX];
	struct mmsghdr outgoing[RW_BURST_MAX];
	size_t outgoing_count;
} batch_t;

struct rw_socket_set {
	_Alignas(RW_CACHE_LINE) batch_t fresh;
	_Alignas(RW_CACHE_LINE) batch_t deferred;
	struct mmsghdr incoming[RW_BURST_MAX];
	struct iovec incoming_vectors[RW_BURST_MAX];
	rw_responder_t *responder;
	rw_traffic_t *traffic;
	size_t count;
	int fds[RW_LISTEN_MAX];
};

/* recvmmsg overwrites the lengths in each header that it fills. */
static void arm_incoming(rw_socket_set_t *set, size_t slot)
{
	route_t *route = &set->fresh.routes[slot];
	set->incoming_vectors[slot] = (struct iovec){set->fresh.messages[slot], QUERY_MAX};
	set->incoming[slot].msg_hdr = (struct msghdr){
		.msg_name = &route->peer,
		.msg_namelen = sizeof(route->peer),
		.msg_iov = &set->incoming_vectors[slot],
		.msg_iovlen = 1,
		.msg_control = route->control,
		.msg_controllen = sizeof(route->control),
	};
}

static void tell_if_absent(const rw_workers_setup_t *setup, const rw_addr_t *addr)
{
	if (setup->notice == NULL || rw_listen_is_local(addr)) {
		return;
	}
	char text[RW_ADDR_TEXT_MAX + 96];
	snprintf(text, sizeof(text),
		 "no interface has the listen address %s, so it gets no queries yet",
		 RW_ADDR_TEXT(addr));
	setup->notice(text);
}

static bool bind_all(rw_socket_set_t *set, const rw_workers_setup_t *setup, size_t worker,
		     rw_error_t *error)
{
	if (setup->listen_count > RW_LISTEN_MAX) {
		return rw_fail(error, "more than %d listen addresses", RW_LISTEN_MAX);
	}
	rw_listen_kind_t first = setup->count > 1 ? RW_LISTEN_UDP_FIRST : RW_LISTEN_UDP_ALONE;
	rw_listen_kind_t kind = worker == 0 ? first : RW_LISTEN_UDP_JOINING;
	for (size_t i = 0; i < setup->listen_count; i++) {
		int fd = RW_LISTEN_SKIPPED;
		if (!rw_listen_open(setup->listen, setup->listen_count, i, kind, &fd, error)) {
			return false;
		}
		if (fd != RW_LISTEN_SKIPPED) {
			set->fds[set->count++] = fd;
		}
		if (worker == 0) {
			tell_if_absent(setup, &setup->listen[i]);
		}
	}
	return true;
}

rw_socket_set_t *rw_socket_set_open(const rw_workers_setup_t *setup, size_t worker,
				    rw_responder_t *responder, rw_error_t *error)
{
	rw_socket_set_t *set = aligned_alloc(RW_CACHE_LINE, sizeof(*set));
	if (set == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	memset(set, 0, sizeof(*set));
	set->responder = responder;
	set->traffic = &setup->traffic[worker];
	for (size_t slot = 0; slot < RW_BURST_MAX; slot++) {
		arm_incoming(set, slot);
	}
	if (!bind_all(set, setup, worker, error)) {
		rw_socket_set_close(set);
		return NULL;
	}
	return set;
}

void rw_socket_set_close(rw_socket_set_t *set)
{
	if (set == NULL) {
		return;
	}
	for (size_t i = 0; i < set->count; i++) {
		close(set->fds[i]);
	}
	free(set);
}

size_t rw_socket_set_pollfds(const rw_socket_set_t *set, struct pollfd fds[RW_LISTEN_MAX])
{
	for (size_t i = 0; i < set->count; i++) {
		fds[i] = (struct pollfd){.fd = set->fds[i], .events = POLLIN};
	}
	return set->count;
}

/* The PKTINFO of a query names the source of its reply. The routing table picks the interface,
 * except for a link-local address, which means nothing without one. */
static void turn_pktinfo_around(route_t *route)
{
	struct cmsghdr *header = (struct cmsghdr *)route->control;
	if (header->cmsg_level == IPPROTO_IP) {
		((struct in_pktinfo *)CMSG_DATA(header))->ipi_ifindex = 0;
		return;
	}
	struct in6_pktinfo *info = (struct in6_pktinfo *)CMSG_DATA(header);
	if (!IN6_IS_ADDR_LINKLOCAL(&info->ipi6_addr)) {
		info->ipi6_ifindex = 0;
	}
}

static void gather(batch_t *batch, size_t slot, size_t size)
{
	route_t *route = &batch->routes[slot];
	batch->vectors[slot] = (struct iovec){batch->messages[slot], size};
	batch->outgoing[batch->outgoing_count++].msg_hdr = (struct msghdr){
		.msg_name = &route->peer,
		.msg_namelen = route->peer_size,
		.msg_iov = &batch->vectors[slot],
		.msg_iovlen = 1,
		.msg_control = route->control,
		.msg_controllen = route->control_size,
	};
}

/* sendmmsg stops at a message that fails. One client without a route must not cost the others
 * their replies. */
static void send_all(rw_socket_set_t *set, size_t index, struct mmsghdr *messages, size_t count)
{
	for (size_t done = 0; done < count;) {
		int sent = sendmmsg(set->fds[index], messages + done, count - done, 0);
		if (rw_likely(sent > 0)) {
			done += sent;
			continue;
		}
		bool full = errno == EAGAIN || errno == ENOBUFS || errno == ENOMEM;
		rw_counter_add(&set->traffic->drops[full ? RW_DROP_TX_FULL : RW_DROP_BAD_SOURCE],
			       1);
		done++;
	}
}

/* False for a datagram that no reply could reach. */
static bool make_job(rw_socket_set_t *set, size_t index, size_t slot, rw_job_t *job)
{
	const struct mmsghdr *incoming = &set->incoming[slot];
	route_t *route = &set->fresh.routes[slot];
	route->kind = RW_ROUTE_SOCKET;
	route->socket = index;
	route->peer_size = incoming->msg_hdr.msg_namelen;
	route->control_size = incoming->msg_hdr.msg_controllen;
	if (route->control_size > 0) {
		turn_pktinfo_around(route);
	}
	job->message = set->fresh.messages[slot];
	job->size = incoming->msg_len;
	job->capacity = SLOT_BYTES;
	arm_incoming(set, slot);
	return rw_addr_from_sockaddr(&job->client, (const struct sockaddr *)&route->peer) &&
	       job->client.port != 0;
}

static void answer(rw_socket_set_t *set, rw_job_t *jobs, const uint8_t *slots, size_t count,
		   uint64_t now_us)
{
	rw_responder_answer(set->responder, RW_TRANSPORT_UDP, jobs, count, now_us);
	for (size_t i = 0; i < count; i++) {
		if (jobs[i].verdict == RW_VERDICT_MISS) {
			const route_t *route = &set->fresh.routes[slots[i]];
			size_t size = offsetof(route_t, control) + route->control_size;
			rw_responder_defer(set->responder, jobs, i, route, size);
		}
		if (jobs[i].verdict == RW_VERDICT_REPLY) {
			gather(&set->fresh, slots[i], jobs[i].size);
		}
	}
}

size_t rw_socket_set_serve(rw_socket_set_t *set, size_t index, uint64_t now_us)
{
	int received = recvmmsg(set->fds[index], set->incoming, RW_BURST_MAX, 0, NULL);
	if (received <= 0) {
		return 0;
	}
	rw_job_t jobs[RW_BURST_MAX];
	uint8_t slots[RW_BURST_MAX];
	size_t count = 0;
	for (int slot = 0; slot < received; slot++) {
		if (rw_likely(make_job(set, index, slot, &jobs[count]))) {
			slots[count++] = slot;
		} else {
			rw_counter_add(&set->traffic->drops[RW_DROP_BAD_SOURCE], 1);
		}
	}
	answer(set, jobs, slots, count, now_us);
	send_all(set, index, set->fresh.outgoing, set->fresh.outgoing_count);
	set->fresh.outgoing_count = 0;
	return received;
}

void rw_socket_set_queue(rw_socket_set_t *set, const rw_job_t *job, const uint8_t *route)
{
	batch_t *batch = &set->deferred;
	size_t slot = batch->outgoing_count;
	memcpy(&batch->routes[slot], route, sizeof(route_t));
	memcpy(batch->messages[slot], job->message, job->size);
	gather(batch, slot, job->size);
	if (batch->outgoing_count == RW_BURST_MAX) {
		rw_socket_set_flush(set);
	}
}

void rw_socket_set_flush(rw_socket_set_t *set)
{
	batch_t *batch = &set->deferred;
	size_t first = 0;
	for (size_t next = 1; next <= batch->outgoing_count; next++) {
		size_t index = batch->routes[first].socket;
		if (next == batch->outgoing_count || batch->routes[next].socket != index) {
			send_all(set, index, batch->outgoing + first, next - first);
			first = next;
		}
	}
	batch->outgoing_count = 0;
}

#include "poller.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_lcore.h>

#include "lane.h"
#include "packet_filter.h"
#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "rootward/thread.h"
#include "socket_set.h"

enum {
	/* A burst of queries brings at most one burst of misses; more lets a backlog shrink. */
	OUTCOMES_PER_PASS = 4 * RW_BURST_MAX,
	/* Looking at quiet sockets and taps costs a system call, so a busy loop does it this
	   rarely. */
	KERNEL_POLL_US = 200,
	/* A sleep and a wake-up cost about the first, but waking an idle core can delay a query by
	 * hundreds of microseconds. So the loop spins for the second while lulls are that short. */
	SPIN_US = 50,
	SPIN_BUSY_US = 1000,
	SPIN_PASSES = 16384, /* in case the clock stands still */
	YIELD_US = 25,	     /* between offers of the core, in a long spin */
	SLEEP_US = 500000,   /* well inside the second that is promised between passes */
	/* Where a queue has no descriptor, naps double between these. The longest keeps an idle
	 * loop under 5% of a core, and is what a receive ring holds at a million frames/s. */
	NAP_MIN_US = 16,
	NAP_MAX_US = 2048,
	FDS_MAX = RW_LISTEN_MAX + RW_PORTS_MAX + RW_PORTS_MAX * RW_QUEUES_MAX + 1,
};

struct rw_poller {
	rw_responder_t *responder;
	rw_socket_set_t *sockets;
	rw_end_t *front;
	rw_traffic_t *traffic;
	bool stopping;
	bool must_nap;
	uint64_t kernel_poll_us; /* when it is next due */
	uint64_t misses_at_yield;

	/* The sockets, then the taps, then what only ends a sleep: the queues and the front. */
	struct pollfd fds[FDS_MAX];
	size_t socket_count, kernel_count, fd_count;
	rw_lane_t *tap_lanes[RW_PORTS_MAX];

	rw_thread_t thread;
	size_t index;
	unsigned core;
	bool pinned;
	size_t lane_count;
	rw_lane_t lanes[];
};

/* How long the loop has found nothing to do. */
typedef struct lull {
	uint64_t since_us;
	uint64_t yield_us; /* when the core is next offered */
	unsigned spin_us;
	unsigned passes;
	unsigned nap_us;
} lull_t;

/* A descriptor in error would end every sleep at once. Reading a socket's error clears it, as after
 * a link went down; a tap in error has been deleted. */
static void clear_errors(struct pollfd *fds, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		int cause;
		socklen_t size = sizeof(cause);
		if ((fds[i].revents & POLLERR) &&
		    getsockopt(fds[i].fd, SOL_SOCKET, SO_ERROR, &cause, &size) != 0) {
			fds[i].fd = -1;
		}
	}
}

/* A source that gave something stays marked as ready until it runs dry. */
static size_t serve_kernel(rw_poller_t *poller, uint64_t now_us)
{
	if (now_us >= poller->kernel_poll_us) {
		poller->kernel_poll_us = now_us + KERNEL_POLL_US;
		poll(poller->fds, poller->kernel_count, 0);
	}
	size_t total = 0;
	for (size_t i = 0; i < poller->kernel_count; i++) {
		if (poller->fds[i].revents == 0) {
			continue;
		}
		size_t count =
			i < poller->socket_count
				? rw_socket_set_serve(poller->sockets, i, now_us)
				: rw_lane_serve_kernel(poller->tap_lanes[i - poller->socket_count]);
		if (count == 0) {
			poller->fds[i].revents = 0;
		}
		total += count;
	}
	return total;
}

static size_t queue_outcomes(rw_poller_t *poller, uint64_t now_us)
{
	uint8_t message[RW_JOB_CAPACITY_MIN];
	uint8_t route[RW_ROUTE_MAX];
	size_t count = 0;
	for (; count < OUTCOMES_PER_PASS; count++) {
		rw_job_t job = {.message = message, .capacity = sizeof(message)};
		if (!rw_responder_resume(poller->responder, &job, route, now_us)) {
			break;
		}
		if (job.verdict == RW_VERDICT_REPLY && route[0] == RW_ROUTE_PORT) {
			rw_lane_queue(&poller->lanes[rw_lane_of_route(route)], &job, route);
		} else if (job.verdict == RW_VERDICT_REPLY) {
			rw_socket_set_queue(poller->sockets, &job, route);
		}
	}
	return count;
}

/* Returns whether there was anything to do. */
static bool make_pass(rw_poller_t *poller, uint64_t now_us)
{
	size_t work = queue_outcomes(poller, now_us) + serve_kernel(poller, now_us);
	for (size_t i = 0; i < poller->lane_count; i++) {
		work += rw_lane_serve(&poller->lanes[i], now_us);
		rw_lane_flush(&poller->lanes[i]);
	}
	rw_socket_set_flush(poller->sockets);
	rw_end_flush(poller->front);
	rw_counter_add(&poller->traffic->passes, 1);
	rw_rcu_quiescent();
	return work > 0;
}

static void sleep_until_work(rw_poller_t *poller, unsigned timeout_us)
{
	if (rw_end_doze(poller->front)) {
		const struct timespec timeout = {.tv_nsec = (long)timeout_us * 1000};
		rw_rcu_offline();
		if (ppoll(poller->fds, poller->fd_count, &timeout, NULL) > 0) {
			clear_errors(poller->fds, poller->fd_count);
		}
		rw_rcu_online();
	}
	rw_end_wake(poller->front);
}

static void offer_core(void)
{
	rw_rcu_offline();
	sched_yield();
	rw_rcu_online();
}

/* The resolver thread that was just given misses may be waiting for this very core. */
static void yield_after_misses(rw_poller_t *poller)
{
	uint64_t misses = rw_counter_get(&poller->traffic->misses);
	if (misses != poller->misses_at_yield) {
		poller->misses_at_yield = misses;
		offer_core();
	}
}

static void back_off(rw_poller_t *poller, lull_t *lull, uint64_t now_us)
{
	if (lull->passes == 0) {
		lull->spin_us = now_us - lull->since_us < SPIN_BUSY_US ? SPIN_BUSY_US : SPIN_US;
		lull->since_us = now_us;
		lull->yield_us = now_us + SPIN_US;
		lull->nap_us = NAP_MIN_US;
		yield_after_misses(poller);
	}
	if (lull->passes < SPIN_PASSES && now_us - lull->since_us < lull->spin_us) {
		lull->passes++;
		if (now_us >= lull->yield_us) {
			lull->yield_us = now_us + YIELD_US;
			offer_core();
		}
		rte_pause();
		return;
	}
	sleep_until_work(poller, poller->must_nap ? lull->nap_us : SLEEP_US);
	lull->nap_us = RW_MIN(2 * lull->nap_us, (unsigned)NAP_MAX_US);
}

static void run(void *context)
{
	rw_poller_t *poller = context;
	/* This gives the thread its own cache in each pool. Without one it is only slower. */
	rte_thread_register();
	lull_t lull = {0};
	uint64_t now_us = rw_clock_us();
	while (!__atomic_load_n(&poller->stopping, __ATOMIC_ACQUIRE)) {
		uint64_t start_us = now_us;
		if (make_pass(poller, now_us)) {
			lull.passes = 0;
			now_us = rw_clock_us();
			rw_histogram_add_span(&poller->traffic->pass_times, start_us, now_us);
		} else {
			back_off(poller, &lull, now_us);
			now_us = rw_clock_us();
		}
	}
	rte_thread_unregister();
}

static void watch(rw_poller_t *poller, int fd)
{
	poller->fds[poller->fd_count++] = (struct pollfd){.fd = fd, .events = POLLIN};
}

static void take_lanes(rw_poller_t *poller, const rw_workers_setup_t *setup,
		       rw_port_t *const *ports)
{
	size_t turn = 0;
	for (size_t i = 0; i < setup->port_count; i++) {
		for (size_t queue = 0; queue < ports[i]->queue_count; queue++) {
			if (turn++ % setup->count != poller->index) {
				continue;
			}
			rw_lane_t *lane = &poller->lanes[poller->lane_count];
			*lane = (rw_lane_t){.port = ports[i],
					    .queue = ports[i]->queues[queue],
					    .responder = poller->responder,
					    .traffic = poller->traffic,
					    .index = (uint16_t)poller->lane_count++};
			if (queue == 0 && ports[i]->tap >= 0) {
				poller->tap_lanes[poller->fd_count - poller->socket_count] = lane;
				watch(poller, ports[i]->tap);
			}
		}
	}
	poller->kernel_count = poller->fd_count;
	for (size_t i = 0; i < poller->lane_count; i++) {
		watch(poller, poller->lanes[i].queue.fd);
		poller->must_nap |= poller->lanes[i].queue.fd < 0;
	}
}

/* Sockets stay bound under an AF_PACKET port, so that the kernel sends no "port unreachable". */
static bool filter_sockets(rw_poller_t *poller, rw_port_t *const *ports, size_t port_count,
			   rw_error_t *error)
{
	rw_overlap_t overlaps[RW_PORTS_MAX];
	size_t count = 0;
	for (size_t i = 0; i < port_count; i++) {
		if (ports[i]->overlapped != 0) {
			overlaps[count++] =
				(rw_overlap_t){ports[i]->overlapped, &ports[i]->framing.endpoints};
		}
	}
	for (size_t i = 0; count > 0 && i < poller->socket_count; i++) {
		if (!rw_packet_filter_socket(poller->fds[i].fd, overlaps, count, error)) {
			return false;
		}
	}
	return true;
}

static bool equip(rw_poller_t *poller, const rw_workers_setup_t *setup, rw_port_t *const *ports,
		  rw_error_t *error)
{
	poller->responder = rw_responder_new(setup->tables, poller->front, poller->traffic);
	if (poller->responder == NULL) {
		return rw_fail(error, "out of memory");
	}
	/* That no interface has a listen address is no news where a device answers for it. */
	rw_workers_setup_t for_sockets = *setup;
	for (size_t i = 0; i < setup->port_count; i++) {
		for_sockets.notice = ports[i]->shared ? for_sockets.notice : NULL;
	}
	poller->sockets = rw_socket_set_open(&for_sockets, poller->index, poller->responder, error);
	if (poller->sockets == NULL) {
		return false;
	}
	poller->socket_count = rw_socket_set_pollfds(poller->sockets, poller->fds);
	poller->fd_count = poller->socket_count;
	take_lanes(poller, setup, ports);
	watch(poller, rw_end_fd(poller->front));
	return filter_sockets(poller, ports, setup->port_count, error);
}

rw_poller_t *rw_poller_new(const rw_workers_setup_t *setup, size_t index, rw_port_t *const *ports,
			   rw_error_t *error)
{
	size_t queues = 0;
	for (size_t i = 0; i < setup->port_count; i++) {
		queues += ports[i]->queue_count;
	}
	/* The spare lane also keeps the next allocation off this loop's cache lines. */
	size_t lanes = queues / setup->count + 2;
	rw_poller_t *poller = calloc(1, sizeof(*poller) + lanes * sizeof(rw_lane_t));
	if (poller == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	poller->index = index;
	poller->front = rw_handoff_front(setup->handoff, index);
	poller->traffic = &setup->traffic[index];
	poller->pinned = setup->cores != NULL;
	poller->core = poller->pinned ? setup->cores[index] : 0;
	if (!equip(poller, setup, ports, error)) {
		rw_poller_free(poller);
		return NULL;
	}
	return poller;
}

bool rw_poller_start(rw_poller_t *poller, rw_error_t *error)
{
	char name[16];
	snprintf(name, sizeof(name), "rw-worker-%u", (uint8_t)poller->index);
	return rw_thread_start(&poller->thread, name, poller->pinned ? &poller->core : NULL, run,
			       poller, error);
}

void rw_poller_add_drops(const rw_poller_t *poller, const rw_port_t *port,
			 rw_counter_t drops[RW_DROPS])
{
	for (size_t i = 0; i < poller->lane_count; i++) {
		const rw_lane_t *lane = &poller->lanes[i];
		for (rw_drop_t cause = 0; lane->port == port && cause < RW_DROPS; cause++) {
			rw_counter_add(&drops[cause], rw_counter_get(&lane->drops[cause]));
		}
	}
}

void rw_poller_free(rw_poller_t *poller)
{
	if (poller == NULL) {
		return;
	}
	__atomic_store_n(&poller->stopping, true, __ATOMIC_RELEASE);
	rw_end_interrupt(poller->front);
	rw_thread_join(&poller->thread);
	rw_socket_set_close(poller->sockets);
	if (poller->responder != NULL) {
		rw_responder_free(poller->responder);
	}
	free(poller);
}

/* One queue pair of a port, as the poll loop that owns it sees it: frames in, frames out. Only that
 * loop calls, RCU-online, and no call blocks, locks or allocates. */
#pragma once

#include <rte_mbuf.h>

#include "port.h"

typedef struct rw_lane {
	const rw_port_t *port;
	rw_queue_t queue;
	rw_responder_t *responder;
	rw_traffic_t *traffic;
	uint16_t index; /* among the lanes of its loop */
	uint16_t outgoing_count;
	uint32_t kernel_budget;
	uint64_t kernel_refill_us;
	struct rte_mbuf *outgoing[2 * RW_BURST_MAX];
	rw_counter_t drops[RW_DROPS]; /* its share of those in `traffic`; any thread reads */
} rw_lane_t;

/* Receives one burst and deals with it. Returns how many frames came. */
size_t rw_lane_serve(rw_lane_t *lane, uint64_t now_us);
/* The heart of rw_lane_serve. Takes over at most RW_BURST_MAX frames, and leaves the replies in
 * `outgoing`, which must have room for as many. */
void rw_lane_answer(rw_lane_t *lane, struct rte_mbuf **frames, size_t count, uint64_t now_us);

/* For a reply from rw_responder_resume whose route is of the kind RW_ROUTE_PORT: the index of the
 * lane that it leaves on, and the call that copies it there. */
size_t rw_lane_of_route(const uint8_t *route);
void rw_lane_queue(rw_lane_t *lane, const rw_job_t *job, const uint8_t *route);

/* Takes a burst of what the kernel has sent to the port's tap. Returns how many frames came. */
size_t rw_lane_serve_kernel(rw_lane_t *lane);

/* Once per pass: sends what is outgoing. */
void rw_lane_flush(rw_lane_t *lane);

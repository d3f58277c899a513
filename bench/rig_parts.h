/* The inside of a rig, for the C files that drive it. */
#pragma once

#include "burst_rig.h"
#include "lane.h"
#include "rootward/thread.h"

#define RW_RIG_FRAME_SIZE 91

typedef struct rw_rig_buffer {
	struct rte_mbuf mbuf;
	uint8_t room[RTE_MBUF_DEFAULT_BUF_SIZE];
} rw_rig_buffer_t;

/* All that one thread writes. */
typedef struct rw_rig_loop {
	rw_traffic_t traffic;
	rw_rig_buffer_t buffers[RW_BURST_MAX];
	uint32_t asked[RW_BURST_MAX];
	uint64_t seed, queries;
	const rw_rig_t *rig;
	rw_end_t *front;
	rw_lane_t lane;
} rw_rig_loop_t;

struct rw_rig {
	rw_rig_loop_t loops[2]; /* the caller's, and the companion's */
	uint8_t frame[RW_RIG_FRAME_SIZE];
	uint64_t names;
	rw_rig_load_t load;
	bool dnssec_ok;
	size_t label_at; /* of the label that changes, within the name */
	rw_tables_t tables;
	rw_rpz_zone_t *rules;
	rw_handoff_t *handoff;
	rw_port_t port;

	rw_thread_t companion;
	bool stopping;
	size_t writes_per_second, companion_work;
};

/* The number of a name, drawn uniformly. */
static inline uint32_t rw_rig_draw(const rw_rig_t *rig, uint64_t *seed)
{
	*seed = *seed * UINT64_C(6364136223846793005) + 1; /* Knuth's MMIX multiplier */
	return (uint32_t)((*seed >> 32) * rig->names >> 32);
}

/* The address of each name is its number. */
bool rw_rig_cache_address(rw_cache_t *cache, uint32_t number, uint32_t now);
void rw_rig_loop_run(rw_rig_loop_t *loop);
bool rw_rig_loop_is_right(const rw_rig_loop_t *loop);

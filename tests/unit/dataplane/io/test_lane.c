/* A lane under faults, on DPDK's net_ring device, which receives what it sends. */
#include "unit.h"

#include <fcntl.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_ethdev.h>

#include "lane.h"
#include "rootward/rcu.h"

enum { RING_HOLDS = 1023, POOL_SIZE = 2047, NOW_US = 1000000 };

/* Nothing is cached. So with RD it is a miss, and without it is refused at once. */
static const char query[] = "\0\0\0\0\0\1\0\0\0\0\0\0\7example\0\0\1\0\1";
static const rw_addr_t server = {{192, 0, 2, 53}, 53, AF_INET};
static const rw_addr_t client = {{198, 51, 100, 7}, 4053, AF_INET};

static struct {
	rw_traffic_t traffic;
	rw_tables_t tables;
	rw_handoff_t *handoff;
	rw_port_t port;
	rw_lane_t lane;
} rig;

static void start_device(void)
{
	char *words[] = {"test",
			 "--no-huge",
			 "-m",
			 "64",
			 "--no-pci",
			 "--no-shconf",
			 "--no-telemetry",
			 "--log-level=error",
			 "--vdev=net_ring0"};
	assert_true(rte_eal_init(RW_COUNT_OF(words), words) >= 0);
	rig.lane.queue.pool = rte_pktmbuf_pool_create("frames", POOL_SIZE, 0, 0,
						      RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
	assert_non_null(rig.lane.queue.pool);
	assert_int_equal(rte_eth_dev_configure(0, 1, 1, &(struct rte_eth_conf){0}), 0);
	assert_int_equal(rte_eth_rx_queue_setup(0, 0, 0, 0, NULL, rig.lane.queue.pool), 0);
	assert_int_equal(rte_eth_tx_queue_setup(0, 0, 0, 0, NULL), 0);
	assert_int_equal(rte_eth_dev_start(0), 0);
}

static int set_up(void **state)
{
	(void)state;
	start_device();
	rw_error_t error;
	const rw_prefix_t allow = {client, 32};
	rig.tables.cache = rw_cache_new(1 << 20, &error);
	rig.tables.policy = rw_policy_new(&(rw_policy_setup_t){.allow = &allow, .allow_count = 1});
	rig.handoff = rw_handoff_new(1, 1, &error);
	rw_endpoints_init(&rig.port.framing.endpoints, &server, 1, RW_WILDCARD_NOTHING);
	rig.lane.port = &rig.port;
	rig.lane.traffic = &rig.traffic;
	rig.lane.responder =
		rw_responder_new(&rig.tables, rw_handoff_front(rig.handoff, 0), &rig.traffic);
	rw_rcu_register();
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	rw_rcu_unregister();
	rw_responder_free(rig.lane.responder);
	rw_handoff_free(rig.handoff);
	rw_policy_free(rig.tables.policy);
	rw_cache_free(rig.tables.cache);
	rte_eth_dev_stop(0);
	rte_eth_dev_close(0);
	return rte_eal_cleanup();
}

/* A query is framed like a reply from the client. */
static struct rte_mbuf *make_query(uint16_t flags)
{
	const rw_path_t path = {
		client, {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x08, 0}, RW_ETHERNET_SIZE};
	struct rte_mbuf *frame = rte_pktmbuf_alloc(rig.lane.queue.pool);
	assert_non_null(frame);
	uint32_t size = sizeof(query) - 1;
	uint8_t *message = rte_pktmbuf_mtod_offset(frame, uint8_t *,
						   RW_ETHERNET_SIZE + RW_IPV4_SIZE + RW_UDP_SIZE);
	memcpy(message, query, size);
	rw_write16(message + 2, flags);
	rw_frame_wrap(&(rw_framing_t){0}, &path, &server, message, &size);
	rte_pktmbuf_append(frame, (uint16_t)size);
	return frame;
}

static void ask(uint16_t flags)
{
	struct rte_mbuf *frame = make_query(flags);
	rw_lane_answer(&rig.lane, &frame, 1, NOW_US);
	rw_lane_flush(&rig.lane);
}

/* Plays the resolver, and then the poll loop. */
static void resolve_one(void)
{
	rw_end_t *back = rw_handoff_back(rig.handoff, 0);
	rw_request_t request;
	rw_end_flush(rw_handoff_front(rig.handoff, 0));
	assert_true(rw_end_next_request(back, &request));
	assert_true(rw_end_send_outcome(
		back, 0,
		&(rw_outcome_t){.ticket = request.ticket, .ticket_size = request.ticket_size}));
	rw_end_flush(back);

	uint8_t message[RW_JOB_CAPACITY_MIN], route[RW_ROUTE_MAX];
	rw_job_t job = {.message = message, .capacity = sizeof(message)};
	assert_true(rw_responder_resume(rig.lane.responder, &job, route, NOW_US));
	rw_lane_queue(&rig.lane, &job, route);
	rw_lane_flush(&rig.lane);
}

/* Also shows that no buffer has leaked. */
static size_t take_sent(void)
{
	size_t count = 0;
	for (struct rte_mbuf *frame; rte_eth_rx_burst(0, 0, &frame, 1) == 1; count++) {
		rte_pktmbuf_free(frame);
	}
	assert_int_equal(rte_mempool_avail_count(rig.lane.queue.pool), POOL_SIZE);
	return count;
}

static void a_full_queue_is_counted_and_recovers(void **state)
{
	(void)state;
	for (int i = 0; i < RING_HOLDS + 2 * POOL_SIZE; i++) {
		ask(0);
	}
	assert_int_equal(rig.traffic.drops[RW_DROP_TX_FULL].value, 2 * POOL_SIZE);
	assert_int_equal(take_sent(), RING_HOLDS);
	ask(0);
	assert_int_equal(take_sent(), 1);
}

static void an_empty_pool_is_counted_and_recovers(void **state)
{
	(void)state;
	ask(RW_FLAG_RD);
	ask(RW_FLAG_RD);
	struct rte_mbuf *all[POOL_SIZE];
	assert_int_equal(rte_pktmbuf_alloc_bulk(rig.lane.queue.pool, all, POOL_SIZE), 0);
	resolve_one();
	assert_int_equal(rig.traffic.drops[RW_DROP_NO_BUFFER].value, 1);
	rte_pktmbuf_free_bulk(all, POOL_SIZE);
	resolve_one();
	assert_int_equal(take_sent(), 1);
}

/* A driver that refuses tagged frames. */
static uint16_t prepare(void *queue, struct rte_mbuf **frames, uint16_t count)
{
	(void)queue;
	for (uint16_t i = 0; i < count; i++) {
		assert_int_equal(frames[i]->ol_flags, RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM |
							      RTE_MBUF_F_TX_UDP_CKSUM);
		assert_int_equal(frames[i]->l3_len, RW_IPV4_SIZE);
		if (frames[i]->l2_len == RW_ETHERNET_SIZE + RW_VLAN_SIZE) {
			return i;
		}
	}
	return count;
}

static void the_driver_prepares_offloads_and_may_refuse(void **state)
{
	(void)state;
	struct rte_mbuf *frames[5];
	for (size_t i = 0; i < RW_COUNT_OF(frames); i++) {
		frames[i] = make_query(0);
		frames[i]->ol_flags = RTE_MBUF_F_RX_RSS_HASH | RTE_MBUF_F_RX_L4_CKSUM_GOOD |
				      (i % 2 == 0 ? RTE_MBUF_F_RX_VLAN_STRIPPED : 0);
	}
	rig.port.framing.offload_sums = true;
	rte_eth_fp_ops[0].tx_pkt_prepare = prepare;
	uint64_t before = rig.traffic.drops[RW_DROP_TX_FULL].value;
	rw_lane_answer(&rig.lane, frames, RW_COUNT_OF(frames), NOW_US);
	rw_lane_flush(&rig.lane);
	rig.port.framing.offload_sums = false;
	assert_int_equal(rig.traffic.drops[RW_DROP_TX_FULL].value - before, 3);
	assert_int_equal(take_sent(), 2);
}

static void a_chained_frame_is_freed_whole(void **state)
{
	(void)state;
	struct rte_mbuf *frame = make_query(0);
	assert_int_equal(rte_pktmbuf_chain(frame, make_query(0)), 0);
	rw_lane_answer(&rig.lane, &frame, 1, NOW_US);
	rw_lane_flush(&rig.lane);
	assert_int_equal(take_sent(), 0);
}

static void a_short_frame_from_the_kernel_is_padded(void **state)
{
	(void)state;
	int ends[2];
	assert_int_equal(pipe2(ends, O_NONBLOCK), 0);
	rig.port.tap = ends[0];
	const uint8_t padded[RW_ETHERNET_MIN] = {1, 2, 3};
	assert_int_equal(write(ends[1], padded, RW_ETHERNET_SIZE), RW_ETHERNET_SIZE);
	assert_int_equal(rw_lane_serve_kernel(&rig.lane), 1);
	assert_int_equal(rig.lane.outgoing[0]->pkt_len, sizeof(padded));
	assert_memory_equal(rte_pktmbuf_mtod(rig.lane.outgoing[0], void *), padded, sizeof(padded));
	rw_lane_flush(&rig.lane);
	assert_int_equal(take_sent(), 1);
	close(ends[0]);
	close(ends[1]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_full_queue_is_counted_and_recovers),
		cmocka_unit_test(an_empty_pool_is_counted_and_recovers),
		cmocka_unit_test(the_driver_prepares_offloads_and_may_refuse),
		cmocka_unit_test(a_chained_frame_is_freed_whole),
		cmocka_unit_test(a_short_frame_from_the_kernel_is_padded),
	};
	return cmocka_run_group_tests(tests, set_up, tear_down);
}

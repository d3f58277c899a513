#include "burst_rig.h"

#include <stdlib.h>

#include <rte_ip.h>

#include "mock_root.h"
#include "rig_parts.h"
#include "rootward/answer.h"
#include "rootward/clock.h"
#include "rootward/rcu.h"

#define CACHE_BYTES_LEAST (128 << 20)
#define CACHE_BYTES_PER_NAME 128 /* an entry takes 80, and the index an eighth */
#define TTL 86400
#define LABEL_SIZE 8

/* For "aaaaaaaa.example.com A", with RD and EDNS. */
static const char query[] = "\0\0\1\0\0\1\0\0\0\0\0\1"
			    "\10aaaaaaaa\7example\3com\0\0\1\0\1"
			    "\0\0\x29\x04\xd0\0\0\0\0\0\0";

/* The name for the two other loads. */
static const char junk_name[] = "\7example\3com\10aaaaaaaa";

enum {
	QUERY_SIZE = sizeof(query) - 1,
	NAME_SIZE = 1 + LABEL_SIZE + sizeof("\7example\3com"),
	AT_MESSAGE = RW_ETHERNET_SIZE + RW_IPV4_SIZE + RW_UDP_SIZE,
	AT_NAME = AT_MESSAGE + RW_HEADER_SIZE,
	AT_ADDRESS = AT_NAME + NAME_SIZE + 4 + 12, /* past the question and the record's header */
	FRAME_SIZE = AT_MESSAGE + QUERY_SIZE,
	REPLY_SIZE = FRAME_SIZE + 16,
	AT_EDNS_FLAGS = FRAME_SIZE - 4,
	JUNK_LABEL_AT = NAME_SIZE - LABEL_SIZE - 2,
	PROOF_RECORDS = 6, /* the SOA and two NSECs, all signed */
};

_Static_assert(FRAME_SIZE == RW_RIG_FRAME_SIZE, "the rig has room for the frame");

static const rw_addr_t server = {{192, 0, 2, 53}, RW_DNS_PORT, AF_INET};
static const rw_addr_t client = {{198, 51, 100, 7}, 4053, AF_INET};

/* Each four bits of the number become a letter from "a" to "p". */
static void write_label(uint8_t *name, uint32_t number)
{
	uint64_t spread = (number | (uint64_t)number << 28) & UINT64_C(0x0f0f0f0f0f0f0f0f);
	spread += UINT64_C(0x0101010101010101) * 'a';
	memcpy(name + 1, &spread, LABEL_SIZE);
}

bool rw_rig_cache_address(rw_cache_t *cache, uint32_t number, uint32_t now)
{
	uint8_t name[NAME_SIZE];
	uint8_t address[4];
	uint8_t packed[RW_UDP_CLASSIC];
	memcpy(name, query + RW_HEADER_SIZE, NAME_SIZE);
	write_label(name, number);
	rw_write32(address, number);
	const rw_record_t record = {name, address, TTL, RW_TYPE_A, sizeof(address)};
	const rw_answer_t answer = {
		.qname = name, .qtype = RW_TYPE_A, .answer = &record, .answer_count = 1};
	const rw_key_t key = rw_key_make(RW_KIND_ANSWER, name, NAME_SIZE, RW_TYPE_A);
	const rw_item_t item = {packed, rw_answer_pack(&answer, packed, sizeof(packed)), now,
				now + TTL};
	return item.size > 0 && rw_cache_put(cache, &key, &item);
}

static bool cache_denial(const rw_tables_t *tables, uint32_t number, uint32_t now)
{
	uint8_t name[NAME_SIZE];
	memcpy(name, junk_name, NAME_SIZE);
	write_label(name + JUNK_LABEL_AT, number);
	const rw_root_question_t question = {name, RW_TYPE_A, true, {rw_clock_wall(), now}};
	uint32_t age = 0;
	const uint8_t *packed = rw_root_table_answer(tables->root, &question, &age);
	const rw_key_t key = rw_key_make(RW_KIND_ANSWER, name, NAME_SIZE, RW_TYPE_A);
	return packed != NULL &&
	       rw_cache_put(tables->cache, &key,
			    &(rw_item_t){packed, rw_packed_size(packed), now, now + TTL});
}

/* A query is framed like a reply from the client. As its name will change, it has no UDP checksum,
 * which is what a shared interface assumes anyway. */
static void make_frame(rw_rig_t *rig)
{
	const rw_path_t path = {
		client, {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x08, 0}, RW_ETHERNET_SIZE};
	uint32_t size = QUERY_SIZE;
	memcpy(rig->frame + AT_MESSAGE, query, QUERY_SIZE);
	if (rig->load != RW_RIG_CACHED_ADDRESS) {
		memcpy(rig->frame + AT_NAME, junk_name, NAME_SIZE);
		rig->label_at = JUNK_LABEL_AT;
	}
	rw_write16(rig->frame + AT_EDNS_FLAGS, rig->dnssec_ok ? RW_EDNS_DO : 0);
	rw_frame_wrap(&rig->port.framing, &path, &server, rig->frame + AT_MESSAGE, &size);
	rw_write16(rig->frame + AT_MESSAGE - 2, 0);
}

static bool equip_loop(rw_rig_t *rig, size_t index)
{
	rw_rig_loop_t *loop = &rig->loops[index];
	loop->rig = rig;
	loop->seed = index;
	loop->front = rw_handoff_front(rig->handoff, index);
	loop->lane.port = &rig->port;
	loop->lane.traffic = &loop->traffic;
	loop->lane.responder = rw_responder_new(&rig->tables, loop->front, &loop->traffic);
	return loop->lane.responder != NULL;
}

static bool equip(rw_rig_t *rig)
{
	rw_error_t error;
	const rw_prefix_t allow = {{{198, 51, 100}, 0, AF_INET}, 24};
	const rw_policy_setup_t policy = {
		.allow = &allow, .allow_count = 1, .special_use_names = true};
	rig->tables.cache =
		rw_cache_new(RW_MAX(rig->names * CACHE_BYTES_PER_NAME, CACHE_BYTES_LEAST), &error);
	rig->tables.policy = rw_policy_new(&policy);
	rig->tables.zones = rw_zones_new(NULL, 0);
	rig->tables.root = rw_mock_root_new();
	rig->handoff = rw_handoff_new(RW_COUNT_OF(rig->loops), 1, &error);
	if (rig->tables.cache == NULL || rig->tables.policy == NULL || rig->tables.zones == NULL ||
	    rig->tables.root == NULL || rig->handoff == NULL) {
		return false;
	}
	rw_endpoints_init(&rig->port.framing.endpoints, &server, 1, RW_WILDCARD_NOTHING);
	make_frame(rig);
	return equip_loop(rig, 0) && equip_loop(rig, 1);
}

rw_rig_t *rw_rig_new(rw_rig_load_t load, size_t names, bool dnssec_ok)
{
	rw_rig_t *rig = aligned_alloc(RW_CACHE_LINE, sizeof(*rig));
	if (rig == NULL) {
		return NULL;
	}
	memset(rig, 0, sizeof(*rig));
	rig->names = names;
	rig->load = load;
	rig->dnssec_ok = dnssec_ok;
	rw_rcu_register();
	bool ready = equip(rig);
	uint32_t now = rw_clock_seconds(rw_clock_us());
	for (uint32_t number = 0; ready && load != RW_RIG_JUNK && number < names; number++) {
		ready = load == RW_RIG_CACHED_ADDRESS
				? rw_rig_cache_address(rig->tables.cache, number, now)
				: cache_denial(&rig->tables, number, now);
		rw_rcu_quiescent();
	}
	if (!ready) {
		rw_rig_free(rig);
		return NULL;
	}
	return rig;
}

void rw_rig_free(rw_rig_t *rig)
{
	rw_rcu_unregister();
	rw_rcu_barrier();
	rw_responder_free(rig->loops[0].lane.responder);
	rw_responder_free(rig->loops[1].lane.responder);
	rw_handoff_free(rig->handoff);
	rw_rpz_free(rig->tables.rpz);
	rw_rpz_zone_free(rig->rules);
	rw_root_table_free(rig->tables.root);
	rw_zones_free(rig->tables.zones);
	rw_policy_free(rig->tables.policy);
	rw_cache_free(rig->tables.cache);
	free(rig);
}

bool rw_rig_set_stub_zones(rw_rig_t *rig, size_t count)
{
	rw_zone_t *list = calloc(count, sizeof(*list));
	uint8_t *names = calloc(count, NAME_SIZE);
	bool has_room = list != NULL && names != NULL;
	for (size_t i = 0; has_room && i < count; i++) {
		uint8_t *name = memcpy(names + i * NAME_SIZE, rig->frame + AT_NAME, NAME_SIZE);
		write_label(name, (uint32_t)i);
		list[i] = (rw_zone_t){name, RW_ZONE_STUB, .addrs = &server, .addr_count = 1};
	}
	rw_zones_free(rig->tables.zones);
	rig->tables.zones = has_room ? rw_zones_new(list, count) : NULL;
	free(names);
	free(list);
	return rig->tables.zones != NULL;
}

/* What a driver does on receiving. The second reference keeps the buffer ours if it is dropped. */
static struct rte_mbuf *receive(rw_rig_loop_t *loop, size_t slot)
{
	const rw_rig_t *rig = loop->rig;
	loop->asked[slot] = rw_rig_draw(rig, &loop->seed);
	rw_rig_buffer_t *buffer = &loop->buffers[slot];
	uint8_t *frame = memcpy(buffer->room + RTE_PKTMBUF_HEADROOM, rig->frame, FRAME_SIZE);
	rw_write16(frame + AT_MESSAGE, (uint16_t)slot);
	write_label(frame + AT_NAME + rig->label_at, loop->asked[slot]);
	buffer->mbuf.buf_addr = buffer->room;
	buffer->mbuf.buf_len = sizeof(buffer->room);
	buffer->mbuf.data_off = RTE_PKTMBUF_HEADROOM;
	buffer->mbuf.data_len = FRAME_SIZE;
	buffer->mbuf.nb_segs = 1;
	buffer->mbuf.refcnt = 2;
	return &buffer->mbuf;
}

void rw_rig_loop_run(rw_rig_loop_t *loop)
{
	struct rte_mbuf *frames[RW_BURST_MAX];
	for (size_t slot = 0; slot < RW_BURST_MAX; slot++) {
		frames[slot] = receive(loop, slot);
	}
	loop->lane.outgoing_count = 0;
	rw_lane_answer(&loop->lane, frames, RW_BURST_MAX, rw_clock_us());
	rw_end_flush(loop->front);
	rw_rcu_quiescent();
	loop->queries += RW_BURST_MAX;
}

static bool gives_address(const rw_rig_loop_t *loop, size_t slot, const uint8_t *frame, size_t size)
{
	return size == REPLY_SIZE &&
	       rw_read16(frame + AT_MESSAGE + RW_FLAGS_AT) ==
		       (RW_FLAG_QR | RW_FLAG_RD | RW_FLAG_RA) &&
	       rw_read32(frame + AT_ADDRESS) == loop->asked[slot];
}

static bool denies_name(const rw_rig_t *rig, const uint8_t *frame, size_t size)
{
	rw_message_t message;
	return rw_message_parse(&message, frame + AT_MESSAGE, size - AT_MESSAGE) == NULL &&
	       message.rcode == RW_RCODE_NXDOMAIN &&
	       message.counts[RW_AUTHORITY] == (rig->dnssec_ok ? PROOF_RECORDS : 1);
}

/* DPDK's checksum code is the judge of ours. */
static bool reply_is_right(const rw_rig_loop_t *loop, size_t slot)
{
	const rw_rig_t *rig = loop->rig;
	const struct rte_mbuf *mbuf = loop->lane.outgoing[slot];
	const uint8_t *frame = rte_pktmbuf_mtod(mbuf, const uint8_t *);
	const struct rte_ipv4_hdr *ip = (const void *)(frame + RW_ETHERNET_SIZE);
	const uint8_t *message = frame + AT_MESSAGE;
	return rte_raw_cksum(ip, sizeof(*ip)) == 0xffff &&
	       rte_ipv4_udptcp_cksum(ip, ip + 1) == 0xffff &&
	       memcmp(&ip->dst_addr, client.bytes, 4) == 0 && rw_read16(message) == slot &&
	       (rig->load == RW_RIG_CACHED_ADDRESS
			? gives_address(loop, slot, frame, mbuf->data_len)
			: denies_name(rig, frame, mbuf->data_len));
}

bool rw_rig_loop_is_right(const rw_rig_loop_t *loop)
{
	const rw_counter_t *answered =
		loop->rig->load == RW_RIG_JUNK ? &loop->traffic.local_root : &loop->traffic.hits;
	bool right = loop->lane.outgoing_count == RW_BURST_MAX &&
		     rw_counter_get(answered) == loop->queries;
	for (size_t slot = 0; right && slot < RW_BURST_MAX; slot++) {
		right = reply_is_right(loop, slot);
	}
	return right;
}

size_t rw_rig_run_burst(rw_rig_t *rig)
{
	rw_rig_loop_run(&rig->loops[0]);
	return RW_BURST_MAX;
}

bool rw_rig_replies_are_right(const rw_rig_t *rig)
{
	return rw_rig_loop_is_right(&rig->loops[0]);
}

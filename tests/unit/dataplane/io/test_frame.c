#include <stdlib.h>

#include "frame.h"
#include "neighbour.h"
#include "unit.h"

#define FRAME_MAX 1600
#define ROUNDS 20000

static const uint8_t our_mac[RW_MAC_SIZE] = {2, 0, 0, 0, 0, 0x53};
static const uint8_t their_mac[RW_MAC_SIZE] = {2, 0, 0, 0, 0, 0x10};

typedef struct sample {
	uint8_t bytes[FRAME_MAX];
	size_t link, udp, size;
	rw_addr_t client, local;
} sample_t;

static rw_addr_t addr_of(const char *text)
{
	rw_addr_t addr;
	assert_true(rw_addr_parse(&addr, text, 53));
	return addr;
}

static rw_framing_t framing_for(const char *ipv4, const char *ipv6)
{
	rw_framing_t framing = {.verify_udp = true, .check_mac = true};
	memcpy(framing.mac, our_mac, RW_MAC_SIZE);
	const rw_addr_t listen[] = {addr_of(ipv4), addr_of(ipv6), addr_of("127.0.0.1")};
	rw_endpoints_init(&framing.endpoints, listen, RW_COUNT_OF(listen), RW_WILDCARD_ANY);
	return framing;
}

static rw_framing_t usual_framing(void)
{
	return framing_for("192.0.2.53", "2001:db8::53");
}

/* RFC 1071 in the plainest way, to judge the fast one by. */
static uint16_t plain_sum(uint32_t sum, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		sum += i % 2 == 0 ? bytes[i] << 8 : bytes[i];
	}
	while (sum > 0xffff) {
		sum = (sum >> 16) + (sum & 0xffff);
	}
	return (uint16_t)sum;
}

static uint16_t pseudo_sum(const uint8_t *ip, uint8_t protocol, size_t size)
{
	bool ipv4 = ip[0] >> 4 == 4;
	return plain_sum(protocol + size, ip + (ipv4 ? 12 : 8), ipv4 ? 8 : 32);
}

static uint16_t udp_sum(const uint8_t *ip, const uint8_t *udp)
{
	return plain_sum(pseudo_sum(ip, 17, rw_read16(udp + 4)), udp, rw_read16(udp + 4));
}

static void seal(sample_t *sample)
{
	uint8_t *ip = sample->bytes + sample->link;
	uint8_t *udp = sample->bytes + sample->udp;
	if (sample->client.family == AF_INET) {
		rw_write16(ip + 10, 0);
		rw_write16(ip + 10, ~plain_sum(0, ip, udp - ip));
	}
	rw_write16(udp + 6, 0);
	uint16_t sum = udp_sum(ip, udp);
	rw_write16(udp + 6, sum == 0xffff ? sum : ~sum);
}

static void put_ip(sample_t *sample, size_t option_words, size_t udp_size)
{
	uint8_t *ip = sample->bytes + sample->link;
	if (sample->client.family == AF_INET) {
		rw_write16(ip - 2, 0x0800);
		ip[0] = 0x45 + option_words;
		rw_write16(ip + 2, 20 + 4 * option_words + udp_size);
		ip[9] = 17;
		memcpy(ip + 12, sample->client.bytes, 4);
		memcpy(ip + 16, sample->local.bytes, 4);
		sample->udp = sample->link + 20 + 4 * option_words;
	} else {
		rw_write16(ip - 2, 0x86dd);
		ip[0] = 0x60;
		rw_write16(ip + 4, udp_size);
		ip[6] = 17;
		memcpy(ip + 8, sample->client.bytes, 16);
		memcpy(ip + 24, sample->local.bytes, 16);
		sample->udp = sample->link + 40;
	}
}

static sample_t make_query(const char *client, size_t tags, size_t option_words, size_t size)
{
	sample_t sample = {.link = 14 + 4 * tags, .client = addr_of(client)};
	sample.local = addr_of(sample.client.family == AF_INET ? "192.0.2.53" : "2001:db8::53");
	memcpy(sample.bytes, our_mac, RW_MAC_SIZE);
	memcpy(sample.bytes + 6, their_mac, RW_MAC_SIZE);
	for (size_t i = 0; i < tags; i++) {
		rw_write32(sample.bytes + 12 + 4 * i, i + 1 < tags ? 0x88a80014 : 0x8100a01e);
	}
	put_ip(&sample, option_words, 8 + size);
	uint8_t *udp = sample.bytes + sample.udp;
	rw_write16(udp, sample.client.port);
	rw_write16(udp + 2, 53);
	rw_write16(udp + 4, 8 + size);
	memset(udp + 8, 0xa5, size);
	sample.size = sample.udp + 8 + size;
	seal(&sample);
	return sample;
}

static sample_t random_query(uint64_t *seed)
{
	const char *client = test_random(seed) & 1 ? "198.51.100.7:4053" : "[2001:db8:c::7]:65535";
	return make_query(client, test_random_below(seed, 3), test_random_below(seed, 11),
			  12 + test_random_below(seed, 100));
}

static void expect(const sample_t *sample, rw_frame_class_t class, rw_drop_t drop)
{
	rw_framing_t framing = usual_framing();
	rw_datagram_t datagram;
	assert_int_equal(rw_frame_parse(&framing, sample->bytes, sample->size, &datagram), class);
	assert_int_equal(datagram.drop, drop);
}

static void check_reply(const sample_t *query, const uint8_t *frame, size_t size, size_t message)
{
	bool ipv4 = query->client.family == AF_INET;
	const uint8_t *ip = frame + query->link;
	const uint8_t *udp = ip + (ipv4 ? 20 : 40);
	assert_int_equal(size, RW_MAX((size_t)(udp - frame) + 8 + message, 60));
	assert_memory_equal(frame, their_mac, 6);
	assert_memory_equal(frame + 6, our_mac, 6);
	assert_memory_equal(frame + 12, query->bytes + 12, query->link - 12);
	assert_memory_equal(ip + (ipv4 ? 12 : 8), query->local.bytes, ipv4 ? 4 : 16);
	assert_memory_equal(ip + (ipv4 ? 16 : 24), query->client.bytes, ipv4 ? 4 : 16);
	assert_int_equal(rw_read16(ip + (ipv4 ? 2 : 4)), (ipv4 ? 28 : 8) + message);
	assert_true(!ipv4 || plain_sum(0, ip, 20) == 0xffff);
	assert_int_equal(rw_read32(udp), 53 << 16 | query->client.port);
	assert_int_equal(rw_read16(udp + 4), 8 + message);
	assert_int_not_equal(rw_read16(udp + 6), 0);
	assert_int_equal(udp_sum(ip, udp), 0xffff);
}

static void replies_mirror_queries(void **state)
{
	(void)state;
	uint64_t seed = 1;
	rw_framing_t framing = usual_framing();
	for (size_t round = 0; round < ROUNDS; round++) {
		sample_t query = random_query(&seed);
		sample_t work = query;
		rw_datagram_t got;
		size_t padded = query.size + test_random_below(&seed, 20);
		assert_int_equal(rw_frame_parse(&framing, work.bytes, padded, &got),
				 RW_FRAME_QUERY);
		assert_int_equal(got.offset, query.udp + 8);
		assert_int_equal(got.offset + got.size, query.size);
		assert_true(rw_addr_equal(&got.client, &query.client));

		uint32_t message = 12 + test_random_below(&seed, round % 2 ? 1221 : 20);
		for (size_t i = 0; i < message; i++) {
			work.bytes[got.offset + i] = round % 3 ? test_random(&seed) : 0xff;
		}
		uint32_t size = message;
		uint8_t *frame = rw_frame_wrap(&framing, &got.path, &got.client,
					       work.bytes + got.offset, &size);
		assert_true(frame >= work.bytes);
		check_reply(&query, frame, size, message);
	}
}

static void no_checksum_is_zero(void **state)
{
	(void)state;
	rw_framing_t framing = usual_framing();
	sample_t query = make_query("[2001:db8:c::7]:4053", 0, 0, 12);
	sample_t work = query;
	rw_datagram_t got;
	assert_int_equal(rw_frame_parse(&framing, work.bytes, work.size, &got), RW_FRAME_QUERY);
	for (uint32_t id = 0; id <= UINT16_MAX; id++) {
		uint32_t size = 12;
		rw_write16(work.bytes + got.offset, id);
		const uint8_t *frame = rw_frame_wrap(&framing, &got.path, &got.client,
						     work.bytes + got.offset, &size);
		check_reply(&query, frame, size, 12);
	}
}

/* What an offloading device is handed is also what a sender on a virtual link leaves. */
static void offloaded_sums_can_be_finished(void **state)
{
	(void)state;
	rw_framing_t framing = usual_framing();
	framing.offload_sums = true;
	sample_t query = make_query("[2001:db8:c::7]:4053", 1, 0, 33);
	sample_t work = query;
	uint8_t *udp = work.bytes + work.udp;
	uint16_t unfinished = pseudo_sum(work.bytes + work.link, 17, 8 + 33);
	rw_write16(udp + 6, unfinished);
	rw_datagram_t got;
	assert_int_equal(rw_frame_parse(&framing, work.bytes, work.size, &got), RW_FRAME_QUERY);
	uint8_t *frame = rw_frame_wrap(&framing, &got.path, &got.client, udp + 8, &got.size);
	assert_int_equal(rw_read16(udp + 6), unfinished);
	rw_frame_finish_checksum(frame, got.size);
	check_reply(&query, frame, got.size, 33);
}

static void faults_have_their_causes(void **state)
{
	(void)state;
	static const struct {
		size_t at;
		uint8_t value;
		rw_frame_class_t class;
		rw_drop_t drop;
	} cases[] = {
		{5, 0x54, RW_FRAME_DROP, RW_DROP_NOT_OURS},   /* another station */
		{0, 0xff, RW_FRAME_OTHER, RW_DROP_NOT_OURS},  /* a group */
		{6, 0x01, RW_FRAME_DROP, RW_DROP_BAD_SOURCE}, /* from a group */
		{13, 0x06, RW_FRAME_OTHER, RW_DROP_NOT_OURS}, /* ARP */
		{14, 0x55, RW_FRAME_DROP, RW_DROP_MALFORMED}, /* version */
		{14, 0x44, RW_FRAME_DROP, RW_DROP_MALFORMED}, /* header length */
		{17, 0xff, RW_FRAME_DROP, RW_DROP_SHORT},     /* total length */
		{17, 0x1b, RW_FRAME_DROP, RW_DROP_MALFORMED},
		{20, 0x20, RW_FRAME_DROP, RW_DROP_FRAGMENT},
		{21, 0x01, RW_FRAME_OTHER, RW_DROP_FRAGMENT},
		{23, 0x06, RW_FRAME_OTHER, RW_DROP_NOT_OURS}, /* TCP */
		{33, 0x36, RW_FRAME_OTHER, RW_DROP_NOT_OURS}, /* another address */
		{37, 0x36, RW_FRAME_OTHER, RW_DROP_NOT_OURS}, /* another port */
		{39, 0x07, RW_FRAME_DROP, RW_DROP_MALFORMED}, /* UDP length */
		{39, 0x40, RW_FRAME_DROP, RW_DROP_MALFORMED},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		sample_t sample = make_query("198.51.100.7:4053", 0, 0, 20);
		sample.bytes[cases[i].at] = cases[i].value;
		seal(&sample);
		expect(&sample, cases[i].class, cases[i].drop);
	}
}

static void checksums_are_verified(void **state)
{
	(void)state;
	sample_t four = make_query("198.51.100.7:4053", 0, 0, 21);
	four.bytes[four.size - 1]++;
	expect(&four, RW_FRAME_DROP, RW_DROP_CHECKSUM);
	rw_write16(four.bytes + four.udp + 6, 0);
	expect(&four, RW_FRAME_QUERY, RW_DROPS);
	four.bytes[four.link + 8]++;
	expect(&four, RW_FRAME_DROP, RW_DROP_CHECKSUM);

	sample_t six = make_query("[2001:db8:c::7]:4053", 0, 0, 21);
	rw_write16(six.bytes + six.udp + 6, 0);
	expect(&six, RW_FRAME_DROP, RW_DROP_CHECKSUM);
}

static void impossible_sources_are_dropped(void **state)
{
	(void)state;
	static const char *const sources[] = {
		"0.0.0.0", "127.0.0.2", "224.0.0.1", "255.255.255.255", "::", "::1", "ff02::1"};
	for (size_t i = 0; i < RW_COUNT_OF(sources); i++) {
		sample_t sample = make_query(sources[i], 0, 0, 20);
		expect(&sample, RW_FRAME_DROP, RW_DROP_BAD_SOURCE);
	}
}

static void wildcards_match_by_family_and_port(void **state)
{
	(void)state;
	rw_framing_t framing = framing_for("0.0.0.0", "[::]:5353");
	const rw_addr_t four = addr_of("192.0.2.9");
	const rw_addr_t six = addr_of("2001:db8::9");
	assert_int_equal(framing.endpoints.count, 2);
	assert_true(rw_endpoints_match(&framing.endpoints, &four));
	assert_false(rw_endpoints_match(&framing.endpoints, &six));
	assert_false(rw_endpoints_own(&framing.endpoints, &four));
}

/* The copy is of the exact size, so that a sanitizer sees any read past the end. */
static void damaged_frames_stay_in_bounds(void **state)
{
	(void)state;
	uint64_t seed = 2;
	rw_framing_t framing = usual_framing();
	framing.verify_udp = false;
	for (size_t round = 0; round < 5 * ROUNDS; round++) {
		sample_t sample = random_query(&seed);
		for (size_t left = test_random_below(&seed, 3); left > 0; left--) {
			uint8_t value = test_random(&seed) & 3 ? test_random(&seed) : 44;
			sample.bytes[test_random_below(&seed, sample.udp + 8)] = value;
		}
		size_t size = round % 2 ? sample.size : 1 + test_random_below(&seed, sample.size);
		uint8_t *frame = malloc(size);
		assert_non_null(frame);
		memcpy(frame, sample.bytes, size);
		rw_datagram_t got;
		if (rw_frame_parse(&framing, frame, size, &got) == RW_FRAME_QUERY) {
			assert_true(got.offset + got.size <= size);
		}
		rw_frame_finish_checksum(frame, size);
		assert_int_equal(rw_neighbour_answer(&framing, frame, size), 0);
		free(frame);
	}
}

static void arp_is_answered_for_our_address(void **state)
{
	(void)state;
	static const char request[] =
		"\xff\xff\xff\xff\xff\xff\2\0\0\0\0\x10\x08\x06\0\1\x08\0\6\4\0\1"
		"\2\0\0\0\0\x10\xc0\0\2\x0a\0\0\0\0\0\0\xc0\0\2\x35";
	static const char reply[] = "\2\0\0\0\0\x10\2\0\0\0\0\x53\x08\x06\0\1\x08\0\6\4\0\2"
				    "\2\0\0\0\0\x53\xc0\0\2\x35\2\0\0\0\0\x10\xc0\0\2\x0a";
	rw_framing_t framing = usual_framing();
	rw_framing_t other = framing_for("192.0.2.54", "::");
	uint8_t frame[RW_NEIGHBOUR_FRAME_MAX];
	memcpy(frame, request, sizeof(request));
	assert_int_equal(rw_neighbour_answer(&framing, frame, 41), 0);
	assert_int_equal(rw_neighbour_answer(&other, frame, 42), 0);
	assert_int_equal(rw_neighbour_answer(&framing, frame, 42), 60);
	assert_memory_equal(frame, reply, 42);
}

static sample_t make_solicitation(const char *source, uint8_t hops)
{
	sample_t sample = make_query(source, 1, 0, 16);
	uint8_t *ip = sample.bytes + sample.link;
	uint8_t *icmp = memset(ip + 40, 0, 8);
	ip[6] = 58;
	ip[7] = hops;
	icmp[0] = 135;
	memcpy(icmp + 8, sample.local.bytes, 16);
	rw_write16(icmp + 2, ~plain_sum(pseudo_sum(ip, 58, 24), icmp, 24));
	return sample;
}

static void solicitations_are_answered(void **state)
{
	(void)state;
	rw_framing_t framing = usual_framing();
	sample_t routed = make_solicitation("fe80::7", 254);
	assert_int_equal(rw_neighbour_answer(&framing, routed.bytes, routed.size), 0);
	for (int probe = 0; probe < 2; probe++) {
		sample_t sample = make_solicitation(probe ? "::" : "fe80::7", 255);
		const uint8_t *ip = sample.bytes + sample.link;
		const rw_addr_t to = addr_of(probe ? "ff02::1" : "fe80::7");
		assert_int_equal(rw_neighbour_answer(&framing, sample.bytes, sample.size), 18 + 72);
		assert_memory_equal(ip + 24, to.bytes, 16);
		assert_int_equal(ip[40], 136);
		assert_int_equal(ip[44], probe ? 0x20 : 0x60);
		assert_memory_equal(ip + 66, our_mac, 6);
		assert_int_equal(plain_sum(pseudo_sum(ip, 58, 32), ip + 40, 32), 0xffff);
	}
}

static void discovery_groups_are_listed_once(void **state)
{
	(void)state;
	static const uint8_t wanted[][RW_MAC_SIZE] = {{0x33, 0x33, 0, 0, 0, 1},
						      {0x33, 0x33, 0xff, 0, 0, 0x53},
						      {0x33, 0x33, 0xff, 0x34, 0x56, 0x78}};
	uint8_t groups[RW_NEIGHBOUR_GROUPS_MAX][RW_MAC_SIZE];
	rw_framing_t framing = framing_for("192.0.2.1", "2001:db8::1234:5678");
	assert_int_equal(rw_neighbour_groups(&framing, groups), 3);
	assert_memory_equal(groups, wanted, sizeof(wanted));
	framing = usual_framing(); /* its address ends as its MAC does */
	assert_int_equal(rw_neighbour_groups(&framing, groups), 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(replies_mirror_queries),
		cmocka_unit_test(no_checksum_is_zero),
		cmocka_unit_test(offloaded_sums_can_be_finished),
		cmocka_unit_test(faults_have_their_causes),
		cmocka_unit_test(checksums_are_verified),
		cmocka_unit_test(impossible_sources_are_dropped),
		cmocka_unit_test(wildcards_match_by_family_and_port),
		cmocka_unit_test(damaged_frames_stay_in_bounds),
		cmocka_unit_test(arp_is_answered_for_our_address),
		cmocka_unit_test(solicitations_are_answered),
		cmocka_unit_test(discovery_groups_are_listed_once),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

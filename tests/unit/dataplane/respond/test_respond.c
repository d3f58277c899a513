/* The answering function with a real cache, policy and hand-off. ldns reads the replies. */
#include "messages.h"

#include "queries.h"
#include "rootward/rcu.h"
#include "rootward/respond.h"

#define ECHOED_SIZE (sizeof(PLAIN ASK("\1")) - 1)
#define ANSWERED (RW_FLAG_QR | RW_FLAG_RD | RW_FLAG_RA)

enum { STORED = 1000, TTL = 60, NO_EDE = -1 };

static struct {
	rw_traffic_t traffic;
	rw_tables_t tables;
	rw_handoff_t *handoff;
	rw_responder_t *responder;
	rw_addr_t client;
	rw_transport_t transport;
	uint32_t now;
	test_section_t records;
	rw_job_t job;
	ldns_pkt *reply;
	uint8_t buffer[RW_MESSAGE_MAX];
} rig;

static int set_up(void **state)
{
	(void)state;
	rw_error_t error;
	rw_prefix_t allow;
	memset(&rig, 0, sizeof(rig));
	assert_true(rw_prefix_parse(&allow, "192.0.2.0/24"));
	assert_true(rw_addr_parse(&rig.client, "192.0.2.7", 4444));
	rig.now = STORED;
	rig.tables.cache = rw_cache_new(1 << 20, &error);
	rig.tables.policy = rw_policy_new(&(rw_policy_setup_t){
		.allow = &allow, .allow_count = 1, .special_use_names = true, .prefetch = true});
	rig.handoff = rw_handoff_new(1, 1, &error);
	rig.responder =
		rw_responder_new(&rig.tables, rw_handoff_front(rig.handoff, 0), &rig.traffic);
	rw_rcu_register();
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	rw_rcu_unregister();
	ldns_pkt_free(rig.reply);
	test_section_clear(&rig.records);
	rw_responder_free(rig.responder);
	rw_handoff_free(rig.handoff);
	rw_policy_free(rig.tables.policy);
	rw_cache_free(rig.tables.cache);
	return 0;
}

/* Packs the rig's records as the answer for www.example. */
static rw_item_t pack(rw_answer_t answer)
{
	static uint8_t packed[RW_PACKED_MAX];
	answer.qname = (const uint8_t *)"\3www\7example";
	answer.answer = rig.records.records;
	answer.answer_count = rig.records.count;
	uint32_t size = (uint32_t)rw_answer_pack(&answer, packed, sizeof(packed));
	return (rw_item_t){
		.value = packed, .size = size, .stored = STORED, .expires = STORED + TTL};
}

static void cache(rw_answer_t answer)
{
	rw_item_t item = pack(answer);
	rw_key_t key = rw_key_make(RW_KIND_ANSWER, TEST_BYTES("\3www\7example\0"), answer.qtype);
	assert_true(rw_cache_put(rig.tables.cache, &key, &item));
}

static void add_addresses(unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		char text[64];
		snprintf(text, sizeof(text), "www.example. %d A 192.0.2.%u", TTL, i);
		test_section_add(&rig.records, text);
	}
}

static rw_job_t job_of(uint8_t *buffer, uint32_t capacity, const uint8_t *query, size_t size)
{
	memcpy(buffer, query, size);
	return (rw_job_t){.message = buffer,
			  .size = (uint32_t)size,
			  .capacity = capacity,
			  .client = rig.client};
}

static rw_verdict_t ask(const uint8_t *query, size_t size)
{
	rig.job = job_of(rig.buffer, sizeof(rig.buffer), query, size);
	rw_responder_answer(rig.responder, rig.transport, &rig.job, 1, rig.now * UINT64_C(1000000));
	return rig.job.verdict;
}

#define ASK_FOR(literal) ask(TEST_BYTES(literal))

static void assert_reply(unsigned flags, size_t answers, int ede)
{
	assert_int_equal(rig.job.verdict, RW_VERDICT_REPLY);
	ldns_pkt_free(rig.reply);
	rig.reply = test_read(rig.job.message, rig.job.size);
	assert_int_equal(ldns_pkt_id(rig.reply), 0x1234);
	assert_int_equal(rw_read16(rig.job.message + RW_FLAGS_AT), flags);
	assert_int_equal(ldns_pkt_ancount(rig.reply), answers);
	const ldns_rdf *options = ldns_pkt_edns_data(rig.reply);
	assert_int_equal(options != NULL, ede != NO_EDE);
	if (options != NULL) {
		const uint8_t *option = ldns_rdf_data(options);
		assert_int_equal(rw_read16(option), RW_OPTION_EDE);
		assert_int_equal(rw_read16(option + 2), ldns_rdf_size(options) - 4);
		assert_int_equal(rw_read16(option + 4), ede);
	}
}

static void assert_first_answer(const char *expected)
{
	char *text = ldns_rr2str(ldns_rr_list_rr(ldns_pkt_answer(rig.reply), 0));
	assert_string_equal(text, expected);
	free(text);
}

static void a_hit_echoes_case_and_counts_down(void **state)
{
	(void)state;
	add_addresses(1);
	cache((rw_answer_t){.qtype = RW_TYPE_A});
	rig.now = STORED - 1;
	ASK_FOR(PLAIN ASK("\1"));
	assert_reply(ANSWERED, 1, NO_EDE);
	assert_first_answer("wWw.ExamplE.\t60\tIN\tA\t192.0.2.0\n");
	assert_false(ldns_pkt_edns(rig.reply));
	rig.now = STORED + TTL - 1;
	ASK_FOR(HEADER("\6\377", "\1", "\0", "\0", "\1") ASK("\1")
			OPT_FIELDS("\20\0", "\0", "\377\377", "\4") "\0\144\0\0");
	assert_reply(RW_FLAG_QR | RW_FLAG_RA | RW_FLAG_CD, 1, NO_EDE);
	assert_first_answer("wWw.ExamplE.\t1\tIN\tA\t192.0.2.0\n");
	assert_int_equal(ldns_pkt_edns_udp_size(rig.reply), RW_UDP_EDNS);
	assert_int_equal(ldns_pkt_edns_z(rig.reply), RW_EDNS_DO);
	rig.now++;
	assert_int_equal(ASK_FOR(PLAIN ASK("\1")), RW_VERDICT_MISS);
	assert_int_equal(rig.traffic.hits.value, 2);
	assert_int_equal(rig.traffic.misses.value, 1);
	assert_int_equal(rig.traffic.queries[RW_TRANSPORT_UDP].value, 3);
	assert_int_equal(rig.traffic.replies[RW_RCODE_NOERROR].value, 2);
}

static void security_shows_as_the_client_asked(void **state)
{
	(void)state;
	add_addresses(1);
	test_section_add(&rig.records, "www.example. 60 RRSIG A 8 2 60 2 1 7 example. AAAA");
	cache((rw_answer_t){.qtype = RW_TYPE_A, .security = RW_SECURE});
	ASK_FOR(WITH_EDNS ASK("\1") OPT);
	assert_reply(ANSWERED, 1, NO_EDE);
	ASK_FOR(HEADER("\1\40", "\1", "\0", "\0", "\0") ASK("\1"));
	assert_reply(ANSWERED | RW_FLAG_AD, 1, NO_EDE);
	ASK_FOR(WITH_EDNS ASK("\1") OPT_DO);
	assert_reply(ANSWERED | RW_FLAG_AD, 2, NO_EDE);

	cache((rw_answer_t){.qtype = RW_TYPE_A,
			    .security = RW_BOGUS,
			    .ede = RW_EDE_SIGNATURE_EXPIRED,
			    .reason = "expired"});
	ASK_FOR(WITH_EDNS ASK("\1") OPT_DO);
	assert_reply(ANSWERED | RW_RCODE_SERVFAIL, 0, RW_EDE_SIGNATURE_EXPIRED);
	assert_memory_equal(rig.buffer + rig.job.size - 7, "expired", 7);
	ASK_FOR(HEADER("\1\20", "\1", "\0", "\0", "\1") ASK("\1") OPT_DO);
	assert_reply(ANSWERED | RW_FLAG_CD, 2, RW_EDE_SIGNATURE_EXPIRED);
}

static void ask_offering(uint16_t offer)
{
	uint8_t query[] = WITH_EDNS ASK("\1") OPT;
	rw_write16(query + ECHOED_SIZE + 3, offer);
	ask(query, sizeof(query) - 1);
	assert_true(rig.transport == RW_TRANSPORT_TCP || rig.job.size <= offer);
}

static void the_reason_gives_way_before_the_records(void **state)
{
	(void)state;
	enum { COUNT = 40, BARE = ECHOED_SIZE + (size_t)COUNT * 16 + RW_OPT_SIZE };
	add_addresses(COUNT);
	cache((rw_answer_t){.qtype = RW_TYPE_A, .ede = RW_EDE_STALE, .reason = "old"});
	ask_offering(BARE + 9);
	assert_reply(ANSWERED, COUNT, RW_EDE_STALE);
	assert_int_equal(rig.job.size, BARE + 9);
	ask_offering(BARE + 8);
	assert_reply(ANSWERED, COUNT, RW_EDE_STALE);
	ask_offering(BARE);
	assert_reply(ANSWERED, COUNT, NO_EDE);
	ask_offering(BARE - 1);
	assert_reply(ANSWERED | RW_FLAG_TC, 0, RW_EDE_STALE);
	ASK_FOR(PLAIN ASK("\1"));
	assert_reply(ANSWERED | RW_FLAG_TC, 0, NO_EDE);
	assert_int_equal(rig.job.size, ECHOED_SIZE);
	assert_int_equal(rig.traffic.truncated.value, 2);
	rig.transport = RW_TRANSPORT_TCP;
	ask_offering(RW_UDP_CLASSIC);
	assert_reply(ANSWERED, COUNT, RW_EDE_STALE);
}

static void denials_say_why(void **state)
{
	(void)state;
	ASK_FOR(HEADER("\0\0", "\1", "\0", "\0", "\1") ASK("\1") OPT);
	assert_reply(RW_FLAG_QR | RW_FLAG_RA | RW_RCODE_REFUSED, 0, RW_EDE_NOT_AUTHORITATIVE);
	ASK_FOR(WITH_EDNS ASK("\1") OPT_FIELDS("\20\0", "\1", "\0\0", "\0"));
	assert_reply(ANSWERED, 0, NO_EDE);
	assert_int_equal(ldns_pkt_edns_extended_rcode(rig.reply), 1);
	assert_int_equal(ldns_pkt_edns_version(rig.reply), 0);
	ASK_FOR(HEADER("\21\0", "\0", "\0", "\0", "\1") OPT);
	assert_reply(ANSWERED | 0x1000 | RW_RCODE_NOTIMP, 0, RW_EDE_NOT_SUPPORTED);
	assert_int_equal(ldns_pkt_qdcount(rig.reply), 0);
	cache((rw_answer_t){.qtype = RW_TYPE_A});
	assert_true(rw_addr_parse(&rig.client, "198.51.100.1", 4444));
	ASK_FOR(WITH_EDNS ASK("\1") OPT);
	assert_reply(ANSWERED | RW_RCODE_REFUSED, 0, RW_EDE_PROHIBITED);
	ASK_FOR(PLAIN);
	assert_reply(ANSWERED | RW_RCODE_REFUSED, 0, NO_EDE);
}

static void any_and_special_names_are_answered_here(void **state)
{
	(void)state;
	ASK_FOR(PLAIN "\11LocalHost\0\0\1\0\1");
	assert_reply(ANSWERED | RW_FLAG_AA, 1, NO_EDE);
	assert_first_answer("LocalHost.\t10800\tIN\tA\t127.0.0.1\n");
	ASK_FOR(PLAIN "\1a\7invalid\0\0\377\0\1");
	assert_reply(ANSWERED | RW_FLAG_AA | RW_RCODE_NXDOMAIN, 0, NO_EDE);
	assert_int_equal(ASK_FOR(WITH_EDNS ASK("\377") OPT_DO), RW_VERDICT_MISS);
	add_addresses(2);
	cache((rw_answer_t){.qtype = RW_TYPE_ANY});
	ASK_FOR(WITH_EDNS ASK("\377") OPT_DO);
	assert_reply(ANSWERED, 2, NO_EDE);
	ASK_FOR(PLAIN ASK("\377"));
	assert_reply(ANSWERED, 1, NO_EDE);
	assert_first_answer("wWw.ExamplE.\t3600\tIN\tHINFO\t\"RFC8482\" \"\"\n");
	assert_int_equal(rig.traffic.local.value, 3);
}

static void resolve_next_request(uint16_t qtype, uint32_t age)
{
	rw_end_t *back = rw_handoff_back(rig.handoff, 0);
	rw_request_t request;
	rw_end_flush(rw_handoff_front(rig.handoff, 0));
	assert_true(rw_end_next_request(back, &request));
	assert_true(rw_name_equal(request.qname, TEST_NAME("www.example")));
	assert_int_equal(request.qtype, qtype);
	rw_item_t item = pack((rw_answer_t){.qtype = qtype});
	rw_outcome_t outcome = {.ticket = request.ticket,
				.ticket_size = request.ticket_size,
				.packed = item.value,
				.packed_size = item.size,
				.age = age};
	assert_true(rw_end_send_outcome(back, request.front, &outcome));
	rw_end_flush(back);
}

static void a_miss_in_a_mixed_burst_comes_back(void **state)
{
	(void)state;
	uint8_t buffers[4][RW_JOB_CAPACITY_MIN], route[RW_ROUTE_MAX];
	cache((rw_answer_t){.qtype = RW_TYPE_NS});
	rw_job_t jobs[] = {
		job_of(buffers[0], RW_JOB_CAPACITY_MIN, TEST_BYTES("short")),
		job_of(buffers[1], RW_JOB_CAPACITY_MIN, TEST_BYTES(PLAIN ASK("\2"))),
		job_of(buffers[2], RW_JOB_CAPACITY_MIN,
		       TEST_BYTES(HEADER("\201\0", "\1", "\0", "\0", "\0") ASK("\2"))),
		job_of(buffers[3], RW_JOB_CAPACITY_MIN, TEST_BYTES(WITH_EDNS ASK("\1") OPT_DO)),
	};
	rw_responder_answer(rig.responder, RW_TRANSPORT_UDP, jobs, 4, STORED * UINT64_C(1000000));
	const rw_verdict_t verdicts[] = {RW_VERDICT_DROP, RW_VERDICT_REPLY, RW_VERDICT_DROP,
					 RW_VERDICT_MISS};
	for (size_t i = 0; i < RW_COUNT_OF(jobs); i++) {
		assert_int_equal(jobs[i].verdict, verdicts[i]);
	}
	assert_int_equal(rig.traffic.drops[RW_DROP_SHORT].value, 1);
	assert_int_equal(rig.traffic.drops[RW_DROP_RESPONSE].value, 1);
	assert_true(rw_responder_defer(rig.responder, jobs, 3, "way back", 9));
	add_addresses(1);
	resolve_next_request(RW_TYPE_A, 10);

	rig.job = (rw_job_t){.message = rig.buffer, .capacity = RW_JOB_CAPACITY_MIN};
	assert_true(rw_responder_resume(rig.responder, &rig.job, route, 0));
	assert_reply(ANSWERED, 1, NO_EDE);
	assert_first_answer("wWw.ExamplE.\t50\tIN\tA\t192.0.2.0\n");
	assert_true(ldns_pkt_edns_do(rig.reply));
	assert_true(rw_addr_equal(&rig.job.client, &rig.client));
	assert_string_equal((char *)route, "way back");
	assert_false(rw_responder_resume(rig.responder, &rig.job, route, 0));
}

static void a_full_ring_costs_misses_and_no_hits(void **state)
{
	(void)state;
	cache((rw_answer_t){.qtype = RW_TYPE_NS});
	do {
		assert_int_equal(ASK_FOR(WITH_EDNS ASK("\1") OPT), RW_VERDICT_MISS);
	} while (rw_responder_defer(rig.responder, &rig.job, 0, NULL, 0));
	assert_reply(ANSWERED | RW_RCODE_SERVFAIL, 0, RW_EDE_OTHER);
	assert_int_equal(rig.traffic.ring_full.value, 1);
	ASK_FOR(PLAIN ASK("\2"));
	assert_reply(ANSWERED, 0, NO_EDE);
}

static size_t refreshes_after(uint32_t age, const uint8_t *query, size_t size)
{
	rig.now = STORED + age;
	assert_int_equal(ask(query, size), RW_VERDICT_REPLY);
	rw_end_flush(rw_handoff_front(rig.handoff, 0));
	size_t count = 0;
	for (rw_request_t request; rw_end_next_request(rw_handoff_back(rig.handoff, 0), &request);
	     count++) {
		assert_true(rw_name_equal(request.qname, TEST_NAME("www.example")));
		assert_int_equal(request.qtype, RW_TYPE_A);
		assert_int_equal(request.flags, RW_REQUEST_REFRESH);
		assert_int_equal(request.ticket_size, 0);
	}
	return count;
}

#define REFRESHES_AFTER(age) refreshes_after(age, TEST_BYTES(PLAIN ASK("\1")))

static void a_late_hit_asks_for_one_refresh(void **state)
{
	(void)state;
	static const uint32_t ttl_and_due[][2] = {
		{2, 1}, {10, 9}, {11, 9}, {60, 54}, {86400, 77760}};
	rw_key_t key = rw_key_make(RW_KIND_ANSWER, TEST_BYTES("\3www\7example\0"), RW_TYPE_A);
	rw_item_t item = pack((rw_answer_t){.qtype = RW_TYPE_A});
	for (size_t i = 0; i < RW_COUNT_OF(ttl_and_due); i++) {
		uint32_t due = ttl_and_due[i][1];
		item.expires = STORED + ttl_and_due[i][0];
		assert_true(rw_cache_put(rig.tables.cache, &key, &item));
		assert_int_equal(REFRESHES_AFTER(due - 1), 0);
		assert_int_equal(refreshes_after(due, TEST_BYTES(HEADER("\0\0", "\1", "\0", "\0",
									"\0") ASK("\1"))),
				 0);
		assert_int_equal(REFRESHES_AFTER(due), 1);
		assert_int_equal(REFRESHES_AFTER(due), 0);
	}
	item.expires = STORED + 1;
	assert_true(rw_cache_put(rig.tables.cache, &key, &item));
	assert_int_equal(REFRESHES_AFTER(0), 0);
}

static void what_spares_the_servers_is_not_refreshed(void **state)
{
	(void)state;
	static const rw_answer_t answers[] = {
		{.qtype = RW_TYPE_A, .rcode = RW_RCODE_SERVFAIL},
		{.qtype = RW_TYPE_A, .security = RW_BOGUS},
		{.qtype = RW_TYPE_A, .ede = RW_EDE_STALE, .reason = "old"},
		{.qtype = RW_TYPE_A, .ede = RW_EDE_STALE_NXDOMAIN, .reason = "old"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(answers); i++) {
		cache(answers[i]);
		assert_int_equal(REFRESHES_AFTER(TTL - 1), 0);
	}
	cache((rw_answer_t){.qtype = RW_TYPE_A, .ede = RW_EDE_OTHER, .reason = "a remark"});
	assert_int_equal(REFRESHES_AFTER(TTL - 1), 1);
}

/* The same query must fare the same whatever an earlier packet left after it in the buffer. */
static rw_verdict_t assert_sound_outcome(const uint8_t *query, size_t size)
{
	uint8_t first[RW_UDP_EDNS];
	memset(rig.buffer, 0, RW_JOB_CAPACITY_MIN);
	rw_verdict_t verdict = ask(query, size);
	size_t first_size = rig.job.size;
	assert_true(first_size <= sizeof(first));
	memcpy(first, rig.buffer, first_size);
	memset(rig.buffer, 1, RW_JOB_CAPACITY_MIN);
	assert_int_equal(ask(query, size), verdict);
	assert_int_equal(rig.job.size, first_size);
	assert_memory_equal(rig.buffer, verdict == RW_VERDICT_REPLY ? first : query, first_size);
	if (verdict == RW_VERDICT_REPLY) {
		rw_message_t message;
		assert_null(rw_message_parse(&message, first, first_size));
		assert_int_equal(message.id, rw_read16(query));
		assert_true((message.flags & RW_FLAG_QR) != 0);
		ldns_pkt_free(test_read(first, first_size));
	}
	return verdict;
}

static void mutated_queries_get_sound_replies(void **state)
{
	(void)state;
	uint64_t seed = 5;
	unsigned verdicts[3] = {0};
	add_addresses(3);
	cache((rw_answer_t){.qtype = RW_TYPE_A});
	for (int round = 0; round < 50000; round++) {
		uint8_t query[] = WITH_EDNS ASK("\1")
			OPT_FIELDS("\20\0", "\0", "\0\0", "\6") "\0\144\0\2hi" RECORD;
		query[RW_ARCOUNT_AT + 1] = (uint8_t)(round % 3);
		verdicts[assert_sound_outcome(query,
					      test_mutate(&seed, query, sizeof(query) - 1))]++;
	}
	assert_true(verdicts[0] > 1000 && verdicts[1] > 1000 && verdicts[2] > 1000);
}

static void every_counter_has_a_word(void **state)
{
	(void)state;
	for (rw_drop_t drop = 0; drop < RW_DROPS; drop++) {
		assert_non_null(rw_drop_text(drop));
	}
	for (rw_transport_t transport = 0; transport < RW_TRANSPORTS; transport++) {
		assert_non_null(rw_transport_text(transport));
	}
}

#define RIGGED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIGGED(a_hit_echoes_case_and_counts_down),
		RIGGED(security_shows_as_the_client_asked),
		RIGGED(the_reason_gives_way_before_the_records),
		RIGGED(denials_say_why),
		RIGGED(any_and_special_names_are_answered_here),
		RIGGED(a_miss_in_a_mixed_burst_comes_back),
		RIGGED(a_full_ring_costs_misses_and_no_hits),
		RIGGED(a_late_hit_asks_for_one_refresh),
		RIGGED(what_spares_the_servers_is_not_refreshed),
		RIGGED(mutated_queries_get_sound_replies),
		cmocka_unit_test(every_counter_has_a_word),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "dialogue.h"
#include "unit.h"

#define NOW UINT64_C(1000000000000)
/* Long enough that random case is all but never lower case. */
#define NAME "\077abcdefghijklmnopqrstuvwxyzabcdefghijklmnopqrstuvwxyzabcdefghijk\003org"

enum { QUESTION_END = RW_HEADER_SIZE + sizeof(NAME) + 4, OPTIONS_AT = QUESTION_END + 11 };
typedef enum form { PLAIN, EDNS, COOKIE } form_t;

static rw_servers_t *servers;
static rw_dialogue_t dialogue;
static rw_message_t parsed;
static uint8_t reply[512];
static size_t reply_size;

static void start(bool randomise_case)
{
	rw_question_t question = {.qname = (const uint8_t *)NAME, .qtype = RW_TYPE_A};
	assert_true(rw_addr_parse(&question.server, "192.0.2.1", RW_DNS_PORT));
	rw_dialogue_start(&dialogue, servers, &question, randomise_case, NOW);
}

static int set_up(void **state)
{
	(void)state;
	servers = rw_servers_new(4096);
	start(false);
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	rw_servers_free(servers);
	return 0;
}

/* The size of the query's cookie; 0 without one, and -1 without EDNS. */
static int sent_cookie_size(void)
{
	rw_message_t query;
	uint16_t size = 0;
	assert_null(rw_message_parse(&query, dialogue.query.wire, dialogue.query.size));
	if (!query.has_edns) {
		return -1;
	}
	return rw_message_option(&query, RW_OPTION_COOKIE, &size) != NULL ? size : 0;
}

static void make_reply(form_t form, unsigned rcode)
{
	memset(reply, 0, sizeof(reply));
	memcpy(reply, dialogue.query.wire, dialogue.query.size);
	rw_write16(reply + RW_FLAGS_AT, RW_FLAG_QR | (rcode & RW_FLAG_RCODE));
	rw_write16(reply + RW_ARCOUNT_AT, form != PLAIN);
	reply[QUESTION_END + 5] = rcode >> 4;
	rw_write16(reply + OPTIONS_AT - 2, form == COOKIE ? 4 + 24 : 0);
	rw_write16(reply + OPTIONS_AT + 2, 24);
	reply_size = form == PLAIN ? QUESTION_END : OPTIONS_AT + (form == COOKIE ? 4 + 24 : 0);
}

static rw_step_t hear(void)
{
	return rw_dialogue_hear(&dialogue, reply, reply_size, &parsed, NOW);
}

static rw_step_t answer(form_t form, unsigned rcode)
{
	make_reply(form, rcode);
	return hear();
}

static rw_step_t answer_header(unsigned flags)
{
	make_reply(PLAIN, 0);
	rw_write16(reply + RW_FLAGS_AT, RW_FLAG_QR | flags);
	rw_write16(reply + RW_QDCOUNT_AT, 0);
	reply_size = RW_HEADER_SIZE;
	return hear();
}

static rw_step_t answer_in_lower_case(void)
{
	make_reply(EDNS, 0);
	memcpy(reply + RW_HEADER_SIZE, NAME, sizeof(NAME));
	return hear();
}

static rw_step_t miss(rw_exchange_status_t cause)
{
	return rw_dialogue_miss(&dialogue, cause, "missed", NOW);
}

static void mismatches_are_ignored_and_many_move_to_tcp(void **state)
{
	(void)state;
	const size_t offsets[] = {0, 1, RW_FLAGS_AT, 14, QUESTION_END - 3, QUESTION_END - 1};
	for (size_t i = 0; i < RW_COUNT_OF(offsets); i++) {
		make_reply(EDNS, 0);
		reply[offsets[i]] ^= 0x80;
		assert_int_equal(hear(), RW_STEP_WAIT);
	}
	assert_int_equal(answer_header(RW_RCODE_NXDOMAIN), RW_STEP_WAIT);
	assert_int_equal(answer_header(RW_RCODE_NOERROR), RW_STEP_RESEND);
	assert_true(dialogue.tcp);
	assert_int_equal(answer(EDNS, 0), RW_STEP_ACCEPT);
}

static void truncation_moves_to_tcp_wherever_the_cut_is(void **state)
{
	(void)state;
	for (size_t size = RW_HEADER_SIZE; size <= OPTIONS_AT; size++) {
		start(false);
		make_reply(EDNS, 0);
		rw_write16(reply + RW_FLAGS_AT, RW_FLAG_QR | RW_FLAG_TC);
		rw_write16(reply + RW_ANCOUNT_AT, 9);
		reply_size = size;
		assert_int_equal(hear(), RW_STEP_RESEND);
		assert_true(dialogue.tcp);
	}
	assert_int_equal(answer_header(RW_FLAG_TC), RW_STEP_FAIL);
}

static void lack_of_edns_is_remembered_once_plain_dns_works(void **state)
{
	(void)state;
	assert_int_equal(answer(PLAIN, RW_RCODE_NOTIMP), RW_STEP_RESEND);
	assert_int_equal(answer(PLAIN, RW_RCODE_NOTIMP), RW_STEP_ACCEPT);
	start(false);
	assert_int_equal(sent_cookie_size(), 8);
	assert_int_equal(answer_header(RW_RCODE_FORMERR), RW_STEP_RESEND);
	assert_int_equal(sent_cookie_size(), -1);
	assert_int_equal(answer(PLAIN, 0), RW_STEP_ACCEPT);
	start(false);
	assert_int_equal(sent_cookie_size(), -1);
}

static void neither_silence_nor_a_bare_refusal_turns_edns_off(void **state)
{
	(void)state;
	assert_int_equal(miss(RW_EXCHANGE_TIMEOUT), RW_STEP_FAIL);
	start(false);
	assert_int_equal(answer_header(RW_RCODE_REFUSED), RW_STEP_FAIL);
	start(false);
	assert_int_equal(sent_cookie_size(), 8);
}

static void a_rejected_cookie_is_left_out(void **state)
{
	(void)state;
	assert_int_equal(answer(EDNS, RW_RCODE_BADVERS), RW_STEP_RESEND);
	assert_int_equal(answer(EDNS, 0), RW_STEP_ACCEPT);
	start(false);
	assert_int_equal(sent_cookie_size(), 0);
}

static void a_wrong_client_cookie_is_discarded(void **state)
{
	(void)state;
	make_reply(COOKIE, 0);
	reply[OPTIONS_AT + 4] ^= 1;
	assert_int_equal(hear(), RW_STEP_WAIT);
	assert_int_equal(answer(COOKIE, 0), RW_STEP_ACCEPT);
}

static void a_missing_cookie_is_believed_only_over_tcp(void **state)
{
	(void)state;
	assert_int_equal(answer(COOKIE, 0), RW_STEP_ACCEPT);
	start(false);
	assert_int_equal(sent_cookie_size(), 24);
	assert_int_equal(answer(PLAIN, 0), RW_STEP_RESEND);
	assert_true(dialogue.tcp);
	assert_int_equal(answer(EDNS, 0), RW_STEP_ACCEPT);
	start(false);
	assert_int_equal(answer(EDNS, 0), RW_STEP_ACCEPT);
}

static void badcookie_is_retried_once_and_then_over_tcp(void **state)
{
	(void)state;
	assert_int_equal(answer(COOKIE, RW_RCODE_BADCOOKIE), RW_STEP_RESEND);
	assert_false(dialogue.tcp);
	assert_int_equal(sent_cookie_size(), 24);
	assert_int_equal(answer(COOKIE, RW_RCODE_BADCOOKIE), RW_STEP_RESEND);
	assert_true(dialogue.tcp);
	assert_int_equal(answer(COOKIE, RW_RCODE_BADCOOKIE), RW_STEP_ACCEPT);
}

static void folded_case_is_believed_only_over_tcp(void **state)
{
	(void)state;
	start(true);
	assert_int_equal(answer_in_lower_case(), RW_STEP_WAIT);
	assert_int_equal(miss(RW_EXCHANGE_TIMEOUT), RW_STEP_RESEND);
	assert_true(dialogue.tcp);
	assert_int_equal(answer_in_lower_case(), RW_STEP_ACCEPT);
	start(true);
	assert_int_equal(answer_in_lower_case(), RW_STEP_ACCEPT);
}

static void a_server_that_folds_case_and_has_no_tcp_stays_usable(void **state)
{
	(void)state;
	start(true);
	assert_int_equal(answer_in_lower_case(), RW_STEP_WAIT);
	assert_int_equal(miss(RW_EXCHANGE_TIMEOUT), RW_STEP_RESEND);
	assert_int_equal(miss(RW_EXCHANGE_UNREACHABLE), RW_STEP_RESEND);
	assert_false(dialogue.tcp);
	assert_int_equal(answer_in_lower_case(), RW_STEP_ACCEPT);
}

static rw_step_t answer_at_random(uint64_t *seed)
{
	const unsigned rcodes[] = {0, 1, 4, 5, RW_RCODE_BADVERS, RW_RCODE_BADCOOKIE};
	make_reply(test_random_below(seed, 3), rcodes[test_random_below(seed, 6)]);
	reply[test_random_below(seed, 2 * reply_size)] ^= 1 << test_random_below(seed, 8);
	reply_size -= test_random_below(seed, 8) == 0 ? test_random_below(seed, reply_size) : 0;
	return test_random_below(seed, 16) == 0 ? miss(RW_EXCHANGE_TIMEOUT) : hear();
}

static void every_dialogue_is_bounded_and_accepts_only_its_question(void **state)
{
	uint64_t seed = 3;
	for (int round = 0; round < 20000; round++) {
		tear_down(state);
		set_up(state);
		start(round % 2 == 0);
		rw_step_t step = RW_STEP_WAIT;
		for (int heard = 0; step == RW_STEP_WAIT || step == RW_STEP_RESEND; heard++) {
			assert_in_range(heard, 0, 32);
			step = answer_at_random(&seed);
		}
		assert_in_range(dialogue.queries, 1, 4);
		if (step == RW_STEP_ACCEPT) {
			assert_int_equal(parsed.id, rw_read16(dialogue.query.wire));
			assert_int_equal(parsed.flags & (RW_FLAG_QR | RW_FLAG_TC), RW_FLAG_QR);
			assert_memory_equal(parsed.qname, NAME, sizeof(NAME));
			assert_int_equal(parsed.qtype, RW_TYPE_A);
		}
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(mismatches_are_ignored_and_many_move_to_tcp),
		TEST(truncation_moves_to_tcp_wherever_the_cut_is),
		TEST(lack_of_edns_is_remembered_once_plain_dns_works),
		TEST(neither_silence_nor_a_bare_refusal_turns_edns_off),
		TEST(a_rejected_cookie_is_left_out),
		TEST(a_wrong_client_cookie_is_discarded),
		TEST(a_missing_cookie_is_believed_only_over_tcp),
		TEST(badcookie_is_retried_once_and_then_over_tcp),
		TEST(folded_case_is_believed_only_over_tcp),
		TEST(a_server_that_folds_case_and_has_no_tcp_stays_usable),
		TEST(every_dialogue_is_bounded_and_accepts_only_its_question),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

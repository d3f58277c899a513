#include "unit.h"

#include <stdlib.h>

#include "rootward/cookie.h"

/* From RFC 9018 appendix A. */
#define SECRET "e5e973e5a6b2a43f48e7dc849e37bfcf"
#define CLIENT "198.51.100.100"
#define FIRST "2464c4abcf10c957010000005cf79f111f8130c3eee29480"
#define ISSUED 1559731985

static rw_cookie_secrets_t secrets;
static uint8_t reply[RW_COOKIE_REPLY_SIZE];

static size_t decode(uint8_t *bytes, const char *hex)
{
	size_t size = strlen(hex) / 2;
	for (size_t i = 0; i < size; i++) {
		bytes[i] = (uint8_t)strtoul((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
	}
	return size;
}

static void use_secrets(const char *hex)
{
	secrets.count = decode((uint8_t *)secrets.each, hex) / RW_COOKIE_SECRET_SIZE;
}

static rw_cookie_verdict_t offer(const uint8_t *bytes, size_t size, const char *from, uint32_t wall)
{
	rw_addr_t client;
	assert_true(rw_addr_parse(&client, from, 4444));
	return rw_cookie_answer(&secrets, &(rw_cookie_offer_t){bytes, size, &client, wall}, reply);
}

static rw_cookie_verdict_t offer_hex(const char *hex, const char *from, uint32_t wall)
{
	uint8_t bytes[RW_COOKIE_REPLY_SIZE];
	return offer(bytes, decode(bytes, hex), from, wall);
}

static void assert_reply(const char *hex)
{
	uint8_t bytes[RW_COOKIE_REPLY_SIZE];
	decode(bytes, hex);
	assert_memory_equal(reply, bytes, sizeof(bytes));
}

static void gives_the_vectors_of_rfc_9018(void **state)
{
	(void)state;
	use_secrets(SECRET);
	assert_int_equal(offer_hex("2464c4abcf10c957", CLIENT, ISSUED), RW_COOKIE_CLIENT_ONLY);
	assert_reply(FIRST);
	assert_int_equal(offer_hex(FIRST, CLIENT, 1559734385), RW_COOKIE_VALID);
	assert_reply("2464c4abcf10c957010000005cf7a871d4a564a1442aca77");

	const char *reserved_set = "fc93fc62807ddb8601abcdef5cf78f71a314227b6679ebf5";
	assert_int_equal(offer_hex(reserved_set, "203.0.113.203", 0x5cf78f71), RW_COOKIE_VALID);
	offer_hex(reserved_set, "203.0.113.203", 1559734700);
	assert_reply("fc93fc62807ddb86010000005cf7a9acf73a7810aca2381e");

	use_secrets("445536bcd2513298075a5d379663c962dd3bdf9344b678b185a6f5cb60fca715");
	assert_int_equal(offer_hex("22681ab97d52c298010000005cf7c57926556bd0934c72f8",
				   "2001:db8:220:1:59de:d0f4:8769:82b8", 1559741961),
			 RW_COOKIE_VALID);
	assert_reply("22681ab97d52c298010000005cf7c609a6bb79d16625507a");
}

static void a_cookie_holds_for_its_time_and_its_client(void **state)
{
	(void)state;
	use_secrets(SECRET);
	assert_int_equal(offer_hex(FIRST, CLIENT, ISSUED - 301), RW_COOKIE_INVALID);
	assert_int_equal(offer_hex(FIRST, CLIENT, ISSUED - 300), RW_COOKIE_VALID);
	assert_int_equal(offer_hex(FIRST, CLIENT, ISSUED + 1800), RW_COOKIE_VALID);
	assert_reply(FIRST);
	assert_int_equal(offer_hex(FIRST, CLIENT, ISSUED + 3600), RW_COOKIE_VALID);
	assert_int_equal(offer_hex(FIRST, CLIENT, ISSUED + 3601), RW_COOKIE_INVALID);
	assert_int_equal(offer_hex(FIRST, "198.51.100.101", ISSUED), RW_COOKIE_INVALID);

	uint8_t last[RW_COOKIE_REPLY_SIZE];
	offer_hex("2464c4abcf10c957", CLIENT, UINT32_MAX);
	memcpy(last, reply, sizeof(last));
	assert_int_equal(offer(last, sizeof(last), CLIENT, 5), RW_COOKIE_VALID);
}

static void every_bit_and_the_length_count(void **state)
{
	(void)state;
	use_secrets(SECRET);
	uint8_t bytes[64] = {0};
	decode(bytes, FIRST);
	for (unsigned bit = 0; bit < 8 * RW_COOKIE_REPLY_SIZE; bit++) {
		bytes[bit / 8] ^= 1 << bit % 8;
		assert_int_equal(offer(bytes, RW_COOKIE_REPLY_SIZE, CLIENT, ISSUED),
				 RW_COOKIE_INVALID);
		bytes[bit / 8] ^= 1 << bit % 8;
	}
	for (size_t size = 0; size <= sizeof(bytes); size++) {
		rw_cookie_verdict_t verdict = offer(bytes, size, CLIENT, ISSUED);
		assert_int_equal(verdict != RW_COOKIE_MALFORMED,
				 size == 8 || (size >= 16 && size <= 40));
		assert_int_equal(verdict == RW_COOKIE_VALID, size == RW_COOKIE_REPLY_SIZE);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(gives_the_vectors_of_rfc_9018),
		cmocka_unit_test(a_cookie_holds_for_its_time_and_its_client),
		cmocka_unit_test(every_bit_and_the_length_count),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

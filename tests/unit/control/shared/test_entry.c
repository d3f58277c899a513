#include "unit.h"

#include <fnmatch.h>

#include "entry.h"

#define NAME(text) ((const uint8_t *)(text))
#define WALL 1800000000
#define TTL 300

static const rw_secret_t secret = {16, "0123456789abcdef"};
static const rw_shared_key_t key = {0xabcd, NAME("\3www\7example"), RW_TYPE_A};
static const rw_entry_time_t at_once = {WALL, TTL};
static rw_codec_t codec = {.secret = &secret};
static uint8_t bytes[RW_ENTRY_MAX + 1];

static rw_value_t make_value(uint8_t rcode, rw_security_t security)
{
	const rw_record_t record = {key.name, NAME("\xc0\0\2\1"), TTL, RW_TYPE_A, 4};
	const rw_answer_t answer = {key.name, key.type,		 rcode,
				    security, .answer = &record, .answer_count = 1};
	uint8_t packed[256];
	uint32_t size = (uint32_t)rw_answer_pack(&answer, packed, sizeof(packed));
	rw_value_t value =
		rw_entry_write(&codec, &key, &(rw_item_t){packed, size, WALL, WALL + TTL});
	return (rw_value_t){memcpy(bytes, value.bytes, value.size), value.size};
}

static rw_reading_t read_as(rw_shared_key_t as, rw_value_t value)
{
	rw_shared_hit_t hit;
	return rw_entry_read(&codec, &as, value, at_once, &hit);
}

/* -1 if it has expired. */
static int64_t age_at(int64_t wall, uint32_t left)
{
	rw_shared_hit_t hit;
	rw_value_t value = make_value(RW_RCODE_NOERROR, RW_SECURE);
	if (rw_entry_read(&codec, &key, value, (rw_entry_time_t){wall, left}, &hit) !=
	    RW_ENTRY_GOOD) {
		return -1;
	}
	assert_int_equal(rw_packed_security(hit.packed), RW_SECURE);
	return hit.age;
}

static void neither_clock_can_extend_a_life(void **state)
{
	(void)state;
	assert_int_equal(age_at(WALL, TTL), 0);
	assert_int_equal(age_at(WALL + 100, INT32_MAX), 100); /* replayed without an expiry */
	assert_int_equal(age_at(WALL + TTL, INT32_MAX), -1);
	assert_int_equal(age_at(WALL + 10, TTL - 100), 100); /* the reader's clock is behind */
	assert_int_equal(age_at(WALL, 0), -1);
	assert_int_equal(age_at(WALL - 1, INT32_MAX), 0);
	assert_int_equal(age_at(WALL - 60, TTL), -1);
}

static void any_other_bit_or_size_is_false(void **state)
{
	(void)state;
	rw_value_t value = make_value(RW_RCODE_NOERROR, RW_INSECURE);
	for (size_t bit = 0; bit < value.size * 8; bit++) {
		bytes[bit / 8] ^= 1U << bit % 8;
		assert_int_equal(read_as(key, value), RW_ENTRY_FALSE);
		bytes[bit / 8] ^= 1U << bit % 8;
	}
	for (size_t size = 0; size < 2 * value.size; size++) {
		assert_int_equal(read_as(key, (rw_value_t){bytes, size}),
				 size == value.size ? RW_ENTRY_GOOD : RW_ENTRY_FALSE);
	}
	assert_int_equal(read_as(key, (rw_value_t){bytes, sizeof(bytes)}), RW_ENTRY_FALSE);
}

static void it_is_bound_to_its_key_and_secret(void **state)
{
	(void)state;
	rw_value_t value = make_value(RW_RCODE_NOERROR, RW_SECURE);
	const rw_shared_key_t others[] = {
		{key.fingerprint + 2, key.name, key.type},
		{key.fingerprint, NAME("\3ftp\7example"), key.type},
		{key.fingerprint, key.name, RW_TYPE_AAAA},
	};
	for (size_t i = 0; i < RW_COUNT_OF(others); i++) {
		assert_int_equal(read_as(others[i], value), RW_ENTRY_FALSE);
	}
	static const rw_secret_t other_secret = {16, "0123456789abcdeF"};
	codec.secret = &other_secret;
	assert_int_equal(read_as(key, value), RW_ENTRY_FALSE);
	codec.secret = &secret;
}

static void failures_and_bogus_answers_are_not_written(void **state)
{
	(void)state;
	assert_int_equal(make_value(RW_RCODE_SERVFAIL, RW_INSECURE).size, 0);
	assert_int_equal(make_value(RW_RCODE_NOERROR, RW_BOGUS).size, 0);
}

static bool flushes(const char *flushed, bool subtree, const char *name)
{
	char pattern[RW_ENTRY_KEY_MAX];
	char text[RW_ENTRY_KEY_MAX];
	rw_entry_pattern(NAME(flushed), subtree, pattern);
	rw_entry_key(&(rw_shared_key_t){1, NAME(name), RW_TYPE_A}, text);
	return fnmatch(pattern, text, 0) == 0;
}

static void patterns_take_whole_labels_literally(void **state)
{
	(void)state;
	assert_true(flushes("\1a\3net", false, "\1a\3net"));
	assert_true(flushes("\1a\3net", true, "\1b\1a\3net"));
	assert_true(flushes("", true, "\3net"));
	assert_false(flushes("", false, "\3net"));
	assert_false(flushes("\1a\3net", false, "\1b\1a\3net"));
	assert_false(flushes("\1a\3net", true, "\2ab\3net"));
	assert_false(flushes("\1a\3net", true, "\3a.b\3net"));
	assert_false(flushes("\1*\3net", true, "\1a\3net"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(neither_clock_can_extend_a_life),
		cmocka_unit_test(any_other_bit_or_size_is_false),
		cmocka_unit_test(it_is_bound_to_its_key_and_secret),
		cmocka_unit_test(failures_and_bogus_answers_are_not_written),
		cmocka_unit_test(patterns_take_whole_labels_literally),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

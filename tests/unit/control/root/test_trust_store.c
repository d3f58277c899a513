#include "unit.h"

#include <stdlib.h>

#include "trust_refresh.h"
#include "trust_store.h"

/* One key in each state. The last byte of a key is its state. */
static rw_trust_point_t *sample(uint64_t source)
{
	rw_trust_point_t *point = rw_trust_point_new(RW_NAME_ROOT, source);
	for (rw_key_state_t state = RW_KEY_PENDING; state < RW_KEY_STATES; state++) {
		const uint8_t rdata[] = {1, 1, 3, 8, 1, 3, (uint8_t)state};
		rw_record_t record = {RW_NAME_ROOT, rdata, 0, RW_TYPE_DNSKEY, sizeof(rdata)};
		assert_true(rw_trust_point_add(point, &(rw_tracked_key_t){record, state, 99, 7}));
	}
	return point;
}

static void state_comes_back_whole_or_not_at_all(void **state)
{
	(void)state;
	rw_trust_point_t *point = sample(UINT64_MAX);
	size_t size = 0;
	char *text = rw_trust_store_format(point, &size);
	rw_trust_point_t *read = NULL;
	rw_error_t error;
	for (size_t at = 0; at < size; at++) {
		char *copy = strndup(text, at);
		assert_false(rw_trust_store_parse(&read, copy, at, &error));
		free(copy);
		text[at] ^= 1;
		assert_false(rw_trust_store_parse(&read, text, size, &error));
		text[at] ^= 1;
	}
	char *expected = strdup(text);
	assert_true(rw_trust_store_parse(&read, text, size, &error));
	char *again = rw_trust_store_format(read, &size);
	assert_string_equal(again, expected);
	free(again);
	free(expected);
	free(text);
	rw_trust_points_free(read);
	rw_trust_points_free(point);
}

static void other_anchors_keep_only_the_revocations(void **state)
{
	(void)state;
	rw_trust_point_t *earlier = sample(RW_SOURCE_BUILT_IN);
	rw_record_t configured[] = {earlier->keys[RW_KEY_REVOKED].record,
				    earlier->keys[RW_KEY_PENDING].record};
	const rw_records_t anchors = {configured, 2, 2};
	for (uint64_t source = RW_SOURCE_BUILT_IN; source < 2; source++) {
		rw_trust_point_t *point = rw_trust_point_new(RW_NAME_ROOT, source);
		assert_true(rw_trust_point_seed(point, &anchors, earlier));
		rw_record_t room[RW_TRACKED_KEYS_MAX];
		rw_records_t trusted = rw_trust_point_trusted(point, room);
		assert_int_equal(trusted.count, source == RW_SOURCE_BUILT_IN ? 3 : 1);
		assert_false(rw_records_have(&trusted, &configured[0]));
		assert_true(rw_records_have(&trusted, &configured[1]));
		rw_trust_points_free(point);
	}
	rw_trust_points_free(earlier);
}

static void times_follow_the_rfc(void **state)
{
	(void)state;
	/* The TTL, what is left of the signature, the refresh and the retry. */
	static const uint32_t cases[][4] = {{172800, 900000, 86400, 17280},
					    {172800, 50000, 25000, 5000},
					    {60, 900000, 3600, 3600},
					    {9000000, 9000000, 1296000, 86400}};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rw_checked_t checked = {.original_ttl = cases[i][0], .seconds_left = cases[i][1]};
		assert_int_equal(rw_refresh_interval(&checked), cases[i][2]);
		assert_int_equal(rw_retry_interval(&checked), cases[i][3]);
	}
	const rw_trust_point_t point = {.refresh = {.ended_at = 1000, .wait_s = 100}};
	assert_int_equal(rw_refresh_due_in(&point, 1040), 60);
	assert_int_equal(rw_refresh_due_in(&point, 999), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(state_comes_back_whole_or_not_at_all),
		cmocka_unit_test(other_anchors_keep_only_the_revocations),
		cmocka_unit_test(times_follow_the_rfc),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

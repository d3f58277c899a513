#include "unit.h"

#include "dnstap_encode.h"

static uint8_t message[UINT16_MAX];

static void test_a_full_tap_drops_counts_and_recovers(void **state)
{
	(void)state;
	rw_tap_t *tap = rw_tap_new();
	uint64_t taken = 0;
	for (unsigned round = 1; round <= 3; round++) {
		for (unsigned i = 0; i < 200; i++) {
			rw_tap_note_t note = {.size = (uint16_t)(UINT16_MAX - i)};
			memset(message, (uint8_t)note.size, note.size);
			rw_tap_copy(tap, &note, message);
		}
		rw_tap_flush(tap);
		for (const rw_tap_record_t *record; (record = rw_tap_next(tap)) != NULL; taken++) {
			assert_int_equal(record->message[record->note.size - 1],
					 record->note.size & 0xff);
		}
		assert_in_range(taken, 60 * round, 70 * round);
		assert_int_equal(taken + rw_tap_dropped(tap), 200 * round);
	}
	rw_tap_free(tap);
}

static void test_the_largest_frame_fits(void **state)
{
	(void)state;
	rw_dnstap_origin_t origin = {0};
	memset(origin.identity, 'x', RW_DNSTAP_IDENTITY_MAX);
	const rw_addr_t addr = {.family = AF_INET6, .port = UINT16_MAX};
	rw_tap_record_t *record = test_calloc(1, sizeof(*record) + UINT16_MAX);
	record->note = (rw_tap_note_t){UINT64_MAX, UINT64_MAX, addr, addr, .size = UINT16_MAX};
	uint8_t *frame = test_malloc(RW_DNSTAP_FRAME_MAX);
	assert_in_range(rw_dnstap_encode(&origin, record, frame), UINT16_MAX, RW_DNSTAP_FRAME_MAX);
	test_free(frame);
	test_free(record);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_full_tap_drops_counts_and_recovers),
		cmocka_unit_test(test_the_largest_frame_fits),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

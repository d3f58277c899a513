#include "unit.h"

#include "frames.h"

enum { MESSAGES = 400 };

static uint16_t make_message(uint64_t seed, uint8_t *message)
{
	static const uint32_t bounds[] = {2, 64, 2000, 65536};
	uint16_t size = seed == 0 ? UINT16_MAX : test_random_below(&seed, bounds[seed % 4]);
	for (size_t i = 0; i < size; i++) {
		message[i] = (uint8_t)test_random(&seed);
	}
	return size;
}

static void test_messages_survive_any_cutting(void **state)
{
	(void)state;
	uint8_t expected[UINT16_MAX];
	uint8_t message[UINT16_MAX];
	rw_frames_t sender = {0};
	rw_frames_t receiver = {0};
	for (size_t i = 0; i < MESSAGES; i++) {
		assert_true(rw_frames_add_message(&sender, message, make_message(i, message)));
	}
	size_t taken = 0;
	for (uint64_t seed = 1; rw_frames_size(&sender) > 0;) {
		size_t piece = test_random_below(&seed, seed % 8 == 0 ? 5000 : 3);
		piece = RW_MIN(piece, rw_frames_size(&sender));
		assert_true(rw_frames_add_bytes(&receiver, sender.bytes + sender.start, piece));
		rw_frames_drop_bytes(&sender, piece);
		while (rw_frames_has_message(&receiver)) {
			uint16_t size = make_message(taken++, expected);
			assert_int_equal(rw_frames_take_message(&receiver, message), size);
			assert_memory_equal(message, expected, size);
		}
	}
	assert_int_equal(taken, MESSAGES);
	assert_null(sender.bytes);
	assert_null(receiver.bytes);
}

static void test_a_length_alone_reserves_nothing(void **state)
{
	(void)state;
	rw_frames_t frames = {0};
	assert_true(rw_frames_add_bytes(&frames, (const uint8_t[]){0xff, 0xff}, 2));
	assert_false(rw_frames_has_message(&frames));
	assert_in_range(frames.capacity, 2, 64);
	rw_frames_clear(&frames);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_messages_survive_any_cutting),
		cmocka_unit_test(test_a_length_alone_reserves_nothing),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

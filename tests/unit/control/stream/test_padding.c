#include "unit.h"

#include "padding.h"
#include "rootward/message.h"

enum { LEAST = RW_HEADER_SIZE + RW_OPT_SIZE + RW_OPTION_HEAD_SIZE };

/* A header, and an OPT whose one option fills the rest. */
static void write_reply(uint8_t *reply, size_t size)
{
	memset(reply, 0, LEAST);
	rw_write16(reply + RW_ARCOUNT_AT, 1);
	rw_write16(reply + RW_HEADER_SIZE + 1, RW_TYPE_OPT);
	rw_write16(reply + LEAST - 6, size - LEAST + RW_OPTION_HEAD_SIZE);
	rw_write16(reply + LEAST - 4, RW_OPTION_EDE);
	rw_write16(reply + LEAST - 2, size - LEAST);
}

static void test_every_size_grows_to_the_next_block_that_fits(void **state)
{
	(void)state;
	static uint8_t reply[RW_MESSAGE_MAX];
	for (size_t size = LEAST; size <= RW_MESSAGE_MAX; size++) {
		write_reply(reply, size);
		assert_false(rw_padding_is_asked(reply, size));
		size_t padded = rw_padding_add(reply, size);
		if (size + RW_OPTION_HEAD_SIZE > RW_MESSAGE_MAX) {
			assert_int_equal(padded, size);
			continue;
		}
		assert_true(padded % RW_PADDING_BLOCK == 0 || padded == RW_MESSAGE_MAX);
		assert_in_range(padded - size - RW_OPTION_HEAD_SIZE, 0, RW_PADDING_BLOCK - 1);
		assert_true(rw_padding_is_asked(reply, padded));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_every_size_grows_to_the_next_block_that_fits),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

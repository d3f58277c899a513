#include "messages.h"
#include "tsig.h"

#define WALL 1800000000

/* Signed by dnspython at WALL: a query, and three replies of which the second has no signature. */
static const uint8_t plain_query[] =
	"\x00\x07\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x00\xfc\x00\x01";
static const uint8_t signed_query[] =
	"\x00\x07\x00\x00\x00\x01\x00\x00\x00\x00\x00\x01\x00\x00\xfc\x00\x01\x03\x6b\x65\x79\x00"
	"\x00\xfa\x00\xff\x00\x00\x00\x00\x00\x3d\x0b\x68\x6d\x61\x63\x2d\x73\x68\x61\x32\x35\x36"
	"\x00\x00\x00\x6b\x49\xd2\x00\x01\x2c\x00\x20\xe0\x49\x43\x31\xf5\x0b\x01\xc3\xd0\x9f\x9d"
	"\xd8\xdf\x22\x71\x4e\x46\xa3\x9c\xd0\xe8\x56\x26\x31\xbf\x39\x97\x44\x80\x9a\x53\x2b\x00"
	"\x07\x00\x00\x00\x00";
static const uint8_t first[] =
	"\x00\x07\x84\x00\x00\x00\x00\x00\x00\x00\x00\x01\x03\x6b\x65\x79\x00\x00\xfa\x00\xff\x00"
	"\x00\x00\x00\x00\x3d\x0b\x68\x6d\x61\x63\x2d\x73\x68\x61\x32\x35\x36\x00\x00\x00\x6b\x49"
	"\xd2\x00\x01\x2c\x00\x20\x59\x4e\x28\x83\x3c\xbb\x66\x0d\x29\x81\x94\x35\x97\xfa\x3f\x2b"
	"\x97\x4f\xed\x84\xa9\x80\xd0\x5d\x27\x83\xf4\x60\x93\x2e\xb9\xe0\x00\x07\x00\x00\x00\x00";
static const uint8_t middle[] = "\x00\x07\x84\x00\x00\x00\x00\x00\x00\x00\x00\x00";
static const uint8_t last[] =
	"\x00\x07\x84\x00\x00\x00\x00\x00\x00\x00\x00\x01\x03\x6b\x65\x79\x00\x00\xfa\x00\xff\x00"
	"\x00\x00\x00\x00\x3d\x0b\x68\x6d\x61\x63\x2d\x73\x68\x61\x32\x35\x36\x00\x00\x00\x6b\x49"
	"\xd2\x00\x01\x2c\x00\x20\x6b\x14\x3d\x15\x0f\x40\xc9\xa6\x0e\x29\x5b\xe0\x3c\x61\xd0\x79"
	"\x61\x6a\x15\xda\x91\x9e\xf9\x72\x91\x9e\x06\x76\x3e\x5b\x36\x6f\x00\x07\x00\x00\x00\x00";

static const rw_tsig_key_t key = {RW_TSIG_SHA256, 6, "secret", "\3key"};

static rw_tsig_t begin(void)
{
	rw_tsig_t tsig = {.key = &key};
	uint8_t query[sizeof(plain_query) + RW_TSIG_RECORD_MAX];
	size_t size = sizeof(plain_query) - 1;
	memcpy(query, plain_query, size);
	rw_error_t error;
	assert_true(rw_tsig_sign(&tsig, query, &size, WALL, &error));
	assert_int_equal(size, sizeof(signed_query) - 1);
	assert_memory_equal(query, signed_query, size);
	return tsig;
}

static void a_later_signature_covers_unsigned_messages(void **state)
{
	(void)state;
	rw_error_t error;
	rw_tsig_t tsig = begin();
	assert_true(rw_tsig_check(&tsig, TEST_BYTES(first), WALL + 300, &error));
	assert_true(rw_tsig_check(&tsig, TEST_BYTES(middle), WALL, &error));
	assert_false(rw_tsig_check_end(&tsig, &error));
	assert_true(rw_tsig_check(&tsig, TEST_BYTES(last), WALL - 300, &error));
	assert_true(rw_tsig_check_end(&tsig, &error));
	rw_tsig_clear(&tsig);
}

static void refuses(rw_tsig_t *tsig, const uint8_t *wire, size_t size, int64_t wall,
		    const char *cause)
{
	rw_error_t error;
	assert_false(rw_tsig_check(tsig, wire, size, wall, &error));
	assert_non_null(strstr(error.text, cause));
	rw_tsig_clear(tsig);
}

static void gaps_and_old_signatures_are_refused(void **state)
{
	(void)state;
	rw_error_t error;
	rw_tsig_t tsig = begin();
	refuses(&tsig, TEST_BYTES(middle), WALL, "is not signed");
	tsig = begin();
	refuses(&tsig, TEST_BYTES(first), WALL + 301, "clock");
	tsig = begin();
	assert_true(rw_tsig_check(&tsig, TEST_BYTES(first), WALL, &error));
	refuses(&tsig, TEST_BYTES(last), WALL, "is wrong");
	tsig = begin();
	assert_true(rw_tsig_check(&tsig, TEST_BYTES(first), WALL, &error));
	for (int i = 0; i < 99; i++) {
		assert_true(rw_tsig_check(&tsig, TEST_BYTES(middle), WALL, &error));
	}
	refuses(&tsig, TEST_BYTES(middle), WALL, "in a row");
}

/* But the ID, for which the record's own copy stands. */
static void every_byte_is_covered(void **state)
{
	(void)state;
	for (size_t at = 2; at < sizeof(first) - 1; at++) {
		uint8_t *wire = test_exact_copy(TEST_BYTES(first));
		wire[at] ^= 1;
		rw_tsig_t tsig = begin();
		refuses(&tsig, wire, sizeof(first) - 1, WALL, "");
		free(wire);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_later_signature_covers_unsigned_messages),
		cmocka_unit_test(gaps_and_old_signatures_are_refused),
		cmocka_unit_test(every_byte_is_covered),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

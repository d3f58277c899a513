#include "unit.h"

#include "rootward/addr.h"

static rw_addr_t parsed(const char *text)
{
	rw_addr_t addr;
	assert_true(rw_addr_parse(&addr, text, 53));
	return addr;
}

static void takes_each_form(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"192.0.2.1", "192.0.2.1:53"},
		{"192.0.2.1:5353", "192.0.2.1:5353"},
		{"192.0.2.1@65535", "192.0.2.1:65535"},
		{"2001:DB8::1", "[2001:db8::1]:53"},
		{"2001:db8::1:54", "[2001:db8::1:54]:53"},
		{"2001:db8::1@54", "[2001:db8::1]:54"},
		{"[::1]", "[::1]:53"},
		{"[::]:54", "[::]:54"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rw_addr_t addr = parsed(cases[i][0]);
		assert_string_equal(RW_ADDR_TEXT(&addr), cases[i][1]);
	}
}

static void refuses_malformed_text(void **state)
{
	(void)state;
	static const char *const addrs[] = {
		"",
		"192.0.2",
		"192.0.2.1:",
		"192.0.2.1:0",
		"192.0.2.1:65536",
		"192.0.2.1:+5",
		"[192.0.2.1]",
		"[::1",
		"[::1]53",
		"::1@",
		"192.0.2.1:5@5",
		"host",
		" ::1",
	};
	static const char *const prefixes[] = {
		"/8", "10.0.0.0/", "10.0.0.0/33", "::/129", "10.0.0.0/-1", "10.0.0.0:53",
	};
	for (size_t i = 0; i < RW_COUNT_OF(addrs); i++) {
		assert_false(rw_addr_parse(&(rw_addr_t){0}, addrs[i], 53));
	}
	for (size_t i = 0; i < RW_COUNT_OF(prefixes); i++) {
		assert_false(rw_prefix_parse(&(rw_prefix_t){0}, prefixes[i]));
	}
}

static void survives_text_and_sockaddr(void **state)
{
	(void)state;
	uint64_t seed = 1;
	for (unsigned i = 0; i < 2000; i++) {
		uint64_t bytes[] = {test_random(&seed), test_random(&seed)};
		rw_addr_t addr, back;
		assert_true(rw_addr_from_bytes(&addr, (uint8_t *)bytes, i % 2 ? 4 : 16, i));
		assert_true(rw_addr_parse(&back, RW_ADDR_TEXT(&addr), 0));
		assert_true(rw_addr_equal(&addr, &back));
		struct sockaddr_storage storage;
		rw_addr_to_sockaddr(&addr, &storage);
		assert_true(rw_addr_from_sockaddr(&back, (struct sockaddr *)&storage));
		assert_true(rw_addr_equal(&addr, &back));
	}
}

static bool contains(const char *prefix_text, const char *addr_text)
{
	rw_prefix_t prefix;
	assert_true(rw_prefix_parse(&prefix, prefix_text));
	rw_addr_t addr = parsed(addr_text);
	return rw_prefix_contains(&prefix, &addr);
}

static void prefixes_end_at_their_length(void **state)
{
	(void)state;
	assert_true(contains("172.17.1.1/12", "172.31.255.255"));
	assert_false(contains("172.16.0.0/12", "172.32.0.0"));
	assert_true(contains("::/0", "2001:db8::1"));
	assert_false(contains("::/0", "192.0.2.1"));
	assert_true(contains("::1", "::1"));
	assert_false(contains("::1", "::"));
}

static void knows_loopback_in_every_spelling(void **state)
{
	(void)state;
	static const char *const texts[] = {"127.1.2.3", "::1",	    "::ffff:127.0.0.1",
					    "128.0.0.1", "7f00::1", "::"};
	for (size_t i = 0; i < RW_COUNT_OF(texts); i++) {
		rw_addr_t addr = parsed(texts[i]);
		assert_int_equal(rw_addr_is_loopback(&addr), i < 3);
		assert_int_equal(rw_addr_is_any(&addr), i == 5);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(takes_each_form),
		cmocka_unit_test(refuses_malformed_text),
		cmocka_unit_test(survives_text_and_sockaddr),
		cmocka_unit_test(prefixes_end_at_their_length),
		cmocka_unit_test(knows_loopback_in_every_spelling),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

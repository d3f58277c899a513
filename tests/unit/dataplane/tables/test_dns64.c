/* Addresses within a NAT64's prefix. */
#include "rootward/dns64.h"
#include "unit.h"

static rw_dns64_t *with_prefix(const char *text)
{
	rw_dns64_setup_t setup = {0};
	assert_true(rw_prefix_parse(&setup.prefix, text));
	assert_null(rw_dns64_prefix_fault(&setup.prefix));
	return rw_dns64_new(&setup);
}

/* The table of RFC 6052 section 2.4. */
static void test_every_length_there_and_back(void **state)
{
	(void)state;
	static const uint8_t ipv4[] = {192, 0, 2, 33};
	static const char *const cases[][2] = {
		{"2001:db8::/32", "2001:db8:c000:221::"},
		{"2001:db8:100::/40", "2001:db8:1c0:2:21::"},
		{"2001:db8:122::/48", "2001:db8:122:c000:2:2100::"},
		{"2001:db8:122:300::/56", "2001:db8:122:3c0:0:221::"},
		{"2001:db8:122:344::/64", "2001:db8:122:344:c0:2:2100::"},
		{"2001:db8:122:344::/96", "2001:db8:122:344::192.0.2.33"},
		{"64:ff9b::/96", "64:ff9b::192.0.2.33"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rw_dns64_t *dns64 = with_prefix(cases[i][0]);
		rw_addr_t expected;
		uint8_t ipv6[RW_AAAA_SIZE], name[RW_NAME_MAX], back[RW_A_SIZE];
		assert_true(rw_addr_parse(&expected, cases[i][1], 0));
		assert_true(rw_dns64_embed(dns64, ipv4, ipv6));
		assert_memory_equal(ipv6, expected.bytes, sizeof(ipv6));
		rw_name_reverse(name, ipv6, sizeof(ipv6));
		assert_true(rw_dns64_extract(dns64, name, back));
		assert_memory_equal(back, ipv4, sizeof(ipv4));
		assert_false(rw_dns64_extract(dns64, rw_name_parent(name), back));
		ipv6[8] = 1;
		rw_name_reverse(name, ipv6, sizeof(ipv6));
		assert_false(rw_dns64_extract(dns64, name, back));
		rw_dns64_free(dns64);
	}
}

static void test_the_well_known_prefix_takes_global_addresses_alone(void **state)
{
	(void)state;
	static const uint8_t barred[][4] = {
		{10, 0, 0, 1}, {172, 31, 255, 255}, {255, 255, 255, 255}};
	rw_dns64_t *well_known = with_prefix("64:ff9b::/96"), *own = with_prefix("64:ff9b:1::/96");
	uint8_t ipv6[RW_AAAA_SIZE];
	for (size_t i = 0; i < RW_COUNT_OF(barred); i++) {
		assert_false(rw_dns64_embed(well_known, barred[i], ipv6));
		assert_true(rw_dns64_embed(own, barred[i], ipv6));
	}
	assert_true(rw_dns64_embed(well_known, (const uint8_t[]){172, 32, 0, 0}, ipv6));
	rw_dns64_free(well_known);
	rw_dns64_free(own);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_every_length_there_and_back),
		cmocka_unit_test(test_the_well_known_prefix_takes_global_addresses_alone),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

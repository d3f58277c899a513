#include "rootward/upstream.h"
#include "unit.h"

static bool permits(rw_egress_t egress, const char *text, bool learned)
{
	rw_addr_t addr;
	assert_true(rw_addr_parse(&addr, text, RW_DNS_PORT));
	return rw_egress_permits(&egress, &addr, learned);
}

static void a_family_that_is_off_is_refused(void **state)
{
	(void)state;
	assert_true(permits((rw_egress_t){.ipv4 = true}, "192.0.2.1", true));
	assert_false(permits((rw_egress_t){.ipv4 = true}, "2001:db8::1", false));
	assert_true(permits((rw_egress_t){.ipv6 = true}, "2001:db8::1", true));
	assert_false(permits((rw_egress_t){.ipv6 = true}, "192.0.2.1", false));
}

static void loopback_must_be_configured_or_allowed(void **state)
{
	(void)state;
	const char *const texts[] = {"127.0.0.1", "127.200.3.4", "::1"};
	for (size_t i = 0; i < RW_COUNT_OF(texts); i++) {
		rw_egress_t egress = {.ipv4 = true, .ipv6 = true};
		assert_false(permits(egress, texts[i], true));
		assert_true(permits(egress, texts[i], false));
		egress.allow_loopback = true;
		assert_true(permits(egress, texts[i], true));
	}
}

static void a_learned_address_must_be_unicast(void **state)
{
	(void)state;
	const char *const texts[] = {"0.0.0.0", "0.1.2.3", "224.0.0.251", "255.255.255.255",
				     "::",	"ff02::1", "fe80::1",	  "::ffff:192.0.2.1"};
	rw_egress_t egress = {.ipv4 = true, .ipv6 = true, .allow_loopback = true};
	for (size_t i = 0; i < RW_COUNT_OF(texts); i++) {
		assert_false(permits(egress, texts[i], true));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_family_that_is_off_is_refused),
		cmocka_unit_test(loopback_must_be_configured_or_allowed),
		cmocka_unit_test(a_learned_address_must_be_unicast),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

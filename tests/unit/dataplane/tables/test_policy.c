#include "unit.h"

#include <stdio.h>

#include "rootward/policy.h"

/* Few bits vary, so that prefixes nest, touch and repeat. */
static rw_addr_t random_addr(uint64_t *seed)
{
	uint8_t bytes[16];
	for (size_t i = 0; i < sizeof(bytes); i++) {
		bytes[i] = i < 4 || i == 15 ? (uint8_t)(test_random(seed) & 0x81) : 0xff;
	}
	rw_addr_t addr;
	rw_addr_from_bytes(&addr, bytes, test_random_below(seed, 2) ? 4 : 16, 0);
	return addr;
}

static rw_prefix_t random_prefix(uint64_t *seed)
{
	rw_addr_t addr = random_addr(seed);
	char text[2 * RW_ADDR_TEXT_MAX];
	snprintf(text, sizeof(text), "%s/%u", RW_ADDR_TEXT(&addr),
		 test_random_below(seed, addr.family == AF_INET ? 33 : 129));
	rw_prefix_t prefix;
	assert_true(rw_prefix_parse(&prefix, text));
	return prefix;
}

static void agrees_with_trying_each_prefix(void **state)
{
	(void)state;
	uint64_t seed = 1;
	rw_prefix_t allow[40];
	for (size_t round = 0; round < 400; round++) {
		rw_policy_setup_t setup = {.allow = allow,
					   .allow_count = round % RW_COUNT_OF(allow)};
		for (size_t i = 0; i < setup.allow_count; i++) {
			allow[i] = random_prefix(&seed);
		}
		rw_policy_t *policy = rw_policy_new(&setup);
		assert_non_null(policy);
		for (size_t probe = 0; probe < 300; probe++) {
			rw_addr_t client = random_addr(&seed);
			bool expected = false;
			for (size_t i = 0; i < setup.allow_count; i++) {
				expected |= rw_prefix_contains(&allow[i], &client);
			}
			assert_int_equal(rw_policy_allows(policy, &client), expected);
		}
		rw_policy_free(policy);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(agrees_with_trying_each_prefix)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

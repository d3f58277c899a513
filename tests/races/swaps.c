#include "swaps.h"

#include <stdlib.h>
#include <time.h>

#include "rootward/rcu.h"
#include "unit.h"

#define TLD ((const uint8_t *)"\7example")
#define RECORD(owner, type, data)                                                                  \
	{                                                                                          \
		owner, (const uint8_t *)(data), TTL, type, sizeof(data) - 1                        \
	}
#define SIGNATURE(owner, data)                                                                     \
	{                                                                                          \
		owner, data, TTL, RW_TYPE_RRSIG, SIGNATURE_SIZE                                    \
	}

enum { TTL = 3600, SIGNATURE_SIZE = 24, TTL_AT = 4, EXPIRY_AT = 8 };

#define SOA_DATA "\0\0SERIREFRRETREXPI\0\0\1\0"

static const rw_root_time_t never = {INT64_MAX, UINT32_MAX};

static void sign(uint8_t signature[SIGNATURE_SIZE], uint16_t type)
{
	memset(signature, 0, SIGNATURE_SIZE);
	rw_write16(signature, type);
	rw_write32(signature + TTL_AT, TTL);
	rw_write32(signature + EXPIRY_AT, (uint32_t)time(NULL) + 2 * TTL);
}

static rw_root_table_t *new_root(void)
{
	uint8_t of_soa[SIGNATURE_SIZE], of_nsec[SIGNATURE_SIZE];
	sign(of_soa, RW_TYPE_SOA);
	sign(of_nsec, RW_TYPE_NSEC);
	const rw_record_t records[] = {
		RECORD(RW_NAME_ROOT, RW_TYPE_SOA, SOA_DATA),
		SIGNATURE(RW_NAME_ROOT, of_soa),
		RECORD(RW_NAME_ROOT, RW_TYPE_NSEC, "\7example\0\0\6\2\0\0\0\0\3"),
		SIGNATURE(RW_NAME_ROOT, of_nsec),
		RECORD(TLD, RW_TYPE_NS, "\2ns\7example\0"),
		RECORD(TLD, RW_TYPE_NSEC, "\0\0\6\40\0\0\0\0\3"),
		SIGNATURE(TLD, of_nsec),
	};
	const rw_root_setup_t setup = {.max_ttl = TTL, .secure = true, .deadline = never};
	rw_error_t error;
	rw_root_table_t *root = rw_root_table_new(records, RW_COUNT_OF(records), &setup, &error);
	if (root == NULL) {
		fail_msg("%s", error.text);
	}
	return root;
}

static rw_cookie_secrets_t *new_secrets(unsigned version)
{
	rw_cookie_secrets_t *secrets = malloc(sizeof(*secrets));
	assert_non_null(secrets);
	*secrets = (rw_cookie_secrets_t){.count = 1, .each = {{(uint8_t)version}}};
	return secrets;
}

/* Its rules match, so that queries take the policy's path, and change no answer. */
static rw_rpz_zone_t *new_policy_zone(void)
{
	const rw_record_t records[] = {
		RECORD((const uint8_t *)"\3rpz", RW_TYPE_SOA, SOA_DATA),
		RECORD((const uint8_t *)"\1*\7example\3rpz", RW_TYPE_CNAME, "\14rpz-passthru\0"),
	};
	rw_error_t error;
	rw_rpz_zone_t *zone = rw_rpz_zone_new(records, records, RW_COUNT_OF(records), &error);
	assert_non_null(zone);
	assert_int_equal(rw_rpz_zone_census(zone)->rules, 1);
	return zone;
}

static void free_policy_zone(void *zone)
{
	rw_rpz_zone_free(zone);
}

static void free_version(void *object)
{
	rw_tables_t *old = object;
	rw_policy_free(old->policy);
	rw_zones_free(old->zones);
	rw_root_table_free(old->root);
	rw_limiter_free(old->limiter);
	rw_rpz_free(old->rpz);
	free(old->cookie_secrets);
	free(old);
}

static void publish(rw_tables_t *tables, const rw_tables_t *next, rw_rpz_zone_t *policy_zone)
{
	static rw_rpz_zone_t *published;
	rw_tables_t *old = malloc(sizeof(*old));
	assert_non_null(old);
	*old = (rw_tables_t){
		.policy = rw_rcu_swap(&tables->policy, next->policy),
		.zones = rw_rcu_swap(&tables->zones, next->zones),
		.root = rw_rcu_swap(&tables->root, next->root),
		.rpz = rw_rcu_swap(&tables->rpz, next->rpz),
		.limiter = rw_rcu_swap(&tables->limiter, next->limiter),
		.cookie_secrets = rw_rcu_swap(&tables->cookie_secrets, next->cookie_secrets),
	};
	rw_rcu_retire(old, free_version);
	rw_rcu_retire(published, free_policy_zone);
	published = policy_zone;
}

void swap_tables(rw_tables_t *tables, unsigned version)
{
	rw_prefix_t allow;
	assert_true(rw_prefix_parse(&allow, "192.0.2.0/24"));
	const rw_policy_setup_t policy = {
		.allow = &allow, .allow_count = 1, .special_use_names = true, .prefetch = true};
	const rw_zone_t stub = {(const uint8_t *)"\4stub", RW_ZONE_STUB, .addrs = &allow.addr,
				.addr_count = 1};
	const rw_limiter_setup_t limit = {.rate = RW_RATE_MAX,
					  .burst_seconds = RW_BURST_SECONDS_MAX,
					  .ipv4_prefix = 32,
					  .ipv6_prefix = 64};
	rw_rpz_zone_t *policy_zone = version % 3 == 1 ? new_policy_zone() : NULL;
	const rw_tables_t next = {
		.rpz = policy_zone != NULL ? rw_rpz_new(&(rw_rpz_member_t){policy_zone, 0}, 1)
					   : NULL,
		.policy = rw_policy_new(&policy),
		.zones = rw_zones_new(&stub, version % 2),
		.root = version % 5 != 0 ? new_root() : NULL,
		.limiter = version % 4 == 0 ? rw_limiter_new(&limit) : NULL,
		.cookie_secrets = version % 3 != 0 ? new_secrets(version) : NULL,
	};
	publish(tables, &next, policy_zone);
	if (next.root != NULL) {
		rw_root_table_renew(next.root, never);
	}
}

void retire_tables(rw_tables_t *tables)
{
	publish(tables, &(rw_tables_t){0}, NULL);
}

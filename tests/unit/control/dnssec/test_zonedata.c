/* The container. Digests and signatures are tested through verify-zone, in tests/system. */
#include <stdio.h>
#include <stdlib.h>

#include "rootward/zonedata.h"
#include "unit.h"

#define ORIGIN ((const uint8_t *)"\4test")
#define LIMITS RW_ZONEDATA_ROOT_LIMITS
#define SOA "@ SOA ns admin 1 2 3 4 5\n"
#define RRSIG(type, algorithm, expiry)                                                             \
	" RRSIG " type " " algorithm " 1 60 " expiry " 1 7 test. AAAA\n"
#define MIXED                                                                                      \
	"b NS Z\nB NS a\nb NS z\nb" RRSIG("NSEC", "13", "9") "b NSEC c NS\nout. A 192.0.2.1\n"     \
							     "b" RRSIG("NS", "13", "9") SOA        \
		"a.b 9 A 192.0.2.1\na.b 7 A 192.0.2.1\n" SOA

static rw_error_t error;

static rw_zonedata_t *load(const char *text)
{
	rw_zonedata_t *zone = rw_zonedata_from_text(ORIGIN, LIMITS, text, strlen(text), &error);
	assert_non_null(zone);
	return zone;
}

static void assert_refused(const char *text, rw_zonedata_limits_t limits, const char *cause)
{
	assert_null(rw_zonedata_from_text(ORIGIN, limits, text, strlen(text), &error));
	assert_non_null(strstr(error.text, cause));
}

static void assert_same(const rw_zonedata_t *a, const rw_zonedata_t *b)
{
	const rw_records_t *left = rw_zonedata_records(a);
	const rw_records_t *right = rw_zonedata_records(b);
	assert_int_equal(left->count, right->count);
	for (size_t i = 0; i < left->count; i++) {
		assert_true(rw_name_equal(left->items[i].owner, right->items[i].owner));
		assert_int_equal(left->items[i].type, right->items[i].type);
		assert_int_equal(left->items[i].ttl, right->items[i].ttl);
		assert_int_equal(left->items[i].size, right->items[i].size);
		assert_memory_equal(left->items[i].rdata, right->items[i].rdata,
				    left->items[i].size);
	}
}

static void sealing_sorts_and_drops_repeats(void **state)
{
	(void)state;
	static const uint16_t types[] = {RW_TYPE_SOA,  RW_TYPE_NS,    RW_TYPE_NS, RW_TYPE_RRSIG,
					 RW_TYPE_NSEC, RW_TYPE_RRSIG, RW_TYPE_A};
	rw_zonedata_t *zone = load(MIXED);
	const rw_records_t *list = rw_zonedata_records(zone);
	assert_int_equal(list->count, RW_COUNT_OF(types));
	for (size_t i = 0; i < list->count; i++) {
		assert_int_equal(list->items[i].type, types[i]);
	}
	assert_int_equal(list->items[1].rdata[1], 'a');
	assert_int_equal(list->items[6].ttl, 7);
	assert_ptr_equal(list->items[1].owner, list->items[5].owner);
	assert_memory_equal(rw_zonedata_soa(zone), (&(rw_soa_t){1, 2, 3, 4, 5}), sizeof(rw_soa_t));

	rw_rrset_t set;
	assert_true(rw_zonedata_find(zone, (const uint8_t *)"\1b\4test", RW_TYPE_NS, &set));
	assert_int_equal(set.count, 2);
	assert_int_equal(set.signature_count, 1);
	assert_false(rw_zonedata_find(zone, ORIGIN, RW_TYPE_NS, &set));
	assert_false(rw_zonedata_find(zone, (const uint8_t *)"\1z\4test", RW_TYPE_A, &set));
	rw_zonedata_free(zone);
}

static void bad_zones_are_refused(void **state)
{
	(void)state;
	assert_refused("", LIMITS, "no SOA");
	assert_refused("a SOA ns admin 1 2 3 4 5", LIMITS, "no SOA");
	assert_refused(SOA "@ SOA ns admin 2 2 3 4 5", LIMITS, "2 different SOA");
	assert_refused(SOA "a CH TXT x", LIMITS, "line 2: the record is of class 3");
	assert_refused(MIXED, (rw_zonedata_limits_t){4096, 3}, "limit of 3 records");
	assert_refused(MIXED, (rw_zonedata_limits_t){64, 100}, "limit of 64 bytes");

	rw_zonedata_t *zone = rw_zonedata_new(ORIGIN, LIMITS, &error);
	assert_false(
		rw_zonedata_add(zone, &(rw_record_t){ORIGIN, ORIGIN, 1, RW_TYPE_NS, 3}, &error));
	rw_zonedata_free(zone);
}

static void serials_wrap(void **state)
{
	(void)state;
	assert_true(rw_serial_is_newer(0, UINT32_MAX));
	assert_true(rw_serial_is_newer(INT32_MAX, 0));
	assert_false(rw_serial_is_newer(UINT32_MAX, 0));
	assert_false(rw_serial_is_newer(5, 5));
	assert_false(rw_serial_is_newer(1U << 31, 0));
	assert_false(rw_serial_is_newer(0, 1U << 31));
}

enum { HOSTS = 12, CHANGES = 20 };

static rw_record_t host(unsigned number, uint32_t ttl)
{
	static const char *const owners[] = {"\1b\4test", "\4test", "\1a\1b\4test"};
	static const uint8_t addresses[HOSTS + 3] = {9, 3, 7, 1, 8, 2, 6, 0, 5, 4, 11, 10};
	return (rw_record_t){(const uint8_t *)owners[number % 3], addresses + number, ttl,
			     RW_TYPE_A, 4};
}

/* A TTL of 0 stands for a host that is absent. */
static rw_zonedata_t *zone_of(const uint32_t ttls[HOSTS])
{
	rw_zonedata_t *zone = rw_zonedata_new(ORIGIN, LIMITS, &error);
	assert_true(rw_zonedata_add_text(zone, SOA, strlen(SOA), &error));
	for (unsigned i = 0; i < HOSTS; i++) {
		rw_record_t record = host(i, ttls[i]);
		assert_true(ttls[i] == 0 || rw_zonedata_add(zone, &record, &error));
	}
	assert_true(rw_zonedata_seal(zone, &error));
	return zone;
}

static void differences_agree_with_a_model(void **state)
{
	(void)state;
	uint64_t seed = 4;
	uint32_t ttls[HOSTS] = {0};
	rw_zonedata_t *zone = zone_of(ttls);
	for (unsigned round = 0; round < 200; round++) {
		rw_zonedata_change_t changes[CHANGES];
		size_t count = test_random_below(&seed, CHANGES);
		for (size_t i = 0; i < count; i++) {
			unsigned number = test_random_below(&seed, HOSTS);
			uint32_t ttl = 1 + test_random_below(&seed, 99);
			changes[i] = (rw_zonedata_change_t){host(number, ttl), ttls[number] != 0};
			ttls[number] = changes[i].is_removal ? 0 : ttl;
		}
		rw_zonedata_t *next = rw_zonedata_apply(zone, changes, count, &error);
		assert_non_null(next);
		rw_zonedata_t *model = zone_of(ttls);
		assert_same(next, model);
		rw_zonedata_free(model);
		rw_zonedata_free(zone);
		zone = next;
	}
	rw_zonedata_free(zone);
}

static void differences_must_fit(void **state)
{
	(void)state;
	rw_zonedata_t *zone = load(SOA);
	assert_null(rw_zonedata_apply(zone, &(rw_zonedata_change_t){host(0, 1), true}, 1, &error));
	assert_non_null(strstr(error.text, "not there: b.test. A"));
	const rw_zonedata_change_t no_soa = {rw_zonedata_records(zone)->items[0], true};
	assert_null(rw_zonedata_apply(zone, &no_soa, 1, &error));
	assert_non_null(strstr(error.text, "no SOA"));
	rw_zonedata_free(zone);
}

static void packing_keeps_every_byte_and_survives_damage(void **state)
{
	(void)state;
	rw_zonedata_t *zone = load(MIXED "UPPER MX 1 Mail\nempty TYPE999 \\# 0\n");
	size_t size = 0;
	uint8_t *bytes = rw_zonedata_pack(zone, &size);
	rw_zonedata_t *copy = rw_zonedata_unpack(ORIGIN, LIMITS, bytes, size, &error);
	assert_non_null(copy);
	assert_same(zone, copy);
	for (size_t cut = 0; cut < size; cut++) {
		assert_null(rw_zonedata_unpack(ORIGIN, LIMITS, bytes, cut, &error));
	}
	uint64_t seed = 1;
	for (unsigned round = 0; round < 3000; round++) {
		size_t at = round % RW_MAX(size, (size_t)1);
		uint8_t flip = (uint8_t)(1 + test_random_below(&seed, 255));
		bytes[at] ^= flip;
		rw_zonedata_t *damaged = rw_zonedata_unpack(ORIGIN, LIMITS, bytes, size, &error);
		assert_true(damaged == NULL || at >= 10); /* no change to the header passes */
		rw_zonedata_free(damaged);
		bytes[at] ^= flip;
	}
	free(bytes);
	rw_zonedata_free(copy);
	rw_zonedata_free(zone);
}

static void what_is_understood(void **state)
{
	(void)state;
	static const struct {
		const char *text;
		const char *cause;
	} cases[] = {
		{MIXED "a CAA 0 issue \"x\"\na HTTPS 1 .\na TYPE1 \\# 4 00000000", NULL},
		{SOA "a DS 1 200 200 00", NULL},
		{SOA "@" RRSIG("ZONEMD", "200", "9"), NULL},
		{SOA "a TYPE65280 \\# 0", "unknown type TYPE65280"},
		{SOA "a TYPE110 \\# 0", "unknown type TYPE110"},
		{SOA "@ DNSKEY 256 3 200 AAAA",
		 "DNSKEY of 'test.' has the unsupported algorithm 200"},
		{SOA "a" RRSIG("DS", "200", "9"), "RRSIG of 'a.test.'"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rw_zonedata_t *zone = load(cases[i].text);
		assert_int_equal(rw_zonedata_is_understood(zone, &error), cases[i].cause == NULL);
		assert_true(cases[i].cause == NULL || strstr(error.text, cases[i].cause) != NULL);
		rw_zonedata_free(zone);
	}
}

/* Names of few and low bytes, some longer than a key of the sort. */
static void odd_names_are_put_in_canonical_order(void **state)
{
	(void)state;
	static const char soa[] = "@ SOA a. b. 1 2 3 4 5\n";
	rw_zonedata_t *zone = rw_zonedata_new(RW_NAME_ROOT, RW_ZONEDATA_ROOT_LIMITS, &error);
	for (uint64_t seed = 1, count = 0; count < 3000; count++) {
		uint8_t name[RW_NAME_MAX] = {0};
		uint8_t *at = name;
		for (uint32_t labels = 1 + test_random_below(&seed, 14); labels > 0; labels--) {
			uint32_t size = *at++ = (uint8_t)(1 + (test_random_below(&seed, 8) == 0));
			while (size-- > 0) {
				uint32_t drawn = test_random_below(&seed, 32);
				*at++ = (uint8_t)RW_MIN(drawn, 3U);
			}
		}
		const rw_record_t record = {name, (const uint8_t *)"", 0, RW_TYPE_TXT, 1};
		assert_true(rw_zonedata_add(zone, &record, &error));
	}
	assert_true(rw_zonedata_add_text(zone, soa, strlen(soa), &error));
	assert_true(rw_zonedata_seal(zone, &error));
	const rw_records_t *list = rw_zonedata_records(zone);
	assert_true(list->count > 1000);
	for (size_t i = 1; i < list->count; i++) {
		assert_true(rw_name_compare(list->items[i - 1].owner, list->items[i].owner) < 0);
	}
	rw_zonedata_free(zone);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(odd_names_are_put_in_canonical_order),
		cmocka_unit_test(sealing_sorts_and_drops_repeats),
		cmocka_unit_test(bad_zones_are_refused),
		cmocka_unit_test(serials_wrap),
		cmocka_unit_test(differences_agree_with_a_model),
		cmocka_unit_test(differences_must_fit),
		cmocka_unit_test(packing_keeps_every_byte_and_survives_damage),
		cmocka_unit_test(what_is_understood),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

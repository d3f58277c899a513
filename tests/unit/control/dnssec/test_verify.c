#include "signer.h"

#include <openssl/err.h>

#include "verifier.h"

#define WWW "www.example. 300 IN A 192.0.2.1"

enum { RRSIG_LABELS_AT = 3, RRSIG_SIGNER_AT = 18 };

static const struct {
	int number;
	uint16_t bits;
} algorithms[] = {{5, 512}, {7, 1024}, {8, 512}, {8, 2048}, {10, 1024},
		  {13, 0},  {14, 0},   {15, 0},	 {16, 0}};

static int set_up(void **state)
{
	*state = bench_new(13, 0);
	return 0;
}

static int tear_down(void **state)
{
	bench_free(*state);
	return 0;
}

/* `checks` is how many signature checks the refusal may cost. */
static void assert_refused(bench_t *bench, bool (*verify)(bench_t *), int ede, const char *words,
			   int checks)
{
	assert_false(verify(bench));
	if (strstr(bench->checked.cause, words) == NULL) {
		fail_msg("\"%s\" lacks \"%s\"", bench->checked.cause, words);
	}
	assert_int_equal(bench->checked.ede, ede);
	assert_int_equal(PLENTY - bench->work.signatures, checks);
	assert_int_equal(ERR_peek_error(), 0);
}

static void damage_last(test_section_t *section)
{
	size_t last = section->count - 1;
	bench_rdata(section, last)[section->records[last].size - 1] ^= 1;
}

static void test_algorithms(void **state)
{
	(void)state;
	for (size_t i = 0; i < RW_COUNT_OF(algorithms); i++) {
		bench_t *bench = bench_new(algorithms[i].number, algorithms[i].bits);
		bench_sign_text(bench, WWW);
		assert_true(bench_verify(bench));
		assert_ptr_equal(bench->checked.key, &bench->keys.records[0]);
		assert_int_equal(rw_key_tag(bench->checked.key), ldns_key_keytag(bench->key));
		damage_last(&bench->records);
		assert_refused(bench, bench_verify, RW_EDE_BOGUS, "does not match", 1);
		damage_last(&bench->records);
		assert_true(bench_verify(bench));
		bench_free(bench);
	}
}

static void test_canonical_form(void **state)
{
	bench_t *bench = *state;
	test_section_add(&bench->records, "example. 300 IN MX 1 B.example.");
	test_section_add(&bench->records, "example. 300 IN MX 1 a.example.");
	test_section_add(&bench->records, "example. 300 IN MX 0 long.Example.");
	bench_sign(bench, &bench->records);
	test_section_add(&bench->records, "example. 7 IN MX 1 b.EXAMPLE.");
	bench->records.records[0].ttl = 5;
	bench_rdata(&bench->signatures, 0)[RRSIG_SIGNER_AT + 1] = 'E';
	assert_true(bench_verify(bench));
	assert_int_equal(bench->checked.original_ttl, 300);
	assert_int_equal(bench->checked.seconds_left, DAY);

	uint8_t signer[RW_NAME_MAX];
	assert_true(rw_signature_signer(&bench->signatures.records[0], signer));
	assert_true(rw_name_equal(signer, TEST_NAME("example")));

	/* RFC 6840 section 5.1: the next name keeps its case. */
	bench_sign_text(bench, "example. 300 IN NSEC A.example. A");
	assert_true(bench_verify(bench));
	bench_rdata(&bench->records, 0)[1] = 'a';
	assert_false(bench_verify(bench));
}

static void test_wildcards(void **state)
{
	bench_t *bench = *state;
	bench_sign_text(bench, "*.w.example. 300 IN A 192.0.2.1");
	assert_true(bench_verify(bench));
	assert_false(bench->checked.is_expanded);
	const char *expansions[] = {"a.w.example", "a.b.w.example", "*.b.w.example",
				    "*.*.w.example"};
	for (size_t i = 0; i < RW_COUNT_OF(expansions); i++) {
		bench->records.records[0].owner = TEST_NAME(expansions[i]);
		assert_true(bench_verify(bench));
		assert_true(bench->checked.is_expanded);
		assert_int_equal(bench->checked.labels, 2);
	}
	bench->records.records[0].owner = TEST_NAME("a.x.example");
	assert_refused(bench, bench_verify, RW_EDE_BOGUS, "does not match", 1);

	bench_sign_text(bench, "*. 300 IN A 192.0.2.1");
	bench->records.records[0].owner = TEST_NAME("www.example");
	assert_refused(bench, bench_verify, RW_EDE_BOGUS, "label count", 0);
}

static void test_fields(void **state)
{
	bench_t *bench = *state;
	static const struct {
		size_t at;
		uint8_t value;
		int ede;
		const char *words;
	} cases[] = {
		{1, RW_TYPE_TXT, RW_EDE_RRSIGS_MISSING, "missing"},
		{2, 200, RW_EDE_BOGUS, "supported algorithm"},
		{2, 8, RW_EDE_DNSKEY_MISSING, "no DNSKEY"},
		{RRSIG_LABELS_AT, 3, RW_EDE_BOGUS, "label count"},
		{RRSIG_SIGNER_AT, 0xc0, RW_EDE_BOGUS, "malformed"},
		{RRSIG_SIGNER_AT + 1, 'x', RW_EDE_BOGUS, "signer"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		bench_sign_text(bench, WWW);
		bench_rdata(&bench->signatures, 0)[cases[i].at] = cases[i].value;
		assert_refused(bench, bench_verify, cases[i].ede, cases[i].words, 0);
	}
	test_section_clear(&bench->signatures);
	assert_refused(bench, bench_verify, RW_EDE_RRSIGS_MISSING, "missing", 0);
	bench_sign_text(bench, "www.other. 300 IN A 192.0.2.1");
	assert_refused(bench, bench_verify, RW_EDE_BOGUS, "signer", 0);
	bench_sign_text(bench, "example. 300 IN DS 1 13 2 00");
	assert_refused(bench, bench_verify, RW_EDE_BOGUS, "signer", 0);
}

static void test_times(void **state)
{
	bench_t *bench = *state;
	static const struct {
		int64_t inception, expiration, wall;
		int ede;
	} cases[] = {
		{NOW - DAY, NOW, NOW, 0},
		{NOW - DAY, NOW, NOW + 1, RW_EDE_SIGNATURE_EXPIRED},
		{NOW, NOW + DAY, NOW - 3600, 0},
		{NOW, NOW + DAY, NOW - 3601, RW_EDE_SIGNATURE_NOT_YET_VALID},
		{NOW, NOW + 1000, NOW - 100, 0},
		{NOW, NOW + 1000, NOW - 101, RW_EDE_SIGNATURE_NOT_YET_VALID},
		{NOW + 1, NOW, NOW, RW_EDE_BOGUS},
		{(1LL << 32) - DAY, (1LL << 32) + DAY, (1LL << 32) + 1, 0},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		bench_set_period(bench, cases[i].inception, cases[i].expiration);
		bench_sign_text(bench, WWW);
		bench->wall = cases[i].wall;
		if (cases[i].ede != 0) {
			assert_refused(bench, bench_verify, cases[i].ede, "signature", 0);
			continue;
		}
		assert_true(bench_verify(bench));
		assert_int_equal(bench->checked.seconds_left, cases[i].expiration - cases[i].wall);
	}
}

static void test_key_flags(void **state)
{
	bench_t *bench = *state;
	bench_rdata(&bench->keys, 0)[RW_DNSKEY_PROTOCOL_AT] = 2;
	ldns_key_set_keytag(bench->key, rw_key_tag(&bench->keys.records[0]));
	bench_sign_text(bench, WWW);
	assert_refused(bench, bench_verify, RW_EDE_DNSKEY_MISSING, "no DNSKEY", 0);
	bench_publish(bench, 0);
	bench_sign_text(bench, WWW);
	assert_refused(bench, bench_verify, RW_EDE_NO_ZONE_KEY_BIT, "zone key", 0);
	bench_publish(bench, RW_DNSKEY_FLAG_ZONE | RW_DNSKEY_FLAG_REVOKE);
	bench_sign_text(bench, WWW);
	assert_refused(bench, bench_verify, RW_EDE_DNSKEY_MISSING, "revoked", 0);

	bench_sign(bench, &bench->keys);
	test_section_push(&bench->trusted, ldns_rr_clone(bench->keys.rrs[0]));
	assert_refused(bench, bench_verify_keys, RW_EDE_DNSKEY_MISSING, "revoked", 0);
	rw_check_t check = bench_check(bench, PLENTY);
	rw_rrset_t set = bench_set(bench, &bench->keys);
	assert_true(rw_verify_self_signed(&check, &set, set.records, &bench->checked));
	damage_last(&bench->signatures);
	assert_false(rw_verify_self_signed(&check, &set, set.records, &bench->checked));
}

static void trust_ds(bench_t *bench, ldns_hash hash)
{
	test_section_push(&bench->trusted, ldns_key_rr2ds(bench->keys.rrs[0], hash));
}

static void test_ds_digests(void **state)
{
	bench_t *bench = *state;
	bench_sign(bench, &bench->keys);
	const ldns_hash hashes[] = {LDNS_SHA1, LDNS_SHA256, LDNS_SHA384};
	for (size_t i = 0; i < RW_COUNT_OF(hashes); i++) {
		trust_ds(bench, hashes[i]);
		assert_true(bench_verify_keys(bench));
		assert_int_equal(bench->work.hashes, PLENTY - 1);
		assert_true(rw_ds_matches(bench->trusted.records, bench->keys.records));
		damage_last(&bench->trusted);
		assert_refused(bench, bench_verify_keys, RW_EDE_DNSKEY_MISSING, "the DS", 0);
		assert_false(rw_ds_matches(bench->trusted.records, bench->keys.records));
		test_section_clear(&bench->trusted);
	}
	trust_ds(bench, LDNS_SHA1);
	test_section_add(&bench->trusted, "example. DS 1 200 2 00");
	assert_true(bench_verify_keys(bench));
	test_section_add(&bench->trusted, "example. DS 1 13 2 00");
	assert_refused(bench, bench_verify_keys, RW_EDE_DNSKEY_MISSING, "the DS", 0);
}

static void test_only_a_trusted_key_vouches(void **state)
{
	bench_t *bench = *state;
	bench_t *other = bench_new(15, 0);
	test_section_push(&bench->keys, ldns_rr_clone(other->keys.rrs[0]));
	test_section_push(&bench->trusted, ldns_rr_clone(other->keys.rrs[0]));
	bench_free(other);
	bench_sign(bench, &bench->keys);
	assert_refused(bench, bench_verify_keys, RW_EDE_RRSIGS_MISSING, "has not signed", 0);
	test_section_push(&bench->trusted, ldns_rr_clone(bench->keys.rrs[0]));
	assert_true(bench_verify_keys(bench));
}

static void test_usable(void **state)
{
	bench_t *bench = *state;
	uint16_t ede = 0;
	test_section_add(&bench->trusted, "example. DS 1 3 2 00");
	test_section_add(&bench->trusted, "example. DS 1 13 3 00");
	test_section_add(&bench->trusted, "example. DS 1 13 2 00");
	rw_records_t trusted = bench_list(&bench->trusted);
	assert_true(rw_trusted_is_usable(&trusted, &ede));
	trusted.count = 2;
	assert_false(rw_trusted_is_usable(&trusted, &ede));
	assert_int_equal(ede, RW_EDE_UNSUPPORTED_DIGEST);
	trusted.count = 1;
	assert_false(rw_trusted_is_usable(&trusted, &ede));
	assert_int_equal(ede, RW_EDE_UNSUPPORTED_ALGORITHM);
}

static void test_signature_bounds(void **state)
{
	bench_t *bench = *state;
	bench_sign_text(bench, WWW);
	for (int i = 0; i < 7; i++) {
		damage_last(&bench->signatures);
		bench_sign(bench, &bench->records);
	}
	assert_true(bench_verify(bench));
	assert_false(bench_verify_within(bench, 7));
	assert_int_equal(bench->work.signatures, 0);
	damage_last(&bench->signatures);
	bench_sign(bench, &bench->records);
	assert_refused(bench, bench_verify, RW_EDE_BOGUS, "too many", 8);
}

/* Puts a key with the same tag in front of the real one, which is last. Swapping two 16-bit words
 * keeps the sum. */
static void add_colliding_key(bench_t *bench)
{
	size_t index = bench->keys.count - 1;
	test_section_push(&bench->keys, ldns_rr_clone(bench->keys.rrs[0]));
	uint8_t *words = bench_rdata(&bench->keys, index) + RW_KEY_FIXED_SIZE + 4 * index;
	uint32_t pair = rw_read32(words);
	rw_write32(words, pair << 16 | pair >> 16);
}

static void test_colliding_tags(void **state)
{
	bench_t *bench = *state;
	bench_sign_text(bench, WWW);
	for (int i = 0; i < 3; i++) {
		add_colliding_key(bench);
	}
	assert_true(bench_verify(bench));
	add_colliding_key(bench);
	assert_refused(bench, bench_verify, RW_EDE_BOGUS, "too many", 4);
}

static void test_digest_bound(void **state)
{
	bench_t *bench = *state;
	bench_sign(bench, &bench->keys);
	for (int i = 0; i < 100; i++) {
		trust_ds(bench, LDNS_SHA256);
		damage_last(&bench->trusted);
	}
	assert_refused(bench, bench_verify_keys, RW_EDE_BOGUS, "too many", 0);
	assert_int_equal(bench->work.hashes, PLENTY - 16);
}

static bool rsa_imports(size_t exponent_size, uint8_t exponent_byte, size_t modulus_size)
{
	uint8_t bytes[1024];
	memset(bytes, 0xff, sizeof(bytes));
	bytes[0] = 0;
	rw_write16(bytes + 1, exponent_size);
	memset(bytes + 3, exponent_byte, exponent_size);
	EVP_PKEY *key =
		rw_algorithm_import(rw_algorithm_find(8), bytes, 3 + exponent_size + modulus_size);
	bool imports = key != NULL;
	EVP_PKEY_free(key);
	return imports;
}

static void test_rsa_sizes(void **state)
{
	(void)state;
	assert_true(rsa_imports(1, 3, 64));
	assert_true(rsa_imports(8, 1, 512));
	assert_false(rsa_imports(1, 3, 63));
	assert_false(rsa_imports(1, 3, 513));
	assert_false(rsa_imports(9, 1, 256));
	assert_false(rsa_imports(1, 1, 256));
	assert_false(rsa_imports(0, 0, 256));
}

/* Several times more keys than the table holds: none is taken for another, or leaks. */
static void test_table_turnover(void **state)
{
	(void)state;
	bench_t *bench = bench_new(15, 0);
	bench_sign_text(bench, WWW);
	assert_true(bench_verify(bench));
	uint8_t rdata[RW_KEY_FIXED_SIZE + 32];
	rw_record_t key = bench->keys.records[0];
	key.rdata = memcpy(rdata, key.rdata, sizeof(rdata));
	for (uint32_t i = 0; i < 8192; i++) {
		rw_write32(rdata + RW_KEY_FIXED_SIZE, i);
		const rw_public_key_t *loaded = rw_verifier_load(bench->verifier, &key);
		assert_non_null(loaded);
		assert_ptr_equal(rw_verifier_load(bench->verifier, &key), loaded);
	}
	assert_true(bench_verify(bench));
	bench_free(bench);
}

static bool equal_but_for_case(const uint8_t *a, const uint8_t *b, size_t size)
{
	size_t at = 0;
	while (at < size && rw_lower(a[at]) == rw_lower(b[at])) {
		at++;
	}
	return at == size;
}

/* The signature follows a damaged key's tag, so that the key is imported. */
static void verify_mutated(bench_t *bench, rw_record_t *record, uint64_t *seed)
{
	enum { RRSIG_TAG_AT = 16 };
	const rw_record_t whole = *record;
	uint8_t bytes[1024];
	memcpy(bytes, whole.rdata, whole.size);
	record->size = test_mutate(seed, bytes, whole.size);
	uint8_t *copy = test_exact_copy(bytes, record->size);
	record->rdata = copy;
	bool is_same = record->size == whole.size && memcmp(copy, whole.rdata, whole.size) == 0;
	uint8_t *tag = bench->signatures.wires[0] + rw_name_size(bench->signatures.wires[0]) +
		       RW_RECORD_FIXED_SIZE + RRSIG_TAG_AT;
	rw_write16(tag, rw_key_tag(bench->keys.records));
	bool holds = whole.type == RW_TYPE_DS ? bench_verify_keys(bench) : bench_verify(bench);
	/* A change of case in a name is no change. */
	assert_true(holds == is_same || (holds && record->size == whole.size &&
					 equal_but_for_case(copy, whole.rdata, whole.size)));
	assert_int_equal(ERR_peek_error(), 0);
	*record = whole;
	free(copy);
	rw_write16(tag, rw_key_tag(bench->keys.records));
}

static void test_mutations(void **state)
{
	(void)state;
	uint64_t seed = 1;
	for (size_t i = 0; i < RW_COUNT_OF(algorithms); i++) {
		bench_t *bench = bench_new(algorithms[i].number, RW_MIN(algorithms[i].bits, 1024));
		bench_sign_text(bench, "example. 300 IN MX 1 mail.example.");
		bench_sign(bench, &bench->keys);
		trust_ds(bench, LDNS_SHA256);
		rw_record_t *targets[] = {bench->keys.records, bench->signatures.records,
					  bench->records.records, bench->trusted.records};
		for (size_t round = 0; round < 400; round++) {
			verify_mutated(bench, targets[round % RW_COUNT_OF(targets)], &seed);
		}
		bench_free(bench);
	}
}

#define BENCH_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_algorithms),
		BENCH_TEST(test_canonical_form),
		BENCH_TEST(test_wildcards),
		BENCH_TEST(test_fields),
		BENCH_TEST(test_times),
		BENCH_TEST(test_key_flags),
		BENCH_TEST(test_ds_digests),
		BENCH_TEST(test_only_a_trusted_key_vouches),
		BENCH_TEST(test_usable),
		BENCH_TEST(test_signature_bounds),
		BENCH_TEST(test_colliding_tags),
		BENCH_TEST(test_digest_bound),
		cmocka_unit_test(test_rsa_sizes),
		cmocka_unit_test(test_table_turnover),
		cmocka_unit_test(test_mutations),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

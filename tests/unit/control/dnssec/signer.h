/* Keys and signatures for tests, made by ldns. */
#pragma once

#include "messages.h"

#include "dnskey.h"
#include "rootward/verify.h"

enum { DAY = 86400, NOW = 1800000000, PLENTY = 1000 };

/* One signing key, and one RRset with what is needed to check it. */
typedef struct bench {
	rw_verifier_t *verifier;
	ldns_key_list *signers;
	ldns_key *key;
	test_section_t keys, records, signatures, trusted;
	rw_work_t work;
	int64_t wall;
	rw_checked_t checked;
} bench_t;

/* The RDATA of a record, to be damaged. */
static inline uint8_t *bench_rdata(test_section_t *section, size_t index)
{
	return (uint8_t *)section->records[index].rdata;
}

static inline void bench_set_signer(bench_t *bench, const char *name)
{
	ldns_rdf_deep_free(ldns_key_pubkey_owner(bench->key));
	ldns_key_set_pubkey_owner(bench->key, ldns_dname_new_frm_str(name));
}

static inline void bench_set_period(bench_t *bench, uint32_t inception, uint32_t expiration)
{
	ldns_key_set_inception(bench->key, inception);
	ldns_key_set_expiration(bench->key, expiration);
}

/* Makes the signing key the only published one, with these flags. */
static inline void bench_publish(bench_t *bench, uint16_t flags)
{
	test_section_clear(&bench->keys);
	ldns_key_set_flags(bench->key, flags);
	ldns_rr *rr = ldns_key2rr(bench->key);
	ldns_key_set_keytag(bench->key, ldns_calc_keytag(rr));
	test_section_push(&bench->keys, rr);
	ldns_key_set_flags(bench->key, RW_DNSKEY_FLAG_ZONE); /* or ldns does not sign */
}

static inline bench_t *bench_new(int algorithm, uint16_t bits)
{
	bench_t *bench = calloc(1, sizeof(*bench));
	bench->verifier = rw_verifier_new();
	bench->wall = NOW;
	bench->key = ldns_key_new_frm_algorithm((ldns_signing_algorithm)algorithm, bits);
	assert_non_null(bench->key);
	bench->signers = ldns_key_list_new();
	ldns_key_list_push_key(bench->signers, bench->key);
	bench_set_signer(bench, "example.");
	bench_set_period(bench, NOW - DAY, NOW + DAY);
	bench_publish(bench, RW_DNSKEY_FLAG_ZONE);
	return bench;
}

static inline void bench_free(bench_t *bench)
{
	test_section_clear(&bench->keys);
	test_section_clear(&bench->records);
	test_section_clear(&bench->signatures);
	test_section_clear(&bench->trusted);
	ldns_key_list_free(bench->signers);
	rw_verifier_free(bench->verifier);
	free(bench);
}

static inline void bench_sign(bench_t *bench, const test_section_t *section)
{
	ldns_rr_list *set = ldns_rr_list_new();
	for (size_t i = 0; i < section->count; i++) {
		ldns_rr_list_push_rr(set, section->rrs[i]);
	}
	ldns_rr_list *made = ldns_sign_public(set, bench->signers);
	assert_int_equal(ldns_rr_list_rr_count(made), 1);
	test_section_push(&bench->signatures, ldns_rr_list_pop_rr(made));
	ldns_rr_list_free(made);
	ldns_rr_list_free(set);
}

/* Starts again with one signed record. */
static inline void bench_sign_text(bench_t *bench, const char *text)
{
	test_section_clear(&bench->records);
	test_section_clear(&bench->signatures);
	test_section_add(&bench->records, text);
	bench_sign(bench, &bench->records);
}

static inline rw_records_t bench_list(test_section_t *section)
{
	return (rw_records_t){section->records, section->count, section->count};
}

static inline rw_rrset_t bench_set(bench_t *bench, test_section_t *section)
{
	return (rw_rrset_t){section->records, section->count, bench->signatures.records,
			    bench->signatures.count};
}

static inline rw_check_t bench_check(bench_t *bench, int budget)
{
	bench->work = (rw_work_t){budget, budget};
	return (rw_check_t){bench->verifier, &bench->work, bench->wall};
}

static inline bool bench_verify_within(bench_t *bench, int budget)
{
	rw_check_t check = bench_check(bench, budget);
	rw_rrset_t set = bench_set(bench, &bench->records);
	rw_records_t keys = bench_list(&bench->keys);
	return rw_verify_rrset(&check, &set, TEST_NAME("example"), &keys, &bench->checked);
}

static inline bool bench_verify(bench_t *bench)
{
	return bench_verify_within(bench, PLENTY);
}

static inline bool bench_verify_keys(bench_t *bench)
{
	rw_check_t check = bench_check(bench, PLENTY);
	rw_rrset_t set = bench_set(bench, &bench->keys);
	rw_records_t trusted = bench_list(&bench->trusted);
	return rw_verify_keys(&check, &set, &trusted, &bench->checked);
}

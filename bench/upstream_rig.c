#include "upstream_rig.h"

#include <stdlib.h>

#include <ldns/ldns.h>

#include "rootward/clock.h"
#include "rootward/denial.h"

#define ZONE ((const uint8_t *)"\7example")
#define ABSENT_NAME ((const uint8_t *)"\1a\1c\1x\1w\7example")
#define ARENA_BYTES (1 << 20)
#define BUDGET 32

static const char *const addresses[] = {"www.example. 300 A 192.0.2.1",
					"www.example. 300 A 192.0.2.2"};

static const char *const referral[] = {
	"example. 3600 NS a.ns.example.",
	"example. 3600 NS b.ns.example.",
	"example. 3600 NS c.ns.example.",
	"example. 3600 NS d.ns.example.",
	"example. 3600 DS 1 13 1 0123456789abcdef0123456789abcdef01234567",
	"a.ns.example. 3600 A 192.0.2.1",
	"b.ns.example. 3600 A 192.0.2.2",
	"c.ns.example. 3600 AAAA 2001:db8::3",
	"d.ns.example. 3600 AAAA 2001:db8::4",
};

/* The hashes of these names make a whole chain. */
static const char *const chain_names[] = {"example.", "w.example.", "x.w.example."};

typedef struct signed_set {
	rw_records_t keys, records; /* the RRSIG is the last record */
} signed_set_t;

struct rw_upstream_rig {
	rw_arena_t arena;
	rw_verifier_t *verifier;
	int64_t wall;
	signed_set_t rsa, ecdsa;
	rw_records_t chain;
	uint8_t *wire;
	size_t wire_size;
};

static ldns_rr *rr_of(const char *text)
{
	ldns_rr *rr = NULL;
	ldns_rr_new_frm_str(&rr, text, 0, NULL, NULL);
	return rr;
}

/* A record that ldns could not make is left out, which fails the case that needs it. */
static void add(rw_upstream_rig_t *rig, rw_records_t *list, const ldns_rr *rr)
{
	uint8_t *wire = NULL;
	size_t size = 0;
	if (rr != NULL && ldns_rr2wire(&wire, rr, LDNS_SECTION_ANSWER, &size) == LDNS_STATUS_OK) {
		const uint8_t *fixed = wire + rw_name_size(wire);
		const rw_record_t record = {wire, fixed + RW_RECORD_FIXED_SIZE,
					    rw_read32(fixed + 4), rw_read16(fixed),
					    rw_read16(fixed + 8)};
		rw_records_add(list, &rig->arena, &record);
	}
	free(wire);
}

static void sign_addresses(rw_upstream_rig_t *rig, rw_records_t *list, ldns_key_list *signers)
{
	ldns_rr_list *set = ldns_rr_list_new();
	for (size_t i = 0; i < RW_COUNT_OF(addresses); i++) {
		ldns_rr_list_push_rr(set, rr_of(addresses[i]));
		add(rig, list, ldns_rr_list_rr(set, i));
	}
	ldns_rr_list *signatures = ldns_sign_public(set, signers);
	add(rig, list, ldns_rr_list_rr(signatures, 0));
	ldns_rr_list_deep_free(signatures);
	ldns_rr_list_deep_free(set);
}

static bool make_set(rw_upstream_rig_t *rig, signed_set_t *set, ldns_signing_algorithm algorithm,
		     uint16_t bits)
{
	ldns_key *key = ldns_key_new_frm_algorithm(algorithm, bits);
	if (key == NULL) {
		return false;
	}
	ldns_key_set_pubkey_owner(key, ldns_dname_new_frm_str("example."));
	ldns_key_set_inception(key, (uint32_t)rig->wall);
	ldns_rr *dnskey = ldns_key2rr(key);
	ldns_key_set_keytag(key, ldns_calc_keytag(dnskey));
	add(rig, &set->keys, dnskey);
	ldns_rr_free(dnskey);
	ldns_key_list *signers = ldns_key_list_new();
	ldns_key_list_push_key(signers, key);
	sign_addresses(rig, &set->records, signers);
	ldns_key_list_free(signers);
	return set->records.count == RW_COUNT_OF(addresses) + 1;
}

static int compare_texts(const void *a, const void *b)
{
	return strcmp(a, b);
}

static void make_chain(rw_upstream_rig_t *rig)
{
	enum { COUNT = RW_COUNT_OF(chain_names), HASH_TEXT_SIZE = 32 };
	char hashes[COUNT][HASH_TEXT_SIZE + 1] = {0};
	for (size_t i = 0; i < COUNT; i++) {
		ldns_rdf *name = ldns_dname_new_frm_str(chain_names[i]);
		ldns_rdf *hashed = ldns_nsec3_hash_name(name, LDNS_SHA1, 0, 0, ZONE);
		memcpy(hashes[i], ldns_rdf_data(hashed) + 1, HASH_TEXT_SIZE);
		ldns_rdf_deep_free(hashed);
		ldns_rdf_deep_free(name);
	}
	qsort(hashes, COUNT, sizeof(hashes[0]), compare_texts);
	for (size_t i = 0; i < COUNT; i++) {
		char text[RW_NAME_MAX];
		snprintf(text, sizeof(text), "%.32s.example. 300 NSEC3 1 0 0 - %.32s A RRSIG",
			 hashes[i], hashes[(i + 1) % COUNT]);
		ldns_rr *rr = rr_of(text);
		add(rig, &rig->chain, rr);
		ldns_rr_free(rr);
	}
}

static bool make_referral(rw_upstream_rig_t *rig)
{
	ldns_pkt *packet = ldns_pkt_query_new(ldns_dname_new_frm_str("www.example."),
					      LDNS_RR_TYPE_A, LDNS_RR_CLASS_IN, LDNS_QR);
	ldns_pkt_set_edns_udp_size(packet, RW_UDP_EDNS);
	for (size_t i = 0; i < RW_COUNT_OF(referral); i++) {
		ldns_rr *rr = rr_of(referral[i]);
		bool is_glue = ldns_dname_label_count(ldns_rr_owner(rr)) > 1;
		ldns_pkt_push_rr(packet, is_glue ? LDNS_SECTION_ADDITIONAL : LDNS_SECTION_AUTHORITY,
				 rr);
	}
	bool made = ldns_pkt2wire(&rig->wire, packet, &rig->wire_size) == LDNS_STATUS_OK;
	ldns_pkt_free(packet);
	return made;
}

rw_upstream_rig_t *rw_upstream_rig_new(void)
{
	rw_upstream_rig_t *rig = calloc(1, sizeof(*rig));
	if (rig == NULL) {
		return NULL;
	}
	rig->arena = rw_arena_make(ARENA_BYTES);
	rig->verifier = rw_verifier_new();
	rig->wall = rw_clock_wall();
	make_chain(rig);
	if (rig->verifier == NULL || !make_referral(rig) ||
	    !make_set(rig, &rig->rsa, LDNS_SIGN_RSASHA256, 2048) ||
	    !make_set(rig, &rig->ecdsa, LDNS_SIGN_ECDSAP256SHA256, 256)) {
		rw_upstream_rig_free(rig);
		return NULL;
	}
	return rig;
}

void rw_upstream_rig_free(rw_upstream_rig_t *rig)
{
	rw_verifier_free(rig->verifier);
	rw_arena_clear(&rig->arena);
	free(rig->wire);
	free(rig);
}

bool rw_upstream_parse_referral(rw_upstream_rig_t *rig)
{
	rw_message_t message;
	if (rw_message_parse(&message, rig->wire, rig->wire_size) != NULL) {
		return false;
	}
	rw_cursor_t cursor;
	size_t count = 0;
	for (rw_cursor_init(&cursor, &message); rw_cursor_next(&cursor);) {
		count++;
	}
	return count == RW_COUNT_OF(referral);
}

static bool verify(const rw_upstream_rig_t *rig, const signed_set_t *set)
{
	rw_work_t work = {BUDGET, BUDGET};
	const rw_check_t check = {rig->verifier, &work, rig->wall};
	size_t count = set->records.count - 1;
	const rw_rrset_t rrset = {set->records.items, count, set->records.items + count, 1};
	rw_checked_t checked;
	return rw_verify_rrset(&check, &rrset, ZONE, &set->keys, &checked);
}

bool rw_upstream_verify_rsa(rw_upstream_rig_t *rig)
{
	return verify(rig, &rig->rsa);
}

bool rw_upstream_verify_ecdsa(rw_upstream_rig_t *rig)
{
	return verify(rig, &rig->ecdsa);
}

bool rw_upstream_prove_no_name(rw_upstream_rig_t *rig)
{
	rw_work_t work = {BUDGET, BUDGET};
	const rw_evidence_t evidence = {ZONE, &rig->chain, &work};
	return rw_prove_no_name(&evidence, ABSENT_NAME).result == RW_PROOF_HOLDS;
}

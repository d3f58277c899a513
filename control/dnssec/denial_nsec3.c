/* Proofs from NSEC3 (RFC 5155 section 8 with erratum 3441, RFC 9276). */
#include "claim.h"
#include "nsec.h"
#include "nsec3.h"

/* Each set of parameters multiplies the hashing. A zone that changes its salt has two chains. */
#define CHAINS_MAX 3
/* A proof needs three. One signature can cover a thousand, and each hash is sought in them all. */
#define RECORDS_MAX 64

typedef enum relation { UNKNOWN, COVERED, MATCHED } relation_t;

/* What the evidence says of one name. */
typedef struct finding {
	relation_t relation;
	bool is_opt_out;   /* if covered */
	rw_bitmap_t types; /* if matched */
} finding_t;

typedef struct prover {
	const rw_evidence_t *evidence;
	const rw_claim_t *claim;
	const rw_nsec3_t *records;
	size_t record_count;
	rw_nsec3_parameters_t chains[CHAINS_MAX];
	size_t chain_count;
	bool is_too_costly;
	const char *fault; /* why hashing has stopped */
	/* NO_DATA looks at the name first, and may reach it again from the apex. */
	bool knows_qname;
	finding_t of_qname;
} prover_t;

static void note_chain(prover_t *prover, const rw_nsec3_parameters_t *parameters)
{
	prover->is_too_costly |= parameters->iterations > RW_NSEC3_ITERATIONS_MAX;
	for (size_t i = 0; i < prover->chain_count; i++) {
		if (rw_nsec3_parameters_equal(&prover->chains[i], parameters)) {
			return;
		}
	}
	if (prover->chain_count < CHAINS_MAX) {
		prover->chains[prover->chain_count++] = *parameters;
	}
}

static bool hash_name(prover_t *prover, const rw_nsec3_parameters_t *chain, const uint8_t *name,
		      uint8_t *hash)
{
	if (prover->evidence->work->hashes <= 0) {
		prover->fault = "the proof needs too many NSEC3 hashes";
		return false;
	}
	prover->evidence->work->hashes--;
	if (!rw_nsec3_hash(chain, name, hash)) {
		prover->fault = "an NSEC3 hash could not be computed";
		return false;
	}
	return true;
}

/* If records disagree, a match outranks a span, and a span with opt-out one without. */
static void search_chain(const prover_t *prover, const rw_nsec3_parameters_t *chain,
			 const uint8_t *hash, finding_t *found)
{
	for (size_t i = 0; i < prover->record_count; i++) {
		const rw_nsec3_t *nsec3 = &prover->records[i];
		if (!rw_nsec3_parameters_equal(&nsec3->parameters, chain)) {
			continue;
		}
		if (memcmp(nsec3->owner, hash, RW_NSEC3_HASH_SIZE) == 0) {
			*found = (finding_t){MATCHED, .types = nsec3->types};
			return;
		}
		if (rw_nsec3_spans(nsec3, hash)) {
			found->relation = COVERED;
			found->is_opt_out |= nsec3->is_opt_out;
		}
	}
}

static finding_t look_up(prover_t *prover, const uint8_t *name)
{
	bool is_qname = rw_name_equal(name, prover->claim->qname);
	if (is_qname && prover->knows_qname) {
		return prover->of_qname;
	}
	finding_t found = {.relation = UNKNOWN};
	for (size_t i = 0; i < prover->chain_count && found.relation != MATCHED; i++) {
		uint8_t hash[RW_NSEC3_HASH_SIZE];
		if (hash_name(prover, &prover->chains[i], name, hash)) {
			search_chain(prover, &prover->chains[i], hash, &found);
		}
	}
	if (is_qname) {
		prover->knows_qname = true;
		prover->of_qname = found;
	}
	return found;
}

static rw_proof_t insecure(void)
{
	return (rw_proof_t){.result = RW_PROOF_INSECURE};
}

static bool is_unsigned_delegation(const rw_bitmap_t *types)
{
	return rw_bitmap_is_delegation(types) && !rw_bitmap_has(types, RW_TYPE_DS);
}

/* Under opt-out, the next closer name may yet exist as an unsigned delegation (section 9.2). */
static rw_proof_t weaken(rw_proof_t proof, const finding_t *next_closer)
{
	return proof.result == RW_PROOF_HOLDS && next_closer->is_opt_out ? insecure() : proof;
}

/* The name does not exist, so the wildcard beneath its closest encloser decides. */
static rw_proof_t prove_by_wildcard(prover_t *prover, const uint8_t *encloser,
				    const uint8_t *next_closer, const finding_t *cover)
{
	uint8_t wildcard[RW_NAME_MAX];
	rw_wildcard_of(wildcard, encloser);
	finding_t found = rw_name_equal(wildcard, next_closer) ? *cover : look_up(prover, wildcard);
	bool denies_name = prover->claim->kind == RW_CLAIM_NO_NAME;
	if (found.relation == MATCHED) {
		return denies_name ? rw_proof_refuted("an NSEC3 shows that a wildcard applies")
				   : weaken(rw_prove_by_wildcard_types(prover->claim, &found.types),
					    cover);
	}
	if (denies_name) {
		return found.relation == COVERED ? weaken(rw_proof_holds(), cover)
						 : rw_proof_lacking("no NSEC3 covers the wildcard");
	}
	return cover->is_opt_out ? insecure()
				 : rw_proof_lacking("no NSEC3 matches the name or its wildcard");
}

static rw_proof_t prove_beneath_end(const rw_claim_t *claim, const rw_bitmap_t *types)
{
	if (is_unsigned_delegation(types) && claim->qtype != RW_TYPE_DS) {
		return insecure();
	}
	return rw_proof_refuted("the closest encloser is a delegation or a DNAME");
}

/* Section 8.3, but from the apex down: the cost then follows the depth of the zone, and not that of
 * a name which anyone may choose. */
static rw_proof_t prove_by_encloser(prover_t *prover)
{
	const uint8_t *qname = prover->claim->qname;
	unsigned last = rw_name_labels(qname);
	finding_t above = {.relation = UNKNOWN};
	bool has_encloser = false;
	for (unsigned labels = rw_name_labels(prover->evidence->zone); labels <= last; labels++) {
		if (above.relation == MATCHED && rw_bitmap_ends_zone(&above.types)) {
			return prove_beneath_end(prover->claim, &above.types);
		}
		const uint8_t *name = rw_name_suffix(qname, labels);
		finding_t found = look_up(prover, name);
		if (above.relation == MATCHED && found.relation == COVERED) {
			return prove_by_wildcard(prover, rw_name_parent(name), name, &found);
		}
		has_encloser |= found.relation == MATCHED;
		above = found;
	}
	if (above.relation == MATCHED) {
		return rw_proof_refuted("an NSEC3 shows that the name exists");
	}
	return rw_proof_lacking(has_encloser ? "no NSEC3 covers the next closer name"
					     : "no NSEC3 matches a closest encloser");
}

static rw_proof_t prove_no_data(prover_t *prover)
{
	finding_t found = look_up(prover, prover->claim->qname);
	if (found.relation != MATCHED) {
		return prove_by_encloser(prover);
	}
	/* All but the DS belongs to the child, which is proved to be unsigned. */
	if (prover->claim->qtype != RW_TYPE_DS && is_unsigned_delegation(&found.types) &&
	    !rw_bitmap_has(&found.types, prover->claim->qtype)) {
		return insecure();
	}
	return rw_prove_by_types(prover->claim, &found.types);
}

/* Section 8.8: the wildcard's signature shows that the closest encloser exists. */
static rw_proof_t prove_expansion(prover_t *prover)
{
	unsigned labels = rw_name_labels(prover->claim->encloser) + 1;
	finding_t found = look_up(prover, rw_name_suffix(prover->claim->qname, labels));
	if (found.relation == MATCHED) {
		return rw_proof_refuted("an NSEC3 shows that the wildcard does not apply");
	}
	return found.relation == COVERED ? weaken(rw_proof_holds(), &found)
					 : rw_proof_lacking("no NSEC3 covers the next closer name");
}

static rw_proof_t prove_claim(prover_t *prover)
{
	switch (prover->claim->kind) {
	case RW_CLAIM_NO_NAME:
		return prove_by_encloser(prover);
	case RW_CLAIM_NO_DATA:
		return prove_no_data(prover);
	default:
		return prove_expansion(prover);
	}
}

rw_proof_t rw_prove_by_nsec3(const rw_evidence_t *evidence, const rw_claim_t *claim)
{
	rw_nsec3_t records[RECORDS_MAX];
	prover_t prover = {.evidence = evidence, .claim = claim, .records = records};
	for (size_t i = 0; i < evidence->records->count && prover.record_count < RECORDS_MAX; i++) {
		rw_nsec3_t *nsec3 = &records[prover.record_count];
		if (rw_nsec3_read(nsec3, &evidence->records->items[i], evidence->zone)) {
			note_chain(&prover, &nsec3->parameters);
			prover.record_count++;
		}
	}
	if (prover.chain_count == 0) {
		return rw_proof_lacking("every NSEC3 is malformed or of an unknown kind");
	}
	if (prover.is_too_costly) {
		return (rw_proof_t){.result = RW_PROOF_INSECURE,
				    .ede = RW_EDE_NSEC3_ITERATIONS,
				    .cause = "the zone's NSEC3 has too many iterations"};
	}
	rw_proof_t proof = prove_claim(&prover);
	/* A name that was not hashed might have refuted the claim. */
	return prover.fault == NULL ? proof : rw_proof_refuted(prover.fault);
}

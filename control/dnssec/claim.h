/* What the NSEC and NSEC3 proofs share: the claim to be proved, and the verdicts. */
#pragma once

#include "bitmap.h"
#include "rootward/denial.h"

typedef enum rw_claim_kind {
	RW_CLAIM_NO_NAME,
	RW_CLAIM_NO_DATA,
	RW_CLAIM_EXPANSION
} rw_claim_kind_t;

typedef struct rw_claim {
	rw_claim_kind_t kind;
	const uint8_t *qname;	 /* within the zone */
	uint16_t qtype;		 /* for NO_DATA */
	const uint8_t *encloser; /* for EXPANSION: a proper suffix of `qname`, within the zone */
} rw_claim_t;

rw_proof_t rw_prove_by_nsec(const rw_evidence_t *evidence, const rw_claim_t *claim);
rw_proof_t rw_prove_by_nsec3(const rw_evidence_t *evidence, const rw_claim_t *claim);

/* Whether the types of the name itself, or of the wildcard that stands for it, bear out NO_DATA. */
rw_proof_t rw_prove_by_types(const rw_claim_t *claim, const rw_bitmap_t *types);
rw_proof_t rw_prove_by_wildcard_types(const rw_claim_t *claim, const rw_bitmap_t *types);

static inline rw_proof_t rw_proof_holds(void)
{
	return (rw_proof_t){.result = RW_PROOF_HOLDS};
}

/* The records say otherwise. */
static inline rw_proof_t rw_proof_refuted(const char *cause)
{
	return (rw_proof_t){.result = RW_PROOF_FAILED, .ede = RW_EDE_BOGUS, .cause = cause};
}

/* The records say too little. */
static inline rw_proof_t rw_proof_lacking(const char *cause)
{
	return (rw_proof_t){.result = RW_PROOF_FAILED, .ede = RW_EDE_NSEC_MISSING, .cause = cause};
}

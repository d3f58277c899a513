/* Proofs that something does not exist, from NSEC (RFC 4035 section 5.4) and NSEC3 (RFC 5155
 * section 8), with RFC 6840 section 4. No I/O. Any thread. */
#pragma once

#include "rootward/layer.h"
#include "rootward/verify.h"

RW_LAYER(RW_LAYER_DNSSEC);

#define RW_NSEC3_ITERATIONS_MAX 50 /* above it, a zone's denials are insecure (RFC 9276) */

/* Records whose signatures by `zone` have been verified. Their RDATA is still untrusted. Those that
 * are neither NSEC nor NSEC3 are passed over. */
typedef struct rw_evidence {
	const uint8_t *zone;
	const rw_records_t *records;
	rw_work_t *work;
} rw_evidence_t;

typedef enum rw_proof_result {
	RW_PROOF_FAILED,
	RW_PROOF_HOLDS,
	RW_PROOF_INSECURE, /* an opt-out span, or too many iterations */
} rw_proof_result_t;

typedef struct rw_proof {
	rw_proof_result_t result;
	bool is_delegation; /* for DS: the name is shown to be a zone cut */
	uint16_t ede;
	const char *cause; /* static. Set on failure and for too many iterations, else NULL. */
} rw_proof_t;

rw_proof_t rw_prove_no_name(const rw_evidence_t *evidence, const uint8_t *qname);
/* The name, or the wildcard that stands for it, has neither this type nor a CNAME. */
rw_proof_t rw_prove_no_data(const rw_evidence_t *evidence, const uint8_t *qname, uint16_t qtype);
/* No name closer than the wildcard exists. `labels` is that field of the answer's RRSIG. */
rw_proof_t rw_prove_expansion(const rw_evidence_t *evidence, const uint8_t *qname, unsigned labels);

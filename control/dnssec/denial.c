#include "rootward/denial.h"

#include "claim.h"

static rw_proof_t prove(const rw_evidence_t *evidence, const rw_claim_t *claim)
{
	if (!rw_name_within(claim->qname, evidence->zone)) {
		return rw_proof_refuted(
			"the denial is signed by a zone that does not hold the name");
	}
	bool has_nsec3 = rw_records_find(evidence->records, NULL, RW_TYPE_NSEC3) != NULL;
	if (rw_records_find(evidence->records, NULL, RW_TYPE_NSEC) != NULL) {
		rw_proof_t proof = rw_prove_by_nsec(evidence, claim);
		if (proof.result == RW_PROOF_HOLDS || !has_nsec3) {
			return proof;
		}
	}
	return has_nsec3 ? rw_prove_by_nsec3(evidence, claim)
			 : rw_proof_lacking("there is no NSEC or NSEC3 record");
}

rw_proof_t rw_prove_no_name(const rw_evidence_t *evidence, const uint8_t *qname)
{
	return prove(evidence, &(rw_claim_t){.kind = RW_CLAIM_NO_NAME, .qname = qname});
}

rw_proof_t rw_prove_no_data(const rw_evidence_t *evidence, const uint8_t *qname, uint16_t qtype)
{
	if (qtype == RW_TYPE_DS && rw_name_equal(qname, evidence->zone) &&
	    !rw_name_equal(qname, RW_NAME_ROOT)) {
		return rw_proof_refuted("the denial of DS is signed by the child zone");
	}
	return prove(evidence,
		     &(rw_claim_t){.kind = RW_CLAIM_NO_DATA, .qname = qname, .qtype = qtype});
}

rw_proof_t rw_prove_expansion(const rw_evidence_t *evidence, const uint8_t *qname, unsigned labels)
{
	if (labels >= rw_name_labels(qname) || labels < rw_name_labels(evidence->zone)) {
		return rw_proof_refuted("the signature's label count fits no wildcard of the zone");
	}
	return prove(evidence, &(rw_claim_t){.kind = RW_CLAIM_EXPANSION,
					     .qname = qname,
					     .encloser = rw_name_suffix(qname, labels)});
}

#include "claim.h"

rw_proof_t rw_prove_by_types(const rw_claim_t *claim, const rw_bitmap_t *types)
{
	if (claim->qtype == RW_TYPE_ANY ? rw_bitmap_has_data(types)
					: rw_bitmap_has(types, claim->qtype)) {
		return rw_proof_refuted("the denial lists the type that it should deny");
	}
	if (rw_bitmap_has(types, RW_TYPE_CNAME)) {
		return rw_proof_refuted("the denial lists a CNAME");
	}
	bool is_delegation = rw_bitmap_is_delegation(types);
	if (claim->qtype != RW_TYPE_DS && is_delegation) {
		return rw_proof_refuted("the denial is from the parent's side of a zone cut");
	}
	if (claim->qtype == RW_TYPE_DS && rw_bitmap_has(types, RW_TYPE_SOA) &&
	    !rw_name_equal(claim->qname, RW_NAME_ROOT)) {
		return rw_proof_refuted("the denial of DS is from the child's side of a zone cut");
	}
	return (rw_proof_t){.result = RW_PROOF_HOLDS, .is_delegation = is_delegation};
}

rw_proof_t rw_prove_by_wildcard_types(const rw_claim_t *claim, const rw_bitmap_t *types)
{
	/* Its meaning is undefined (RFC 4592 section 4.2), so it must not make a name insecure. */
	if (rw_bitmap_is_delegation(types)) {
		return rw_proof_refuted("the wildcard is a delegation");
	}
	return rw_prove_by_types(claim, types);
}

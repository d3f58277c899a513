/* Proofs from NSEC (RFC 4035 section 5.4, RFC 4592, RFC 6840 section 4). */
#include "claim.h"
#include "nsec.h"

/* What the evidence says of one name. */
typedef struct finding {
	const uint8_t *encloser; /* points into the name. NULL if nothing is known. */
	bool exists;
	bool owns_nsec;
	rw_bitmap_t types;
} finding_t;

/* If records disagree, the one that shows the most to exist wins. */
static finding_t look_up(const rw_evidence_t *evidence, const uint8_t *name)
{
	finding_t found = {0};
	RW_EACH_RECORD (record, evidence->records) {
		rw_nsec_t nsec;
		if (!rw_nsec_read(&nsec, record, evidence->zone)) {
			continue;
		}
		if (rw_name_equal(nsec.owner, name)) {
			return (finding_t){name, .exists = true, .owns_nsec = true, nsec.types};
		}
		const uint8_t *encloser = rw_nsec_encloser(&nsec, name);
		if (encloser != NULL && (found.encloser == NULL || encloser < found.encloser)) {
			found = (finding_t){encloser, .exists = encloser == name};
		}
	}
	return found;
}

static rw_proof_t prove_no_data(const rw_claim_t *claim, const finding_t *found, bool is_wildcard)
{
	/* Whatever its bitmap says, a signed NSEC shows that these two exist. */
	if (found->owns_nsec && (claim->qtype == RW_TYPE_NSEC || claim->qtype == RW_TYPE_RRSIG)) {
		return rw_proof_refuted("the NSEC denies itself or its signature");
	}
	return is_wildcard ? rw_prove_by_wildcard_types(claim, &found->types)
			   : rw_prove_by_types(claim, &found->types);
}

/* The name does not exist, so the wildcard beneath its closest encloser decides. */
static rw_proof_t prove_by_wildcard(const rw_evidence_t *evidence, const rw_claim_t *claim,
				    const uint8_t *encloser)
{
	uint8_t wildcard[RW_NAME_MAX];
	finding_t found = look_up(evidence, rw_wildcard_of(wildcard, encloser));
	if (found.encloser == NULL) {
		return rw_proof_lacking("no NSEC matches or covers the wildcard");
	}
	if (claim->kind == RW_CLAIM_NO_NAME) {
		return found.exists ? rw_proof_refuted("an NSEC shows that a wildcard applies")
				    : rw_proof_holds();
	}
	return found.exists ? prove_no_data(claim, &found, true)
			    : rw_proof_refuted("an NSEC shows that the name does not exist");
}

rw_proof_t rw_prove_by_nsec(const rw_evidence_t *evidence, const rw_claim_t *claim)
{
	finding_t found = look_up(evidence, claim->qname);
	if (found.encloser == NULL) {
		return rw_proof_lacking("no NSEC matches or covers the name");
	}
	if (found.exists) {
		return claim->kind == RW_CLAIM_NO_DATA
			       ? prove_no_data(claim, &found, false)
			       : rw_proof_refuted("an NSEC shows that the name exists");
	}
	if (claim->kind != RW_CLAIM_EXPANSION) {
		return prove_by_wildcard(evidence, claim, found.encloser);
	}
	return rw_name_equal(found.encloser, claim->encloser)
		       ? rw_proof_holds()
		       : rw_proof_refuted("an NSEC shows that the wildcard does not apply");
}

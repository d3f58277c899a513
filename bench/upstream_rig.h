/* What a resolver thread does with a reply from upstream: parsing and validation. */
#pragma once

#include <stdbool.h>

typedef struct rw_upstream_rig rw_upstream_rig_t;

/* Makes keys and signs with ldns. NULL on failure. */
rw_upstream_rig_t *rw_upstream_rig_new(void);
void rw_upstream_rig_free(rw_upstream_rig_t *rig);

/* Each returns whether its result was right. The first checks a referral with four servers, glue
 * and a DS, and then expands each record. */
bool rw_upstream_parse_referral(rw_upstream_rig_t *rig);
/* Two A records, under a key that is imported already: RSA of 2048 bits, and P-256. */
bool rw_upstream_verify_rsa(rw_upstream_rig_t *rig);
bool rw_upstream_verify_ecdsa(rw_upstream_rig_t *rig);
/* NXDOMAIN from three NSEC3 records without extra iterations. Their signatures are left out. */
bool rw_upstream_prove_no_name(rw_upstream_rig_t *rig);

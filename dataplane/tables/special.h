/* The special-use zones. A policy owns them. */
#pragma once

#include "rootward/policy.h"

typedef struct rw_specials rw_specials_t;

/* NULL without memory. */
rw_specials_t *rw_specials_new(void);
void rw_specials_free(rw_specials_t *specials);

/* Returns the size of the answer that announces DoT and DoH, which is 0 without one. */
size_t rw_policy_copy_discovery(const rw_policy_t *policy, uint8_t *packed);
/* NULL if the policy has such names resolved like any other. */
const rw_specials_t *rw_policy_specials(const rw_policy_t *policy);

/* The special-use zones. A policy owns them. */
#pragma once

#include "rootward/policy.h"

typedef struct rw_specials rw_specials_t;

/* NULL without memory. */
rw_specials_t *rw_specials_new(void);
void rw_specials_free(rw_specials_t *specials);

/* NULL if the policy has such names resolved like any other. */
const rw_specials_t *rw_policy_specials(const rw_policy_t *policy);

/* What reclaim.c needs of either variant of RCU. */
#pragma once

#include <stdbool.h>

bool rw_rcu_is_online(void);
/* Waits for a grace period. The caller is offline or not registered. */
void rw_rcu_synchronize(void);

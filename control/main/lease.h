/* An address that the kernel keeps on one interface only while somebody renews it. The routing
 * daemon announces what that interface holds, so no route outlasts whoever vouched for it. Any
 * thread. Needs CAP_NET_ADMIN. */
#pragma once

#include "rootward/addr.h"
#include "rootward/error.h"

#define RW_LEASE_INTERFACE "anycast0"

/* Makes the interface, if it is missing, and brings it up. */
bool rw_lease_prepare(rw_error_t *error);
bool rw_lease_renew(const rw_addr_t *addr, uint32_t seconds, rw_error_t *error);
/* An address that is not there is no error. */
bool rw_lease_end(const rw_addr_t *addr, rw_error_t *error);

/* Replaces the table of zones while the other threads run. Maintenance thread. */
#pragma once

#include "rootward/resolver.h"

/* Takes `after`. If any entry differs it publishes the table, and has the resolver, unless that is
 * NULL, forget what lies beneath those entries. False without memory; the old table then stays. */
bool rw_zones_replace(rw_tables_t *tables, rw_zones_t *after, rw_resolver_t *resolver);

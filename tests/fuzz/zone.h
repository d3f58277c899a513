/* What the local root does with a zone, whichever way it came. */
#pragma once

#include "fuzz.h"
#include "rootward/root_table.h"
#include "rootward/zonedata.h"

/* Small, so that an input can reach them. */
#define FUZZ_ZONE_LIMITS ((rw_zonedata_limits_t){32 << 10, 200})

/* NULL if the zone makes no table. */
rw_root_table_t *fuzz_root_table_new(const rw_zonedata_t *zone);
/* Verifies, saves, loads and serves a sealed root zone, and frees it. False for NULL. */
bool fuzz_use_zone(rw_zonedata_t *zone);

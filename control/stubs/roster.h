/* The zones of the config, each with what tracking has made of it. Maintenance thread. */
#pragma once

#include "rootward/stubs.h"

typedef struct rw_standing {
	rw_track_t track;
	rw_stub_origin_t origin;
	rw_zones_t *adopted; /* a table of one, with RW_STUB_ADOPTED */
} rw_standing_t;

typedef struct rw_roster {
	rw_zones_t *zones;
	rw_standing_t standings[]; /* in the order of the zones */
} rw_roster_t;

/* Takes over from `old`, which may be NULL, the standings that still hold. NULL without memory. */
rw_roster_t *rw_roster_new(const rw_config_t *config, const rw_roster_t *old);
void rw_roster_free(rw_roster_t *roster);

/* In all of these, `zone` is one of roster->zones. */
rw_stub_t rw_roster_describe(const rw_roster_t *roster, const rw_zone_t *zone);
/* `servers` counts with RW_STUB_ADOPTED alone. False without memory. */
bool rw_roster_amend(rw_roster_t *roster, const rw_zone_t *zone, rw_stub_origin_t origin,
		     const rw_zone_t *servers);

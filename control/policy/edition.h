/* One version of a policy zone, compiled, and its copy in state-dir. These calls block, and touch
 * only what they are given. Any thread but a poll loop. */
#pragma once

#include "rootward/policy_zones.h"

/* It owns its pointers, and starts as zeros. */
typedef struct rw_edition {
	rw_rpz_zone_t *rules;
	rw_zonedata_t *zone; /* what the rules are made of */
	rw_soa_t soa;
} rw_edition_t;

bool rw_edition_compile(rw_edition_t *edition, rw_error_t *error);
bool rw_edition_save(const rw_edition_t *edition, const char *folder, rw_error_t *error);
/* Reads and compiles the saved copy. Without one, it is true and leaves no rules. */
bool rw_edition_restore(rw_edition_t *edition, const char *folder, const uint8_t *origin,
			rw_error_t *error);
/* Frees the zone, and hands its memory back to the system. */
void rw_edition_drop_zone(rw_edition_t *edition);
void rw_edition_clear(rw_edition_t *edition);

/* Adoptions and withdrawals. A line is "ZONE FINGERPRINT active|withdrawn ADDRESS...". */
#pragma once

#include "rootward/suffix.h"
#include "track_zone.h"

bool rw_track_store_save(const char *path, rw_tracked_t *const *zones, size_t count,
			 rw_error_t *error);
/* Gives the zones of the map what the file remembers of their very entries. Sets *is_outdated if it
 * remembers others too. A file that is torn gives nothing, and a missing one is no error. */
bool rw_track_store_load(const char *path, const rw_suffix_map_t *zones, bool *is_outdated,
			 rw_error_t *error);

/* The SVCB records that announce the DoT and DoH listeners (RFC 9461 and 9462). Any thread. */
#pragma once

#include "rootward/config.h"
#include "rootward/tables.h"

/* Packs the answer for the listeners of `config`. Returns its size, which is 0 without listeners or
 * without a `target`. Records that do not fit are left out, from the last. */
size_t rw_discovery_pack(const rw_config_t *config, const uint8_t *target,
			 uint8_t packed[RW_SPECIAL_PACKED_MAX]);

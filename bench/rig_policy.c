/* A policy zone that matches none of the rig's names, at the depths where they have labels. */
#include <stdio.h>
#include <stdlib.h>

#include "burst_rig.h"
#include "rig_parts.h"

#define OWNER_ROOM 32

static const uint8_t soa_rdata[22];

/* As in feeds, half are names and half their wildcards. Each has two or three labels. */
static void write_owner(uint8_t owner[OWNER_ROOM], size_t number)
{
	snprintf((char *)owner, OWNER_ROOM, "%s\10%08x%s\3com\3rpz", number % 2 ? "\1*" : "",
		 (unsigned)(number / 2), number % 4 < 2 ? "\3bad" : "");
}

bool rw_rig_set_policy(rw_rig_t *rig, size_t count)
{
	const rw_record_t soa = {(const uint8_t *)"\3rpz", soa_rdata, 0, RW_TYPE_SOA,
				 sizeof(soa_rdata)};
	rw_record_t *records = calloc(count, sizeof(*records));
	uint8_t *owners = calloc(count, OWNER_ROOM);
	if (records != NULL && owners != NULL) {
		for (size_t i = 0; i < count; i++) {
			uint8_t *owner = owners + i * OWNER_ROOM;
			write_owner(owner, i);
			records[i] = (rw_record_t){owner, RW_NAME_ROOT, 0, RW_TYPE_CNAME, 1};
		}
		rw_error_t error;
		rig->rules = rw_rpz_zone_new(&soa, records, count, &error);
	}
	free(owners);
	free(records);
	if (rig->rules == NULL || rw_rpz_zone_census(rig->rules)->rules != count) {
		return false;
	}
	rig->tables.rpz = rw_rpz_new(&(rw_rpz_member_t){.zone = rig->rules}, 1);
	return rig->tables.rpz != NULL;
}

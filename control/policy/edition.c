#include "edition.h"

#include <inttypes.h>
#include <limits.h>
#include <malloc.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/seal.h"

/* Twice the limit on a zone's bytes, for the fixed fields of the records. */
static const rw_seal_kind_t copy_kind = {"rootward-rpz-copy 1\n", 0, (size_t)2 << 30};

bool rw_edition_compile(rw_edition_t *edition, rw_error_t *error)
{
	const rw_zonedata_t *zone = edition->zone;
	const rw_records_t *records = rw_zonedata_records(zone);
	rw_rrset_t soa;
	rw_zonedata_find(zone, rw_zonedata_origin(zone), RW_TYPE_SOA, &soa);
	edition->soa = *rw_zonedata_soa(zone);
	edition->rules = rw_rpz_zone_new(soa.records, records->items, records->count, error);
	return edition->rules != NULL;
}

/* By a digest, since a zone's name may hold any bytes. */
static bool make_path(char path[PATH_MAX], const char *folder, const uint8_t *origin,
		      rw_error_t *error)
{
	uint64_t digest = rw_seal_digest(origin, rw_name_size(origin));
	return snprintf(path, PATH_MAX, "%s/rpz-%016" PRIx64 ".copy", folder, digest) < PATH_MAX ||
	       rw_fail(error, "the path of state-dir is too long");
}

bool rw_edition_save(const rw_edition_t *edition, const char *folder, rw_error_t *error)
{
	char path[PATH_MAX];
	if (!make_path(path, folder, rw_zonedata_origin(edition->zone), error)) {
		return false;
	}
	size_t size = 0;
	uint8_t *body = rw_zonedata_pack(edition->zone, &size);
	bool is_saved = rw_seal_save(path, &copy_kind, body, size, error);
	free(body);
	return is_saved;
}

bool rw_edition_restore(rw_edition_t *edition, const char *folder, const uint8_t *origin,
			rw_error_t *error)
{
	char path[PATH_MAX];
	if (!make_path(path, folder, origin, error) || access(path, F_OK) != 0) {
		return true;
	}
	size_t size = 0;
	uint8_t *body = rw_seal_load(path, &copy_kind, &size, error);
	if (body != NULL) {
		edition->zone =
			rw_zonedata_unpack(origin, RW_POLICY_ZONE_LIMITS, body, size, error);
	}
	free(body);
	return (edition->zone != NULL && rw_edition_compile(edition, error)) ||
	       rw_fail_within(error, "%s", path);
}

void rw_edition_drop_zone(rw_edition_t *edition)
{
	if (edition->zone != NULL) {
		rw_zonedata_free(edition->zone);
		edition->zone = NULL;
		malloc_trim(0);
	}
}

void rw_edition_clear(rw_edition_t *edition)
{
	rw_edition_drop_zone(edition);
	rw_rpz_zone_free(edition->rules);
	edition->rules = NULL;
}

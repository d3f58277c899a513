/* The text of a policy zone: compiles it, and looks up its own names and addresses. */
#include "control/policy/edition.h"
#include "zone.h"

static const uint8_t origin[] = "\3rpz";

static void check_data(const rw_rpz_match_t *match)
{
	if (match->member == NULL || match->action != RW_RPZ_LOCAL_DATA) {
		return;
	}
	rw_record_t record;
	size_t at = 0;
	while (rw_rpz_next_record(match, &at, &record)) {
		FUZZ_ASSERT(rw_rdata_check(record.type, record.rdata, record.size));
	}
	FUZZ_ASSERT(at > 0);
}

static void look_up(const rw_rpz_t *rpz, const rw_record_t *record)
{
	uint8_t name[RW_NAME_MAX];
	name[rw_name_copy(name, record->owner) - sizeof(origin)] = 0;
	const rw_key_t key = rw_key_make(RW_KIND_ANSWER, name, rw_name_size(name), RW_TYPE_A);
	const rw_key_t *keys[] = {&key};
	rw_rpz_match_t match = {0};
	rw_rpz_match_name(rpz, name, &match);
	FUZZ_ASSERT(match.member == NULL || rw_rpz_screen(rpz, keys, 1) == 1);
	check_data(&match);
	match = (rw_rpz_match_t){0};
	rw_rpz_match_record(rpz, record, &match);
	check_data(&match);
}

bool fuzz_rpz(fuzz_input_t input)
{
	rw_error_t error = {""};
	rw_edition_t edition = {.zone = rw_zonedata_from_text(origin, FUZZ_ZONE_LIMITS,
							      fuzz_text(input), input.size,
							      &error)};
	if (!fuzz_explained(edition.zone != NULL, &error)) {
		return false;
	}
	FUZZ_ASSERT_WITH(rw_edition_compile(&edition, &error), error.text);
	rw_rpz_t *rpz = rw_rpz_new(&(rw_rpz_member_t){.zone = edition.rules}, 1);
	RW_EACH_RECORD (record, rw_zonedata_records(edition.zone)) {
		look_up(rpz, record);
	}
	rw_rpz_free(rpz);
	rw_edition_clear(&edition);
	return true;
}

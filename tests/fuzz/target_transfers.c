/* SOA probes, AXFR and IXFR of the root. The input is a byte that picks one, and the messages as
 * parts. */
#include "control/fetch/xfr.h"
#include "zone.h"

static const char base_text[] = ". 60 SOA a. b. 1 2 3 4 60\n"
				"old. 60 NS ns.old.\n"
				"ns.old. 60 A 192.0.2.1\n";

static rw_zonedata_t *apply(const rw_xfr_t *xfr)
{
	rw_error_t error = {""};
	rw_zonedata_t *base = rw_zonedata_from_text(RW_NAME_ROOT, FUZZ_ZONE_LIMITS, base_text,
						    strlen(base_text), &error);
	rw_zonedata_t *zone = rw_zonedata_apply(base, xfr->changes, xfr->change_count, &error);
	fuzz_explained(zone != NULL, &error);
	rw_zonedata_free(base);
	return zone;
}

static bool use_result(rw_xfr_t *xfr)
{
	if (xfr->state != RW_XFR_GOT_ZONE && xfr->state != RW_XFR_GOT_CHANGES) {
		return xfr->state == RW_XFR_NEWER || xfr->state == RW_XFR_NOT_NEWER;
	}
	rw_zonedata_t *zone = xfr->zone;
	if (xfr->state == RW_XFR_GOT_ZONE) {
		xfr->zone = NULL;
	} else {
		zone = apply(xfr);
	}
	FUZZ_ASSERT(zone == NULL || rw_zonedata_soa(zone)->serial == xfr->soa.serial);
	return fuzz_use_zone(zone);
}

bool fuzz_transfers(fuzz_input_t input)
{
	static const uint16_t types[] = {RW_TYPE_SOA, RW_TYPE_AXFR, RW_TYPE_IXFR};
	const rw_xfr_setup_t setup = {.limits = FUZZ_ZONE_LIMITS,
				      .has_serial = true,
				      .serial = 1,
				      .has_base = true,
				      .base_serial = 1};
	rw_xfr_t xfr = {0};
	rw_xfr_begin(&xfr, &setup, types[fuzz_take_byte(&input) % RW_COUNT_OF(types)], 0);
	fuzz_parts_t messages = fuzz_split(input);
	for (size_t i = 0; i < messages.count && !rw_xfr_is_over(&xfr); i++) {
		rw_error_t error = {""};
		bool sound = rw_xfr_read(&xfr, messages.at[i].bytes, messages.at[i].size, &error);
		FUZZ_ASSERT(fuzz_explained(sound, &error) == (xfr.state < RW_XFR_FAILED));
	}
	fuzz_parts_clear(&messages); /* first, since the result may borrow nothing of them */
	bool accepted = use_result(&xfr);
	rw_xfr_clear(&xfr);
	return accepted;
}

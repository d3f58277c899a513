/* The types that fill the root zone and policy zones are converted directly: ldns allocates
 * several buffers of 64 KiB for each record. */
#include "rdata.h"

#define LAYOUT(...) ((rw_field_fn *const[]){__VA_ARGS__, NULL})

static rw_field_fn *const *const layouts[] = {
	[RW_TYPE_A] = LAYOUT(rw_field_ipv4),
	[RW_TYPE_NS] = LAYOUT(rw_field_name),
	[RW_TYPE_CNAME] = LAYOUT(rw_field_name),
	[RW_TYPE_SOA] = LAYOUT(rw_field_name, rw_field_name, rw_field_u32, rw_field_duration,
			       rw_field_duration, rw_field_duration, rw_field_duration),
	[RW_TYPE_PTR] = LAYOUT(rw_field_name),
	[RW_TYPE_MX] = LAYOUT(rw_field_u16, rw_field_name),
	[RW_TYPE_AAAA] = LAYOUT(rw_field_ipv6),
	[RW_TYPE_SRV] = LAYOUT(rw_field_u16, rw_field_u16, rw_field_u16, rw_field_name),
	[RW_TYPE_DNAME] = LAYOUT(rw_field_name),
	[RW_TYPE_DS] = LAYOUT(rw_field_u16, rw_field_algorithm, rw_field_u8, rw_field_hex),
	[RW_TYPE_RRSIG] = LAYOUT(rw_field_type, rw_field_algorithm, rw_field_u8, rw_field_duration,
				 rw_field_timestamp, rw_field_timestamp, rw_field_u16,
				 rw_field_name, rw_field_base64),
	[RW_TYPE_NSEC] = LAYOUT(rw_field_name, rw_field_type_bitmap),
	[RW_TYPE_DNSKEY] = LAYOUT(rw_field_u16, rw_field_u8, rw_field_algorithm, rw_field_base64),
	[RW_TYPE_ZONEMD] = LAYOUT(rw_field_u32, rw_field_u8, rw_field_u8, rw_field_hex),
};

static bool read_layout(rw_rdata_text_t *rdata, rw_field_fn *const *layout)
{
	for (size_t i = 0; layout[i] != NULL; i++) {
		if (rdata->words.left == 0 && layout[i] != rw_field_type_bitmap) {
			return rw_fail(rdata->error, "field %zu of the data is missing", i + 1);
		}
		if (!layout[i](rdata)) {
			return false;
		}
	}
	return rdata->words.left == 0 ||
	       rw_fail(rdata->error, "%s follows the last field", RW_QUOTED(*rdata->words.next));
}

/* RFC 3597 section 5. */
static bool read_generic(rw_rdata_text_t *rdata)
{
	rw_words_take(&rdata->words);
	uint64_t size = 0;
	if (rdata->words.left == 0 ||
	    !rw_number_parse(&size, rw_words_take(&rdata->words), UINT16_MAX)) {
		return rw_fail(rdata->error, "expected a length up to 65535 after \\#");
	}
	if (!rw_field_hex(rdata)) {
		return false;
	}
	return rdata->size == size ||
	       rw_fail(rdata->error, "\\# announces %u bytes, but %zu follow", (unsigned)size,
		       rdata->size);
}

bool rw_rdata_read(rw_rdata_text_t *rdata, uint16_t type)
{
	rdata->size = 0;
	bool is_generic = rdata->words.left > 0 && strcmp(*rdata->words.next, "\\#") == 0;
	if (!is_generic && type < RW_COUNT_OF(layouts) && layouts[type] != NULL) {
		return read_layout(rdata, layouts[type]);
	}
	if (!(is_generic ? read_generic(rdata) : rw_rdata_read_with_ldns(rdata, type))) {
		return false;
	}
	return rw_rdata_check(type, rdata->bytes, rdata->size) ||
	       rw_fail(rdata->error, "the data does not have the form of this type");
}

/* The layouts of the RDATA that holds names or has a fixed size. All other RDATA is opaque. */
#include "expand.h"

/* A positive field is that many bytes. */
enum field { END = 0, NAME = -1, STRING = -2, REST = -3, A6_ADDRESS = -4 };

#define FIELDS_MAX 6 /* NAPTR's five, and the end */
#define IPV6_BITS 128

_Static_assert(4 + 3 * 256 + RW_NAME_MAX <= RW_EXPANDED_RDATA_MAX, "NAPTR's name must fit");

static const int8_t layouts[][FIELDS_MAX] = {
	[RW_TYPE_A] = {4},
	[RW_TYPE_NS] = {NAME},
	[RW_TYPE_MD] = {NAME},
	[RW_TYPE_MF] = {NAME},
	[RW_TYPE_CNAME] = {NAME},
	[RW_TYPE_SOA] = {NAME, NAME, 20},
	[RW_TYPE_MB] = {NAME},
	[RW_TYPE_MG] = {NAME},
	[RW_TYPE_MR] = {NAME},
	[RW_TYPE_PTR] = {NAME},
	[RW_TYPE_MINFO] = {NAME, NAME},
	[RW_TYPE_MX] = {2, NAME},
	[RW_TYPE_RP] = {NAME, NAME},
	[RW_TYPE_AFSDB] = {2, NAME},
	[RW_TYPE_RT] = {2, NAME},
	[RW_TYPE_SIG] = {18, NAME, REST},
	[RW_TYPE_PX] = {2, NAME, NAME},
	[RW_TYPE_AAAA] = {16},
	[RW_TYPE_NXT] = {NAME, REST},
	[RW_TYPE_SRV] = {6, NAME},
	[RW_TYPE_NAPTR] = {4, STRING, STRING, STRING, NAME},
	[RW_TYPE_KX] = {2, NAME},
	[RW_TYPE_A6] = {A6_ADDRESS, NAME},
	[RW_TYPE_DNAME] = {NAME},
	[RW_TYPE_RRSIG] = {18, NAME, REST},
	[RW_TYPE_NSEC] = {NAME, REST},
};

static const int8_t *layout_of(uint16_t type)
{
	static const int8_t opaque[FIELDS_MAX] = {REST};
	return type < RW_COUNT_OF(layouts) && layouts[type][0] != END ? layouts[type] : opaque;
}

/* The size that a field other than a name claims, which may be more than is left. */
static size_t field_size(int field, const uint8_t *bytes, size_t left)
{
	if (field > 0) {
		return (size_t)field;
	}
	if (field == REST) {
		return left;
	}
	if (left == 0) {
		return SIZE_MAX;
	}
	if (field == STRING) {
		return bytes[0] + 1U;
	}
	/* A prefix length, and the bits that the prefix leaves. */
	return bytes[0] > IPV6_BITS ? SIZE_MAX : 1 + (IPV6_BITS - bytes[0] + 7U) / 8;
}

/* Checks uncompressed RDATA, and lower-cases its names into `lowered` unless that is NULL. */
static bool walk(uint16_t type, const uint8_t *rdata, size_t size, uint8_t *lowered)
{
	size_t at = 0;
	for (const int8_t *field = layout_of(type); *field != END; field++) {
		size_t step = *field == NAME ? rw_name_check(rdata + at, size - at)
					     : field_size(*field, rdata + at, size - at);
		if (step > size - at || (*field == NAME && step == 0)) {
			return false;
		}
		if (*field == NAME && lowered != NULL) {
			rw_name_copy_lower(lowered + at, rdata + at);
		}
		at += step;
		/* Without a prefix, an A6 record has no name (RFC 2874 section 3.1.1). */
		/* NOLINTNEXTLINE(*.NullDereference): field_size has read this very byte */
		if (*field == A6_ADDRESS && rdata[0] == 0) {
			break;
		}
	}
	return at == size;
}

bool rw_rdata_check(uint16_t type, const uint8_t *rdata, size_t size)
{
	return walk(type, rdata, size, NULL);
}

void rw_rdata_canonicalise(uint16_t type, uint8_t *rdata, size_t size)
{
	if (type != RW_TYPE_NSEC) {
		walk(type, rdata, size, rdata);
	}
}

/* Takes a field off the span, and adds it to the `size` bytes in the buffer. */
static bool expand_field(rw_span_t *span, int field, uint8_t buffer[RW_EXPANDED_RDATA_MAX],
			 size_t *size)
{
	if (field == NAME) {
		/* No layout has enough before a name to leave it short of room. */
		size_t name_size = rw_name_expand(span, buffer + *size);
		*size += name_size;
		return name_size != 0;
	}
	size_t left = span->end - span->at;
	size_t step = field_size(field, span->wire + span->at, left);
	if (step > left || step > RW_EXPANDED_RDATA_MAX - *size) {
		return false;
	}
	memcpy(buffer + *size, span->wire + span->at, step);
	span->at += step;
	*size += step;
	return true;
}

bool rw_rdata_expand(rw_span_t span, rw_record_t *record, uint8_t buffer[RW_EXPANDED_RDATA_MAX])
{
	record->rdata = span.wire + span.at;
	record->size = (uint16_t)(span.end - span.at);
	if (rw_rdata_check(record->type, record->rdata, record->size)) {
		return true;
	}
	size_t size = 0;
	for (const int8_t *field = layout_of(record->type); *field != END; field++) {
		if (!expand_field(&span, *field, buffer, &size)) {
			return false;
		}
	}
	record->rdata = buffer;
	record->size = (uint16_t)size;
	return span.at == span.end && rw_rdata_check(record->type, buffer, size);
}

/* RDATA from words to uncompressed wire format. */
#pragma once

#include "lexer.h"
#include "rootward/text.h"

typedef struct rw_rdata_text {
	rw_words_t words;
	const uint8_t *origin;
	rw_error_t *error;
	size_t size;
	uint8_t bytes[UINT16_MAX];
} rw_rdata_text_t;

/* Reads all the words. */
bool rw_rdata_read(rw_rdata_text_t *rdata, uint16_t type);
/* For the types that have no layout of ours. */
bool rw_rdata_read_with_ldns(rw_rdata_text_t *rdata, uint16_t type);
bool rw_rdata_append(rw_rdata_text_t *rdata, const void *bytes, size_t size);

/* Unlike rw_name_parse, this keeps the case, and completes a relative name or "@" from `origin`,
 * which must not be `name`. */
bool rw_zone_name_parse(uint8_t name[RW_NAME_MAX], const char *word, const uint8_t *origin,
			rw_error_t *error);
bool rw_class_parse(uint16_t *rclass, const char *word);
bool rw_algorithm_parse(uint8_t *algorithm, const char *word);

/* RFC 6895 section 3.1. */
static inline bool rw_type_is_data(uint16_t type)
{
	return type != 0 && type != RW_TYPE_OPT && (type < 128 || type > RW_TYPE_ANY);
}

typedef bool rw_field_fn(rw_rdata_text_t *rdata);

/* Each of these takes one word, which must be there, and appends its field. */
bool rw_field_u8(rw_rdata_text_t *rdata);
bool rw_field_u16(rw_rdata_text_t *rdata);
bool rw_field_u32(rw_rdata_text_t *rdata);
bool rw_field_duration(rw_rdata_text_t *rdata);
bool rw_field_timestamp(rw_rdata_text_t *rdata);
bool rw_field_algorithm(rw_rdata_text_t *rdata);
bool rw_field_type(rw_rdata_text_t *rdata);
bool rw_field_ipv4(rw_rdata_text_t *rdata);
bool rw_field_ipv6(rw_rdata_text_t *rdata);
bool rw_field_name(rw_rdata_text_t *rdata);
/* And these take all the words that are left. */
bool rw_field_hex(rw_rdata_text_t *rdata);
bool rw_field_base64(rw_rdata_text_t *rdata);
bool rw_field_type_bitmap(rw_rdata_text_t *rdata);

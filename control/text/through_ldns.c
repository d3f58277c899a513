/* All that is left to ldns: mnemonics, the RDATA of the rarer types, and records as text. */
#include <stdbool.h> /* before ldns, which would define a bool of its own */

#include <ctype.h>
#include <ldns/ldns.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "rdata.h"

static bool has_prefix(const char *word, const char *prefix)
{
	return strncasecmp(word, prefix, strlen(prefix)) == 0;
}

/* ldns reads the number of TYPEnnn and CLASSnnn with atoi, so that TYPE65537x would be A. */
static bool parse_code(uint16_t *code, const char *digits)
{
	uint64_t number = 0;
	bool parsed = rw_number_parse(&number, digits, UINT16_MAX);
	*code = (uint16_t)number;
	return parsed;
}

bool rw_type_parse(uint16_t *type, const char *text)
{
	if (has_prefix(text, "TYPE")) {
		return parse_code(type, text + strlen("TYPE"));
	}
	*type = (uint16_t)ldns_get_rr_type_by_name(text);
	return *type != 0;
}

bool rw_type_is_known(uint16_t type)
{
	const ldns_rr_descriptor *descriptor = ldns_rr_descript(type);
	bool ldns_names_it = descriptor->_type == type && descriptor->_name != NULL &&
			     !has_prefix(descriptor->_name, "TYPE");
	return rw_type_is_data(type) && (ldns_names_it || !has_prefix(RW_TYPE_TEXT(type), "TYPE"));
}

bool rw_class_parse(uint16_t *rclass, const char *word)
{
	if (has_prefix(word, "CLASS")) {
		return parse_code(rclass, word + strlen("CLASS"));
	}
	*rclass = (uint16_t)ldns_get_rr_class_by_name(word);
	return *rclass != 0;
}

bool rw_algorithm_parse(uint8_t *algorithm, const char *word)
{
	uint64_t number = 0;
	if (!rw_number_parse(&number, word, UINT8_MAX)) {
		const ldns_lookup_table *named = ldns_lookup_by_name(ldns_algorithms, word);
		if (named == NULL) {
			return false;
		}
		number = (uint64_t)named->id;
	}
	*algorithm = (uint8_t)number;
	return true;
}

/* Our own reader for a field that ldns would read as a number, or NULL. */
static rw_field_fn *number_field(ldns_rdf_type kind, const char *word)
{
	bool is_mnemonic = isalpha((unsigned char)*word);
	switch (kind) {
	case LDNS_RDF_TYPE_INT8:
		return rw_field_u8;
	case LDNS_RDF_TYPE_INT16:
		return rw_field_u16;
	case LDNS_RDF_TYPE_INT32:
		return rw_field_u32;
	case LDNS_RDF_TYPE_ALG:
	case LDNS_RDF_TYPE_CERTIFICATE_USAGE:
	case LDNS_RDF_TYPE_SELECTOR:
	case LDNS_RDF_TYPE_MATCHING_TYPE:
		return is_mnemonic ? NULL : rw_field_u8;
	case LDNS_RDF_TYPE_CERT_ALG:
		return is_mnemonic ? NULL : rw_field_u16;
	default:
		return NULL;
	}
}

/* ldns lets a number wrap round. Up to a type's last number, each of its fields is one word. */
static bool check_numbers(rw_rdata_text_t *rdata, const ldns_rr_descriptor *descriptor)
{
	const rw_words_t words = rdata->words;
	size_t fields = RW_MIN(words.left, ldns_rr_descriptor_minimum(descriptor));
	bool sound = true;
	for (size_t i = 0; sound && i < fields; i++) {
		rw_field_fn *read =
			number_field(ldns_rr_descriptor_field_type(descriptor, i), words.next[i]);
		rdata->words = (rw_words_t){words.next + i, 1};
		sound = read == NULL || read(rdata);
	}
	rdata->words = words;
	rdata->size = 0;
	return sound;
}

/* Returns one line with a dummy owner, for the caller to free. */
static char *join_words(rw_words_t words, uint16_t type)
{
	size_t size = sizeof(". 0 IN TYPE65535");
	for (size_t i = 0; i < words.left; i++) {
		size += 1 + strlen(words.next[i]);
	}
	char *line = malloc(size);
	if (line == NULL) {
		return NULL;
	}
	char *at = line + sprintf(line, ". 0 IN TYPE%u", type);
	while (words.left > 0) {
		*at++ = ' ';
		at = stpcpy(at, rw_words_take(&words));
	}
	return line;
}

static bool convert_line(rw_rdata_text_t *rdata, const char *line, const ldns_rdf *origin)
{
	/* ldns would cut the rest off without a word. */
	if (strlen(line) >= LDNS_MAX_RDFLEN) {
		return rw_fail(rdata->error,
			       "the text is over 64 KiB; write the data as \\# and hex");
	}
	ldns_rr *rr = NULL;
	ldns_status status = ldns_rr_new_frm_str(&rr, line, 0, origin, NULL);
	if (status != LDNS_STATUS_OK) {
		return rw_fail(rdata->error, "%s", ldns_get_errorstr_by_id(status));
	}
	bool fits = true;
	for (size_t i = 0; fits && i < ldns_rr_rd_count(rr); i++) {
		const ldns_rdf *field = ldns_rr_rdf(rr, i);
		fits = ldns_rdf_size(field) == 0 ||
		       rw_rdata_append(rdata, ldns_rdf_data(field), ldns_rdf_size(field));
	}
	ldns_rr_free(rr);
	return fits;
}

bool rw_rdata_read_with_ldns(rw_rdata_text_t *rdata, uint16_t type)
{
	const ldns_rr_descriptor *descriptor = ldns_rr_descript(type);
	if (descriptor->_type != type ||
	    ldns_rr_descriptor_field_type(descriptor, 0) == LDNS_RDF_TYPE_UNKNOWN) {
		return rw_fail(rdata->error,
			       "the data of this type must be written as \\# LENGTH HEX");
	}
	if (!check_numbers(rdata, descriptor)) {
		return false;
	}
	char *line = join_words(rdata->words, type);
	ldns_rdf *origin =
		ldns_dname_new_frm_data((uint16_t)rw_name_size(rdata->origin), rdata->origin);
	bool converted = line != NULL && origin != NULL ? convert_line(rdata, line, origin)
							: rw_fail(rdata->error, "out of memory");
	ldns_rdf_deep_free(origin);
	free(line);
	return converted;
}

/* NULL unless the fields that ldns finds are complete, and make up the whole RDATA. */
static ldns_rr *split_into_fields(const rw_record_t *record)
{
	ldns_rr *rr = ldns_rr_new();
	uint8_t *wire = malloc(sizeof(uint16_t) + record->size);
	bool whole = false;
	if (rr != NULL && wire != NULL && record->size > 0) {
		size_t size = sizeof(uint16_t) + record->size;
		size_t at = 0;
		rw_write16(wire, record->size);
		memcpy(wire + sizeof(uint16_t), record->rdata, record->size);
		ldns_rr_set_type(rr, record->type);
		whole = ldns_wire2rdf(rr, wire, size, &at) == LDNS_STATUS_OK && at == size &&
			ldns_rr_rd_count(rr) >=
				ldns_rr_descriptor_minimum(ldns_rr_descript(record->type));
	}
	free(wire);
	if (!whole) {
		ldns_rr_free(rr);
		return NULL;
	}
	return rr;
}

static bool print_fields(ldns_buffer *line, const rw_record_t *record)
{
	ldns_rr *rr = split_into_fields(record);
	bool printed = rr != NULL;
	for (size_t i = 0; printed && i < ldns_rr_rd_count(rr); i++) {
		ldns_buffer_printf(line, "%s", i > 0 ? " " : "");
		printed = ldns_rdf2buffer_str(line, ldns_rr_rdf(rr, i)) == LDNS_STATUS_OK;
	}
	ldns_rr_free(rr);
	return printed;
}

static void print_generic(ldns_buffer *line, const rw_record_t *record)
{
	ldns_buffer_printf(line, "\\# %u ", record->size);
	for (size_t i = 0; i < record->size; i++) {
		ldns_buffer_printf(line, "%02x", record->rdata[i]);
	}
}

char *rw_record_format(const rw_record_t *record)
{
	ldns_buffer *line = ldns_buffer_new(LDNS_MIN_BUFLEN);
	if (line == NULL) {
		return NULL;
	}
	ldns_buffer_printf(line, "%s\t%u\tIN\t%s\t", RW_NAME_TEXT(record->owner), record->ttl,
			   RW_TYPE_TEXT(record->type));
	size_t data_at = ldns_buffer_position(line);
	if (!print_fields(line, record)) {
		ldns_buffer_set_position(line, data_at);
		print_generic(line, record);
	}
	const char *text = (const char *)ldns_buffer_begin(line);
	size_t size = ldns_buffer_position(line);
	/* ldns ends some fields with a space. */
	while (size > data_at && text[size - 1] == ' ') {
		size--;
	}
	char *copy = ldns_buffer_status_ok(line) ? strndup(text, size) : NULL;
	ldns_buffer_free(line);
	return copy;
}

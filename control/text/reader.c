/* Zone text, entry by entry: directives, and the fields before the RDATA. */
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "rdata.h"

typedef struct reader {
	const rw_text_setup_t *setup;
	rw_error_t *error;
	/* What an entry inherits from those before it. */
	uint8_t origin[RW_NAME_MAX];
	uint8_t owner[RW_NAME_MAX];
	bool has_owner;
	bool has_ttl_directive;
	uint32_t ttl;
	uint16_t rclass;

	rw_rdata_text_t rdata;
	rw_lexer_t lexer;
} reader_t;

static bool read_ttl(uint32_t *ttl, const char *word, rw_error_t *error)
{
	return rw_duration_parse(ttl, word) ||
	       rw_fail(error, "expected a TTL such as 3600 or 1h, found %s", RW_QUOTED(word));
}

static bool read_directive(reader_t *reader, rw_words_t words)
{
	const char *directive = rw_words_take(&words);
	bool is_ttl = strcasecmp(directive, "$TTL") == 0;
	/* BIND heads a cache dump with $DATE, which says nothing about the records. */
	if (strcasecmp(directive, "$DATE") == 0) {
		return true;
	}
	if (!is_ttl && strcasecmp(directive, "$ORIGIN") != 0) {
		return rw_fail(
			reader->error,
			"the directive %s is not supported; write the records out in this file",
			RW_QUOTED(directive));
	}
	if (words.left != 1) {
		return rw_fail(reader->error, "%s takes exactly one value", directive);
	}
	if (is_ttl) {
		reader->has_ttl_directive = true;
		return read_ttl(&reader->ttl, *words.next, reader->error);
	}
	uint8_t origin[RW_NAME_MAX];
	if (!rw_zone_name_parse(origin, *words.next, reader->origin, reader->error)) {
		return false;
	}
	rw_name_copy(reader->origin, origin);
	return true;
}

static bool read_owner(reader_t *reader, rw_words_t *words)
{
	if (reader->lexer.indented) {
		return reader->has_owner ||
		       rw_fail(reader->error,
			       "the first record is indented, so it has no owner name");
	}
	if (!rw_zone_name_parse(reader->owner, rw_words_take(words), reader->origin,
				reader->error)) {
		return false;
	}
	rw_name_copy_lower(reader->owner, reader->owner);
	reader->has_owner = true;
	return true;
}

/* The TTL and the class may come in either order, or not at all. */
static bool read_up_to_type(reader_t *reader, rw_words_t *words, rw_text_record_t *entry)
{
	bool has_ttl = false;
	bool has_class = false;
	while (words->left > 0) {
		const char *word = rw_words_take(words);
		uint16_t rclass = 0;
		if (!has_ttl && isdigit((unsigned char)*word)) {
			has_ttl = true;
			if (!read_ttl(&entry->record.ttl, word, reader->error)) {
				return false;
			}
		} else if (!has_class && rw_class_parse(&rclass, word)) {
			has_class = true;
			entry->rclass = rclass;
		} else {
			return rw_type_parse(&entry->record.type, word) ||
			       rw_fail(reader->error, "unknown record type %s%s", RW_QUOTED(word),
				       reader->lexer.indented
					       ? " (an indented line has no owner name)"
					       : "");
		}
	}
	return rw_fail(reader->error, "expected a record, but the line ends before its type");
}

static bool read_record(reader_t *reader, rw_words_t words)
{
	rw_text_record_t entry = {
		.record = {.owner = reader->owner,
			   .rdata = reader->rdata.bytes,
			   .ttl = reader->ttl},
		.rclass = reader->rclass,
		.line = reader->lexer.entry_line,
	};
	if (!read_owner(reader, &words) || !read_up_to_type(reader, &words, &entry)) {
		return false;
	}
	uint16_t type = entry.record.type;
	/* dig prints the signatures of a transfer's messages among the zone's records. */
	if (type == RW_TYPE_TSIG) {
		return true;
	}
	if (!rw_type_is_data(type)) {
		return rw_fail(reader->error, "%s is not a type of data", RW_TYPE_TEXT(type));
	}
	reader->rdata.words = words;
	if (!rw_rdata_read(&reader->rdata, type)) {
		return rw_fail_within(reader->error, "%s record", RW_TYPE_TEXT(type));
	}
	entry.record.size = (uint16_t)reader->rdata.size;
	reader->rclass = entry.rclass;
	/* $TTL (RFC 2308 section 4) outranks the last stated TTL (RFC 1035 section 5.1). */
	if (!reader->has_ttl_directive) {
		reader->ttl = entry.record.ttl;
	}
	return reader->setup->on_record(&entry, reader->setup->context, reader->error);
}

static bool read_entry(reader_t *reader)
{
	if (!rw_lexer_next(&reader->lexer, reader->error)) {
		return false;
	}
	rw_words_t words = {reader->lexer.words, reader->lexer.count};
	if (words.left == 0) {
		return true;
	}
	return **words.next == '$' ? read_directive(reader, words) : read_record(reader, words);
}

bool rw_text_read(const char *text, size_t size, const rw_text_setup_t *setup, rw_error_t *error)
{
	if (!rw_text_open(&text, &size, error)) {
		return rw_fail_within(error, "line 1");
	}
	reader_t *reader = calloc(1, sizeof(*reader));
	if (reader == NULL) {
		return rw_fail(error, "out of memory");
	}
	reader->setup = setup;
	reader->error = error;
	reader->ttl = setup->default_ttl;
	reader->rclass = RW_CLASS_IN;
	rw_name_copy(reader->origin, setup->origin != NULL ? setup->origin : RW_NAME_ROOT);
	reader->rdata.origin = reader->origin;
	reader->rdata.error = error;
	reader->lexer.at = text;
	reader->lexer.end = text + size;
	reader->lexer.line = 1;

	bool sound = true;
	while (sound && reader->lexer.at < reader->lexer.end) {
		sound = read_entry(reader) ||
			rw_fail_within(error, "line %u", reader->lexer.entry_line);
	}
	free(reader);
	return sound;
}

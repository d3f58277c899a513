/* The input is text. It is read as a zone, as hints, as trust anchors (zone text or XML), as a
 * hosts file, as a source's URI and as a publication points file. */
#include <openssl/sha.h>
#include <stdio.h>

#include "rootward/anchor_text.h"
#include "rootward/source.h"
#include "rootward/text.h"
#include "zone.h"

static bool compare(const rw_text_record_t *again, void *context, rw_error_t *error)
{
	return fuzz_same_record(&again->record, context) || rw_fail(error, "it differs");
}

/* Other types are printed for people alone, and ldns shows malformed data of some inexactly. */
static bool is_stored_as_text(uint16_t type)
{
	return type == RW_TYPE_DNSKEY || type == RW_TYPE_DS;
}

static bool check_printing(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	++*(size_t *)context;
	if (entry->rclass != RW_CLASS_IN) {
		return true;
	}
	char *line = rw_record_format(&entry->record);
	FUZZ_ASSERT(line != NULL);
	fuzz_check_printable(line);
	const rw_text_setup_t setup = {.on_record = compare, .context = (void *)&entry->record};
	if (is_stored_as_text(entry->record.type)) {
		FUZZ_ASSERT_WITH(rw_text_read(line, strlen(line), &setup, error), line);
	}
	free(line);
	return true;
}

static bool read_as_records(fuzz_input_t input)
{
	size_t count = 0;
	const rw_text_setup_t setup = {.on_record = check_printing, .context = &count};
	rw_error_t error = {""};
	if (!fuzz_explained(rw_text_read(fuzz_text(input), input.size, &setup, &error), &error)) {
		return false;
	}
	rw_hints_t hints;
	FUZZ_ASSERT(!rw_hints_parse(&hints, fuzz_text(input), input.size, &error) ||
		    hints.count > 0);
	fuzz_use_zone(rw_zonedata_from_text(RW_NAME_ROOT, FUZZ_ZONE_LIMITS, fuzz_text(input),
					    input.size, &error));
	return count > 0;
}

static bool read_as_anchors(fuzz_input_t input)
{
	rw_arena_t arena = rw_arena_make(1 << 20);
	rw_records_t anchors = {0};
	rw_error_t error = {""};
	bool accepted =
		rw_anchors_parse(&anchors, &arena, fuzz_text(input), input.size, FUZZ_WALL, &error);
	FUZZ_ASSERT(!fuzz_explained(accepted, &error) || anchors.count > 0);
	RW_EACH_RECORD (anchor, &anchors) {
		FUZZ_ASSERT(anchor->type == RW_TYPE_DS || anchor->type == RW_TYPE_DNSKEY);
	}
	rw_arena_clear(&arena);
	return accepted;
}

static void check_source(const rw_source_t *source)
{
	fuzz_check_printable(source->text);
	FUZZ_ASSERT_WITH(source->scheme == RW_SCHEME_FILE
				 ? source->location[0] == '/'
				 : source->host[0] != '\0' && source->port != 0,
			 source->text);
}

static bool read_as_uri(fuzz_input_t input)
{
	static rw_source_t source;
	char *uri = strndup(fuzz_text(input), input.size);
	rw_error_t error = {""};
	bool accepted = rw_source_parse(&source, uri, RW_NAME_ROOT, &error);
	if (fuzz_explained(accepted, &error)) {
		check_source(&source);
	}
	free(uri);
	return accepted;
}

static bool read_as_points(fuzz_input_t input)
{
	static rw_points_t points;
	rw_error_t error = {""};
	bool accepted = rw_points_parse(&points, fuzz_text(input), input.size, true, &error);
	FUZZ_ASSERT(fuzz_explained(accepted, &error) || points.count == 0);
	for (size_t i = 0; i < points.count; i++) {
		check_source(&points.sources[i]);
		FUZZ_ASSERT(points.sources[i].scheme != RW_SCHEME_FILE);
	}
	return accepted && points.count > 0;
}

/* A list that stops after its dashes gets the right checksum. */
static bool complete_points(fuzz_input_t input)
{
	static const char dashes[] = "----\n";
	size_t listed = input.size - RW_MIN(input.size, strlen(dashes));
	if (!fuzz_starts_with((fuzz_input_t){input.bytes + listed, input.size - listed}, dashes)) {
		return false;
	}
	uint8_t sum[SHA256_DIGEST_LENGTH];
	SHA256(input.bytes, listed, sum);
	char *text = fuzz_alloc(input.size + sizeof("SHA256\n") + 2 * sizeof(sum));
	char *end = stpcpy(mempcpy(text, input.bytes, input.size), "SHA256\n");
	for (size_t i = 0; i < sizeof(sum); i++) {
		end += sprintf(end, "%02x", sum[i]);
	}
	bool accepted = read_as_points((fuzz_input_t){(uint8_t *)text, end - text});
	free(text);
	return accepted;
}

static bool read_as_hosts(fuzz_input_t input)
{
	size_t count = 0;
	const rw_text_setup_t setup = {.on_record = check_printing, .context = &count};
	rw_error_t error = {""};
	bool accepted = rw_hosts_read(fuzz_text(input), input.size, &setup, &error);
	return fuzz_explained(accepted, &error) && count > 0;
}

bool fuzz_zone_text(fuzz_input_t input)
{
	bool accepted = read_as_records(input);
	accepted |= read_as_anchors(input);
	accepted |= read_as_hosts(input);
	accepted |= read_as_uri(input);
	accepted |= read_as_points(input);
	accepted |= complete_points(input);
	return accepted;
}

#include "trust_store.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/file.h"
#include "rootward/seal.h"
#include "rootward/text.h"

#define HEADER "rootward-anchors 1\n"
#define FILE_MAX ((size_t)64 << 20) /* RW_ANCHORS_MAX zones with a dozen long keys each */
#define FILE_MODE 0640

uint64_t rw_trust_store_source(const rw_records_t *anchors, const uint8_t *zone)
{
	uint64_t source = 0;
	RW_EACH_RECORD (anchor, anchors) {
		if (rw_name_equal(anchor->owner, zone)) {
			source += rw_seal_digest(anchor->rdata, anchor->size);
		}
	}
	return source;
}

static bool write_point(FILE *out, const rw_trust_point_t *point)
{
	fprintf(out, "zone %" PRIu64 " %s\n", point->source, RW_NAME_TEXT(point->zone));
	for (size_t i = 0; i < point->count; i++) {
		const rw_tracked_key_t *key = &point->keys[i];
		if (key->record.type != RW_TYPE_DNSKEY) {
			continue; /* the config brings the DS records again */
		}
		char *record = rw_record_format(&key->record);
		if (record == NULL) {
			return false;
		}
		fprintf(out, "%s %" PRId64 " %u %s\n", rw_key_state_names[key->state],
			key->hold_until, key->sponsor, record);
		free(record);
	}
	return true;
}

char *rw_trust_store_format(const rw_trust_point_t *first, size_t *size)
{
	char *text = NULL;
	FILE *out = open_memstream(&text, size);
	if (out == NULL) {
		return NULL;
	}
	bool sound = fputs(HEADER, out) >= 0;
	for (; sound && first != NULL; first = first->next) {
		sound = write_point(out, first);
	}
	if (!rw_seal_close(out, &text, size) || !sound) {
		free(text);
		return NULL;
	}
	return text;
}

typedef struct reading {
	rw_trust_point_t *point; /* the latest; the others follow it */
	rw_tracked_key_t key;
} reading_t;

static bool take_number(uint64_t *number, char **line, uint64_t max, rw_error_t *error)
{
	const char *word = strsep(line, " ");
	return (*line != NULL && rw_number_parse(number, word, max)) ||
	       rw_fail(error, "expected a number, and more after it");
}

static bool read_zone(reading_t *reading, char *line, rw_error_t *error)
{
	uint64_t source = 0;
	uint8_t zone[RW_NAME_MAX];
	if (!take_number(&source, &line, UINT64_MAX, error)) {
		return false;
	}
	if (!rw_name_parse(zone, line)) {
		return rw_fail(error, "expected a zone's name");
	}
	rw_trust_point_t *point = rw_trust_point_new(zone, source);
	if (point == NULL) {
		return rw_fail(error, "out of memory");
	}
	point->next = reading->point;
	reading->point = point;
	return true;
}

static bool take_key(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	reading_t *reading = context;
	reading->key.record = entry->record;
	if (reading->point == NULL || entry->record.type != RW_TYPE_DNSKEY ||
	    entry->record.size <= sizeof(uint32_t) ||
	    !rw_name_equal(entry->record.owner, reading->point->zone)) {
		return rw_fail(error, "expected a DNSKEY of the zone above");
	}
	return rw_trust_point_add(reading->point, &reading->key) ||
	       rw_fail(error, "no room for the key");
}

static bool read_line(reading_t *reading, char *line, rw_error_t *error)
{
	const char *word = strsep(&line, " ");
	if (strcmp(word, "zone") == 0) {
		return read_zone(reading, line, error);
	}
	rw_key_state_t state = RW_KEY_PENDING;
	while (strcmp(word, rw_key_state_names[state]) != 0) {
		if (++state == RW_KEY_STATES) {
			return rw_fail(error, "unknown word %s", RW_QUOTED(word));
		}
	}
	uint64_t hold_until = 0;
	uint64_t sponsor = 0;
	if (!take_number(&hold_until, &line, INT64_MAX, error) ||
	    !take_number(&sponsor, &line, UINT16_MAX, error)) {
		return false;
	}
	reading->key = (rw_tracked_key_t){
		.state = state, .hold_until = (int64_t)hold_until, .sponsor = (uint16_t)sponsor};
	return rw_text_read(line, strlen(line),
			    &(rw_text_setup_t){.on_record = take_key, .context = reading}, error);
}

bool rw_trust_store_parse(rw_trust_point_t **first, char *text, size_t size, rw_error_t *error)
{
	*first = NULL;
	char *rest = rw_seal_open(text, size, HEADER, error);
	if (rest == NULL) {
		return false;
	}
	reading_t reading = {0};
	for (unsigned line = 2; rest != NULL && *rest != '\0'; line++) {
		if (!read_line(&reading, strsep(&rest, "\n"), error)) {
			rw_trust_points_free(reading.point);
			return rw_fail_within(error, "line %u", line);
		}
	}
	*first = reading.point;
	return true;
}

static void set_aside(const char *path, const char *cause)
{
	char aside[PATH_MAX + sizeof(".bad")];
	snprintf(aside, sizeof(aside), "%s.bad", path);
	bool moved = rename(path, aside) == 0;
	rw_log(RW_LOG_ERROR,
	       "the saved trust anchors are unusable: %s; starting from the configured ones, and "
	       "the file %s %s",
	       cause, moved ? "is now" : "cannot be moved to", aside);
}

rw_trust_point_t *rw_trust_store_load(const char *path)
{
	if (access(path, F_OK) != 0) {
		return NULL;
	}
	rw_error_t error;
	rw_trust_point_t *first = NULL;
	size_t size = 0;
	char *text = rw_file_read(path, FILE_MAX, &size, &error);
	if (text == NULL || !rw_trust_store_parse(&first, text, size, &error)) {
		set_aside(path, error.text);
	}
	free(text);
	return first;
}

bool rw_trust_store_save(const rw_trust_point_t *first, const char *path, rw_error_t *error)
{
	size_t size = 0;
	char *text = rw_trust_store_format(first, &size);
	bool saved = text != NULL ? rw_file_write_atomic(path, text, size, FILE_MODE, error)
				  : rw_fail(error, "out of memory");
	free(text);
	return saved;
}

/* The publication points file: URIs, a line of four dashes, "SHA256", and the digest in hex. */
#include <ctype.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <strings.h>

#include "rootward/source.h"
#include "rootward/text.h"

typedef struct lines {
	const char *next;
	const char *end;
	const char *start;	   /* of the current line, as it stands in the file */
	char text[RW_URI_MAX + 1]; /* a longer line is cut, and stays too long for a URI */
} lines_t;

/* A "#" within a word belongs to it, as a URI's fragment does. */
static const char *find_comment(const char *start, const char *end)
{
	for (const char *at = start; at < end; at++) {
		if (*at == '#' && (at == start || isspace((uint8_t)at[-1]))) {
			return at;
		}
	}
	return end;
}

/* Steps to the next line that holds more than white space and a comment, and strips those. */
static bool next_line(lines_t *lines)
{
	while (lines->next < lines->end) {
		const char *start = lines->start = lines->next;
		const char *newline = memchr(start, '\n', lines->end - start);
		lines->next = newline != NULL ? newline + 1 : lines->end;
		const char *end = find_comment(start, lines->next);
		while (start < end && isspace((uint8_t)*start)) {
			start++;
		}
		while (start < end && isspace((uint8_t)end[-1])) {
			end--;
		}
		if (start < end) {
			snprintf(lines->text, sizeof(lines->text), "%.*s", (int)(end - start),
				 start);
			return true;
		}
	}
	return false;
}

/* `lines` stands on the dashes, and the digest covers all from `text` up to them. */
static bool check_digest(lines_t *lines, const char *text, rw_error_t *error)
{
	uint8_t actual[SHA256_DIGEST_LENGTH];
	uint8_t stated[SHA256_DIGEST_LENGTH];
	SHA256((const uint8_t *)text, lines->start - text, actual);
	if (!next_line(lines)) {
		return rw_fail(error, "the list is incomplete: it has no checksum");
	}
	if (strcasecmp(lines->text, "SHA256") != 0) {
		return rw_fail(error, "the checksum type %s is unknown", RW_QUOTED(lines->text));
	}
	if (!next_line(lines) || strlen(lines->text) != 2 * sizeof(stated) ||
	    strspn(lines->text, "0123456789abcdefABCDEF") != 2 * sizeof(stated)) {
		return rw_fail(error, "the checksum is not 64 hexadecimal digits");
	}
	if (!OPENSSL_hexstr2buf_ex(stated, sizeof(stated), NULL, lines->text, '\0') ||
	    memcmp(stated, actual, sizeof(actual)) != 0) {
		return rw_fail(error, "the checksum does not match the list");
	}
	return !next_line(lines) || rw_fail(error, "text follows the checksum");
}

static void add_point(rw_points_t *points, const char *uri, bool remote)
{
	rw_source_t source;
	rw_error_t ignored;
	if (points->count == RW_POINTS_MAX ||
	    !rw_source_parse(&source, uri, RW_NAME_ROOT, &ignored) ||
	    (remote && source.scheme == RW_SCHEME_FILE)) {
		points->dropped++;
		return;
	}
	for (size_t i = 0; i < points->count; i++) {
		if (strcmp(points->sources[i].text, source.text) == 0) {
			return;
		}
	}
	memcpy(&points->sources[points->count++], &source, sizeof(source));
}

bool rw_points_parse(rw_points_t *points, const char *text, size_t size, bool remote,
		     rw_error_t *error)
{
	points->count = 0;
	points->dropped = 0;
	if (size > RW_POINTS_SIZE_MAX) {
		return rw_fail(error, "the list is larger than %d bytes", RW_POINTS_SIZE_MAX);
	}
	lines_t lines = {.next = text, .end = text + size};
	if (!rw_text_open(&lines.next, &size, error)) {
		return false;
	}
	while (next_line(&lines)) {
		if (strcmp(lines.text, "----") == 0) {
			bool is_sound = check_digest(&lines, text, error);
			points->count = is_sound ? points->count : 0;
			return is_sound;
		}
		add_point(points, lines.text, remote);
	}
	points->count = 0;
	return rw_fail(error, "the list is incomplete: it has no \"----\" line and no checksum");
}

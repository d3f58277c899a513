#include <stdlib.h>

#include "anchors_xml.h"
#include "control/text/builtin_anchors.h"
#include "rootward/anchor_text.h"
#include "rootward/file.h"
#include "rootward/log.h"

#define FILE_MAX ((size_t)4 << 20) /* RW_ANCHORS_MAX keys of 4096 bits */
#define FIXED_SIZE 4		   /* the fields before a digest or a public key */
#define DNSSEC_PROTOCOL 3

typedef struct gathering {
	rw_records_t *list;
	rw_arena_t *arena;
	size_t found;
	/* The text from the start of `line` on. */
	const char *at;
	const char *end;
	unsigned line;
} gathering_t;

static const char *line_end(const gathering_t *gathering)
{
	const char *newline = memchr(gathering->at, '\n', (size_t)(gathering->end - gathering->at));
	return newline != NULL ? newline : gathering->end;
}

/* Unbound notes each key's state in a comment. It trusts 2 (valid) and 3 (missing) alone. */
static bool is_distrusted_by_comment(gathering_t *gathering, unsigned line)
{
	static const char mark[] = ";;state=";
	for (; gathering->line < line && line_end(gathering) < gathering->end; gathering->line++) {
		gathering->at = line_end(gathering) + 1;
	}
	const char *end = line_end(gathering);
	const char *state =
		memmem(gathering->at, (size_t)(end - gathering->at), mark, strlen(mark));
	if (state == NULL) {
		return false;
	}
	state += strlen(mark);
	return state == end || (*state != '2' && *state != '3');
}

static bool check_digest(const rw_record_t *ds, rw_error_t *error)
{
	static const unsigned sizes[] = {[1] = 20, [2] = 32, [4] = 48}; /* SHA-1, -256 and -384 */
	unsigned type = ds->rdata[3];
	unsigned size = ds->size - FIXED_SIZE;
	return type >= RW_COUNT_OF(sizes) || sizes[type] == 0 || sizes[type] == size ||
	       rw_fail(error, "a digest of type %u has %u bytes, but this one has %u", type,
		       sizes[type], size);
}

static bool check_anchor(const rw_record_t *record, rw_error_t *error)
{
	if (record->type == RW_TYPE_DS) {
		return check_digest(record, error);
	}
	return ((rw_read16(record->rdata) & RW_DNSKEY_FLAG_ZONE) != 0 &&
		record->rdata[2] == DNSSEC_PROTOCOL) ||
	       rw_fail(error, "expected a zone key: flags 256 or 257, and protocol 3");
}

static bool add_anchor(gathering_t *gathering, const rw_record_t *record, rw_error_t *error)
{
	gathering->found++;
	if (rw_records_have(gathering->list, record)) {
		return true;
	}
	size_t of_zone = 0;
	RW_EACH_RECORD (held, gathering->list) {
		of_zone += rw_name_equal(held->owner, record->owner);
	}
	if (of_zone == RW_ZONE_ANCHORS_MAX || gathering->list->count == RW_ANCHORS_MAX) {
		return rw_fail(error, "more than %d anchors for one zone, or %d in all",
			       RW_ZONE_ANCHORS_MAX, RW_ANCHORS_MAX);
	}
	rw_records_add(gathering->list, gathering->arena, record);
	return !gathering->arena->exhausted || rw_fail(error, "out of memory");
}

static bool gather(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	gathering_t *gathering = context;
	const rw_record_t *record = &entry->record;
	bool is_key = record->type == RW_TYPE_DNSKEY;
	if (entry->rclass != RW_CLASS_IN || (!is_key && record->type != RW_TYPE_DS)) {
		return true;
	}
	if (record->size <= FIXED_SIZE) {
		return rw_fail(error, "the record has no %s", is_key ? "key" : "digest");
	}
	if ((is_key && (rw_read16(record->rdata) & RW_DNSKEY_FLAG_REVOKE) != 0) ||
	    is_distrusted_by_comment(gathering, entry->line)) {
		return true;
	}
	/* It is kept all the same: without it, its zone would silently go unvalidated. */
	rw_error_t flaw;
	if (!check_anchor(record, &flaw)) {
		rw_log(RW_LOG_WARNING, "a trust anchor of %s can match no key: %s",
		       RW_NAME_TEXT(record->owner), flaw.text);
	}
	return add_anchor(gathering, record, error);
}

static bool is_xml(const char *text, size_t size)
{
	size_t at = 0;
	while (at < size && strchr(" \t\r\n", text[at]) != NULL) {
		at++;
	}
	return at < size && text[at] == '<';
}

bool rw_anchors_parse(rw_records_t *list, rw_arena_t *arena, const char *text, size_t size,
		      int64_t wall, rw_error_t *error)
{
	if (!rw_text_open(&text, &size, error)) {
		return false;
	}
	gathering_t gathering = {.list = list, .arena = arena, .at = text, .end = text, .line = 1};
	rw_text_setup_t setup = {.on_record = gather, .context = &gathering};
	if (is_xml(text, size)) {
		return rw_anchors_xml_read(text, size, wall, &setup, error) &&
		       (gathering.found > 0 ||
			rw_fail(error, "no KeyDigest is valid now; check the file and the clock"));
	}
	gathering.end = text + size;
	return rw_text_read(text, size, &setup, error) &&
	       (gathering.found > 0 ||
		rw_fail(error, "there is no DS record, and no DNSKEY record that can be trusted"));
}

bool rw_anchors_load(rw_records_t *list, rw_arena_t *arena, const char *path, int64_t wall,
		     rw_error_t *error)
{
	size_t size = 0;
	char *text = rw_file_read(path, FILE_MAX, &size, error);
	if (text == NULL) {
		return false;
	}
	bool parsed = rw_anchors_parse(list, arena, text, size, wall, error);
	free(text);
	return parsed || rw_fail_within(error, "%s", path);
}

bool rw_anchors_builtin(rw_records_t *list, rw_arena_t *arena, rw_error_t *error)
{
	return rw_anchors_parse(list, arena, RW_BUILTIN_ANCHORS, strlen(RW_BUILTIN_ANCHORS), 0,
				error);
}

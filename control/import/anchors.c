/* Trust anchors. They are written out as records, so the old product's files can go. The real
 * root's keys are left to the built-in ones, which each release keeps current. */
#include <openssl/sha.h>
#include <stdlib.h>

#include "draft.h"
#include "rootward/anchor_text.h"
#include "rootward/clock.h"
#include "rootward/name.h"
#include "rootward/text.h"

#define DS_DIGEST_AT 4 /* after the key tag, the algorithm and the digest type */
#define KEY_SIZE_MAX 1024

/* KSK-2010 signs nothing any more, but old configs still hold it. */
static const char retired_root_key[] =
	". DS 19036 8 2 49AAC11D7B6F6446702E54A1607371607A1A41855200FD2CE1CDDE32F24E8FB5";

static bool has_digest_of(const rw_record_t *ds, const rw_record_t *key)
{
	if (ds->type != RW_TYPE_DS || ds->size != DS_DIGEST_AT + SHA256_DIGEST_LENGTH ||
	    key->type != RW_TYPE_DNSKEY || key->size > KEY_SIZE_MAX) {
		return false;
	}
	uint8_t owner_and_key[1 + KEY_SIZE_MAX] = {0};
	memcpy(owner_and_key + 1, key->rdata, key->size);
	uint8_t digest[SHA256_DIGEST_LENGTH];
	return SHA256(owner_and_key, 1 + (size_t)key->size, digest) != NULL &&
	       memcmp(digest, ds->rdata + DS_DIGEST_AT, sizeof(digest)) == 0;
}

static bool is_real_root_key(rw_arena_t *arena, const rw_record_t *anchor)
{
	rw_records_t real = {0};
	rw_error_t cause;
	if (!rw_anchors_builtin(&real, arena, &cause) ||
	    !rw_anchors_parse(&real, arena, retired_root_key, strlen(retired_root_key), 0,
			      &cause)) {
		return false;
	}
	bool found = rw_records_have(&real, anchor);
	for (size_t i = 0; !found && i < real.count; i++) {
		found = has_digest_of(&real.items[i], anchor);
	}
	return found;
}

static void keep(rw_draft_t *draft, const rw_record_t *anchor, rw_place_t place)
{
	rw_importer_t *importer = draft->importer;
	char *text = rw_record_format(anchor);
	if (text == NULL) {
		importer->arena.exhausted = true;
		return;
	}
	for (char *tab = text; (tab = strchr(tab, '\t')) != NULL;) {
		*tab = ' ';
	}
	/* The config's own reader says whether the list has room for it. */
	rw_error_t cause;
	if (rw_anchors_parse(&draft->anchors, &importer->arena, text, strlen(text), 0, &cause)) {
		rw_draft_append(draft, RW_KEY_ANCHORS, text, place);
	} else {
		rw_note(importer, place, "an anchor is left out: %s", cause.text);
	}
	free(text);
}

static bool keep_all(rw_draft_t *draft, const rw_records_t *list, rw_place_t place)
{
	for (size_t i = 0; i < list->count; i++) {
		const rw_record_t *anchor = &list->items[i];
		bool is_root = rw_name_equal(anchor->owner, RW_NAME_ROOT);
		if (is_root && is_real_root_key(&draft->importer->arena, anchor)) {
			draft->real_root = place;
		} else {
			draft->has_own_root = draft->has_own_root || is_root;
			keep(draft, anchor, place);
		}
	}
	return true;
}

bool rw_draft_add_anchor(rw_draft_t *draft, const char *record, rw_place_t place)
{
	rw_records_t list = {0};
	rw_error_t cause;
	if (!rw_anchors_parse(&list, &draft->importer->arena, record, strlen(record), 0, &cause)) {
		return rw_note(draft->importer, place, "an anchor is left out: %s", cause.text);
	}
	return keep_all(draft, &list, place);
}

bool rw_draft_add_anchor_file(rw_draft_t *draft, const char *path, rw_place_t place)
{
	rw_importer_t *importer = draft->importer;
	bool is_for_root = strstr(basename(path), "root") != NULL;
	const char *outcome =
		is_for_root ? "the built-in root keys apply" : "its anchors are left out";
	const char *found = rw_importer_find(importer, path, place, outcome);
	rw_records_t list = {0};
	rw_error_t cause;
	if (found != NULL) {
		if (rw_anchors_load(&list, &importer->arena, found, rw_clock_wall(), &cause)) {
			return keep_all(draft, &list, place);
		}
		rw_note(importer, place, "%s: %s", outcome,
			rw_importer_escape(importer, cause.text));
	}
	if (is_for_root) {
		draft->real_root = place;
	}
	return true;
}

/* Listed anchors replace the built-in ones, so a list that needs those must repeat them. */
void rw_draft_finish_anchors(rw_draft_t *draft)
{
	rw_records_t real = {0};
	rw_error_t cause;
	if (rw_draft_has(draft, RW_KEY_ANCHORS) && draft->real_root.file != NULL &&
	    rw_anchors_builtin(&real, &draft->importer->arena, &cause)) {
		for (size_t i = 0; i < real.count; i++) {
			keep(draft, &real.items[i], draft->real_root);
		}
	}
}

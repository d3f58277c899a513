#include "rootward/import.h"

#include <stdlib.h>

#include "lexer.h"
#include "rootward/text.h"
#include "rules.h"

#define MEMORY_MAX ((size_t)1 << 30) /* several times what 100,000 zones need */

static bool render(const rw_draft_t *draft, const char *origin, rw_import_t *import)
{
	size_t yaml_size = 0;
	size_t notes_size = 0;
	FILE *yaml = open_memstream(&import->yaml, &yaml_size);
	FILE *notes = open_memstream(&import->notes, &notes_size);
	bool sound = yaml != NULL && notes != NULL;
	if (sound) {
		rw_draft_write(draft, origin, yaml);
		rw_notes_write(&draft->importer->notes, "", notes);
		sound = !ferror(yaml) && !ferror(notes);
	}
	sound = (yaml == NULL || fclose(yaml) == 0) && sound;
	sound = (notes == NULL || fclose(notes) == 0) && sound;
	return sound || rw_fail(draft->importer->error, "out of memory");
}

static bool convert(rw_importer_t *importer, const rw_import_text_t *text, rw_import_t *import)
{
	bool is_unbound = false;
	if (!rw_conf_detect(importer, text, &is_unbound)) {
		return false;
	}
	const rw_term_t *top = (is_unbound ? rw_unbound_parse : rw_bind_parse)(importer, text);
	rw_draft_t draft = {.importer = importer};
	if (top == NULL || !(is_unbound ? rw_unbound_map : rw_bind_map)(&draft, top)) {
		return false;
	}
	rw_draft_finish(&draft);
	const char *product = is_unbound ? "Unbound" : "BIND";
	return render(&draft, rw_importer_format(importer, "%s's %s", product, text->name), import);
}

static bool conclude(rw_importer_t *importer, bool sound, const char *path, rw_import_t *import)
{
	if (importer->arena.exhausted) {
		sound = rw_fail(importer->error, "%s: too large to import in %zu MiB of memory",
				path, MEMORY_MAX >> 20);
	}
	rw_importer_clear(importer);
	if (!sound) {
		rw_import_clear(import);
	}
	return sound;
}

bool rw_import_load(rw_import_t *import, const char *path, rw_error_t *error)
{
	rw_importer_t importer = {rw_arena_make(MEMORY_MAX), error, .reads_files = true};
	rw_import_text_t text;
	*import = (rw_import_t){0};
	bool sound = rw_importer_read(&importer, path, &text) && convert(&importer, &text, import);
	return conclude(&importer, sound, path, import);
}

bool rw_import_parse(rw_import_t *import, const char *text, size_t size, const char *path,
		     rw_error_t *error)
{
	*import = (rw_import_t){0};
	if (size > RW_IMPORT_BYTES_MAX) {
		return rw_fail(error, "%s: larger than the limit of %zu bytes", path,
			       RW_IMPORT_BYTES_MAX);
	}
	if (!rw_text_open(&text, &size, error)) {
		return rw_fail_within(error, "%s", path);
	}
	rw_importer_t importer = {rw_arena_make(MEMORY_MAX), error, .reads_files = false};
	rw_import_text_t whole = {text, size, rw_importer_escape(&importer, path)};
	return conclude(&importer, convert(&importer, &whole, import), path, import);
}

void rw_import_clear(rw_import_t *import)
{
	free(import->yaml);
	free(import->notes);
	*import = (rw_import_t){0};
}

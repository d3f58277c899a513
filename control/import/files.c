/* Finds and reads the files that a config names. */
#include <glob.h>
#include <limits.h>
#include <stdlib.h>

#include "importer.h"
#include "rootward/file.h"
#include "rootward/text.h"

#define FILES_MAX 10000 /* room for a file for each zone, and an end to includes that fan out */

static const char *real_path(rw_importer_t *importer, const char *path)
{
	char real[PATH_MAX];
	return realpath(path, real) != NULL ? rw_importer_format(importer, "%s", real) : NULL;
}

/* Both products start a relative path at their working folder. */
static const char *as_product(rw_importer_t *importer, const char *path)
{
	bool as_given = path[0] == '/' || importer->directory == NULL;
	return as_given ? path : rw_importer_format(importer, "%s/%s", importer->directory, path);
}

/* The working folder may be on another machine, so a path is also tried beside its file. */
static const char *beside(rw_importer_t *importer, const char *path, rw_place_t place)
{
	void **slot = rw_importer_slot(importer, &importer->files_read, place.file);
	const char *file = slot != NULL && *slot != NULL ? *slot : "";
	const char *slash = strrchr(file, '/');
	if (path[0] == '/' || slash == NULL) {
		return path;
	}
	return rw_importer_format(importer, "%.*s/%s", (int)(slash - file), file, path);
}

static const char *locate(rw_importer_t *importer, const char *path, rw_place_t place)
{
	const char *first = as_product(importer, path);
	return real_path(importer, first) != NULL ? first : beside(importer, path, place);
}

const char *rw_importer_find(rw_importer_t *importer, const char *path, rw_place_t place,
			     const char *outcome)
{
	const char *found = NULL;
	if (importer->reads_files && ++importer->files_read <= FILES_MAX) {
		found = real_path(importer, locate(importer, path, place));
	}
	if (found == NULL) {
		rw_note(importer, place, "cannot find %s: %s", RW_QUOTED(path), outcome);
	}
	return found;
}

static bool enter(rw_importer_t *importer, const char *path, const char *name)
{
	const char *real = real_path(importer, path);
	real = real != NULL ? real : path;
	for (unsigned i = 0; i < importer->depth; i++) {
		if (strcmp(importer->open[i], real) == 0) {
			return rw_fail(importer->error, "%s includes itself", name);
		}
	}
	if (importer->depth == RW_COUNT_OF(importer->open)) {
		return rw_fail(importer->error, "includes nest more than %d deep",
			       RW_IMPORT_DEPTH_MAX);
	}
	if (++importer->files_read > FILES_MAX) {
		return rw_fail(importer->error, "more than %d files are included", FILES_MAX);
	}
	importer->open[importer->depth++] = real;
	return true;
}

bool rw_importer_read(rw_importer_t *importer, const char *path, rw_import_text_t *text)
{
	text->name = rw_importer_escape(importer, path);
	void **slot = rw_importer_slot(importer, &importer->files_read, text->name);
	if (slot == NULL || !enter(importer, path, text->name)) {
		return false;
	}
	*slot = rw_arena_copy(&importer->arena, path, strlen(path) + 1);
	char *bytes = rw_file_read(path, RW_IMPORT_BYTES_MAX - importer->bytes_read, &text->size,
				   importer->error);
	if (bytes == NULL) {
		return false;
	}
	importer->bytes_read += text->size;
	text->bytes = rw_arena_copy(&importer->arena, bytes, text->size);
	free(bytes);
	return text->bytes != NULL && (rw_text_open(&text->bytes, &text->size, importer->error) ||
				       rw_fail_within(importer->error, "%s", text->name));
}

static bool include_file(rw_importer_t *importer, const char *path, rw_place_t place,
			 rw_parse_fn *parse, void *context)
{
	rw_import_text_t text;
	if (!rw_importer_read(importer, path, &text)) {
		return rw_fail_within(importer->error, "%s:%u", place.file, place.line);
	}
	bool sound = parse(&text, context);
	importer->depth--;
	return sound;
}

bool rw_importer_include(rw_importer_t *importer, const char *path, rw_place_t place,
			 rw_parse_fn *parse, void *context)
{
	if (!importer->reads_files) {
		return rw_note(importer, place, "the include of %s is not followed",
			       RW_QUOTED(path));
	}
	if (strpbrk(path, "*?[{") == NULL) {
		return include_file(importer, locate(importer, path, place), place, parse, context);
	}
	glob_t found = {0};
	if (glob(as_product(importer, path), GLOB_BRACE, NULL, &found) != 0) {
		globfree(&found);
		if (glob(beside(importer, path, place), GLOB_BRACE, NULL, &found) != 0) {
			rw_note(importer, place, "no file matches %s", RW_QUOTED(path));
		}
	}
	bool sound = true;
	for (size_t i = 0; sound && i < found.gl_pathc; i++) {
		sound = include_file(importer, found.gl_pathv[i], place, parse, context);
	}
	globfree(&found);
	return sound;
}

/* What all stages of one import share: memory, the error, the notes and the files. Text passes
 * through lexer.h into tree.h, through rules.h into draft.h, and from there into YAML. */
#pragma once

#include "rootward/arena.h"
#include "rootward/error.h"

#define RW_IMPORT_BYTES_MAX ((size_t)32 << 20) /* of all files together; as for our own config */
#define RW_IMPORT_DEPTH_MAX 16		       /* of includes, of braces, and of named lists */

typedef struct rw_place {
	const char *file; /* safe to print */
	unsigned line;
} rw_place_t;

/* An item of a list that is written out: a config value, or a note. */
typedef struct rw_value {
	const char *text;
	rw_place_t place;
	struct rw_value *next;
} rw_value_t;

typedef struct rw_values {
	rw_value_t *first, *last;
	size_t count;
} rw_values_t;

/* The arena holds everything. Its end is checked for once, when the import is over. */
typedef struct rw_importer {
	rw_arena_t arena;
	rw_error_t *error;
	rw_values_t notes;
	void *index; /* a tsearch tree */

	bool reads_files;
	const char *directory;			   /* the product's working folder, once stated */
	const char *open[RW_IMPORT_DEPTH_MAX + 1]; /* real paths of the files being parsed */
	unsigned depth;
	unsigned files_read;
	size_t bytes_read;
} rw_importer_t;

void rw_importer_clear(rw_importer_t *importer);
/* Never NULL: "" without memory. */
const char *rw_importer_format(rw_importer_t *importer, const char *format, ...) RW_PRINTF(2, 3);
/* With all but printable ASCII, and quotes and backslashes, as YAML escapes them. */
const char *rw_importer_escape(rw_importer_t *importer, const char *text);
void rw_importer_append(rw_importer_t *importer, rw_values_t *list, const char *text,
			rw_place_t place);
/* The slot of a name in a scope, which is any address. It starts as NULL. NULL without memory. */
void **rw_importer_slot(rw_importer_t *importer, const void *scope, const char *name);

/* Lists something as not carried over, and returns true. */
bool rw_note(rw_importer_t *importer, rw_place_t place, const char *format, ...) RW_PRINTF(3, 4);
/* Ends the import, and returns false. */
bool rw_reject(rw_importer_t *importer, rw_place_t place, const char *format, ...) RW_PRINTF(3, 4);

typedef struct rw_import_text {
	const char *bytes;
	size_t size;
	const char *name; /* safe to print */
} rw_import_text_t;

typedef bool rw_parse_fn(const rw_import_text_t *text, void *context);

/* The absolute path of a file that is named at `place`. If there is none, notes it with the
 * `outcome` and returns NULL. */
const char *rw_importer_find(rw_importer_t *importer, const char *path, rw_place_t place,
			     const char *outcome);
/* Parses the file at `path`, which may be a pattern. */
bool rw_importer_include(rw_importer_t *importer, const char *path, rw_place_t place,
			 rw_parse_fn *parse, void *context);
bool rw_importer_read(rw_importer_t *importer, const char *path, rw_import_text_t *text);

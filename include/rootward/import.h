/* Turns a named.conf or an unbound.conf into our config. Any thread but a poll loop. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_IMPORT);

/* Owns both strings. */
typedef struct rw_import {
	char *yaml;
	char *notes; /* what was not carried over, as lines that start with "FILE:LINE: " */
} rw_import_t;

/* Reads the file, and the files that it names. This blocks. A failure leaves nothing to clear. */
bool rw_import_load(rw_import_t *import, const char *path, rw_error_t *error);
/* The same for text in memory, which `path` only names. It opens no file, and notes each one that
 * the text refers to. */
bool rw_import_parse(rw_import_t *import, const char *text, size_t size, const char *path,
		     rw_error_t *error);
void rw_import_clear(rw_import_t *import);

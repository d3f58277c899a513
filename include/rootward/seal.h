/* The frames of the files in state-dir: a first line with the format and its version, and a
 * checksum at the end. Any thread but a poll loop. */
#pragma once

#include <stdio.h>

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

/* The first 64 bits of SHA-256. It detects accidents, and keeps out nobody who can write. */
uint64_t rw_seal_digest(const void *bytes, size_t size);
/* Appends the checksum to a stream from open_memstream(text, size), and closes it. False if any
 * write has failed. The caller frees *text either way. */
bool rw_seal_close(FILE *out, char *const *text, const size_t *size);
/* Checks a text that has a NUL after its `size` bytes. Returns the lines between `header` and the
 * checksum, which it cuts off in place; or NULL. */
char *rw_seal_open(char *text, size_t size, const char *header, rw_error_t *error);

/* A binary file is the header, a body, and the SHA-256 of both. */
typedef struct rw_seal_kind {
	const char *header;
	size_t body_min, body_max;
} rw_seal_kind_t;

/* Replaces the file atomically. A NULL body stands for memory that ran out. */
bool rw_seal_save(const char *path, const rw_seal_kind_t *kind, const uint8_t *body, size_t size,
		  rw_error_t *error);
/* The body, for the caller to free; or NULL. */
uint8_t *rw_seal_load(const char *path, const rw_seal_kind_t *kind, size_t *size,
		      rw_error_t *error);

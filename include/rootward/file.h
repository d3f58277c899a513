/* Whole files. These calls block. Each error names the path. Any thread but a poll loop. */
#pragma once

#include <sys/types.h>

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

/* Reads a regular file of at most `limit` bytes. The caller frees the result, which has a NUL after
 * its `*size` bytes. */
char *rw_file_read(const char *path, size_t limit, size_t *size, rw_error_t *error);
/* After a crash, the path holds either the old content or all of the new. The next write removes
 * the draft that the crash left beside it. */
bool rw_file_write_atomic(const char *path, const void *bytes, size_t size, mode_t mode,
			  rw_error_t *error);
/* Its two steps, for content that comes in pieces. These leave the cause in errno. */
bool rw_file_write_all(int fd, const void *bytes, size_t size);
bool rw_file_commit(int fd, const char *draft, const char *path);
/* Makes the folder and its missing parents. One that exists is left as it is. */
bool rw_dir_make(const char *path, mode_t mode, rw_error_t *error);

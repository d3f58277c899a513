/* The lines that cross the control socket. Any thread. */
#pragma once

#include "rootward/admin.h"

enum {
	RW_ADMIN_VERSION = 1,
	RW_ADMIN_WORDS_MAX = 16,
	RW_ADMIN_REQUEST_MAX = 8192, /* bytes: several names, with every byte escaped */
	RW_ADMIN_REQUEST_TIME_S = 5,
	RW_ADMIN_REPLY_TIME_S = 600, /* a refresh may wait for several slow sources in turn */
};

typedef struct rw_admin_request {
	json_t *json; /* owns the words */
	const char *words[RW_ADMIN_WORDS_MAX];
	size_t count;
} rw_admin_request_t;

/* These return a line, with its newline and a NUL, for the caller to free; or NULL without memory.
 * The result and the rows are taken. */
char *rw_admin_write_request(rw_words_t words);
char *rw_admin_write_result(json_t *result);
char *rw_admin_write_rows(json_t *rows);
char *rw_admin_write_error(const char *cause);

/* The caller releases request->json, whatever the outcome. */
bool rw_admin_read_request(rw_admin_request_t *request, const char *line, size_t size,
			   rw_error_t *error);
/* The result, an object, or a page, a list; for the caller to release. NULL if the reply is an
 * error or makes no sense. */
json_t *rw_admin_read_reply(const char *line, size_t size, rw_error_t *error);

/* The control socket, both ends. A connection carries one JSON line each way:
 *   {"version": 1, "words": ["root", "status"]}
 *   {"version": 1, "result": {...}}   or   {"version": 1, "error": "the cause"}
 * Before a result there may be any number of pages, {"version": 1, "rows": [...]}.
 * The serving end belongs to its loop's thread. */
#pragma once

#include <jansson.h>
#include <stdio.h>
#include <uv.h>

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_ADMIN);

#define RW_ADMIN_CLIENTS_MAX 32 /* calls at once; further clients wait */

typedef struct rw_admin rw_admin_t;
typedef struct rw_call rw_call_t;

/* Words of a command line. Borrowed. */
typedef struct rw_words {
	const char *const *at;
	size_t count;
} rw_words_t;

typedef struct rw_admin_command {
	const char *name;    /* one or more words, such as "root status" */
	const char *summary; /* for --help */
	const char *usage;   /* its arguments as --help shows them, or NULL */
	size_t min_arguments;
	size_t max_arguments;
	/* Refuses arguments that are wrong whatever the server's state. May be NULL. */
	bool (*check)(rw_words_t arguments, rw_error_t *error);
	/* Ends the call with rw_call_page, rw_call_succeed or rw_call_fail, now or later. The
	 * arguments are valid only until it returns. */
	void (*handle)(void *context, rw_call_t *call, rw_words_t arguments);
	/* Shows a result to a person. NULL stands for rw_admin_print. */
	void (*print)(FILE *out, json_t *result);
	/* If it sends pages: the field of the result that their rows make up, and how a person sees
	 * one. `print` then finds their number in that field. */
	const char *rows;
	void (*print_row)(FILE *out, json_t *row, size_t index);
	/* On a terminal, does all the asking and showing itself. May be NULL. */
	bool (*watch)(const char *path, rw_words_t words, rw_error_t *error);
} rw_admin_command_t;

/* Finds the command that `words` spell among `commands`, which end with NULL, and leaves only its
 * arguments in `words`. NULL if there is none, or if it does not take these arguments. */
const rw_admin_command_t *rw_admin_find(const rw_admin_command_t *const *commands,
					rw_words_t *words, rw_error_t *error);

/* The loop, commands and context outlive the socket; the path is copied. */
typedef struct rw_admin_setup {
	uv_loop_t *loop;
	const char *path; /* in a folder that exists */
	const rw_admin_command_t *const *commands;
	void *context; /* for the handlers */
} rw_admin_setup_t;

/* Listens, for the owner and the group alone. Replaces a socket that nobody listens on. The
 * process ignores SIGPIPE. */
rw_admin_t *rw_admin_open(const rw_admin_setup_t *setup, rw_error_t *error);
/* Hangs up on every client and removes the socket. The memory goes once the loop has turned again
 * and every call has ended. */
void rw_admin_close(rw_admin_t *admin);

/* One of these ends each call, even after its client has gone or the socket has closed. The call
 * takes the result, an object; NULL tells the client that memory ran out. */
void rw_call_succeed(rw_call_t *call, json_t *result);
void rw_call_fail(rw_call_t *call, const rw_error_t *error);

/* A result that is too long to hold. The next page is made once the last has been sent, so a slow
 * reader costs one page of memory, and the loop turns between pages. */
typedef struct rw_pager {
	/* Adds a bounded number of rows, perhaps none. False after the last. */
	bool (*fill)(void *state, json_t *rows);
	/* The rest of the result, after the last page. NULL says that memory ran out on the way. */
	json_t *(*finish)(void *state);
} rw_pager_t;

/* Ends the call too, later. It takes `state`, a block from malloc or NULL for lack of one. Neither
 * function is called once the client has gone or the socket has closed. */
void rw_call_page(rw_call_t *call, const rw_pager_t *pager, void *state);

typedef struct rw_row_reader {
	void (*read)(void *context, json_t *row); /* borrows the row */
	void *context;
} rw_row_reader_t;

/* The asking end. The first returns a descriptor, or -1. The second takes it, and blocks until the
 * server has replied. The caller owns the result. Without a reader, pages are passed over. */
int rw_admin_send(const char *path, rw_words_t words, rw_error_t *error);
json_t *rw_admin_receive(int fd, const rw_row_reader_t *reader, rw_error_t *error);

/* Writes an object as an indented list of fields. */
void rw_admin_print(FILE *out, json_t *object);
/* A JSON string from any bytes: those that are not printable ASCII become \DDD, unless the whole is
 * UTF-8 without control characters. NULL without memory. */
json_t *rw_admin_text(const char *text);

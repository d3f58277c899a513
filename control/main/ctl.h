/* The commands of `rootward ctl`. Each is a file ctl_NAME.c and a row of the table in ctl.c. Their
 * handlers get the rw_server_t as their context. */
#pragma once

#include "server.h"

extern const rw_admin_command_t rw_ctl_status, rw_ctl_stats, rw_ctl_reload, rw_ctl_root_status,
	rw_ctl_root_refresh;
extern const rw_admin_command_t rw_ctl_stubs_status, rw_ctl_stubs_refresh;
extern const rw_admin_command_t rw_ctl_rpz_status, rw_ctl_rpz_refresh;
extern const rw_admin_command_t rw_ctl_flush, rw_ctl_dump, rw_ctl_trace, rw_ctl_top;
extern const rw_admin_command_t rw_ctl_health, rw_ctl_drain, rw_ctl_undrain;
extern const rw_admin_command_t *const rw_ctl_commands[];

#define RW_CTL_SUBTREE "--subtree"

/* An argument that is a domain name. */
bool rw_ctl_parse_name(uint8_t name[RW_NAME_MAX], const char *text, rw_error_t *error);
/* The `check` of a command whose first argument, if it has any, is a domain name. */
bool rw_ctl_check_name(rw_words_t arguments, rw_error_t *error);

/* Returns a waiter that frees itself when it is done: it fails the call, or on success has `report`
 * end it, without arguments. NULL without memory, and the call has then ended. */
typedef void rw_ctl_report_fn(void *context, rw_call_t *call, rw_words_t arguments);
rw_waiter_t *rw_ctl_await(void *context, rw_call_t *call, rw_ctl_report_fn *report);

/* A field of an object; NULL or 0 if there is none of that type. */
const char *rw_json_text_in(const json_t *object, const char *field);
json_int_t rw_json_count_in(const json_t *object, const char *field);
/* Takes both, and returns the list with the item at its end; or NULL if either is NULL. */
json_t *rw_json_append(json_t *list, json_t *item);
/* Takes the object, and returns it with one more field; or NULL if it is NULL or cannot grow. */
json_t *rw_json_add_count(json_t *object, const char *name, uint64_t count);
/* Null for NULL and for "". */
json_t *rw_json_text_or_null(const char *text);
/* Null for a negative one. */
json_t *rw_json_number_or_null(int64_t number);
/* The matches of each policy zone, for `stats`. */
json_t *rw_ctl_rpz_matches(const rw_policy_zones_t *zones);
/* Health and the local root in short, for `status`. */
json_t *rw_ctl_health_summary(const rw_server_t *server);
json_t *rw_ctl_root_summary(rw_local_root_t *local);

/* Writes the lines of an object's "answer" and "authority". */
void rw_ctl_print_records(FILE *out, const json_t *object);
void rw_ctl_print_trace(FILE *out, json_t *report);
void rw_ctl_print_top(FILE *out, json_t *report);
/* Over the whole of a terminal of this size. */
void rw_ctl_draw_top(FILE *out, const json_t *report, int width, int height);
bool rw_ctl_watch_top(const char *path, rw_words_t words, rw_error_t *error);

/* These fail the calls of `trace` and `top` that still run, before the control socket closes. */
void rw_ctl_end_traces(rw_server_t *server);
void rw_ctl_end_watch(rw_server_t *server);

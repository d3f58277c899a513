/* The commands of `rootward ctl`. Each is a file ctl_NAME.c and a row of the table in ctl.c. Their
 * handlers get the rw_server_t as their context. */
#pragma once

#include "server.h"

extern const rw_admin_command_t rw_ctl_status, rw_ctl_stats, rw_ctl_reload, rw_ctl_root_status,
	rw_ctl_root_refresh;
extern const rw_admin_command_t rw_ctl_stubs_status, rw_ctl_stubs_refresh;
extern const rw_admin_command_t *const rw_ctl_commands[];

/* Takes both, and returns the list with the item at its end; or NULL if either is NULL. */
json_t *rw_json_append(json_t *list, json_t *item);
/* Takes the object, and returns it with one more field; or NULL if it is NULL or cannot grow. */
json_t *rw_json_add_count(json_t *object, const char *name, uint64_t count);
/* Null for NULL and for "". */
json_t *rw_json_text_or_null(const char *text);
/* The local root in short, for `status`. */
json_t *rw_ctl_root_summary(rw_local_root_t *local);

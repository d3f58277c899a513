/* Who the process runs as. The main thread calls. */
#pragma once

#include <sys/types.h>

#include "rootward/error.h"

/* All zeros stands for the user who started the process. */
typedef struct rw_account {
	const char *name; /* borrowed */
	uid_t uid;
	gid_t gid;
} rw_account_t;

/* Takes a name or a number, or NULL. */
bool rw_account_find(rw_account_t *account, const char *name, rw_error_t *error);
/* Makes the folder if it is missing, and gives it to the account if it is empty. One that holds
 * files may be anybody's, such as /run, and is left as it is. */
bool rw_account_make_folder(const rw_account_t *account, const char *path, mode_t mode,
			    rw_error_t *error);
/* Refuses a link of either kind, which the account may have put there if it owns the folder. */
bool rw_account_give_socket(const rw_account_t *account, const char *path, rw_error_t *error);

/* Both leave root alone, unless there is an account. The first shuts the ways to gain privileges,
 * and must come before any thread, so that all inherit it. The second gives up those that we have,
 * in every thread. */
bool rw_privileges_confine(const rw_account_t *account, rw_error_t *error);
bool rw_privileges_drop(const rw_account_t *account, rw_error_t *error);

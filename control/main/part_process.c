/* What belongs to the process as a whole: the log level, descriptors, the state folder and the
 * user. */
#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "server.h"

/* Every upstream query in flight has a socket of its own. */
static void raise_descriptor_limit(void)
{
	struct rlimit limit;
	if (getrlimit(RLIMIT_NOFILE, &limit) != 0) {
		return;
	}
	limit.rlim_cur = limit.rlim_max;
	if (setrlimit(RLIMIT_NOFILE, &limit) != 0) {
		rw_log(RW_LOG_WARNING, "cannot raise the limit on open files: %m");
	}
}

/* Left alone, glibc raises both thresholds after a large free, and then keeps up to 64 MiB for each
 * thread that has loaded a zone. A resolution allocates far less than either. */
static void return_freed_memory(void)
{
	mallopt(M_MMAP_THRESHOLD, 1 << 20);
	mallopt(M_TRIM_THRESHOLD, 4 << 20);
}

static bool settle_state_dir(const rw_config_t *config, bool is_usable, rw_error_t *error)
{
	if (is_usable) {
		return true;
	}
	if (config->state_dir_given) {
		return rw_fail_within(error, "state-dir");
	}
	rw_log(RW_LOG_WARNING, "%s; going on without it (set state-dir to another folder)",
	       error->text);
	return true;
}

static bool open_process(rw_server_t *server, rw_error_t *error)
{
	const rw_config_t *config = server->config;
	rw_log_set_level(config->log.level);
	raise_descriptor_limit();
	return_freed_memory();
	signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then a failed write like any other */
	if (!rw_account_find(&server->account, config->user, error) ||
	    !rw_privileges_confine(&server->account, error)) {
		return false;
	}
	bool is_made =
		rw_account_make_folder(&server->account, config->state_dir, RW_FOLDER_MODE, error);
	return settle_state_dir(config, is_made, error);
}

static bool apply_process(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	(void)error;
	rw_log_set_level(server->config->log.level);
	return true;
}

const rw_part_t rw_part_process = {.open = open_process, .apply = apply_process};

static bool check_writable(const char *path, rw_error_t *error)
{
	/* A folder that could not be made has been reported. */
	return access(path, W_OK | X_OK) == 0 || errno == ENOENT ||
	       rw_fail(error,
		       "cannot write in %s: %m; run `chown -R %u` on it, and let that user through "
		       "the folders above",
		       path, geteuid());
}

static bool open_privileges(rw_server_t *server, rw_error_t *error)
{
	if (!rw_privileges_drop(&server->account, error)) {
		return false;
	}
	if (server->config_path != NULL && access(server->config_path, R_OK) != 0 &&
	    errno == EACCES) {
		rw_log(RW_LOG_WARNING, "a reload will fail: user %u may not read %s", geteuid(),
		       server->config_path);
	}
	const rw_config_t *config = server->config;
	return settle_state_dir(config, check_writable(config->state_dir, error), error);
}

const rw_part_t rw_part_privileges = {.open = open_privileges, .unprivileged = true};

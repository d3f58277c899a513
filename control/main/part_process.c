/* What belongs to the process as a whole: the log level, descriptors and the state folder. */
#include <sys/resource.h>
#include <unistd.h>

#include "rootward/file.h"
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

static bool make_state_dir(const char *path, rw_error_t *error)
{
	return rw_dir_make(path, RW_FOLDER_MODE, error) &&
	       (access(path, W_OK | X_OK) == 0 || rw_fail(error, "cannot write in %s: %m", path));
}

static bool open_process(rw_server_t *server, rw_error_t *error)
{
	const rw_config_t *config = server->config;
	rw_log_set_level(config->log.level);
	raise_descriptor_limit();
	if (make_state_dir(config->state_dir, error)) {
		return true;
	}
	if (config->state_dir_given) {
		return rw_fail_within(error, "state-dir");
	}
	rw_log(RW_LOG_WARNING, "%s; going on without it (set state-dir to another folder)",
	       error->text);
	return true;
}

static bool apply_process(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	(void)error;
	rw_log_set_level(server->config->log.level);
	return true;
}

const rw_part_t rw_part_process = {.open = open_process, .apply = apply_process};

#include "cli.h"
#include "server.h"

enum { OPTION_CONFIG };

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	const char *path = rw_cli_config_path(invocation->options[OPTION_CONFIG]);
	return rw_server_run(path, error) ? RW_EXIT_DONE : RW_EXIT_FAILED;
}

const rw_command_t rw_command_run = {
	.name = "run",
	.summary = "serve in the foreground; SIGHUP reloads, SIGTERM stops",
	.options = {[OPTION_CONFIG] = RW_CONFIG_OPTION},
	.run = run,
};

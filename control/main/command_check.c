#include "cli.h"
#include "rootward/config.h"

enum { OPTION_CONFIG };

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	const char *path = rw_cli_config_path(invocation->options[OPTION_CONFIG]);
	rw_config_t *config = rw_config_load(path, error);
	if (config == NULL) {
		return RW_EXIT_FAILED;
	}
	rw_config_free(config);
	if (path != NULL) {
		printf("%s: ok\n", path);
	} else {
		puts("there is no " RW_CONFIG_PATH ", so the defaults apply: ok");
	}
	return RW_EXIT_DONE;
}

const rw_command_t rw_command_check = {
	.name = "check",
	.summary = "check the config and the files that it names, sending nothing",
	.options = {[OPTION_CONFIG] = RW_CONFIG_OPTION},
	.run = run,
};

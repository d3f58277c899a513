#include "cli.h"
#include "rootward/policy_zones.h"

enum { OPTION_CONFIG };

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	const char *path = rw_cli_config_path(invocation->options[OPTION_CONFIG]);
	rw_config_t *config = rw_config_load(path, error);
	bool is_sound = config != NULL && rw_policy_zones_check(config, error);
	rw_config_free(config);
	if (!is_sound) {
		return RW_EXIT_FAILED;
	}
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

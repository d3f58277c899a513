#include "cli.h"
#include "ctl.h"

enum { OPTION_SOCKET, OPTION_JSON };

static json_t *ask_configured_socket(rw_words_t words, rw_error_t *error)
{
	/* A config that is broken, or closed to this user, must not stand in the way of ctl. */
	rw_config_t *config = rw_config_load(rw_cli_config_path(NULL), error);
	if (config == NULL) {
		config = rw_config_load(NULL, error);
	}
	if (config == NULL) {
		return NULL;
	}
	json_t *result = rw_admin_ask(config->control.socket, words, error);
	rw_config_free(config);
	return result;
}

static void print_result(const rw_admin_command_t *command, json_t *result, bool as_json)
{
	if (as_json) {
		json_dumpf(result, stdout, JSON_INDENT(2));
		putchar('\n');
	} else if (command->print != NULL) {
		command->print(stdout, result);
	} else {
		rw_admin_print(stdout, result);
	}
}

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	rw_words_t words = {invocation->operands, invocation->operand_count};
	rw_words_t arguments = words;
	const rw_admin_command_t *command = rw_admin_find(rw_ctl_commands, &arguments, error);
	if (command == NULL) {
		return RW_EXIT_USAGE;
	}
	const char *path = invocation->options[OPTION_SOCKET];
	json_t *result = path != NULL ? rw_admin_ask(path, words, error)
				      : ask_configured_socket(words, error);
	if (result == NULL) {
		return RW_EXIT_FAILED;
	}
	print_result(command, result, invocation->options[OPTION_JSON] != NULL);
	json_decref(result);
	return RW_EXIT_DONE;
}

static void print_commands(FILE *out)
{
	fputs("\nCommands:\n", out);
	for (const rw_admin_command_t *const *at = rw_ctl_commands; *at != NULL; at++) {
		rw_cli_print_row(out, (*at)->name, (*at)->summary);
	}
}

const rw_command_t rw_command_ctl = {
	.name = "ctl",
	.summary = "ask or tell a running server",
	.operands = "COMMAND",
	.options[OPTION_SOCKET] = {"--socket", "PATH",
				   "the control socket (default: as in " RW_CONFIG_PATH ")"},
	.options[OPTION_JSON] = {"--json", NULL, "print JSON, whose fields are stable"},
	.print_more_help = print_commands,
	.run = run,
};

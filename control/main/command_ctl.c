#include <unistd.h>

#include "cli.h"
#include "ctl.h"

enum { OPTION_SOCKET, OPTION_JSON, OPTION_SUBTREE };

typedef struct output {
	const rw_admin_command_t *command;
	bool as_json;
	size_t rows;
} output_t;

/* Rows are written as they come, one to a line, so that no list is ever held whole. */
static void print_row(void *context, json_t *row)
{
	output_t *output = context;
	if (!output->as_json) {
		output->command->print_row(stdout, row, output->rows++);
		return;
	}
	if (output->rows++ == 0) {
		printf("{\n  \"%s\": [\n    ", output->command->rows);
	} else {
		fputs(",\n    ", stdout);
	}
	json_dumpf(row, stdout, 0);
}

static void print_json(const output_t *output, json_t *result)
{
	if (output->rows > 0) {
		fputs(json_object_size(result) > 0 ? "\n  ]," : "\n  ]\n", stdout);
		json_dumpf(result, stdout, JSON_INDENT(2) | JSON_EMBED);
		puts("}");
		return;
	}
	if (output->command->rows != NULL) {
		json_object_set_new(result, output->command->rows, json_array());
	}
	json_dumpf(result, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(9));
	putchar('\n');
}

static void print_text(const output_t *output, json_t *result)
{
	const rw_admin_command_t *command = output->command;
	if (command->rows != NULL) {
		json_object_set_new(result, command->rows, json_integer((json_int_t)output->rows));
	}
	(command->print != NULL ? command->print : rw_admin_print)(stdout, result);
}

static bool ask(const char *path, rw_words_t words, output_t *output, rw_error_t *error)
{
	const rw_admin_command_t *command = output->command;
	if (command->watch != NULL && !output->as_json && isatty(STDIN_FILENO) &&
	    isatty(STDOUT_FILENO)) {
		return command->watch(path, words, error);
	}
	int fd = rw_admin_send(path, words, error);
	if (fd < 0) {
		return false;
	}
	const rw_row_reader_t reader = {print_row, output};
	json_t *result = rw_admin_receive(fd, command->rows != NULL ? &reader : NULL, error);
	if (result == NULL) {
		return false;
	}
	(output->as_json ? print_json : print_text)(output, result);
	json_decref(result);
	return true;
}

static bool ask_configured_socket(rw_words_t words, output_t *output, rw_error_t *error)
{
	/* A config that is broken, or closed to this user, must not stand in the way of ctl. */
	rw_config_t *config = rw_config_load(rw_cli_config_path(NULL), error);
	if (config == NULL) {
		config = rw_config_load(NULL, error);
	}
	bool done = config != NULL && ask(config->control.socket, words, output, error);
	rw_config_free(config);
	return done;
}

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	const char *line[RW_OPERANDS_MAX + 1];
	memcpy(line, invocation->operands, sizeof(invocation->operands));
	rw_words_t words = {line, invocation->operand_count};
	if (invocation->options[OPTION_SUBTREE] != NULL) {
		line[words.count++] = RW_CTL_SUBTREE;
	}
	rw_words_t arguments = words;
	output_t output = {
		.command = rw_admin_find(rw_ctl_commands, &arguments, error),
		.as_json = invocation->options[OPTION_JSON] != NULL,
	};
	if (output.command == NULL) {
		return RW_EXIT_USAGE;
	}
	const char *path = invocation->options[OPTION_SOCKET];
	bool done = path != NULL ? ask(path, words, &output, error)
				 : ask_configured_socket(words, &output, error);
	return done ? RW_EXIT_DONE : RW_EXIT_FAILED;
}

static void print_commands(FILE *out)
{
	fputs("\nCommands:\n", out);
	for (const rw_admin_command_t *const *at = rw_ctl_commands; *at != NULL; at++) {
		char name[64];
		snprintf(name, sizeof(name), "%s %s", (*at)->name,
			 (*at)->usage != NULL ? (*at)->usage : "");
		fprintf(out, "  %-23s %s\n", name, (*at)->summary);
	}
}

const rw_command_t rw_command_ctl = {
	.name = "ctl",
	.summary = "ask or tell a running server",
	.operands = "COMMAND",
	.options[OPTION_SOCKET] = {"--socket", "PATH",
				   "the control socket (default: as in " RW_CONFIG_PATH ")"},
	.options[OPTION_JSON] = {"--json", NULL, "print JSON, whose fields are stable"},
	.options[OPTION_SUBTREE] = {RW_CTL_SUBTREE, NULL, "with flush: the names beneath NAME too"},
	.print_more_help = print_commands,
	.run = run,
};

#include "cli.h"

#include <errno.h>
#include <sys/stat.h>

#include "rootward/text.h"

static const rw_command_t *const commands[] = {
	&rw_command_run,    &rw_command_check, &rw_command_ctl,		&rw_command_announce,
	&rw_command_import, &rw_command_stubs, &rw_command_verify_zone,
};

const char *rw_cli_config_path(const char *option)
{
	if (option != NULL) {
		return option;
	}
	/* A file that exists but is unreadable must be an error, not a silent change of policy. */
	struct stat file;
	return lstat(RW_CONFIG_PATH, &file) != 0 && errno == ENOENT ? NULL : RW_CONFIG_PATH;
}

static void print_row(FILE *out, const char *name, const char *summary)
{
	fprintf(out, "  %-16s %s\n", name, summary);
}

static void print_overview(FILE *out)
{
	fputs("Usage: rootward COMMAND [OPTIONS]\n\nA recursive DNS resolver.\n\nCommands:\n", out);
	for (size_t i = 0; i < RW_COUNT_OF(commands); i++) {
		print_row(out, commands[i]->name, commands[i]->summary);
	}
	fputs("\nOptions:\n", out);
	print_row(out, "--version", "print the version");
	print_row(out, "--help", "print this help; every command has its own");
	fputs("\nExit status: 0 done, 1 failed or rejected, 2 wrong usage.\n", out);
}

static size_t option_count(const rw_command_t *command)
{
	size_t count = 0;
	while (count < RW_OPTIONS_MAX && command->options[count].name != NULL) {
		count++;
	}
	return count;
}

static void print_help(FILE *out, const rw_command_t *command)
{
	fprintf(out, "Usage: rootward %s [OPTIONS]", command->name);
	if (command->operands != NULL) {
		fprintf(out, " %s", command->operands);
	}
	fprintf(out, "\n\nrootward %s: %s.\n\nOptions:\n", command->name, command->summary);
	for (size_t i = 0; i < option_count(command); i++) {
		const rw_cli_option_t *option = &command->options[i];
		char name[64];
		snprintf(name, sizeof(name), "%s %s", option->name,
			 option->value != NULL ? option->value : "");
		print_row(out, name, option->summary);
	}
	print_row(out, "--help", "print this help");
	if (command->print_more_help != NULL) {
		command->print_more_help(out);
	}
}

static bool is_help(const char *word)
{
	return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static const char *take_word(rw_words_t *words)
{
	if (words->count == 0) {
		return NULL;
	}
	words->count--;
	return *words->at++;
}

/* `attached` is what follows the option's name in its word. */
static bool take_value(const rw_cli_option_t *option, const char *attached, rw_words_t *rest,
		       const char **value, rw_error_t *error)
{
	if (*value != NULL) {
		return rw_fail(error, "%s is given twice", option->name);
	}
	if (option->value == NULL) {
		*value = "";
		return *attached == '\0' || rw_fail(error, "%s takes no value", option->name);
	}
	*value = *attached == '=' ? attached + 1 : take_word(rest);
	return (*value != NULL && **value != '\0') ||
	       rw_fail(error, "%s needs a %s", option->name, option->value);
}

static bool take_repeat(const rw_cli_option_t *option, const char *attached, rw_words_t *rest,
			rw_invocation_t *invocation, rw_error_t *error)
{
	if (invocation->repeated_count == RW_REPEATS_MAX) {
		return rw_fail(error, "%s is given more than %d times", option->name,
			       RW_REPEATS_MAX);
	}
	return take_value(option, attached, rest,
			  &invocation->repeated[invocation->repeated_count++], error);
}

static bool take_option(const rw_command_t *command, const char *word, rw_words_t *rest,
			rw_invocation_t *invocation, rw_error_t *error)
{
	if (is_help(word)) {
		invocation->help = true;
		return true;
	}
	size_t size = strcspn(word, "=");
	for (size_t i = 0; i < option_count(command); i++) {
		const rw_cli_option_t *option = &command->options[i];
		if (strlen(option->name) == size && memcmp(option->name, word, size) == 0) {
			if (command->repeating != NULL &&
			    strcmp(option->name, command->repeating) == 0) {
				return take_repeat(option, word + size, rest, invocation, error);
			}
			return take_value(option, word + size, rest, &invocation->options[i],
					  error);
		}
	}
	return rw_fail(error, "unknown option %s", RW_QUOTED(word));
}

static bool take_operand(const rw_command_t *command, const char *word, rw_invocation_t *invocation,
			 rw_error_t *error)
{
	if (command->operands == NULL || invocation->operand_count == RW_OPERANDS_MAX) {
		return rw_fail(error, "unexpected argument %s", RW_QUOTED(word));
	}
	invocation->operands[invocation->operand_count++] = word;
	return true;
}

bool rw_cli_parse(const rw_command_t *command, rw_words_t words, rw_invocation_t *invocation,
		  rw_error_t *error)
{
	*invocation = (rw_invocation_t){0};
	bool options_ended = false;
	bool ok = true;
	while (ok && !invocation->help && words.count > 0) {
		const char *word = take_word(&words);
		if (options_ended || word[0] != '-' || word[1] == '\0') {
			ok = take_operand(command, word, invocation, error);
		} else if (strcmp(word, "--") == 0) {
			options_ended = true;
		} else {
			ok = take_option(command, word, &words, invocation, error);
		}
	}
	return ok;
}

static rw_exit_t invoke(const rw_command_t *command, rw_words_t words, rw_error_t *error)
{
	rw_invocation_t invocation;
	if (!rw_cli_parse(command, words, &invocation, error)) {
		return RW_EXIT_USAGE;
	}
	if (invocation.help) {
		print_help(stdout, command);
		return RW_EXIT_DONE;
	}
	return command->run(&invocation, error);
}

static rw_exit_t run_command(const rw_command_t *command, rw_words_t words)
{
	rw_error_t error;
	rw_exit_t status = invoke(command, words, &error);
	if (status != RW_EXIT_DONE) {
		fprintf(stderr, "rootward: %s\n", error.text);
	}
	if (status == RW_EXIT_USAGE) {
		fprintf(stderr, "Try 'rootward %s --help'.\n", command->name);
	}
	return status;
}

static rw_exit_t dispatch(rw_words_t words)
{
	const char *first = take_word(&words);
	if (first == NULL) {
		print_overview(stderr);
		return RW_EXIT_USAGE;
	}
	if (is_help(first)) {
		print_overview(stdout);
		return RW_EXIT_DONE;
	}
	if (strcmp(first, "--version") == 0) {
		puts("rootward " RW_VERSION);
		return RW_EXIT_DONE;
	}
	for (size_t i = 0; i < RW_COUNT_OF(commands); i++) {
		if (strcmp(first, commands[i]->name) == 0) {
			return run_command(commands[i], words);
		}
	}
	fprintf(stderr, "rootward: unknown %s %s\nTry 'rootward --help'.\n",
		first[0] == '-' ? "option" : "command", RW_QUOTED(first));
	return RW_EXIT_USAGE;
}

rw_exit_t rw_cli_main(rw_words_t words)
{
	rw_exit_t status = dispatch(words);
	if (status == RW_EXIT_DONE && (fflush(stdout) != 0 || ferror(stdout))) {
		fprintf(stderr, "rootward: cannot write the output: %m\n");
		return RW_EXIT_FAILED;
	}
	return status;
}

/* The command line. A command is a file command_NAME.c and a row of the table in cli.c. */
#pragma once

#include "rootward/admin.h"

#define RW_CONFIG_PATH "/etc/rootward/rootward.yaml"
#define RW_OPTIONS_MAX 8
#define RW_OPERANDS_MAX 16
#define RW_REPEATS_MAX 16

typedef enum rw_exit { RW_EXIT_DONE, RW_EXIT_FAILED, RW_EXIT_USAGE } rw_exit_t;

typedef struct rw_cli_option {
	const char *name;  /* with its dashes */
	const char *value; /* what --help calls its value, or NULL if it takes none */
	const char *summary;
} rw_cli_option_t;

/* A parsed command line. It borrows the words. */
typedef struct rw_invocation {
	/* In the order of the command's options: the value, "" for a flag, or NULL if absent. */
	const char *options[RW_OPTIONS_MAX];
	const char *operands[RW_OPERANDS_MAX];
	size_t operand_count;
	const char *repeated[RW_REPEATS_MAX]; /* the values of the option that may repeat */
	size_t repeated_count;
	bool help;
} rw_invocation_t;

typedef struct rw_command {
	const char *name;
	const char *summary;
	const char *operands; /* as --help shows them, or NULL if it takes none */
	rw_cli_option_t options[RW_OPTIONS_MAX];
	const char *repeating; /* the name of the one option that may repeat, or NULL */
	void (*print_more_help)(FILE *out); /* or NULL */
	/* Fills in the error unless it is done. */
	rw_exit_t (*run)(const rw_invocation_t *invocation, rw_error_t *error);
} rw_command_t;

extern const rw_command_t rw_command_run, rw_command_check, rw_command_ctl, rw_command_verify_zone;
extern const rw_command_t rw_command_announce, rw_command_import, rw_command_stubs;

#define RW_CONFIG_OPTION                                                                           \
	{                                                                                          \
		"--config", "FILE", "the config file (default: " RW_CONFIG_PATH ", if it exists)"  \
	}

/* The config file to read, given the value of --config. NULL stands for the defaults. */
const char *rw_cli_config_path(const char *option);

/* Options may stand anywhere before "--", as "--name value" or "--name=value". */
bool rw_cli_parse(const rw_command_t *command, rw_words_t words, rw_invocation_t *invocation,
		  rw_error_t *error);
/* Takes the words after the program's name. */
rw_exit_t rw_cli_main(rw_words_t words);

#include "rootward/admin.h"
#include "rootward/text.h"

/* How many of the words spell `name`, or 0 if they do not start with it. */
static size_t words_of_name(const char *name, rw_words_t words)
{
	for (size_t i = 0; i < words.count; i++) {
		size_t size = strcspn(name, " ");
		if (strlen(words.at[i]) != size || memcmp(words.at[i], name, size) != 0) {
			return 0;
		}
		if (name[size] == '\0') {
			return i + 1;
		}
		name += size + 1;
	}
	return 0;
}

static bool check_arguments(const rw_admin_command_t *command, rw_words_t arguments,
			    rw_error_t *error)
{
	if (arguments.count < command->min_arguments) {
		return rw_fail(error, "'%s' lacks an argument", command->name);
	}
	if (arguments.count > command->max_arguments) {
		return rw_fail(error, "'%s' does not take the argument %s", command->name,
			       RW_QUOTED(arguments.at[command->max_arguments]));
	}
	return command->check == NULL || command->check(arguments, error);
}

const rw_admin_command_t *rw_admin_find(const rw_admin_command_t *const *commands,
					rw_words_t *words, rw_error_t *error)
{
	if (words->count == 0) {
		rw_fail(error, "a command is needed");
		return NULL;
	}
	for (; *commands != NULL; commands++) {
		size_t used = words_of_name((*commands)->name, *words);
		if (used > 0) {
			*words = (rw_words_t){words->at + used, words->count - used};
			return check_arguments(*commands, *words, error) ? *commands : NULL;
		}
	}
	bool more = words->count > 1;
	char name[RW_QUOTED_MAX];
	snprintf(name, sizeof(name), "%s%s%s", words->at[0], more ? " " : "",
		 more ? words->at[1] : "");
	rw_fail(error, "unknown command %s", RW_QUOTED(name));
	return NULL;
}

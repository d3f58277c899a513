#include "ctl.h"

#include <stdlib.h>

#include "rootward/text.h"

/* clang-format off */
const rw_admin_command_t *const rw_ctl_commands[] = {
	&rw_ctl_status,
	&rw_ctl_stats,
	&rw_ctl_reload,
	&rw_ctl_health,
	&rw_ctl_drain,
	&rw_ctl_undrain,
	&rw_ctl_flush,
	&rw_ctl_dump,
	&rw_ctl_trace,
	&rw_ctl_top,
	&rw_ctl_root_status,
	&rw_ctl_root_refresh,
	&rw_ctl_stubs_status,
	&rw_ctl_stubs_refresh,
	&rw_ctl_rpz_status,
	&rw_ctl_rpz_refresh,
	NULL,
};
/* clang-format on */

bool rw_ctl_parse_name(uint8_t name[RW_NAME_MAX], const char *text, rw_error_t *error)
{
	if (strcmp(text, RW_CTL_SUBTREE) == 0) {
		return rw_fail(error, RW_CTL_SUBTREE " goes only with 'flush NAME'");
	}
	return (*text != '\0' && rw_name_parse(name, text)) ||
	       rw_fail(error, "%s is not a domain name", RW_QUOTED(text));
}

bool rw_ctl_check_name(rw_words_t arguments, rw_error_t *error)
{
	uint8_t name[RW_NAME_MAX];
	return arguments.count == 0 || rw_ctl_parse_name(name, arguments.at[0], error);
}

typedef struct awaiting {
	rw_waiter_t waiter;
	void *context;
	rw_call_t *call;
	rw_ctl_report_fn *report;
} awaiting_t;

static void on_awaited(rw_waiter_t *waiter, const rw_error_t *failure)
{
	awaiting_t *awaiting = RW_CONTAINER_OF(waiter, awaiting_t, waiter);
	if (failure != NULL) {
		rw_call_fail(awaiting->call, failure);
	} else {
		awaiting->report(awaiting->context, awaiting->call, (rw_words_t){0});
	}
	free(awaiting);
}

rw_waiter_t *rw_ctl_await(void *context, rw_call_t *call, rw_ctl_report_fn *report)
{
	awaiting_t *awaiting = malloc(sizeof(*awaiting));
	if (awaiting == NULL) {
		rw_call_succeed(call, NULL);
		return NULL;
	}
	*awaiting = (awaiting_t){{.done = on_awaited}, context, call, report};
	return &awaiting->waiter;
}

const char *rw_json_text_in(const json_t *object, const char *field)
{
	return json_string_value(json_object_get(object, field));
}

json_int_t rw_json_count_in(const json_t *object, const char *field)
{
	return json_integer_value(json_object_get(object, field));
}

json_t *rw_json_append(json_t *list, json_t *item)
{
	if (json_array_append_new(list, item) != 0) {
		json_decref(list);
		return NULL;
	}
	return list;
}

json_t *rw_json_add_count(json_t *object, const char *name, uint64_t count)
{
	if (json_object_set_new(object, name, json_integer((json_int_t)count)) != 0) {
		json_decref(object);
		return NULL;
	}
	return object;
}

json_t *rw_json_text_or_null(const char *text)
{
	return text != NULL && *text != '\0' ? rw_admin_text(text) : json_null();
}

json_t *rw_json_number_or_null(int64_t number)
{
	return number >= 0 ? json_integer(number) : json_null();
}

void rw_ctl_print_records(FILE *out, const json_t *object)
{
	static const char *const sections[] = {"answer", "authority"};
	for (size_t section = 0; section < RW_COUNT_OF(sections); section++) {
		const json_t *lines = json_object_get(object, sections[section]);
		for (size_t i = 0; i < json_array_size(lines); i++) {
			fprintf(out, "%s\n", json_string_value(json_array_get(lines, i)));
		}
	}
}

#include <stdlib.h>

#include "ctl.h"
#include "rootward/inspect.h"

static bool fill(void *dump, json_t *rows)
{
	return rw_dump_next(dump, rows);
}

static json_t *finish(void *state)
{
	const rw_dump_t *dump = state;
	return dump->has_lost_rows ? NULL : json_object();
}

static void handle(void *context, rw_call_t *call, rw_words_t arguments)
{
	static const rw_pager_t pager = {fill, finish};
	const rw_server_t *server = context;
	rw_dump_t *dump = calloc(1, sizeof(*dump));
	if (dump != NULL) {
		dump->cache = server->tables.cache;
		rw_name_parse(dump->top, arguments.count > 0 ? arguments.at[0] : ".");
	}
	rw_call_page(call, &pager, dump);
}

static void print_row(FILE *out, json_t *row, size_t index)
{
	(void)index;
	const char *reason = rw_json_text_in(row, "reason");
	fprintf(out, "; %s %s: %s, %s, %s, %lld s left%s%s\n", rw_json_text_in(row, "name"),
		rw_json_text_in(row, "type"), rw_json_text_in(row, "kind"),
		rw_json_text_in(row, "rcode"), rw_json_text_in(row, "security"),
		rw_json_count_in(row, "ttl"), reason != NULL ? "; " : "",
		reason != NULL ? reason : "");
	rw_ctl_print_records(out, row);
}

static void print(FILE *out, json_t *result)
{
	fprintf(out, "; entries: %lld\n", rw_json_count_in(result, "entries"));
}

const rw_admin_command_t rw_ctl_dump = {
	.name = "dump",
	.usage = "[NAME]",
	.summary = "show the cache, or its part at and beneath NAME",
	.max_arguments = 1,
	.check = rw_ctl_check_name,
	.handle = handle,
	.print = print,
	.rows = "entries",
	.print_row = print_row,
};

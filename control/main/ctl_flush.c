#include "ctl.h"
#include "rootward/text.h"

static bool check(rw_words_t arguments, rw_error_t *error)
{
	if (arguments.count > 1 && strcmp(arguments.at[1], RW_CTL_SUBTREE) != 0) {
		return rw_fail(error, "'flush' does not take the argument %s",
			       RW_QUOTED(arguments.at[1]));
	}
	return rw_ctl_check_name(arguments, error);
}

/* Every store that knows names is flushed here. Returns how many entries went. */
static size_t flush_stores(const rw_server_t *server, const uint8_t *name, bool subtree)
{
	return rw_resolver_flush(server->resolver, name, subtree);
}

static void handle(void *context, rw_call_t *call, rw_words_t arguments)
{
	uint8_t name[RW_NAME_MAX];
	rw_name_parse(name, arguments.at[0]);
	bool subtree = arguments.count > 1;
	size_t removed = flush_stores(context, name, subtree);
	rw_server_save_soon(context);
	rw_log(RW_LOG_INFO, "flushed %s%s: entries removed %zu", RW_NAME_TEXT(name),
	       subtree ? " and all beneath it" : "", removed);
	rw_call_succeed(call, json_pack("{ss sb sI}", "name", RW_NAME_TEXT(name), "subtree",
					subtree, "removed", (json_int_t)removed));
}

static void print(FILE *out, json_t *result)
{
	json_int_t removed = rw_json_count_in(result, "removed");
	fprintf(out, "flushed %s%s: %lld %s removed\n", rw_json_text_in(result, "name"),
		json_is_true(json_object_get(result, "subtree")) ? " and all beneath it" : "",
		removed, removed == 1 ? "entry" : "entries");
}

const rw_admin_command_t rw_ctl_flush = {
	.name = "flush",
	.usage = "NAME [" RW_CTL_SUBTREE "]",
	.summary = "forget all that is known of NAME",
	.min_arguments = 1,
	.max_arguments = 2,
	.check = check,
	.handle = handle,
	.print = print,
};

#include <stdlib.h>

#include "ctl.h"
#include "rootward/text.h"

typedef struct flushing {
	rw_server_t *server;
	rw_call_t *call;
	uint8_t name[RW_NAME_MAX];
	bool subtree;
	size_t removed;
	size_t removed_shared;
} flushing_t;

static bool check(rw_words_t arguments, rw_error_t *error)
{
	if (arguments.count > 1 && strcmp(arguments.at[1], RW_CTL_SUBTREE) != 0) {
		return rw_fail(error, "'flush' does not take the argument %s",
			       RW_QUOTED(arguments.at[1]));
	}
	return rw_ctl_check_name(arguments, error);
}

static void flush_own(flushing_t *flushing)
{
	flushing->removed +=
		rw_resolver_flush(flushing->server->resolver, flushing->name, flushing->subtree);
	rw_server_save_soon(flushing->server);
}

/* Frees the flushing. `failure` is that of the shared cache, or NULL. */
static void report(flushing_t *flushing, const rw_error_t *failure)
{
	const char *name = RW_NAME_TEXT(flushing->name);
	rw_log(RW_LOG_INFO, "flushed %s%s: entries removed %zu", name,
	       flushing->subtree ? " and all beneath it" : "", flushing->removed);
	if (failure != NULL) {
		rw_error_t error = *failure;
		rw_fail_within(&error, "flushed here, but not in the shared cache, from which the "
				       "name may come back");
		rw_log(RW_LOG_WARNING, "%s", error.text);
		rw_call_fail(flushing->call, &error);
	} else {
		json_t *result = json_pack("{ss sb sI}", "name", name, "subtree", flushing->subtree,
					   "removed", (json_int_t)flushing->removed);
		if (flushing->server->shared != NULL) {
			result = rw_json_add_count(result, "removed_shared",
						   flushing->removed_shared);
		}
		rw_call_succeed(flushing->call, result);
	}
	free(flushing);
}

static void on_shared_flushed(void *context, size_t removed, const rw_error_t *failure)
{
	flushing_t *flushing = context;
	flushing->removed_shared = removed;
	if (!flushing->server->stopping) {
		flush_own(flushing); /* of what has come back from Redis meanwhile */
	}
	report(flushing, failure);
}

/* Every store that knows names is flushed here. Our own goes first, so that it feeds Redis nothing
 * old. */
static void flush_stores(flushing_t *flushing)
{
	rw_server_t *server = flushing->server;
	rw_error_t error;
	flush_own(flushing);
	if (server->shared == NULL) {
		report(flushing, NULL);
	} else if (!rw_shared_flush(server->shared, &server->loop, flushing->name,
				    flushing->subtree, on_shared_flushed, flushing, &error)) {
		report(flushing, &error);
	}
}

static void handle(void *context, rw_call_t *call, rw_words_t arguments)
{
	flushing_t *flushing = malloc(sizeof(*flushing));
	if (flushing == NULL) {
		rw_call_succeed(call, NULL);
		return;
	}
	*flushing = (flushing_t){.server = context, .call = call, .subtree = arguments.count > 1};
	rw_name_parse(flushing->name, arguments.at[0]);
	flush_stores(flushing);
}

static void print(FILE *out, json_t *result)
{
	json_int_t removed = rw_json_count_in(result, "removed");
	fprintf(out, "flushed %s%s: %lld %s removed", rw_json_text_in(result, "name"),
		json_is_true(json_object_get(result, "subtree")) ? " and all beneath it" : "",
		removed, removed == 1 ? "entry" : "entries");
	if (json_object_get(result, "removed_shared") != NULL) {
		fprintf(out, ", and %lld from the shared cache",
			rw_json_count_in(result, "removed_shared"));
	}
	fputc('\n', out);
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

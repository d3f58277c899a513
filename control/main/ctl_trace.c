#include "ctl.h"
#include "rootward/text.h"

static bool parse_type(uint16_t *type, rw_words_t arguments, rw_error_t *error)
{
	*type = RW_TYPE_A;
	if (arguments.count > 1 && !rw_type_parse(type, arguments.at[1])) {
		return rw_fail(error, "%s is not a record type", RW_QUOTED(arguments.at[1]));
	}
	bool is_meta = *type >= RW_TYPE_NXNAME && *type < RW_TYPE_ANY; /* RFC 6895 section 3.1 */
	return (*type != 0 && *type != RW_TYPE_OPT && !is_meta) ||
	       rw_fail(error, "the type %s cannot be resolved", RW_TYPE_TEXT(*type));
}

static bool check(rw_words_t arguments, rw_error_t *error)
{
	uint16_t type = 0;
	return rw_ctl_check_name(arguments, error) && parse_type(&type, arguments, error);
}

static void on_traced(void *context, json_t *report)
{
	rw_tracing_t *tracing = context;
	rw_trace_close(tracing->trace);
	tracing->trace = NULL;
	rw_call_succeed(tracing->call, report);
}

static bool start(rw_server_t *server, rw_call_t *call, rw_words_t arguments, rw_error_t *error)
{
	rw_tracing_t *tracing = server->tracings;
	while (tracing->trace != NULL) {
		if (++tracing == server->tracings + RW_TRACES_MAX) {
			return rw_fail(error, "%d traces are running already", RW_TRACES_MAX);
		}
	}
	uint8_t name[RW_NAME_MAX];
	rw_trace_setup_t setup = {&server->loop, &server->tables, name, 0, on_traced, tracing};
	if (!rw_ctl_parse_name(name, arguments.at[0], error) ||
	    !parse_type(&setup.type, arguments, error)) {
		return false;
	}
	tracing->call = call;
	tracing->trace = rw_resolver_trace(server->resolver, &setup, error);
	return tracing->trace != NULL;
}

static void handle(void *context, rw_call_t *call, rw_words_t arguments)
{
	rw_error_t error;
	if (!start(context, call, arguments, &error)) {
		rw_call_fail(call, &error);
	}
}

void rw_ctl_end_traces(rw_server_t *server)
{
	for (size_t i = 0; i < RW_TRACES_MAX; i++) {
		if (server->tracings[i].trace != NULL) {
			rw_trace_close(server->tracings[i].trace);
			rw_call_fail(server->tracings[i].call,
				     &(rw_error_t){"the server is stopping"});
		}
	}
}

const rw_admin_command_t rw_ctl_trace = {
	.name = "trace",
	.usage = "NAME [TYPE]",
	.summary = "resolve afresh, and show each step",
	.min_arguments = 1,
	.max_arguments = 2,
	.check = check,
	.handle = handle,
	.print = rw_ctl_print_trace,
};

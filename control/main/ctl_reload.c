#include "ctl.h"

static void add_key(const char *path, bool needs_restart, void *context)
{
	json_t **keys = context;
	if (needs_restart) {
		*keys = rw_json_append(*keys, json_string(path));
	}
}

static void handle(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	rw_server_t *server = context;
	rw_error_t error;
	if (!rw_server_reload(server, &error)) {
		rw_call_fail(call, &error);
		return;
	}
	json_t *keys = json_array();
	rw_config_each_change(server->start_config, server->config, add_key, &keys);
	rw_call_succeed(call, json_pack("{so}", "restart_needed", keys));
}

static void print(FILE *out, json_t *result)
{
	fputs("reloaded\n", out);
	json_t *keys = json_object_get(result, "restart_needed");
	for (size_t i = 0; i < json_array_size(keys); i++) {
		fprintf(out, "%s has changed, and needs a restart\n",
			json_string_value(json_array_get(keys, i)));
	}
}

const rw_admin_command_t rw_ctl_reload = {
	.name = "reload",
	.summary = "read the config file again, as SIGHUP does",
	.handle = handle,
	.print = print,
};

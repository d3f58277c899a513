#include <libgen.h>
#include <limits.h>

#include "ctl.h"

static rw_admin_t *listen_at(rw_server_t *server, const char *path, rw_error_t *error)
{
	char copy[PATH_MAX];
	snprintf(copy, sizeof(copy), "%s", path);
	if (!rw_account_make_folder(&server->account, dirname(copy), RW_FOLDER_MODE, error)) {
		return NULL;
	}
	rw_admin_setup_t setup = {
		.loop = &server->loop,
		.path = path,
		.commands = rw_ctl_commands,
		.context = server,
	};
	return rw_admin_open(&setup, error);
}

static bool open_control(rw_server_t *server, rw_error_t *error)
{
	const char *path = server->config->control.socket;
	server->admin = listen_at(server, path, error);
	if (server->admin != NULL) {
		return rw_account_give_socket(&server->account, path, error);
	}
	rw_fail_within(error, "control.socket %s", path);
	if (server->config->control.socket_given) {
		return false;
	}
	rw_log(RW_LOG_WARNING, "%s; going on without 'rootward ctl'", error->text);
	return true;
}

static void close_control(rw_server_t *server)
{
	rw_ctl_end_traces(server);
	rw_ctl_end_watch(server);
	rw_admin_close(server->admin);
}

const rw_part_t rw_part_control = {.open = open_control, .close = close_control};

#include "server.h"

static bool apply_tracking(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	rw_egress_t egress = rw_server_egress(server->config);
	return rw_tracker_configure(server->tracker, server->config, &egress, error);
}

static bool open_tracking(rw_server_t *server, rw_error_t *error)
{
	const rw_tracker_setup_t setup = {
		.loop = &server->loop,
		.upstream = server->upstream,
		.lookups = server->lookups,
		.stubs = server->stubs,
		.tables = &server->tables,
		.state_dir = server->start_config->state_dir,
		.egress = rw_server_egress(server->config),
	};
	server->tracker = rw_tracker_new(&setup, error);
	return server->tracker != NULL && apply_tracking(server, NULL, error);
}

static void close_tracking(rw_server_t *server)
{
	rw_tracker_close(server->tracker);
}

const rw_part_t rw_part_tracking = {
	.open = open_tracking,
	.apply = apply_tracking,
	.close = close_tracking,
	.unprivileged = true,
};

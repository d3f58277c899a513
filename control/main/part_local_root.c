/* The local root. It follows the zones and the anchors, whose reloads come first. */
#include "server.h"

static bool apply_local_root(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	(void)error;
	rw_egress_t egress = rw_server_egress(server->config);
	rw_local_root_configure(server->local_root, server->config, &egress);
	return true;
}

static bool open_local_root(rw_server_t *server, rw_error_t *error)
{
	rw_local_root_setup_t setup = {
		.loop = &server->loop,
		.tables = &server->tables,
		.lookups = server->lookups,
		.anchors = server->anchors,
		.state_dir = server->start_config->state_dir,
	};
	server->local_root = rw_local_root_new(&setup, error);
	return server->local_root != NULL && apply_local_root(server, NULL, error);
}

static void close_local_root(rw_server_t *server)
{
	if (server->local_root != NULL) {
		rw_local_root_close(server->local_root);
	}
}

const rw_part_t rw_part_local_root = {
	.open = open_local_root,
	.apply = apply_local_root,
	.close = close_local_root,
	.unprivileged = true,
};

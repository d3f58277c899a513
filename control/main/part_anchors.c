/* The trust anchors, which the resolver has before it starts. */
#include "server.h"

static bool open_anchors(rw_server_t *server, rw_error_t *error)
{
	rw_anchors_setup_t setup = {
		.loop = &server->loop,
		.resolver = server->resolver,
		.lookups = server->lookups,
		.state_dir = server->start_config->state_dir,
	};
	server->anchors = rw_anchors_new(&setup, server->config, error);
	return server->anchors != NULL;
}

static bool apply_anchors(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	return rw_anchors_configure(server->anchors, server->config, error);
}

static void close_anchors(rw_server_t *server)
{
	if (server->anchors != NULL) {
		rw_anchors_close(server->anchors);
	}
}

const rw_part_t rw_part_anchors = {
	.open = open_anchors,
	.apply = apply_anchors,
	.close = close_anchors,
	.unprivileged = true,
};

/* The stub feeds. */
#include "server.h"

static bool apply_feeds(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	rw_egress_t egress = rw_server_egress(server->config);
	return rw_feeds_configure(server->feeds, server->config, &egress, error);
}

static bool open_feeds(rw_server_t *server, rw_error_t *error)
{
	server->feeds = rw_feeds_new(&(rw_feeds_setup_t){
		.loop = &server->loop,
		.stubs = server->stubs,
		.lookups = server->lookups,
		.state_dir = server->start_config->state_dir,
	});
	if (server->feeds == NULL) {
		return rw_fail(error, "out of memory for stub-feeds");
	}
	return apply_feeds(server, NULL, error);
}

static void close_feeds(rw_server_t *server)
{
	rw_feeds_close(server->feeds);
}

const rw_part_t rw_part_feeds = {
	.open = open_feeds,
	.apply = apply_feeds,
	.close = close_feeds,
	.unprivileged = true,
};

/* The stub and forward zones. The parts that keep stub zones right stand between these two, so that
 * a start or a reload makes one publication. */
#include "server.h"

static bool apply_zones(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	return rw_stubs_configure(server->stubs, server->config, error);
}

static bool open_zones(rw_server_t *server, rw_error_t *error)
{
	server->stubs = rw_stubs_new(&server->tables);
	if (server->stubs == NULL) {
		return rw_fail(error, "out of memory for the table of zones");
	}
	return apply_zones(server, NULL, error);
}

static void close_zones(rw_server_t *server)
{
	rw_stubs_free(server->stubs);
}

const rw_part_t rw_part_zones = {.open = open_zones, .apply = apply_zones, .close = close_zones};

static bool apply_publication(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	return rw_stubs_publish(server->stubs, error);
}

static bool open_publication(rw_server_t *server, rw_error_t *error)
{
	return apply_publication(server, NULL, error);
}

static bool start_publication(rw_server_t *server, rw_error_t *error)
{
	(void)error;
	rw_stubs_set_resolver(server->stubs, server->resolver);
	return true;
}

/* A refresh that is cut short by the stop publishes once more, and must not sweep. */
static void close_publication(rw_server_t *server)
{
	rw_stubs_set_resolver(server->stubs, NULL);
}

const rw_part_t rw_part_zones_published = {
	.open = open_publication,
	.start = start_publication,
	.apply = apply_publication,
	.close = close_publication,
	.unprivileged = true,
};

#include "server.h"

static rw_resolver_settings_t settings_of(const rw_config_t *config)
{
	return (rw_resolver_settings_t){
		.egress = rw_server_egress(config),
		.qname_minimisation = config->resolver.qname_minimisation,
		.serve_stale = config->cache.serve_stale,
		.min_ttl = config->cache.min_ttl,
		.max_ttl = config->cache.max_ttl,
	};
}

static bool open_resolver(rw_server_t *server, rw_error_t *error)
{
	rw_resolver_setup_t setup = {
		.tables = &server->tables,
		.handoff = server->handoff,
		.taps = rw_server_resolver_taps(server),
		.shared = server->shared,
		.threads = server->config->resolver.threads,
		.private_bytes = rw_server_private_bytes(server),
		.settings = settings_of(server->config),
	};
	server->resolver = rw_resolver_new(&setup, error);
	return server->resolver != NULL;
}

static bool start_resolver(rw_server_t *server, rw_error_t *error)
{
	return rw_resolver_start(server->resolver, error);
}

static bool apply_resolver(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	rw_resolver_settings_t settings = settings_of(server->config);
	return rw_resolver_set_settings(server->resolver, &settings) ||
	       rw_fail(error, "out of memory for the resolver's settings");
}

static void close_resolver(rw_server_t *server)
{
	if (server->resolver != NULL) {
		rw_resolver_free(server->resolver);
	}
}

const rw_part_t rw_part_resolver = {
	.open = open_resolver,
	.start = start_resolver,
	.apply = apply_resolver,
	.close = close_resolver,
};

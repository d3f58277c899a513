/* The maintenance thread's ways to ask: servers directly, and our own resolver. */
#include "server.h"

#define SERVERS_BYTES (64 << 10) /* it meets the root servers, and few others */

rw_egress_t rw_server_egress(const rw_config_t *config)
{
	rw_egress_t egress = {
		.ipv4 = config->resolver.ipv4,
		.ipv6 = config->resolver.ipv6,
		.case_randomisation = config->resolver.case_randomisation,
		.allow_loopback = config->resolver.allow_loopback_upstreams,
		.source_count = RW_MIN(config->resolver.outgoing.count, RW_OUTGOING_MAX),
	};
	for (size_t i = 0; i < egress.source_count; i++) {
		egress.sources[i] = config->resolver.outgoing.items[i];
	}
	return egress;
}

rw_end_t *rw_server_front(const rw_server_t *server)
{
	return rw_handoff_front(server->handoff, server->start_config->dataplane.workers + 1);
}

static bool open_maintenance(rw_server_t *server, rw_error_t *error)
{
	server->servers = rw_servers_new(SERVERS_BYTES);
	server->lookups = rw_lookups_new(rw_server_front(server));
	if (server->servers == NULL || server->lookups == NULL) {
		return rw_fail(error, "out of memory");
	}
	rw_egress_t egress = rw_server_egress(server->config);
	server->upstream = rw_upstream_new(&server->loop, server->servers, &egress, error);
	if (server->upstream == NULL) {
		return false;
	}
	rw_upstream_set_tap(server->upstream, rw_server_tap(server));
	return true;
}

static bool apply_maintenance(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	(void)error;
	rw_egress_t egress = rw_server_egress(server->config);
	rw_upstream_set_egress(server->upstream, &egress);
	return true;
}

static void close_maintenance(rw_server_t *server)
{
	if (server->upstream != NULL) {
		rw_upstream_close(server->upstream);
	}
	rw_lookups_free(server->lookups);
	rw_servers_free(server->servers);
}

const rw_part_t rw_part_maintenance = {
	.open = open_maintenance,
	.apply = apply_maintenance,
	.close = close_maintenance,
};

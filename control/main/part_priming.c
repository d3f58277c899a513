#include "server.h"

static void close_priming(rw_server_t *server)
{
	if (server->priming != NULL) {
		rw_priming_close(server->priming);
	}
}

/* The root servers are of no use while the config sends all names elsewhere. */
static bool wants_priming(const rw_config_t *config)
{
	for (size_t i = 0; i < config->stub_zones.count; i++) {
		const rw_stub_config_t *stub = &config->stub_zones.items[i];
		if (stub->zone[0] == 0 && !stub->fallback) {
			return false;
		}
	}
	for (size_t i = 0; i < config->forward_zones.count; i++) {
		if (config->forward_zones.items[i].zone[0] == 0) {
			return false;
		}
	}
	return config->root.priming;
}

/* Replaces the priming that runs, if there is one. */
static bool open_priming(rw_server_t *server, rw_error_t *error)
{
	rw_egress_t egress = rw_server_egress(server->config);
	rw_priming_setup_t setup = {
		.loop = &server->loop,
		.upstream = server->upstream,
		.resolver = server->resolver,
		.egress = &egress,
		.hints = server->config->root.hints.items,
		.hint_count = server->config->root.hints.count,
		.enabled = wants_priming(server->config),
	};
	rw_priming_t *priming = rw_priming_new(&setup, error);
	if (priming == NULL) {
		return false;
	}
	close_priming(server);
	server->priming = priming;
	return true;
}

static bool primes_alike(const rw_config_t *a, const rw_config_t *b)
{
	return wants_priming(a) == wants_priming(b) && a->resolver.ipv4 == b->resolver.ipv4 &&
	       a->resolver.ipv6 == b->resolver.ipv6 &&
	       a->resolver.allow_loopback_upstreams == b->resolver.allow_loopback_upstreams &&
	       rw_addrs_equal(a->resolver.outgoing.items, a->resolver.outgoing.count,
			      b->resolver.outgoing.items, b->resolver.outgoing.count) &&
	       rw_addrs_equal(a->root.hints.items, a->root.hints.count, b->root.hints.items,
			      b->root.hints.count);
}

/* A reload that leaves the way to the root alone costs no query. */
static bool apply_priming(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	return primes_alike(old, server->config) || open_priming(server, error);
}

const rw_part_t rw_part_priming = {
	.open = open_priming,
	.apply = apply_priming,
	.close = close_priming,
	.unprivileged = true,
};

/* dnstap. It opens before all that copy messages to it, and so closes after them. Its taps are
 * those of the fronts, in the order of the hand-off, and then those of the resolver threads. */
#include "server.h"

rw_tap_t *rw_server_tap(const rw_server_t *server)
{
	size_t front = server->start_config->dataplane.workers + 1;
	return server->dnstap != NULL ? rw_dnstap_taps(server->dnstap)[front] : NULL;
}

rw_tap_t *const *rw_server_resolver_taps(const rw_server_t *server)
{
	size_t fronts = server->start_config->dataplane.workers + 2;
	return server->dnstap != NULL ? rw_dnstap_taps(server->dnstap) + fronts : NULL;
}

static bool open_dnstap(rw_server_t *server, rw_error_t *error)
{
	const rw_config_t *config = server->start_config;
	if (config->dnstap.socket == NULL) {
		return true;
	}
	size_t workers = config->dataplane.workers;
	rw_dnstap_setup_t setup = {
		.socket = config->dnstap.socket,
		.identity = config->dnstap.identity,
		.tap_count = workers + 2 + config->resolver.threads,
	};
	server->dnstap = rw_dnstap_new(&setup, error);
	if (server->dnstap == NULL) {
		return false;
	}
	rw_tap_t *const *taps = rw_dnstap_taps(server->dnstap);
	for (size_t i = 0; i < workers; i++) {
		server->worker_traffic[i].tap = taps[i];
	}
	server->stream_traffic.tap = taps[workers];
	return true;
}

static bool start_dnstap(rw_server_t *server, rw_error_t *error)
{
	return server->dnstap == NULL || rw_dnstap_start(server->dnstap, error);
}

static void close_dnstap(rw_server_t *server)
{
	rw_dnstap_free(server->dnstap);
}

const rw_part_t rw_part_dnstap = {
	.open = open_dnstap,
	.start = start_dnstap,
	.close = close_dnstap,
};

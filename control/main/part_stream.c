#include "server.h"

static bool open_stream(rw_server_t *server, rw_error_t *error)
{
	const rw_config_t *config = server->start_config;
	rw_stream_setup_t setup = {
		.tables = &server->tables,
		.front = rw_handoff_front(server->handoff, config->dataplane.workers),
		.traffic = &server->stream_traffic,
		.listen[RW_TRANSPORT_TCP] = {config->listen.items, config->listen.count},
		.listen[RW_TRANSPORT_DOT] = {config->tls.listen.items, config->tls.listen.count},
		.listen[RW_TRANSPORT_DOH] = {config->https.listen.items,
					     config->https.listen.count},
		.credentials = config->tls.credentials,
		.doh_path = config->https.path,
		.max_connections = config->tcp.max_connections,
		.idle_timeout_s = config->tcp.idle_timeout,
	};
	server->stream = rw_stream_open(&setup, error);
	return server->stream != NULL;
}

static bool start_stream(rw_server_t *server, rw_error_t *error)
{
	return rw_stream_start(server->stream, error);
}

static bool apply_stream(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	return rw_stream_use_credentials(server->stream, server->config->tls.credentials, error);
}

static void close_stream(rw_server_t *server)
{
	if (server->stream != NULL) {
		rw_stream_close(server->stream);
	}
}

const rw_part_t rw_part_stream = {
	.open = open_stream, .start = start_stream, .apply = apply_stream, .close = close_stream};

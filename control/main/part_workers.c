#include "server.h"

const char *rw_server_io_text(const rw_server_t *server)
{
	return server->start_config->dataplane.io == RW_IO_DPDK ? "dpdk" : "sockets";
}

static void log_notice(const char *text)
{
	rw_log(RW_LOG_WARNING, "%s", text);
}

static bool open_workers(rw_server_t *server, rw_error_t *error)
{
	const rw_config_t *config = server->config;
	rw_workers_setup_t setup = {
		.tables = &server->tables,
		.handoff = server->handoff,
		.traffic = server->worker_traffic,
		.count = config->dataplane.workers,
		.cores = config->dataplane.cores.items,
		.listen = config->listen.items,
		.listen_count = config->listen.count,
		.ports = config->dataplane.ports.items,
		.port_count = config->dataplane.ports.count,
		.eal = config->dataplane.eal.items,
		.eal_count = config->dataplane.eal.count,
		.notice = log_notice,
	};
	server->workers = config->dataplane.io == RW_IO_DPDK
				  ? rw_workers_open_dpdk(&setup, error)
				  : rw_workers_open_sockets(&setup, error);
	return server->workers != NULL;
}

static bool start_workers(rw_server_t *server, rw_error_t *error)
{
	return server->workers->start(server->workers, error);
}

static void close_workers(rw_server_t *server)
{
	if (server->workers != NULL) {
		server->workers->close(server->workers);
	}
}

const rw_part_t rw_part_workers = {
	.open = open_workers,
	.start = start_workers,
	.close = close_workers,
};

/* The response policy zones. They are in force before any part starts to answer. */
#include "rootward/rcu.h"
#include "server.h"

static bool apply_rpz(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	rw_egress_t egress = rw_server_egress(server->config);
	return rw_policy_zones_configure(server->policy_zones, server->config, &egress, error);
}

static bool open_rpz(rw_server_t *server, rw_error_t *error)
{
	rw_policy_zones_setup_t setup = {
		.loop = &server->loop,
		.tables = &server->tables,
		.lookups = server->lookups,
		.state_dir = server->start_config->state_dir,
		.fronts = {&server->stream_traffic},
		.front_count = 1,
	};
	for (size_t i = 0; i < server->start_config->dataplane.workers; i++) {
		setup.fronts[setup.front_count++] = &server->worker_traffic[i];
	}
	server->policy_zones = rw_policy_zones_new(&setup);
	if (server->policy_zones == NULL) {
		return rw_fail(error, "out of memory for rpz");
	}
	if (!apply_rpz(server, NULL, error)) {
		return false;
	}
	rw_rcu_offline();
	rw_policy_zones_preload(server->policy_zones);
	rw_rcu_online();
	return true;
}

static void close_rpz(rw_server_t *server)
{
	rw_policy_zones_close(server->policy_zones);
}

const rw_part_t rw_part_rpz = {
	.open = open_rpz,
	.apply = apply_rpz,
	.close = close_rpz,
	.unprivileged = true,
};

/* The prefix and the clients of DNS64. */
#include "rootward/rcu.h"
#include "server.h"

static void release_dns64(void *table)
{
	rw_dns64_free(table);
}

static bool apply_dns64(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	const rw_config_t *config = server->config;
	const rw_dns64_setup_t setup = {
		.prefix = config->dns64.prefix,
		.clients = config->dns64.clients.items,
		.client_count = config->dns64.clients.count,
		.exclude = config->dns64.exclude.items,
		.exclude_count = config->dns64.exclude.count,
	};
	bool is_on = setup.prefix.addr.family != 0;
	rw_dns64_t *table = is_on ? rw_dns64_new(&setup) : NULL;
	if (is_on && table == NULL) {
		return rw_fail(error, "out of memory for DNS64");
	}
	rw_rcu_retire(rw_rcu_swap(&server->tables.dns64, table), release_dns64);
	return true;
}

static bool open_dns64(rw_server_t *server, rw_error_t *error)
{
	return apply_dns64(server, NULL, error);
}

static void close_dns64(rw_server_t *server)
{
	rw_dns64_free(server->tables.dns64);
}

const rw_part_t rw_part_dns64 = {.open = open_dns64, .apply = apply_dns64, .close = close_dns64};

/* The table of local data. */
#include "rootward/rcu.h"
#include "server.h"

static void release_local_data(void *table)
{
	rw_local_data_free(table);
}

static bool apply_local_data(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	const rw_record_list_t *records = &server->config->local_data.records;
	bool is_on = records->count > 0;
	rw_local_data_t *table = is_on ? rw_local_data_new(records->items, records->count) : NULL;
	if (is_on && table == NULL) {
		return rw_fail(error, "out of memory for local data");
	}
	rw_rcu_retire(rw_rcu_swap(&server->tables.local_data, table), release_local_data);
	return true;
}

static bool open_local_data(rw_server_t *server, rw_error_t *error)
{
	return apply_local_data(server, NULL, error);
}

static void close_local_data(rw_server_t *server)
{
	rw_local_data_free(server->tables.local_data);
}

const rw_part_t rw_part_local_data = {
	.open = open_local_data, .apply = apply_local_data, .close = close_local_data};

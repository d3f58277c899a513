#include "shared.h"

#include <stdlib.h>

#include "connection.h"
#include "rootward/log.h"

enum news { NOTHING, IN_USE, BYPASSED };

rw_shared_t *rw_shared_new(const rw_redis_config_t *config, size_t clients)
{
	rw_shared_t *shared = calloc(1, sizeof(*shared) + clients * sizeof(shared->counters[0]));
	if (shared != NULL) {
		shared->config = config;
		shared->client_count = clients;
	}
	return shared;
}

void rw_shared_free(rw_shared_t *shared)
{
	if (shared != NULL) {
		rw_shared_end_flushes(shared);
		free(shared);
	}
}

static bool is_news(rw_shared_t *shared, enum news news)
{
	return __atomic_exchange_n(&shared->announced, news, __ATOMIC_RELAXED) != (int)news;
}

void rw_shared_note_up(rw_shared_t *shared)
{
	if (__atomic_add_fetch(&shared->clients_up, 1, __ATOMIC_RELAXED) == shared->client_count &&
	    is_news(shared, IN_USE)) {
		rw_log_provoked(RW_LOG_INFO, "the shared cache at %s is in use",
				RW_PLACE_TEXT(&shared->config->place));
	}
}

void rw_shared_note_down(rw_shared_t *shared, bool was_up, const char *cause)
{
	__atomic_sub_fetch(&shared->clients_up, was_up, __ATOMIC_RELAXED);
	if (is_news(shared, BYPASSED)) {
		rw_log_provoked(RW_LOG_WARNING, "the shared cache at %s is bypassed: %s",
				RW_PLACE_TEXT(&shared->config->place), cause);
	}
}

void rw_shared_read_stats(const rw_shared_t *shared, rw_shared_stats_t *stats)
{
	size_t up = __atomic_load_n(&shared->clients_up, __ATOMIC_RELAXED);
	*stats = (rw_shared_stats_t){.connected = up == shared->client_count};
	for (size_t i = 0; i < shared->client_count; i++) {
#define ADD(name) stats->name += rw_counter_get(&shared->counters[i].name);
		RW_SHARED_COUNTERS(ADD)
#undef ADD
	}
}

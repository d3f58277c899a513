/* What the threads share: the cache, the admission policy and the hand-off. */
#include <inttypes.h>

#include "discovery.h"
#include "rootward/rcu.h"
#include "server.h"

/* Server statistics need little: 16 MiB holds more servers than a busy resolver meets. */
#define PRIVATE_SHARE 16
#define PRIVATE_BYTES_MAX (UINT64_C(16) << 20)

#define FRONTS_BESIDE_WORKERS 2 /* the stream thread and the maintenance thread */

size_t rw_server_private_bytes(const rw_server_t *server)
{
	return RW_MIN(server->start_config->cache.size / PRIVATE_SHARE, PRIVATE_BYTES_MAX);
}

static void release_policy(void *policy)
{
	rw_policy_free(policy);
}

static bool apply_policy(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	uint8_t discovery[RW_SPECIAL_PACKED_MAX];
	rw_policy_t *policy = rw_policy_new(&(rw_policy_setup_t){
		.allow = server->config->allow.items,
		.allow_count = server->config->allow.count,
		.special_use_names = server->config->special_use_names,
		.prefetch = server->config->cache.prefetch,
		.discovery = discovery,
		.discovery_size = rw_discovery_pack(server->start_config, server->config->tls.name,
						    discovery),
	});
	if (policy == NULL) {
		return rw_fail(error, "out of memory for the allow list");
	}
	rw_rcu_retire(rw_rcu_swap(&server->tables.policy, policy), release_policy);
	return true;
}

/* The kernel may grant more than it has, and kill the process once the cache fills. */
static bool check_memory(uint64_t size, rw_error_t *error)
{
	uint64_t memory = uv_get_total_memory();
	uint64_t limit = uv_get_constrained_memory(); /* of the control group; 0 if unknown */
	memory = limit != 0 ? RW_MIN(memory, limit) : memory;
	return memory == 0 || size <= memory ||
	       rw_fail(error,
		       "cache.size: %" PRIu64 " MiB is more than the %" PRIu64
		       " MiB of memory that this process can have; lower it",
		       size >> 20, memory >> 20);
}

static bool open_tables(rw_server_t *server, rw_error_t *error)
{
	const rw_config_t *config = server->config;
	if (!check_memory(config->cache.size, error)) {
		return false;
	}
	server->tables.cache =
		rw_cache_new(config->cache.size - rw_server_private_bytes(server), error);
	if (server->tables.cache == NULL) {
		rw_error_t cause = *error;
		return rw_fail(error,
			       "%s; lower cache.size, or raise the limit on memory (ulimit -v)",
			       cause.text);
	}
	server->handoff = rw_handoff_new(config->dataplane.workers + FRONTS_BESIDE_WORKERS,
					 config->resolver.threads, error);
	return server->handoff != NULL && apply_policy(server, NULL, error);
}

static void close_tables(rw_server_t *server)
{
	rw_policy_free(server->tables.policy);
	rw_handoff_free(server->handoff);
	rw_cache_free(server->tables.cache);
}

const rw_part_t rw_part_tables = {
	.open = open_tables, .apply = apply_policy, .close = close_tables};

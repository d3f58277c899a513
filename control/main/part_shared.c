/* The shared cache. This part stands before all that a reload changes, so that nothing is shared
 * while the settings are in motion. */
#include "terms.h"

static bool open_shared(rw_server_t *server, rw_error_t *error)
{
	const rw_config_t *config = server->start_config;
	if (!config->cache.redis.enabled) {
		return true;
	}
	server->shared = rw_shared_new(&config->cache.redis, config->resolver.threads);
	return server->shared != NULL || rw_fail(error, "out of memory for the shared cache");
}

void rw_server_resume_sharing(const rw_server_t *server)
{
	if (server->shared == NULL || !rw_resolver_needs_fingerprint(server->resolver)) {
		return;
	}
	rw_terms_t terms = rw_terms_make();
	rw_server_note_terms(server, &terms);
	rw_resolver_set_fingerprint(server->resolver, rw_terms_fingerprint(&terms));
	rw_terms_clear(&terms);
}

static bool apply_shared(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	(void)error;
	rw_resolver_set_fingerprint(server->resolver, RW_NO_FINGERPRINT);
	return true;
}

static void close_shared(rw_server_t *server)
{
	rw_shared_free(server->shared);
}

const rw_part_t rw_part_shared = {
	.open = open_shared,
	.apply = apply_shared,
	.close = close_shared,
};

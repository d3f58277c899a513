/* The rate limiter, and the secrets of server cookies. */
#include <stdlib.h>

#include "rootward/random.h"
#include "rootward/rcu.h"
#include "server.h"

static rw_limiter_t *new_limiter(const rw_config_t *config)
{
	return rw_limiter_new(&(rw_limiter_setup_t){
		.rate = config->rate_limit.per_client,
		.burst_seconds = config->rate_limit.burst,
		.slip = config->rate_limit.slip,
		.ipv4_prefix = config->rate_limit.ipv4_prefix,
		.ipv6_prefix = config->rate_limit.ipv6_prefix,
		.exempt = config->rate_limit.exempt.items,
		.exempt_count = config->rate_limit.exempt.count,
	});
}

static rw_cookie_secrets_t *new_secrets(const rw_server_t *server)
{
	const rw_cookie_secrets_t *given = &server->config->cookies.secrets;
	rw_cookie_secrets_t *secrets = malloc(sizeof(*secrets));
	if (secrets != NULL) {
		*secrets = given->count > 0 ? *given : server->own_cookie_secrets;
	}
	return secrets;
}

static void release_limiter(void *limiter)
{
	rw_limiter_free(limiter);
}

static bool apply_guard(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	bool limits = server->config->rate_limit.per_client > 0;
	bool has_cookies = server->config->cookies.enabled;
	rw_limiter_t *limiter = limits ? new_limiter(server->config) : NULL;
	rw_cookie_secrets_t *secrets = has_cookies ? new_secrets(server) : NULL;
	if ((limits && limiter == NULL) || (has_cookies && secrets == NULL)) {
		rw_limiter_free(limiter);
		free(secrets);
		return rw_fail(error, "out of memory for the rate limit and cookies");
	}
	rw_rcu_retire(rw_rcu_swap(&server->tables.limiter, limiter), release_limiter);
	rw_rcu_retire(rw_rcu_swap(&server->tables.cookie_secrets, secrets), free);
	return true;
}

static bool open_guard(rw_server_t *server, rw_error_t *error)
{
	server->own_cookie_secrets.count = 1;
	rw_random_bytes(server->own_cookie_secrets.each[0], RW_COOKIE_SECRET_SIZE);
	return apply_guard(server, NULL, error);
}

static void close_guard(rw_server_t *server)
{
	rw_limiter_free(server->tables.limiter);
	free(server->tables.cookie_secrets);
}

const rw_part_t rw_part_guard = {.open = open_guard, .apply = apply_guard, .close = close_guard};

#include "server.h"

#include <stdalign.h>
#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/loop.h"
#include "rootward/rcu.h"

/* clang-format off */
static const rw_part_t *const parts[] = {
	&rw_part_signals, /* before any thread exists, so that all inherit its mask */
	&rw_part_process,
	&rw_part_privileges, /* the first of the unprivileged parts */
	&rw_part_dnstap, /* before all that copy messages to it */
	&rw_part_shared, /* before all that answers depend on */
	&rw_part_tables,
	&rw_part_guard,
	&rw_part_local_data,
	&rw_part_dns64,
	&rw_part_zones,
	&rw_part_resolver,
	&rw_part_maintenance,
	&rw_part_anchors,
	&rw_part_priming,
	&rw_part_local_root,
	&rw_part_tracking,
	&rw_part_feeds,
	&rw_part_zones_published, /* after all that change stub zones */
	&rw_part_rpz,
	&rw_part_snapshot,
	&rw_part_workers,
	&rw_part_liveness,
	&rw_part_health,
	&rw_part_metrics,
	&rw_part_control,
	&rw_part_stream, /* the last to bind, so that a TCP connection shows that all else is bound */
	&rw_part_service,
};
/* clang-format on */

bool rw_addrs_equal(const rw_addr_t *a, size_t a_count, const rw_addr_t *b, size_t b_count)
{
	return a_count == b_count && (a_count == 0 || memcmp(a, b, a_count * sizeof(*a)) == 0);
}

/* Marks in `opened` the parts that have to be closed. */
static bool open_parts(rw_server_t *server, bool unprivileged, bool *opened, rw_error_t *error)
{
	for (size_t i = 0; i < RW_COUNT_OF(parts); i++) {
		if (parts[i]->unprivileged != unprivileged) {
			continue;
		}
		opened[i] = true;
		if (!parts[i]->open(server, error)) {
			return false;
		}
	}
	return true;
}

static bool start_parts(rw_server_t *server, rw_error_t *error)
{
	for (size_t i = 0; i < RW_COUNT_OF(parts); i++) {
		if (parts[i]->start != NULL && !parts[i]->start(server, error)) {
			return false;
		}
	}
	return true;
}

static void close_parts(rw_server_t *server, const bool *opened)
{
	for (size_t i = RW_COUNT_OF(parts); i-- > 0;) {
		if (opened[i] && parts[i]->close != NULL) {
			parts[i]->close(server);
		}
	}
}

/* Returns how many of the first `count` parts took server->config. */
static size_t apply_parts(rw_server_t *server, const rw_config_t *old, size_t count,
			  rw_error_t *error)
{
	for (size_t i = 0; i < count; i++) {
		if (parts[i]->apply != NULL && !parts[i]->apply(server, old, error)) {
			return i;
		}
	}
	return count;
}

static void release_config(rw_server_t *server, rw_config_t *config)
{
	if (config != server->start_config) {
		rw_config_free(config);
	}
}

/* Takes the config. */
static bool switch_config(rw_server_t *server, rw_config_t *config, rw_error_t *error)
{
	rw_config_t *old = server->config;
	server->config = config;
	size_t applied = apply_parts(server, old, RW_COUNT_OF(parts), error);
	if (applied == RW_COUNT_OF(parts)) {
		release_config(server, old);
		return true;
	}
	server->config = old;
	rw_error_t undo;
	if (apply_parts(server, config, applied, &undo) < applied) {
		rw_log(RW_LOG_ERROR, "cannot return to the old config in full: %s", undo.text);
	}
	release_config(server, config);
	return false;
}

/* A reload retires most tables. A healthy thread that lost its core is back within the wait. */
static bool await_reclaimer(rw_error_t *error)
{
	enum { STEP_MS = 10, STEPS = 100 };
	for (unsigned step = 0; rw_rcu_backlog() >= RW_RCU_BACKLOG_MAX / 2; step++) {
		if (step == STEPS) {
			return rw_fail(error, RW_RCU_BACKLOG_TEXT);
		}
		uv_sleep(STEP_MS);
	}
	return true;
}

static bool load_and_switch(rw_server_t *server, rw_error_t *error)
{
	if (server->config_path == NULL) {
		return rw_fail(error, "the server was started without a config file");
	}
	rw_rcu_offline();
	rw_config_t *config =
		await_reclaimer(error) ? rw_config_load(server->config_path, error) : NULL;
	rw_rcu_online();
	return config != NULL && switch_config(server, config, error);
}

static void log_restart_key(const char *path, bool needs_restart, void *context)
{
	(void)context;
	if (needs_restart) {
		rw_log(RW_LOG_WARNING, "%s has changed, and needs a restart", path);
	}
}

bool rw_server_reload(rw_server_t *server, rw_error_t *error)
{
	rw_service_reloading();
	bool switched = load_and_switch(server, error);
	rw_service_ready(server, switched ? "" : "; the last reload was refused");
	if (!switched) {
		server->reloads.refused++;
		server->reloads.was_last_refused = true;
		rw_fail_within(error, "reload refused, the old config stays");
		rw_log(RW_LOG_ERROR, "%s", error->text);
		return false;
	}
	server->reloads.applied++;
	server->reloads.was_last_refused = false;
	rw_config_each_change(server->start_config, server->config, log_restart_key, NULL);
	rw_log(RW_LOG_INFO, "reloaded %s", server->config_path);
	return true;
}

static void log_ready(const rw_server_t *server)
{
	const rw_config_t *config = server->start_config;
	char listen[RW_LISTEN_MAX * (RW_ADDR_TEXT_MAX + 1)] = "";
	size_t size = 0;
	for (size_t i = 0; i < config->listen.count; i++) {
		size += (size_t)sprintf(listen + size, " %s",
					RW_ADDR_TEXT(&config->listen.items[i]));
	}
	rw_log(RW_LOG_INFO, "rootward " RW_VERSION " is ready: io %s, workers %u, listening on%s",
	       rw_server_io_text(server), config->dataplane.workers, listen);
}

static bool take_turn(void *context)
{
	const rw_server_t *server = context;
	rw_lookups_turn(server->lookups);
	rw_error_t error;
	if (rw_rcu_backlog() < RW_RCU_BACKLOG_MAX && !rw_stubs_publish(server->stubs, &error)) {
		rw_log(RW_LOG_ERROR, "%s", error.text);
	}
	rw_server_resume_sharing(server);
	return !server->stopping;
}

static bool serve(rw_server_t *server, rw_error_t *error)
{
	int status = uv_loop_init(&server->loop);
	if (status != 0) {
		return rw_fail(error, "cannot make an event loop: %s", uv_strerror(status));
	}
	rw_rcu_register();
	bool opened[RW_COUNT_OF(parts)] = {false};
	bool ok = open_parts(server, false, opened, error) &&
		  open_parts(server, true, opened, error) && start_parts(server, error);
	if (ok) {
		log_ready(server);
		rw_service_ready(server, "");
		rw_loop_run(&server->loop, &(rw_loop_hooks_t){.end = rw_server_front(server),
							      .turn = take_turn,
							      .context = server});
	}
	rw_rcu_offline();
	close_parts(server, opened);
	rw_loop_close(&server->loop);
	rw_rcu_barrier();
	rw_rcu_unregister();
	return ok;
}

bool rw_server_run(const char *config_path, rw_error_t *error)
{
	rw_log_start_stamping();
	rw_server_t *server = aligned_alloc(alignof(rw_server_t), sizeof(*server));
	if (server == NULL) {
		return rw_fail(error, "out of memory");
	}
	*server = (rw_server_t){.config_path = config_path,
				.started_us = rw_clock_us(),
				.started_at = rw_clock_wall()};
	server->config = server->start_config = rw_config_load(config_path, error);
	bool ok = server->config != NULL && serve(server, error);
	release_config(server, server->config);
	rw_config_free(server->start_config);
	free(server);
	return ok;
}

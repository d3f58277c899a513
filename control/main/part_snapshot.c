/* The warm restart: when the cache is loaded and saved. This part opens after the anchors and all
 * stub zones are in force, and before any query is taken. */
#include <inttypes.h>
#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "rootward/snapshot.h"
#include "rootward/thread.h"
#include "terms.h"

#define FILE_NAME "cache"
#define SOON_MS 2000 /* flushes that come together share one save */

typedef struct rw_persistence {
	rw_server_t *server;
	char *path;
	uv_timer_t timer;
	bool is_hastened; /* the file may hold what was flushed, and the timer is set for soon */
	/* While `busy`, these belong to the thread. */
	rw_thread_t thread;
	rw_terms_t terms;
	uint64_t forgettings;
	/* Atomic. */
	bool busy;
	bool cancelled;
} persistence_t;

static void note_terms(persistence_t *persistence)
{
	const rw_server_t *server = persistence->server;
	rw_terms_t *terms = &persistence->terms;
	rw_terms_clear(terms);
	rw_server_note_terms(server, terms);
	persistence->forgettings = rw_resolver_forgettings(server->resolver);
	__atomic_store_n(&persistence->cancelled, false, __ATOMIC_RELAXED);
}

/* A file must not mix entries from before and after a change of the terms. */
static bool is_obsolete(void *context)
{
	persistence_t *persistence = context;
	return __atomic_load_n(&persistence->cancelled, __ATOMIC_RELAXED) ||
	       persistence->forgettings != rw_resolver_forgettings(persistence->server->resolver);
}

static rw_snapshot_t snapshot_of(persistence_t *persistence)
{
	return (rw_snapshot_t){
		.path = persistence->path,
		.cache = persistence->server->tables.cache,
		.terms = &persistence->terms,
		.moment = rw_moment_read(),
		.is_obsolete = is_obsolete,
		.context = persistence,
	};
}

static uint64_t ms_since(uint64_t start_us)
{
	return (rw_clock_us() - start_us) / 1000;
}

static void load(persistence_t *persistence)
{
	uint64_t start_us = rw_clock_us();
	note_terms(persistence);
	const rw_snapshot_t snapshot = snapshot_of(persistence);
	rw_snapshot_tally_t tally;
	rw_error_t error;
	if (!rw_snapshot_load(&snapshot, &tally, &error)) {
		rw_log(RW_LOG_WARNING, "cannot load %s saved cache %s",
		       tally.kept > 0 ? "the rest of the" : "the", error.text);
	}
	rw_cache_stats_t stats;
	rw_cache_read_stats(snapshot.cache, &stats);
	if (stats.entries < tally.kept) {
		rw_log(RW_LOG_WARNING,
		       "cache.size has no room for %" PRIu64 " of the saved entries",
		       tally.kept - stats.entries);
	}
	if (tally.kept + tally.expired + tally.altered + tally.malformed > 0) {
		rw_log(RW_LOG_INFO,
		       "loaded %" PRIu64 " cache entries in %" PRIu64
		       " ms; left out: %zu expired, %zu altered by settings, %zu malformed",
		       stats.entries, ms_since(start_us), tally.expired, tally.altered,
		       tally.malformed);
	}
}

static void save(persistence_t *persistence, rw_level_t level)
{
	uint64_t start_us = rw_clock_us();
	const rw_snapshot_t snapshot = snapshot_of(persistence);
	rw_snapshot_tally_t tally;
	rw_error_t error;
	if (rw_snapshot_save(&snapshot, &tally, &error)) {
		rw_log(level, "saved %zu cache entries in %" PRIu64 " ms", tally.kept,
		       ms_since(start_us));
	} else {
		rw_log(is_obsolete(persistence) ? RW_LOG_DEBUG : RW_LOG_WARNING,
		       "cannot save the cache to %s", error.text);
	}
}

static void save_in_background(void *context)
{
	persistence_t *persistence = context;
	save(persistence, RW_LOG_DEBUG);
	__atomic_store_n(&persistence->busy, false, __ATOMIC_RELEASE);
}

static void on_due(uv_timer_t *timer)
{
	persistence_t *persistence = timer->data;
	if (__atomic_exchange_n(&persistence->busy, true, __ATOMIC_ACQ_REL)) {
		if (persistence->is_hastened) {
			uv_timer_start(timer, on_due, SOON_MS, uv_timer_get_repeat(timer));
		}
		return;
	}
	persistence->is_hastened = false;
	rw_thread_join(&persistence->thread);
	note_terms(persistence);
	rw_error_t error;
	if (!rw_thread_start(&persistence->thread, "rw-snapshot", NULL, save_in_background,
			     persistence, &error)) {
		rw_log(RW_LOG_WARNING, "cannot save the cache: %s", error.text);
		__atomic_store_n(&persistence->busy, false, __ATOMIC_RELEASE);
	}
}

void rw_server_save_soon(rw_server_t *server)
{
	persistence_t *persistence = server->persistence;
	if (server->config->cache.persist && !persistence->is_hastened) {
		persistence->is_hastened = true;
		uv_timer_start(&persistence->timer, on_due, SOON_MS,
			       uv_timer_get_repeat(&persistence->timer));
	}
}

static bool apply_snapshot(rw_server_t *server, const rw_config_t *old, rw_error_t *error)
{
	(void)old;
	(void)error;
	const rw_config_t *config = server->config;
	uv_timer_t *timer = &server->persistence->timer;
	uint64_t interval_ms = config->cache.persist ? config->cache.persist_interval * 1000ULL : 0;
	server->persistence->is_hastened &= config->cache.persist;
	if (server->persistence->is_hastened) {
		uv_timer_set_repeat(timer, interval_ms);
	} else if (interval_ms == 0) {
		uv_timer_stop(timer);
		uv_timer_set_repeat(timer, 0);
	} else if (!uv_is_active((uv_handle_t *)timer) ||
		   uv_timer_get_repeat(timer) != interval_ms) {
		uv_timer_start(timer, on_due, interval_ms, interval_ms);
	}
	return true;
}

static bool open_snapshot(rw_server_t *server, rw_error_t *error)
{
	persistence_t *persistence = calloc(1, sizeof(*persistence));
	if (persistence == NULL ||
	    asprintf(&persistence->path, "%s/" FILE_NAME, server->config->state_dir) < 0) {
		free(persistence);
		return rw_fail(error, "out of memory");
	}
	server->persistence = persistence;
	persistence->server = server;
	persistence->terms = rw_terms_make();
	uv_timer_init(&server->loop, &persistence->timer);
	persistence->timer.data = persistence;
	if (server->config->cache.persist) {
		load(persistence);
	}
	return apply_snapshot(server, NULL, error);
}

static void free_persistence(uv_handle_t *timer)
{
	persistence_t *persistence = timer->data;
	rw_terms_clear(&persistence->terms);
	free(persistence->path);
	free(persistence);
}

static void close_snapshot(rw_server_t *server)
{
	persistence_t *persistence = server->persistence;
	if (persistence == NULL) {
		return;
	}
	__atomic_store_n(&persistence->cancelled, true, __ATOMIC_RELAXED);
	rw_thread_join(&persistence->thread);
	/* A start that failed leaves the file alone. */
	if (server->stopping && server->config->cache.persist) {
		rw_resolver_stop(server->resolver);
		rw_rcu_online();
		note_terms(persistence);
		save(persistence, RW_LOG_INFO);
		rw_rcu_offline();
	}
	uv_close((uv_handle_t *)&persistence->timer, free_persistence);
}

const rw_part_t rw_part_snapshot = {
	.open = open_snapshot,
	.apply = apply_snapshot,
	.close = close_snapshot,
	.unprivileged = true,
};

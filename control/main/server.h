/* The running server: a list of parts, each a file part_NAME.c and a row of the table in server.c.
 * All of this belongs to the main thread, which is also the maintenance thread. */
#pragma once

#include "health.h"
#include "liveness.h"
#include "privileges.h"
#include "rootward/admin.h"
#include "rootward/anchors.h"
#include "rootward/config.h"
#include "rootward/dnstap.h"
#include "rootward/feeds.h"
#include "rootward/inspect.h"
#include "rootward/local_root.h"
#include "rootward/policy_zones.h"
#include "rootward/priming.h"
#include "rootward/shared.h"
#include "rootward/stream.h"
#include "rootward/stubs.h"
#include "rootward/tracking.h"
#include "rootward/web.h"

/* Of the folders that the server makes. The group must reach the control socket. */
#define RW_FOLDER_MODE 0750

#define RW_TRACES_MAX 4 /* each has an engine and a cache, of about 3 MiB together */

/* A place for a running `ctl trace`. */
typedef struct rw_tracing {
	rw_trace_t *trace; /* NULL while the place is free */
	rw_call_t *call;
} rw_tracing_t;

typedef struct rw_reloads {
	uint64_t applied, refused;
	bool was_last_refused;
} rw_reloads_t;

typedef struct rw_watch rw_watch_t;

typedef struct rw_server {
	rw_traffic_t worker_traffic[RW_WORKERS_MAX];
	rw_traffic_t stream_traffic;

	const char *config_path;   /* or NULL */
	rw_config_t *start_config; /* holds the keys that need a restart */
	rw_config_t *config;	   /* the latest good one; at first the same as start_config */
	uint64_t started_us;
	int64_t started_at; /* Unix time */
	rw_reloads_t reloads;
	uv_loop_t loop;
	bool stopping;
	bool watchdog_starved;

	/* Each of these belongs to the part that opens it. */
	uv_poll_t signals;
	rw_account_t account;
	rw_shared_t *shared; /* NULL without cache.redis */
	rw_tables_t tables;
	rw_cookie_secrets_t own_cookie_secrets; /* for want of a file; they outlast reloads */
	rw_stubs_t *stubs;
	rw_handoff_t *handoff; /* its fronts: the workers, the stream thread, then this thread */
	rw_resolver_t *resolver;
	rw_servers_t *servers;
	rw_upstream_t *upstream;
	rw_lookups_t *lookups;
	rw_anchors_t *anchors;
	rw_priming_t *priming;
	rw_local_root_t *local_root;
	rw_tracker_t *tracker;
	rw_feeds_t *feeds;
	rw_policy_zones_t *policy_zones;
	struct rw_persistence *persistence;
	rw_workers_t *workers;
	rw_liveness_t liveness;
	rw_health_t health;
	rw_dnstap_t *dnstap; /* NULL while it is off, as is the next */
	rw_web_t *web;
	rw_admin_t *admin;
	rw_tracing_t tracings[RW_TRACES_MAX];
	rw_watch_t *watch; /* NULL unless `ctl top` runs */
	rw_stream_t *stream;
	uv_timer_t watchdog;
} rw_server_t;

/* All parts open in order, then all start, and at the end they close in reverse. Only opening may
 * need privileges, and it starts no thread that blocks signals. Any step but `open` may be NULL. */
typedef struct rw_part {
	bool (*open)(rw_server_t *server, rw_error_t *error);
	bool (*start)(rw_server_t *server, rw_error_t *error);
	/* Moves from `old` to server->config. It checks nothing that loading could have checked,
	 * and on failure it leaves the part as it was. */
	bool (*apply)(rw_server_t *server, const rw_config_t *old, rw_error_t *error);
	/* Also after its own `open` has failed. The thread is RCU-offline. */
	void (*close)(rw_server_t *server);
	/* It opens after the others, when privileges are gone: it reads what came from outside. */
	bool unprivileged;
} rw_part_t;

extern const rw_part_t rw_part_signals, rw_part_process, rw_part_tables, rw_part_zones,
	rw_part_resolver, rw_part_maintenance, rw_part_anchors, rw_part_priming, rw_part_local_root,
	rw_part_workers, rw_part_control, rw_part_stream;
extern const rw_part_t rw_part_guard;
extern const rw_part_t rw_part_feeds, rw_part_zones_published;
extern const rw_part_t rw_part_privileges, rw_part_snapshot, rw_part_liveness, rw_part_service;
extern const rw_part_t rw_part_rpz;
extern const rw_part_t rw_part_shared, rw_part_tracking;
extern const rw_part_t rw_part_local_data, rw_part_dns64;
extern const rw_part_t rw_part_dnstap, rw_part_health, rw_part_metrics;

/* Serves until SIGTERM or SIGINT. A NULL path stands for the defaults. */
bool rw_server_run(const char *config_path, rw_error_t *error);
/* Reads the config file again, and logs the outcome. On failure the old config stays in force. */
bool rw_server_reload(rw_server_t *server, rw_error_t *error);

/* Saves the cache ahead of its time, so that a crash does not bring back what was flushed. */
void rw_server_save_soon(rw_server_t *server);

/* For the service manager. The remark ends its status line. */
void rw_service_reloading(void);
void rw_service_ready(const rw_server_t *server, const char *remark);

/* Gives the resolver its fingerprint, if the settings may have changed. */
void rw_server_resume_sharing(const rw_server_t *server);

const char *rw_server_io_text(const rw_server_t *server);
/* The share of cache.size that is not in the cache, but with the threads that ask upstream. */
size_t rw_server_private_bytes(const rw_server_t *server);
/* The maintenance thread's end of the hand-off. */
rw_end_t *rw_server_front(const rw_server_t *server);
/* The maintenance thread's tap, and those of the resolver threads. NULL without dnstap. */
rw_tap_t *rw_server_tap(const rw_server_t *server);
rw_tap_t *const *rw_server_resolver_taps(const rw_server_t *server);
rw_egress_t rw_server_egress(const rw_config_t *config);
/* The same addresses in the same order. */
bool rw_addrs_equal(const rw_addr_t *a, size_t a_count, const rw_addr_t *b, size_t b_count);

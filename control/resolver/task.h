/* The engine's insides. A task resolves one name and type. Equal tasks merge, and a task waits for
 * one thing at a time: a server, the shared cache, or another task. */
#pragma once

#include <sys/queue.h>

#include "bounds.h"
#include "cut.h"
#include "engine.h"
#include "event.h"
#include "quota.h"
#include "rootward/clock.h"
#include "rootward/log.h"
#include "rootward/rcu.h"
#include "rootward/spans.h"
#include "scrub.h"

typedef enum rw_goal {
	RW_GOAL_ANSWER,	 /* fit for a client */
	RW_GOAL_ADDRESS, /* of a name server; it is never validated, and never reaches a client */
	/* What a name's DS set comes to. Secure with DS records: a signed zone. Secure without: no
	 * zone cut. Insecure: an unsigned zone, or beneath one. */
	RW_GOAL_TRUST,
} rw_goal_t;

typedef enum rw_state {
	RW_STATE_RECALL,   /* look for the present name's link in the tables and the cache */
	RW_STATE_CONSULT,  /* and in the shared cache */
	RW_STATE_FIND_CUT, /* find the closest servers that are known */
	RW_STATE_BORROW,   /* see whether an earlier reply has brought the link */
	RW_STATE_ASK,	   /* choose one, and send */
	RW_STATE_LISTEN,   /* for its reply */
	RW_STATE_VALIDATE, /* fetch the chain of trust, and check the link */
	RW_STATE_EXTEND,   /* add the link to the chain, and follow it if it is an alias */
	RW_STATE_DONE,
} rw_state_t;

/* What one client query may still spend. Its sub-tasks share it. */
typedef struct rw_budget {
	unsigned users;
	int queries;
	int subtasks;
	rw_work_t work;
} rw_budget_t;

/* All alarms of one kind have the same delay, so a queue keeps them in order. */
typedef enum rw_alarm_kind {
	RW_ALARM_DEADLINE,
	RW_ALARM_PATIENCE,
	RW_ALARM_STALE,
	RW_ALARM_KINDS
} rw_alarm_kind_t;

typedef struct rw_alarm {
	TAILQ_ENTRY(rw_alarm) entry;
	rw_task_t *task; /* NULL unless it is set */
	uint64_t due_us;
} rw_alarm_t;

typedef struct rw_client {
	SLIST_ENTRY(rw_client) entry;
	uint16_t front;
	uint16_t ticket_size;
	uint8_t ticket[];
} rw_client_t;

/* A result that the task asked for. It is kept, since the cache may refuse or lose it. */
typedef struct rw_fact {
	SLIST_ENTRY(rw_fact) entry;
	rw_goal_t goal;
	uint16_t type;
	rw_link_t link;
	uint8_t name[];
} rw_fact_t;

/* QNAME minimisation (RFC 9156) of the present name. */
typedef struct rw_probe {
	const uint8_t *name; /* the ancestor being asked for, or NULL for the real question */
	unsigned count;
	unsigned failures;
	bool enabled;
	unsigned followed; /* labels of the latest probe that it left to another task */
} rw_probe_t;

struct rw_task {
	rw_engine_t *engine;
	rw_arena_t arena; /* holds the task too */
	rw_budget_t *budget;
	rw_goal_t goal;
	rw_key_t key; /* of its result */
	rw_state_t state;
	unsigned depth;
	bool refresh; /* the cached result does not count */
	bool starved; /* it ran out of budget, which says nothing of the name */
	bool is_slow; /* a dependant has lost patience with it */

	bool shed; /* a quota stopped it, which says nothing of the name either */
	uint16_t *seats[RW_SEATS];
	size_t weighed;
	size_t client_count;

	LIST_ENTRY(rw_task) bucket;
	TAILQ_ENTRY(rw_task) run_queue;
	bool is_ready;
	rw_alarm_t alarms[RW_ALARM_KINDS];
	SLIST_HEAD(, rw_client) clients;
	LIST_HEAD(, rw_task) dependants;
	LIST_HEAD(, rw_task) followers; /* of its probe in flight */
	LIST_ENTRY(rw_task) dependant;	/* in one of those two lists of the awaited task */
	rw_task_t *awaited;
	rw_exchange_t *exchange;
	rw_inquiry_t *inquiry;
	rw_task_t **probe_slot; /* its place in engine->probers, or NULL */
	SLIST_HEAD(, rw_fact) facts;

	rw_link_t chain;
	unsigned aliases;
	uint32_t trust_ttl;
	bool has_served_stale;

	/* The search for the link of `name`: the question, or where its aliases have led. */
	const uint8_t *name;
	uint64_t fingerprint; /* that the link may be shared under */
	rw_cut_t cut;
	size_t target;
	rw_probe_t probe;
	const uint8_t *bypassed; /* the stub zone that it has fallen back from, or NULL */
	bool rechecked;		 /* it has gone back to a parent once */
	unsigned bogus_replies;
	rw_link_t link;
	bool link_is_alias;
	bool link_is_borrowed;
	bool link_is_new;  /* from outside, and not cached yet */
	bool link_is_held; /* a doubtful or bogus one, to be used if no server does better */
};

#define RW_TASK_BUCKETS (2 * RW_MAX_TASKS)
#define RW_PROBE_SLOTS 1024

struct rw_engine {
	rw_engine_host_t host;
	rw_observer_t observer;
	const rw_tables_t *tables;
	rw_cache_t *cache;
	const rw_published_t *published;
	const rw_servers_t *servers;
	rw_verifier_t *verifier;
	rw_spans_t *spans;
	rw_oblivion_t *oblivion;
	rw_instant_t instant;
	uint32_t now; /* instant.us in seconds */
	size_t task_count;
	size_t task_limit;
	size_t task_bytes;
	rw_quotas_t quotas;
	size_t client_count;
	TAILQ_HEAD(, rw_task) run_queue;
	TAILQ_HEAD(, rw_alarm) alarms[RW_ALARM_KINDS];
	LIST_HEAD(, rw_task) buckets[RW_TASK_BUCKETS];
	rw_task_t *probers[RW_PROBE_SLOTS]; /* by the hash of the probe that each has in flight */
	rw_engine_stats_t stats;
	rw_scratch_t scratch;
};

/* engine.c. What these four return is valid until the engine returns to its host. */

static inline const rw_resolver_settings_t *rw_engine_settings(const rw_engine_t *engine)
{
	return rw_rcu_load(&engine->published->settings);
}

static inline const rw_roots_t *rw_engine_roots(const rw_engine_t *engine)
{
	return rw_rcu_load(&engine->published->roots);
}

static inline const rw_trust_t *rw_engine_trust(const rw_engine_t *engine)
{
	return rw_rcu_load(&engine->published->trust);
}

static inline const rw_zones_t *rw_engine_zones(const rw_engine_t *engine)
{
	return rw_rcu_load(&engine->tables->zones);
}

static inline uint32_t rw_engine_random(const rw_engine_t *engine, uint32_t bound)
{
	return engine->host.random_below(bound);
}

/* Another thread may have stored the item after this one read the clock. */
static inline uint32_t rw_engine_age(const rw_engine_t *engine, const rw_item_t *item)
{
	return engine->now - RW_MIN(engine->now, item->stored);
}

/* The first finds expired entries too. */
bool rw_engine_find_any(const rw_engine_t *engine, const rw_key_t *key, rw_item_t *item);
bool rw_engine_find(const rw_engine_t *engine, rw_kind_t kind, const uint8_t *name, uint16_t type,
		    rw_item_t *item);
/* What is expired already is not stored. */
void rw_engine_store(const rw_engine_t *engine, rw_kind_t kind, const uint8_t *name, uint16_t type,
		     const rw_item_t *item);
void rw_engine_deliver(rw_engine_t *engine, size_t front, const rw_outcome_t *outcome);
/* The rw_exchange_fn of every task. */
void rw_engine_on_exchange(void *context, const rw_exchange_result_t *result);
/* And the `done` of its inquiry. */
void rw_engine_on_shared(void *context, const rw_shared_hit_t *hit);

/* task.c */

rw_kind_t rw_goal_kind(rw_goal_t goal);
rw_task_t *rw_task_find(const rw_engine_t *engine, const rw_key_t *key);
/* It is ready to run. `parent` may be NULL. NULL at a limit or without memory. */
rw_task_t *rw_task_new(rw_engine_t *engine, rw_task_t *parent, rw_goal_t goal, const rw_key_t *key);
void rw_task_free(rw_task_t *task);
bool rw_task_add_client(rw_task_t *task, const rw_request_t *request);
void rw_task_answer_clients(rw_task_t *task, const rw_item_t *item);
/* Throws away all that it has found. It keeps its clients, its budget and its deadline. */
void rw_task_restart(rw_task_t *task);
void rw_task_make_ready(rw_task_t *task);
void rw_task_set_alarm(rw_task_t *task, rw_alarm_kind_t kind, unsigned delay_ms);
void rw_task_clear_alarm(rw_task_t *task, rw_alarm_kind_t kind);
/* Stops waiting for anything. */
void rw_task_stop_waiting(rw_task_t *task);

/* event.c. The arguments of these macros are not even worked out unless somebody watches. */

static inline bool rw_task_is_watched(const rw_task_t *task)
{
	return task->engine->observer.observe != NULL || rw_log_enabled(RW_LOG_DEBUG);
}

void rw_task_emit(const rw_task_t *task, rw_event_t event);
void rw_task_emit_note(const rw_task_t *task, const char *format, ...) RW_PRINTF(2, 3);
#define rw_task_tell(task, ...)                                                                    \
	(rw_task_is_watched(task) ? rw_task_emit((task), (rw_event_t){__VA_ARGS__}) : (void)0)
#define rw_task_note(task, ...)                                                                    \
	(rw_task_is_watched(task) ? rw_task_emit_note((task), __VA_ARGS__) : (void)0)

/* need.c */

/* From the local tables or the cache alone. */
bool rw_task_recall(rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type,
		    rw_link_t *link);
/* The result, which may be a failure. Or NULL: the task now waits, and when it runs again the same
 * call gives the result. */
const rw_link_t *rw_task_need(rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type);
/* Starts a sub-task, unless an equal one runs. NULL at a limit. */
rw_task_t *rw_task_spawn(rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type);
/* Hands the packed result of a finished task to those that wait for it. */
void rw_task_wake_dependants(rw_task_t *task, const rw_item_t *item);
/* Goes on as if the awaited task had failed. That task runs on. */
void rw_task_lose_patience(rw_task_t *task);

/* chain.c */

/* Runs the state machine until the task waits or is done. A task that is done is freed. */
void rw_task_run(rw_task_t *task);
/* Ends the search with SERVFAIL. */
void rw_task_fail(rw_task_t *task, uint16_t ede, const char *format, ...) RW_PRINTF(3, 4);

/* iterate.c, borrow.c and validate.c. A step returns false when the task has to wait. */

bool rw_step_find_cut(rw_task_t *task);
bool rw_step_borrow(rw_task_t *task);
bool rw_step_ask(rw_task_t *task);
bool rw_step_validate(rw_task_t *task);
/* Reads a reply to what the task would ask now. */
void rw_task_scrub(rw_task_t *task, const rw_message_t *message, rw_scrubbed_t *reply);
void rw_task_hear(rw_task_t *task, const rw_exchange_result_t *result);

/* consult.c */

/* With `or_alias`, a CNAME at the name will do. */
bool rw_step_consult(rw_task_t *task, bool or_alias);
void rw_task_hear_shared(rw_task_t *task, const rw_shared_hit_t *hit);
/* Offers task->link, which is new, to the other nodes. */
void rw_share_link(rw_task_t *task, uint16_t type);

/* local_root.c */

/* False unless the cut is the root's and the local copy has a sound reply. */
bool rw_local_root_reply(rw_task_t *task, const uint8_t *qname, uint16_t qtype,
			 rw_scrubbed_t *reply);

/* publish.c */

/* Caches task->link for the sake of other chains that pass through its name. */
void rw_publish_link(rw_task_t *task);
/* Caches task->chain, and gives it to all who wait. */
void rw_publish_chain(rw_task_t *task);
/* Gives the clients an expired answer, if there is one, while the task goes on. */
void rw_publish_stale(rw_task_t *task);

/* stale.c */

bool rw_stale_is_candidate(const rw_engine_t *engine, const rw_item_t *item);
/* Packs the task's result, which has a stale part, to live for `ttl`. Size 0 if it cannot. */
rw_item_t rw_stale_pack(rw_task_t *task, rw_link_t *link, uint32_t ttl);
/* Packs the task's expired answer for another short life. False if there is none fit for it. */
bool rw_stale_revive(rw_task_t *task, const char *cause, rw_item_t *item);

/* keepsake.c */

bool rw_keepsake_exists(const rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type);
/* Where a stub zone depends on `link`: keeps it if it is good, and replaces it with the one that
 * was kept if it tells of an outage. */
void rw_keepsake_trade(rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type,
		       rw_link_t *link);

/* sentinel.c */

void rw_sentinel_apply(rw_task_t *task);

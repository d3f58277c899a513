/* The resolver threads. They take misses from the hand-off, resolve them, and publish the answers
 * in the cache. The maintenance thread calls all of this. */
#pragma once

#include "rootward/handoff.h"
#include "rootward/layer.h"
#include "rootward/tables.h"
#include "rootward/trust.h"
#include "rootward/upstream.h"

RW_LAYER(RW_LAYER_RESOLVER);

typedef struct rw_resolver rw_resolver_t;

/* A plain value. */
typedef struct rw_resolver_settings {
	rw_egress_t egress;
	bool qname_minimisation;
	bool serve_stale;
	uint32_t min_ttl;
	uint32_t max_ttl;
} rw_resolver_settings_t;

/* The tables and the hand-off outlive the resolver. */
typedef struct rw_resolver_setup {
	const rw_tables_t *tables;
	rw_handoff_t *handoff;	  /* thread i uses back i */
	rw_tap_t *const *taps;	  /* and taps[i]; NULL without dnstap */
	struct rw_shared *shared; /* and its client i; NULL without a shared cache */
	size_t threads;
	size_t private_bytes; /* the share of cache.size for what the threads keep themselves */
	rw_resolver_settings_t settings;
} rw_resolver_setup_t;

#define RW_STALE_MAX_AGE 86400 /* seconds past its end; RFC 8767 advises one to three days */

#define RW_ROOTS_MAX 64

/* Where the root servers are. */
typedef struct rw_roots {
	rw_addr_t hints[RW_ROOTS_MAX]; /* used while there is no primed set, or when all of it fails
					*/
	size_t hint_count;
	rw_addr_t primed[RW_ROOTS_MAX];
	size_t primed_count;
	uint32_t primed_at;
	uint32_t primed_until;
	/* The accepted priming reply, so that a client's ". NS" costs no second query. Or NULL. */
	const uint8_t *reply;
	size_t reply_size;
} rw_roots_t;

#define RW_ENGINE_COUNTERS(X)                                                                      \
	X(resolutions)                                                                             \
	X(merged)                                                                                  \
	X(secure)                                                                                  \
	X(insecure)                                                                                \
	X(bogus)                                                                                   \
	X(failures)                                                                                \
	X(stale_answers)                                                                           \
	X(synthesised)                                                                             \
	X(refreshes)                                                                               \
	X(signature_checks)                                                                        \
	X(hashes)                                                                                  \
	X(shed)                                                                                    \
	X(outcomes_lost)                                                                           \
	X(in_flight)
#define RW_EXCHANGE_COUNTERS(X)                                                                    \
	X(udp_queries)                                                                             \
	X(tcp_queries)                                                                             \
	X(answered)                                                                                \
	X(rejected)                                                                                \
	X(timeouts)                                                                                \
	X(unreachable)                                                                             \
	X(malformed)                                                                               \
	X(mismatched)
#define RW_RESOLVER_COUNTERS(X) RW_ENGINE_COUNTERS(X) RW_EXCHANGE_COUNTERS(X)

/* Sums over the threads. */
typedef struct rw_resolver_stats {
#define RW_FIELD(name) uint64_t name;
	RW_RESOLVER_COUNTERS(RW_FIELD)
#undef RW_FIELD
	rw_histogram_t round_trips;
} rw_resolver_stats_t;

/* Set the roots before the start. */
rw_resolver_t *rw_resolver_new(const rw_resolver_setup_t *setup, rw_error_t *error);
bool rw_resolver_start(rw_resolver_t *resolver, rw_error_t *error);
/* Both stop the threads if they run. */
void rw_resolver_stop(rw_resolver_t *resolver);
void rw_resolver_free(rw_resolver_t *resolver);

/* Both copy, and publish by RCU. False without memory; the old value then stays. */
bool rw_resolver_set_roots(rw_resolver_t *resolver, const rw_roots_t *roots);
bool rw_resolver_set_settings(rw_resolver_t *resolver, const rw_resolver_settings_t *settings);

/* Takes the table, and publishes it by RCU. With NULL, as at first, nothing is validated. */
void rw_resolver_set_trust(rw_resolver_t *resolver, rw_trust_t *trust);

/* Stands for the settings that answers depend on, in the shared cache. Without one, as at first,
 * nothing is shared. Whoever makes cached answers wrong by a change of those settings withdraws it
 * first, and the new one is set once they are forgotten. */
#define RW_NO_FINGERPRINT 0
void rw_resolver_set_fingerprint(rw_resolver_t *resolver, uint64_t fingerprint);
uint64_t rw_resolver_fingerprint(const rw_resolver_t *resolver);
/* There is none, or the trust table is newer than it. */
bool rw_resolver_needs_fingerprint(const rw_resolver_t *resolver);

/* Called from several threads at once. */
typedef bool rw_name_test_fn(void *context, const uint8_t *name);
/* Drops all that is cached for the names that match, with the answers whose aliases lead through
 * them, and starts the resolutions that touch them anew. Others go on undisturbed. The caller holds
 * no RCU pointer. Returns how many cache entries went. */
size_t rw_resolver_forget(rw_resolver_t *resolver, rw_name_test_fn *matches, void *context);
/* The operator's way to forget: one name, or all at and beneath it, down to what stub zones keep
 * for an outage. */
size_t rw_resolver_flush(rw_resolver_t *resolver, const uint8_t *name, bool subtree);

/* How often that has begun. Any thread. */
uint64_t rw_resolver_forgettings(const rw_resolver_t *resolver);

/* Of one thread's loop, which turns at least once a second. */
uint64_t rw_resolver_passes(const rw_resolver_t *resolver, size_t thread);
void rw_resolver_read_stats(const rw_resolver_t *resolver, rw_resolver_stats_t *stats);

/* The key of an RW_KIND_DELEGATION entry has this in place of a type. */
typedef enum rw_side {
	RW_SIDE_PARENT, /* with no records: the name is known not to be a cut */
	RW_SIDE_CHILD,
	RW_SIDE_EVIDENCE, /* the DS set or its denial from the referral, not validated yet */
} rw_side_t;

/* The value of such an entry, to and from records, which are `age` seconds older. Any thread. */
bool rw_delegation_pack(const rw_records_t *records, uint8_t *value, size_t capacity,
			uint32_t *size);
rw_records_t rw_delegation_unpack(rw_arena_t *arena, const rw_item_t *item, uint32_t age);

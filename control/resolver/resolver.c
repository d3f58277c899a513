#include "rootward/resolver.h"

#include <stdlib.h>

#include "rootward/rcu.h"
#include "runner.h"
#include "trace.h"

struct rw_resolver {
	rw_published_t published;
	rw_cache_t *cache;
	rw_counter_t forgettings;
	bool is_fingerprint_current;
	size_t runner_count;
	rw_runner_t *runners[];
};

rw_resolver_t *rw_resolver_new(const rw_resolver_setup_t *setup, rw_error_t *error)
{
	rw_resolver_t *resolver = calloc(1, sizeof(*resolver) + setup->threads * sizeof(void *));
	const rw_roots_t no_roots = {0};
	if (resolver == NULL || !rw_resolver_set_settings(resolver, &setup->settings) ||
	    !rw_resolver_set_roots(resolver, &no_roots)) {
		rw_resolver_free(resolver);
		rw_fail(error, "no memory for the resolver");
		return NULL;
	}
	resolver->cache = setup->tables->cache;
	for (size_t i = 0; i < setup->threads; i++) {
		resolver->runners[i] = rw_runner_new(setup, i, &resolver->published, error);
		if (resolver->runners[i] == NULL) {
			rw_resolver_free(resolver);
			return NULL;
		}
		resolver->runner_count++;
	}
	return resolver;
}

bool rw_resolver_start(rw_resolver_t *resolver, rw_error_t *error)
{
	for (size_t i = 0; i < resolver->runner_count; i++) {
		if (!rw_runner_start(resolver->runners[i], error)) {
			return false;
		}
	}
	return true;
}

void rw_resolver_stop(rw_resolver_t *resolver)
{
	for (size_t i = 0; i < resolver->runner_count; i++) {
		rw_runner_stop(resolver->runners[i]);
	}
}

void rw_resolver_free(rw_resolver_t *resolver)
{
	if (resolver == NULL) {
		return;
	}
	for (size_t i = 0; i < resolver->runner_count; i++) {
		rw_runner_free(resolver->runners[i]);
	}
	free(resolver->published.settings);
	free(resolver->published.roots);
	rw_trust_free(resolver->published.trust);
	free(resolver);
}

bool rw_resolver_set_roots(rw_resolver_t *resolver, const rw_roots_t *roots)
{
	rw_roots_t *copy = malloc(sizeof(*copy) + roots->reply_size);
	if (copy == NULL) {
		return false;
	}
	*copy = *roots;
	if (roots->reply != NULL) {
		copy->reply = memcpy(copy + 1, roots->reply, roots->reply_size);
	}
	rw_rcu_retire(rw_rcu_swap(&resolver->published.roots, copy), free);
	return true;
}

bool rw_resolver_set_settings(rw_resolver_t *resolver, const rw_resolver_settings_t *settings)
{
	rw_resolver_settings_t *copy = malloc(sizeof(*copy));
	if (copy == NULL) {
		return false;
	}
	*copy = *settings;
	rw_rcu_retire(rw_rcu_swap(&resolver->published.settings, copy), free);
	for (size_t i = 0; i < resolver->runner_count; i++) {
		rw_runner_notify(resolver->runners[i]);
	}
	return true;
}

void rw_resolver_set_fingerprint(rw_resolver_t *resolver, uint64_t fingerprint)
{
	__atomic_store_n(&resolver->published.fingerprint, fingerprint, __ATOMIC_RELEASE);
	resolver->is_fingerprint_current = fingerprint != RW_NO_FINGERPRINT;
}

uint64_t rw_resolver_fingerprint(const rw_resolver_t *resolver)
{
	return resolver->published.fingerprint;
}

bool rw_resolver_needs_fingerprint(const rw_resolver_t *resolver)
{
	return !resolver->is_fingerprint_current;
}

static void release_trust(void *trust)
{
	rw_trust_free(trust);
}

void rw_resolver_set_trust(rw_resolver_t *resolver, rw_trust_t *trust)
{
	resolver->is_fingerprint_current = false;
	rw_rcu_retire(rw_rcu_swap(&resolver->published.trust, trust), release_trust);
}

static void set_oblivion(rw_resolver_t *resolver, rw_oblivion_t *oblivion)
{
	rw_rcu_offline();
	for (size_t i = 0; i < resolver->runner_count; i++) {
		rw_runner_set_oblivion(resolver->runners[i], oblivion);
	}
	rw_rcu_online();
}

static size_t forget(rw_resolver_t *resolver, rw_oblivion_t oblivion)
{
	rw_counter_add(&resolver->forgettings, 1);
	set_oblivion(resolver, &oblivion);
	size_t dropped = rw_cache_sweep(resolver->cache, rw_oblivion_covers, &oblivion);
	set_oblivion(resolver, NULL);
	return dropped;
}

uint64_t rw_resolver_forgettings(const rw_resolver_t *resolver)
{
	return rw_counter_get(&resolver->forgettings);
}

uint64_t rw_resolver_passes(const rw_resolver_t *resolver, size_t thread)
{
	return rw_runner_passes(resolver->runners[thread]);
}

size_t rw_resolver_forget(rw_resolver_t *resolver, rw_name_test_fn *matches, void *context)
{
	return forget(resolver, (rw_oblivion_t){matches, context, false});
}

static bool is_same(void *flushed, const uint8_t *name)
{
	return rw_name_equal(name, flushed);
}

static bool is_within(void *flushed, const uint8_t *name)
{
	return rw_name_within(name, flushed);
}

size_t rw_resolver_flush(rw_resolver_t *resolver, const uint8_t *name, bool subtree)
{
	uint8_t flushed[RW_NAME_MAX];
	rw_name_copy(flushed, name);
	return forget(resolver, (rw_oblivion_t){subtree ? is_within : is_same, flushed, true});
}

rw_trace_t *rw_resolver_trace(const rw_resolver_t *resolver, const rw_trace_setup_t *setup,
			      rw_error_t *error)
{
	return rw_trace_new(setup, &resolver->published, error);
}

void rw_resolver_read_stats(const rw_resolver_t *resolver, rw_resolver_stats_t *stats)
{
	*stats = (rw_resolver_stats_t){0};
	for (size_t i = 0; i < resolver->runner_count; i++) {
		rw_runner_add_stats(resolver->runners[i], stats);
	}
}

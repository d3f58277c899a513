#include "subscription.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "rootward/clock.h"
#include "rootward/file.h"
#include "rootward/seal.h"

#define SOONEST_S 5	  /* of a retry, or of a fetch that an expiry brings forward */
#define DOUBLINGS_MAX 10U /* so a source that failed is tried at least every 85 minutes */
#define SAVED_MODE 0640

/* The slow part of a check. It owns all that it touches. */
typedef struct review {
	rw_subscription_t *subscription; /* not for the job's thread */
	char *text;
	size_t size;
	rw_feed_key_t key;
	rw_feed_t held; /* without its zones */
	bool has_held;
	bool is_saved;
	char path[PATH_MAX];

	rw_feed_t feed;
	rw_feed_result_t result;
	rw_error_t cause; /* of a refusal, or else of a failure to save */
} review_t;

static const char *label(const rw_subscription_t *subscription)
{
	return subscription->terms.source.text;
}

static bool has_feed(const rw_subscription_t *subscription)
{
	return subscription->held.zones != NULL;
}

static bool is_current(const rw_subscription_t *subscription)
{
	return has_feed(subscription) && rw_clock_wall() < subscription->held.head.expires;
}

static void saved_path(const rw_subscription_t *subscription, char path[PATH_MAX])
{
	const rw_feed_terms_t *terms = &subscription->terms;
	snprintf(path, PATH_MAX, "%s/stub-feed-%016" PRIx64 "-%016" PRIx64,
		 subscription->host->setup.state_dir,
		 rw_seal_digest(terms->source.text, strlen(terms->source.text)),
		 rw_seal_digest(&terms->key, sizeof(terms->key)));
}

/* Without memory the feed is not in force, and tending tries again. */
static void set_entries(rw_subscription_t *subscription)
{
	rw_zones_t *entries =
		is_current(subscription)
			? rw_feed_terms_admit(&subscription->terms, subscription->held.zones)
			: NULL;
	if (subscription->is_in_force && !is_current(subscription)) {
		rw_log(RW_LOG_WARNING,
		       "stub feed %s: serial %" PRIu64 " has expired, and its zones are deleted",
		       label(subscription), subscription->held.head.serial);
	}
	subscription->is_in_force = entries != NULL;
	subscription->admitted = rw_zones_count(entries);
	rw_stubs_set_feed(subscription->host->setup.stubs, subscription->rank, label(subscription),
			  entries);
}

static void announce(const rw_subscription_t *subscription, const char *verb)
{
	const rw_feed_t *held = &subscription->held;
	rw_log(RW_LOG_INFO, "stub feed %s: %s serial %" PRIu64 ": %zu zones until %s",
	       label(subscription), verb, held->head.serial, subscription->admitted,
	       RW_FEED_DATE(held->head.expires));
	rw_feed_terms_report(&subscription->terms, held->zones);
}

/* Half of the life that is left bounds the wait, so that a renewed feed is seen in time. */
static uint64_t seconds_to_wait(const rw_subscription_t *subscription)
{
	uint64_t wait = subscription->terms.interval;
	if (subscription->failures > 0) {
		unsigned doublings = RW_MIN(subscription->failures - 1, DOUBLINGS_MAX);
		wait = RW_MIN(wait, (uint64_t)SOONEST_S << doublings);
	}
	if (subscription->is_in_force) {
		int64_t half = (subscription->held.head.expires - rw_clock_wall()) / 2;
		wait = RW_MIN(wait, (uint64_t)RW_MAX(half, SOONEST_S));
	}
	return wait;
}

/* `cause` is NULL if all went well. */
static void finish(rw_subscription_t *subscription, rw_feed_result_t result, const char *cause)
{
	if (cause != NULL && strcmp(cause, subscription->cause.text) != 0) {
		rw_log(RW_LOG_WARNING, "stub feed %s: %s: %s%s", label(subscription),
		       result == RW_FEED_REFUSED ? "refused" : "cannot fetch it", cause,
		       is_current(subscription) ? "; the last good feed stays" : "");
	} else if (result == RW_FEED_UNCHANGED && subscription->failures > 0) {
		rw_log(RW_LOG_INFO, "stub feed %s: its source is good again", label(subscription));
	}
	rw_fail(&subscription->cause, "%s", cause != NULL ? cause : "");
	subscription->failures = cause != NULL ? subscription->failures + 1 : 0;
	subscription->result = result;
	subscription->last_check = rw_clock_wall();
	subscription->due_us = rw_clock_us() + seconds_to_wait(subscription) * 1000000;
	subscription->finished_round = subscription->started_round;
	subscription->host->on_checked(subscription->host);
}

static void review_text(void *context)
{
	review_t *review = context;
	const rw_feed_t *held = review->has_held ? &review->held : NULL;
	if (!rw_feed_verify(&review->feed, review->text, review->size, &review->key,
			    &review->cause) ||
	    !rw_feed_may_follow(&review->feed, held, rw_clock_wall(), &review->cause)) {
		review->result = RW_FEED_REFUSED;
		return;
	}
	bool is_new = held == NULL || review->feed.head.serial != held->head.serial;
	review->result = is_new ? RW_FEED_ACCEPTED : RW_FEED_UNCHANGED;
	if (is_new || !review->is_saved) {
		review->is_saved = rw_file_write_atomic(review->path, review->text, review->size,
							SAVED_MODE, &review->cause);
	}
}

static void take_review(rw_subscription_t *subscription, review_t *review)
{
	subscription->job = NULL;
	subscription->is_saved = review->is_saved;
	if (review->result == RW_FEED_ACCEPTED) {
		rw_feed_clear(&subscription->held);
		subscription->held = review->feed;
		review->feed = (rw_feed_t){0};
		set_entries(subscription);
		announce(subscription, "accepted");
		if (!review->is_saved) {
			rw_log(RW_LOG_WARNING, "stub feed %s: it will not outlast a restart: %s",
			       label(subscription), review->cause.text);
		}
	}
	finish(subscription, review->result,
	       review->result == RW_FEED_REFUSED ? review->cause.text : NULL);
}

static void on_reviewed(void *context, bool cancelled)
{
	review_t *review = context;
	if (!cancelled) {
		take_review(review->subscription, review);
	}
	rw_feed_clear(&review->feed);
	free(review->text);
	free(review);
}

/* Takes the result's bytes if it succeeds. */
static bool start_review(rw_subscription_t *subscription, const rw_fetch_result_t *result)
{
	review_t *review = malloc(sizeof(*review));
	if (review == NULL) {
		return false;
	}
	*review = (review_t){.subscription = subscription,
			     .text = result->bytes,
			     .size = result->size,
			     .key = subscription->terms.key,
			     .held = subscription->held,
			     .has_held = has_feed(subscription),
			     .is_saved = subscription->is_saved};
	review->held.zones = NULL;
	saved_path(subscription, review->path);
	subscription->job =
		rw_job_start(subscription->host->setup.loop, review_text, on_reviewed, review);
	if (subscription->job == NULL) {
		free(review);
	}
	return subscription->job != NULL;
}

static void on_fetched(const rw_fetch_result_t *result, void *context)
{
	rw_subscription_t *subscription = context;
	subscription->fetch = NULL;
	if (result->outcome == RW_FETCH_FAILED) {
		finish(subscription, RW_FEED_UNREACHABLE, result->cause.text);
	} else if (result->outcome == RW_FETCH_UNCHANGED) {
		finish(subscription, RW_FEED_UNREACHABLE, "the source sent no content");
	} else if (!start_review(subscription, result)) {
		free(result->bytes);
		finish(subscription, RW_FEED_UNREACHABLE, "out of memory");
	}
}

/* Unconditional: Last-Modified counts whole seconds, and would hide a quick correction. */
static void start_fetch(rw_subscription_t *subscription)
{
	const rw_feed_host_t *host = subscription->host;
	const rw_feed_terms_t *terms = &subscription->terms;
	subscription->started_round = host->round;
	subscription->fetch = rw_fetch_start(&(rw_fetch_setup_t){
		.loop = host->setup.loop,
		.lookups = host->setup.lookups,
		.egress = &host->egress,
		.ca_file = terms->ca_file[0] != '\0' ? terms->ca_file : NULL,
		.source = &terms->source,
		.limits.bytes = RW_FEED_SIZE_MAX,
		.done = on_fetched,
		.context = subscription,
	});
	if (subscription->fetch == NULL) {
		finish(subscription, RW_FEED_UNREACHABLE, "out of memory");
	}
}

void rw_subscription_tend(rw_subscription_t *subscription)
{
	if (subscription->is_in_force != is_current(subscription)) {
		set_entries(subscription);
	}
	bool is_due = rw_clock_us() >= subscription->due_us ||
		      subscription->finished_round < subscription->host->round;
	if (is_due && subscription->fetch == NULL && subscription->job == NULL) {
		start_fetch(subscription);
	}
}

rw_subscription_t *rw_subscription_new(rw_feed_host_t *host, const rw_feed_config_t *feed,
				       const rw_config_t *config)
{
	rw_subscription_t *subscription = calloc(1, sizeof(*subscription));
	if (subscription == NULL || !rw_feed_terms_copy(&subscription->terms, feed, config)) {
		free(subscription);
		return NULL;
	}
	subscription->host = host;
	return subscription;
}

void rw_subscription_free(rw_subscription_t *subscription)
{
	if (subscription == NULL) {
		return;
	}
	rw_fetch_cancel(subscription->fetch);
	rw_job_cancel(subscription->job);
	rw_feed_clear(&subscription->held);
	rw_feed_terms_clear(&subscription->terms);
	free(subscription);
}

static void load_saved(rw_subscription_t *subscription)
{
	char path[PATH_MAX];
	saved_path(subscription, path);
	if (access(path, F_OK) != 0 && errno == ENOENT) {
		return;
	}
	size_t size = 0;
	rw_error_t error;
	char *text = rw_file_read(path, RW_FEED_SIZE_MAX, &size, &error);
	subscription->is_saved = text != NULL && rw_feed_verify(&subscription->held, text, size,
								&subscription->terms.key, &error);
	free(text);
	if (!subscription->is_saved) {
		rw_log(RW_LOG_WARNING, "stub feed %s: the saved copy %s is not used: %s",
		       label(subscription), path, error.text);
	}
}

void rw_subscription_begin(rw_subscription_t *subscription, size_t rank)
{
	subscription->rank = rank;
	load_saved(subscription);
	set_entries(subscription);
	if (subscription->is_in_force) {
		announce(subscription, "restored");
	} else if (has_feed(subscription)) {
		rw_log(RW_LOG_WARNING, "stub feed %s: the saved serial %" PRIu64 " has expired",
		       label(subscription), subscription->held.head.serial);
	}
}

void rw_subscription_renew(rw_subscription_t *subscription, size_t rank, rw_feed_terms_t *terms)
{
	rw_feed_terms_t before = subscription->terms;
	subscription->terms = *terms;
	*terms = before;
	bool has_changed = !rw_feed_terms_equal(&before, &subscription->terms);
	if (has_changed || rank != subscription->rank) {
		subscription->rank = rank;
		set_entries(subscription);
	}
	if (!has_changed) {
		return;
	}
	if (subscription->is_in_force) {
		announce(subscription, "applied the new config to");
	}
	/* A review goes on, as it may be saving a serial that the next one must know. */
	rw_fetch_cancel(subscription->fetch);
	subscription->fetch = NULL;
	subscription->started_round = subscription->finished_round = 0;
}

json_t *rw_subscription_status(const rw_subscription_t *subscription)
{
	static const char *const results[] = {
		[RW_FEED_UNCHECKED] = NULL,
		[RW_FEED_ACCEPTED] = "accepted",
		[RW_FEED_UNCHANGED] = "unchanged",
		[RW_FEED_REFUSED] = "refused",
		[RW_FEED_UNREACHABLE] = "unreachable",
	};
	const rw_feed_t *held = &subscription->held;
	bool has_held = has_feed(subscription);
	const char *idle_state = has_held ? "expired" : "empty";
	size_t offered = subscription->is_in_force ? rw_zones_count(held->zones) : 0;
	return json_pack("{ss ss so? ss? sI sI so? ss? ss?}", "url", label(subscription), "state",
			 subscription->is_in_force ? "active" : idle_state, "serial",
			 has_held ? json_integer((json_int_t)held->head.serial) : NULL, "expires",
			 has_held ? RW_FEED_DATE(held->head.expires) : NULL, "zones",
			 (json_int_t)subscription->admitted, "left_out",
			 (json_int_t)(offered - subscription->admitted), "last_check",
			 subscription->last_check != 0 ? json_integer(subscription->last_check)
						       : NULL,
			 "result", results[subscription->result], "cause",
			 subscription->failures > 0 ? subscription->cause.text : NULL);
}

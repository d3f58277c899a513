/* The subscriptions as a whole: reloads, the clock, and `ctl stubs`. */
#include "rootward/feeds.h"

#include <stdlib.h>

#include "subscription.h"

/* An expiry is by the wall clock, which may jump, so no timer can be set for it. */
#define TICK_MS 250

typedef struct refresh {
	struct refresh *next;
	uint64_t round;
	rw_stubs_done_fn *done;
	void *waiter;
} refresh_t;

typedef struct subscriptions {
	rw_subscription_t *at[RW_STUB_FEEDS_MAX];
	size_t count;
} subscriptions_t;

struct rw_feeds {
	rw_feed_host_t host;
	uv_timer_t timer;
	subscriptions_t list;
	refresh_t *refreshes; /* at most one for each control connection */
};

static void free_all(subscriptions_t *list)
{
	for (size_t i = 0; i < list->count; i++) {
		rw_subscription_free(list->at[i]);
	}
	list->count = 0;
}

/* Ends the refreshes up to `round`. */
static void end_refreshes(rw_feeds_t *feeds, uint64_t round, const rw_error_t *failure)
{
	for (refresh_t **link = &feeds->refreshes; *link != NULL;) {
		refresh_t *refresh = *link;
		if (refresh->round > round) {
			link = &refresh->next;
			continue;
		}
		*link = refresh->next;
		refresh->done(refresh->waiter, failure);
		free(refresh);
	}
}

static void on_checked(rw_feed_host_t *host)
{
	rw_feeds_t *feeds = RW_CONTAINER_OF(host, rw_feeds_t, host);
	uint64_t round = host->round;
	rw_error_t failure;
	bool has_failed = false;
	for (size_t i = 0; i < feeds->list.count; i++) {
		const rw_subscription_t *subscription = feeds->list.at[i];
		round = RW_MIN(round, subscription->finished_round);
		if (subscription->failures > 0 && !has_failed) {
			has_failed = true;
			rw_fail(&failure, "stub feed %s: %s", subscription->terms.source.text,
				subscription->cause.text);
		}
	}
	end_refreshes(feeds, round, has_failed ? &failure : NULL);
}

static void on_tick(uv_timer_t *timer)
{
	rw_feeds_t *feeds = timer->data;
	for (size_t i = 0; i < feeds->list.count; i++) {
		rw_subscription_tend(feeds->list.at[i]);
	}
	on_checked(&feeds->host);
}

static void tick_soon(rw_feeds_t *feeds)
{
	uv_timer_start(&feeds->timer, on_tick, 0, feeds->list.count > 0 ? TICK_MS : 0);
}

static void start_refresh(void *context, rw_stubs_done_fn *done, void *waiter)
{
	rw_feeds_t *feeds = context;
	refresh_t *refresh = malloc(sizeof(*refresh));
	if (refresh == NULL) {
		done(waiter, &(rw_error_t){"out of memory"});
		return;
	}
	*refresh = (refresh_t){feeds->refreshes, ++feeds->host.round, done, waiter};
	feeds->refreshes = refresh;
	tick_soon(feeds);
}

static void summarise(void *context, json_t *status)
{
	const rw_feeds_t *feeds = context;
	json_t *rows = json_array();
	for (size_t i = 0; i < feeds->list.count; i++) {
		json_array_append_new(rows, rw_subscription_status(feeds->list.at[i]));
	}
	json_object_set_new(status, "feeds", rows);
}

static void describe(void *context, const rw_stub_t *stub, json_t *row)
{
	const rw_feeds_t *feeds = context;
	for (size_t i = 0; stub->feed != NULL && i < feeds->list.count; i++) {
		const rw_subscription_t *subscription = feeds->list.at[i];
		/* The registry may have cut the label short. */
		if (strncmp(subscription->terms.source.text, stub->feed, RW_STUB_LABEL_MAX - 1) ==
			    0 &&
		    subscription->last_check != 0) {
			json_object_set_new(row, "last_check",
					    json_integer(subscription->last_check));
			return;
		}
	}
}

rw_feeds_t *rw_feeds_new(const rw_feeds_setup_t *setup)
{
	rw_feeds_t *feeds = calloc(1, sizeof(*feeds));
	if (feeds == NULL) {
		return NULL;
	}
	/* A subscription is at round 0 when it is new or changed, and so is fetched at once. */
	feeds->host = (rw_feed_host_t){.setup = *setup, .round = 1, .on_checked = on_checked};
	uv_timer_init(setup->loop, &feeds->timer);
	feeds->timer.data = feeds;
	rw_stubs_set_keeper(setup->stubs, RW_KEEPER_FEEDS,
			    &(rw_stub_keeper_t){feeds, start_refresh, summarise, describe});
	return feeds;
}

static void on_closed(uv_handle_t *timer)
{
	free(timer->data);
}

void rw_feeds_close(rw_feeds_t *feeds)
{
	if (feeds == NULL) {
		return;
	}
	rw_stubs_set_keeper(feeds->host.setup.stubs, RW_KEEPER_FEEDS, NULL);
	end_refreshes(feeds, UINT64_MAX, &(rw_error_t){"the server is stopping"});
	free_all(&feeds->list);
	uv_close((uv_handle_t *)&feeds->timer, on_closed);
}

/* Takes `fresh`. Returns it, or the subscription to the same feed, which it takes out of `old`. */
static rw_subscription_t *take_place(subscriptions_t *old, rw_subscription_t *fresh, size_t rank)
{
	for (size_t i = 0; i < old->count; i++) {
		rw_subscription_t *running = old->at[i];
		if (running != NULL && rw_feed_terms_same_feed(&running->terms, &fresh->terms)) {
			old->at[i] = NULL;
			rw_subscription_renew(running, rank, &fresh->terms);
			rw_subscription_free(fresh);
			return running;
		}
	}
	rw_subscription_begin(fresh, rank);
	return fresh;
}

bool rw_feeds_configure(rw_feeds_t *feeds, const rw_config_t *config, const rw_egress_t *egress,
			rw_error_t *error)
{
	subscriptions_t list = {.count = config->stub_feeds.count};
	for (size_t i = 0; i < list.count; i++) {
		list.at[i] =
			rw_subscription_new(&feeds->host, &config->stub_feeds.items[i], config);
		if (list.at[i] == NULL) {
			free_all(&list);
			return rw_fail(error, "out of memory for stub-feeds");
		}
	}
	for (size_t rank = 0; rank < list.count; rank++) {
		list.at[rank] = take_place(&feeds->list, list.at[rank], rank);
	}
	for (size_t rank = list.count; rank < feeds->list.count; rank++) {
		rw_stubs_set_feed(feeds->host.setup.stubs, rank, "", NULL);
	}
	free_all(&feeds->list);
	feeds->list = list;
	feeds->host.egress = *egress;
	tick_soon(feeds);
	return true;
}

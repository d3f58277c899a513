#include "priming_plan.h"

#include <stdio.h>

#include "rootward/clock.h"
#include "rootward/log.h"
#include "rootward/random.h"

#define SECOND UINT64_C(1000000)

enum {
	LIFETIME_MIN_S = 3,	    /* so that a TTL of 0 causes no storm */
	LIFETIME_MAX_S = 7 * 86400, /* above the real root's six days */
	RETRY_DOUBLINGS_MAX = 6,    /* from one second to about a minute */
	LOOKUP_TRIES = 2,
};

/* The resolver counts whole seconds, so expiry may come one early; the rest is for the reply. */
#define PREFETCH_LEAD_MIN_US (SECOND + SECOND / 5)

void rw_priming_plan_init(rw_priming_plan_t *plan, const rw_priming_setup_t *setup)
{
	plan->egress = *setup->egress;
	for (size_t i = 0; i < setup->hint_count && plan->roots.hint_count < RW_ROOTS_MAX; i++) {
		if (rw_egress_permits(&plan->egress, &setup->hints[i], false)) {
			plan->roots.hints[plan->roots.hint_count++] = setup->hints[i];
		}
	}
	plan->roots_changed = true;
	plan->status.state = setup->enabled ? "priming" : "off";
	plan->due_us = setup->enabled ? 0 : UINT64_MAX;
}

static rw_root_filter_t filter_of(const rw_priming_plan_t *plan)
{
	return (rw_root_filter_t){&plan->egress, plan->roots.hints, plan->roots.hint_count};
}

static bool is_primed(const rw_priming_plan_t *plan, uint64_t now_us)
{
	return now_us < plan->expires_us;
}

/* Draws the target from the addresses that are not yet tried, and not of the shunned family. */
static bool draw(rw_priming_plan_t *plan, const rw_addr_t *addrs, size_t count, int shunned_family)
{
	uint32_t seen = 0;
	for (size_t i = 0; i < count; i++) {
		if (addrs[i].family != shunned_family &&
		    !rw_addr_is_among(&addrs[i], plan->tried, plan->tried_count) &&
		    rw_random_below(++seen) == 0) {
			plan->target = addrs[i];
		}
	}
	return seen > 0;
}

/* After a failure the other family goes first, as a whole family may be cut off. */
static bool choose_target(rw_priming_plan_t *plan, const rw_addr_t *addrs, size_t count)
{
	int failed_family = plan->tried_count > 0 ? plan->target.family : AF_UNSPEC;
	return draw(plan, addrs, count, failed_family) || draw(plan, addrs, count, AF_UNSPEC);
}

static void mark_tried(rw_priming_plan_t *plan)
{
	if (plan->tried_count < RW_COUNT_OF(plan->tried) &&
	    !rw_addr_is_among(&plan->target, plan->tried, plan->tried_count)) {
		plan->tried[plan->tried_count++] = plan->target;
	}
}

static void begin_round(rw_priming_plan_t *plan)
{
	plan->phase = RW_PRIMING_ASKING;
	plan->tried_count = 0;
	plan->heard = false;
	snprintf(plan->cause, sizeof(plan->cause), "no hint is of an address family that is on");
}

/* The jitter keeps a fleet that lost its uplink from coming back in step. */
static void fail_round(rw_priming_plan_t *plan, uint64_t now_us)
{
	uint64_t delay_us = SECOND << RW_MIN(plan->failed_rounds, RETRY_DOUBLINGS_MAX);
	plan->due_us = now_us + delay_us + rw_random_below(delay_us / 8);
	plan->phase = RW_PRIMING_RESTING;
	plan->failed_rounds++;
	plan->status.state = "failing";
	plan->status.failures++;
	snprintf(plan->status.last_failure, sizeof(plan->status.last_failure), "%s (%s)",
		 plan->heard ? "no root server gives a valid priming reply"
			     : "no root server answers",
		 plan->cause);
	rw_log(RW_LOG_WARNING, "priming failed: %s; resolving from the %s, next try in %u s",
	       plan->status.last_failure, is_primed(plan, now_us) ? "cached addresses" : "hints",
	       rw_clock_seconds(delay_us));
}

static void note_cause(rw_priming_plan_t *plan, const char *cause)
{
	snprintf(plan->cause, sizeof(plan->cause), "%s: %.100s", RW_ADDR_TEXT(&plan->target),
		 cause);
}

static uint32_t lifetime_s(const rw_priming_plan_t *plan)
{
	return RW_MIN(RW_MAX(plan->set.ttl, LIFETIME_MIN_S), LIFETIME_MAX_S);
}

static uint64_t prefetch_at_us(const rw_priming_plan_t *plan)
{
	uint64_t lifetime_us = lifetime_s(plan) * SECOND;
	return plan->accepted_us + lifetime_us - RW_MAX(lifetime_us / 10, PREFETCH_LEAD_MIN_US);
}

static void publish(rw_priming_plan_t *plan)
{
	rw_roots_t *roots = &plan->roots;
	memcpy(roots->primed, plan->set.addresses, sizeof(roots->primed));
	roots->primed_count = plan->set.address_count;
	roots->primed_at = rw_clock_seconds(plan->accepted_us);
	roots->primed_until = roots->primed_at + lifetime_s(plan);
	plan->expires_us = plan->accepted_us + lifetime_s(plan) * SECOND;
	roots->reply = plan->reply;
	roots->reply_size = plan->reply_size;
	plan->roots_changed = true;
	plan->status.state = "primed";
	plan->status.servers = plan->set.name_count;
}

static void accept_reply(rw_priming_plan_t *plan, const rw_message_t *reply, uint64_t now_us)
{
	memcpy(plan->reply, reply->wire, reply->size);
	plan->reply_size = reply->size;
	plan->accepted_us = now_us;
	plan->phase = RW_PRIMING_COMPLETING;
	plan->lookup = 0;
	plan->lookup_failures = 0;
	if (plan->set.address_count > 0) {
		publish(plan);
	}
}

static void feed_priming(rw_priming_plan_t *plan, const rw_exchange_result_t *result,
			 uint64_t now_us)
{
	rw_root_filter_t filter = filter_of(plan);
	rw_error_t error;
	bool replied = result->status == RW_EXCHANGE_REPLIED;
	if (replied && rw_root_set_read(&plan->set, result->reply, &filter, &error)) {
		accept_reply(plan, result->reply, now_us);
		return;
	}
	const char *cause = replied ? error.text : result->fault;
	bool heard = replied || result->status == RW_EXCHANGE_MALFORMED;
	rw_log(heard && plan->failed_rounds == 0 ? RW_LOG_INFO : RW_LOG_DEBUG,
	       "priming at %s failed: %s", RW_ADDR_TEXT(&plan->target), cause);
	/* A bad reply tells the operator more than silence does. */
	if (heard || !plan->heard) {
		note_cause(plan, cause);
	}
	plan->heard |= heard;
	mark_tried(plan);
}

static void finish_completing(rw_priming_plan_t *plan, uint64_t now_us)
{
	if (plan->set.address_count == 0) {
		plan->heard = true;
		note_cause(plan, "none of the root servers has an address that may be asked");
		fail_round(plan, now_us);
		return;
	}
	if (plan->set.address_count != plan->roots.primed_count) {
		publish(plan);
	}
	bool is_news = plan->status.successes == 0 || plan->failed_rounds > 0;
	rw_log(is_news ? RW_LOG_INFO : RW_LOG_DEBUG,
	       "primed: %zu root servers at %zu addresses, for %u s", plan->set.name_count,
	       plan->set.address_count, lifetime_s(plan));
	plan->status.successes++;
	plan->failed_rounds = 0;
	plan->phase = RW_PRIMING_RESTING;
	plan->due_us = prefetch_at_us(plan);
}

/* Asking for ". NS" again would bring the same gaps (RFC 9609 section 4.2). */
static bool next_lookup(rw_priming_plan_t *plan, uint64_t now_us, rw_question_t *question)
{
	size_t count = plan->set.name_count;
	for (; plan->lookup < 2 * count && now_us < prefetch_at_us(plan); plan->lookup++) {
		const rw_root_name_t *root = &plan->set.names[plan->lookup % count];
		bool wants_a = plan->lookup < count;
		if (!(wants_a ? root->has_a : root->has_aaaa)) {
			*question = (rw_question_t){.server = plan->target,
						    .qname = root->name,
						    .qtype = wants_a ? RW_TYPE_A : RW_TYPE_AAAA};
			return true;
		}
	}
	return false;
}

/* The server that gave the priming reply is asked for as long as it answers. */
static void feed_lookup(rw_priming_plan_t *plan, const rw_exchange_result_t *result)
{
	const rw_message_t *reply = result->status == RW_EXCHANGE_REPLIED ? result->reply : NULL;
	if (reply != NULL && reply->rcode == RW_RCODE_NOERROR) {
		bool was_empty = plan->set.address_count == 0;
		rw_root_filter_t filter = filter_of(plan);
		rw_root_set_add_addresses(&plan->set, reply, &filter);
		if (was_empty && plan->set.address_count > 0) {
			publish(plan);
		}
	} else if (reply == NULL || reply->rcode != RW_RCODE_NXDOMAIN) {
		mark_tried(plan);
		if (!choose_target(plan, plan->set.addresses, plan->set.address_count)) {
			choose_target(plan, plan->roots.hints, plan->roots.hint_count);
		}
		if (++plan->lookup_failures < LOOKUP_TRIES) {
			return;
		}
	}
	plan->lookup++;
	plan->lookup_failures = 0;
}

/* RFC 9609 section 3.1: the cached addresses while they last, and then the hints. */
static bool next_priming(rw_priming_plan_t *plan, uint64_t now_us, rw_question_t *question)
{
	const rw_roots_t *roots = &plan->roots;
	if ((is_primed(plan, now_us) && choose_target(plan, roots->primed, roots->primed_count)) ||
	    choose_target(plan, roots->hints, roots->hint_count)) {
		*question = (rw_question_t){
			.server = plan->target, .qname = RW_NAME_ROOT, .qtype = RW_TYPE_NS};
		return true;
	}
	fail_round(plan, now_us);
	return false;
}

bool rw_priming_plan_next(rw_priming_plan_t *plan, uint64_t now_us, rw_question_t *question)
{
	if (plan->phase == RW_PRIMING_COMPLETING) {
		if (next_lookup(plan, now_us, question)) {
			return true;
		}
		finish_completing(plan, now_us);
	}
	if (plan->phase == RW_PRIMING_RESTING) {
		if (now_us < plan->due_us) {
			return false;
		}
		begin_round(plan);
	}
	return next_priming(plan, now_us, question);
}

void rw_priming_plan_feed(rw_priming_plan_t *plan, const rw_exchange_result_t *result,
			  uint64_t now_us)
{
	if (plan->phase == RW_PRIMING_ASKING) {
		feed_priming(plan, result, now_us);
	} else {
		feed_lookup(plan, result);
	}
}

void rw_priming_plan_status(const rw_priming_plan_t *plan, uint64_t now_us,
			    rw_priming_status_t *status)
{
	*status = plan->status;
	if (is_primed(plan, now_us)) {
		status->addresses = plan->roots.primed_count;
		status->expires_in_s = rw_clock_seconds(plan->expires_us - now_us);
	} else {
		status->servers = 0;
	}
}

/* A round asks every source in turn, each on the condition that it has something newer. */
#include "local_plan.h"

#define FIRST_RETRY_S 60U      /* at boot, the network may not be up yet */
#define DEFAULT_REFRESH_S 1800 /* the root's, for as long as no SOA has told */
#define RETRY_DOUBLINGS_MAX 16 /* beyond any refresh interval in use */
#define REST_DOUBLINGS_MAX 3   /* 8 rounds, since a source may mend a zone under its serial */

static size_t find_source(const rw_local_plan_t *plan, const rw_source_t *source)
{
	size_t at = 0;
	while (at < plan->source_count &&
	       (strcmp(plan->sources[at].source.text, source->text) != 0 ||
		strcmp(plan->sources[at].source.location, source->location) != 0)) {
		at++;
	}
	return at;
}

/* Moves the source to `*placed`, unless it repeats one before that. Returns whether it moved. */
static bool place_source(rw_local_plan_t *plan, const rw_source_t *source, size_t *placed)
{
	size_t at = find_source(plan, source);
	if (at < *placed || *placed == RW_LOCAL_SOURCES_MAX) {
		return false;
	}
	bool is_new = at == plan->source_count;
	if (is_new) {
		plan->source_count = RW_MIN(at + 1, RW_LOCAL_SOURCES_MAX);
		at = plan->source_count - 1;
		plan->sources[at] = (rw_local_source_t){.source = *source};
	}
	size_t to = (*placed)++;
	rw_local_source_t displaced = plan->sources[to];
	memmove(&plan->sources[to], &plan->sources[at], sizeof(displaced));
	plan->sources[at] = displaced;
	return is_new || at != to;
}

bool rw_local_plan_set_sources(rw_local_plan_t *plan, const rw_source_t *const *sources,
			       size_t count)
{
	size_t placed = 0;
	bool changed = false;
	for (int https = 1; https >= 0; https--) {
		for (size_t i = 0; i < count; i++) {
			if ((sources[i]->scheme == RW_SCHEME_HTTPS) == https) {
				changed |= place_source(plan, sources[i], &placed);
			}
		}
	}
	changed |= placed != plan->source_count;
	plan->source_count = placed;
	return changed;
}

static bool has_any_offer(const rw_local_plan_t *plan)
{
	for (size_t i = 0; i < plan->source_count; i++) {
		if (plan->sources[i].has_offer) {
			return true;
		}
	}
	return false;
}

static uint32_t interval(const rw_local_plan_t *plan)
{
	uint32_t of_zone = plan->has_copy ? plan->copy.soa.refresh : DEFAULT_REFRESH_S;
	uint32_t refresh = plan->refresh != 0 ? plan->refresh : of_zone;
	/* A short max-age must not end the copy between two checks. */
	uint32_t limit = rw_local_plan_lifetime(plan) / 2;
	if (!plan->has_copy) {
		unsigned doublings = plan->empty_rounds > 0 ? plan->empty_rounds - 1 : 0;
		bool hurries = plan->refresh == 0 && !has_any_offer(plan);
		limit = hurries ? FIRST_RETRY_S << RW_MIN(doublings, RETRY_DOUBLINGS_MAX) : refresh;
	}
	refresh = RW_MIN(refresh, limit);
	return RW_MAX(refresh, 1);
}

uint32_t rw_local_plan_due_in(const rw_local_plan_t *plan)
{
	int64_t wait = plan->round_ended_at + interval(plan) - plan->now;
	return plan->in_round || wait < 0 ? 0 : (uint32_t)wait;
}

void rw_local_plan_forgive(rw_local_plan_t *plan)
{
	for (size_t i = 0; i < plan->source_count; i++) {
		plan->sources[i].rest = RW_MIN(plan->sources[i].rest, 1);
	}
}

void rw_local_plan_begin_round(rw_local_plan_t *plan, bool afresh)
{
	plan->in_round = true;
	plan->is_confirmed = false;
	afresh |= rw_local_plan_state(plan) != RW_LOCAL_ACTIVE;
	for (size_t i = 0; i < plan->source_count; i++) {
		rw_local_source_t *source = &plan->sources[i];
		source->is_pending = true;
		source->rest = afresh || source->rest == 0 ? 0 : source->rest - 1;
	}
}

void rw_local_plan_end_round(rw_local_plan_t *plan)
{
	plan->in_round = false;
	plan->round_ended_at = plan->now;
	plan->empty_rounds = plan->has_copy ? 0 : plan->empty_rounds + 1;
}

/* Whether a zone with this serial would be worth its download. */
static bool is_wanted(const rw_local_plan_t *plan, uint32_t serial)
{
	if (!plan->has_highest || rw_serial_is_newer(serial, plan->highest)) {
		return true;
	}
	return serial == plan->highest && !rw_local_plan_holds_highest(plan);
}

static void set_conditions(const rw_local_plan_t *plan, const rw_local_source_t *source,
			   rw_fetch_setup_t *setup)
{
	bool holds_highest = rw_local_plan_holds_highest(plan);
	setup->source = &source->source;
	setup->has_serial = plan->has_highest;
	setup->serial = holds_highest ? plan->highest : plan->highest - 1;
	if (!holds_highest || source->needs_whole) {
		setup->base = NULL;
	}
	if (!source->has_offer) {
		return;
	}
	bool wanted = is_wanted(plan, source->offer.serial);
	if (source->rest > 0 && wanted) {
		setup->has_serial = true;
		setup->serial = source->offer.serial;
		setup->base = NULL;
	}
	if (source->rest > 0 || (!wanted && source->rejections == 0)) {
		setup->stamp = source->offer.stamp;
	}
}

rw_local_source_t *rw_local_plan_next(rw_local_plan_t *plan, rw_fetch_setup_t *setup)
{
	for (size_t i = 0; i < plan->source_count; i++) {
		rw_local_source_t *source = &plan->sources[i];
		if (source->is_pending) {
			source->is_pending = false;
			set_conditions(plan, source, setup);
			return source;
		}
	}
	return NULL;
}

static void settle(rw_local_source_t *source, rw_local_result_t result, const char *cause)
{
	source->has_news = *cause != '\0' && strcmp(cause, source->cause.text) != 0;
	source->result = result;
	rw_fail(&source->cause, "%s", cause);
	if (result == RW_LOCAL_REJECTED) {
		source->rejections++;
		source->rest = 1U << RW_MIN(source->rejections, REST_DOUBLINGS_MAX);
		return;
	}
	source->rest = 0;
	source->needs_whole = false;
	if (result != RW_LOCAL_FAILED) {
		source->rejections = 0;
	}
}

static bool is_older(const rw_local_plan_t *plan, rw_local_source_t *source)
{
	rw_error_t cause;
	if (rw_local_plan_admits(plan, source->offer.serial, &cause)) {
		return false;
	}
	settle(source, RW_LOCAL_OLDER, cause.text);
	return true;
}

static void take_unchanged(rw_local_plan_t *plan, rw_local_source_t *source,
			   const rw_fetch_result_t *result)
{
	uint32_t serial = result->has_serial ? result->serial : source->offer.serial;
	bool was_resting = source->rest > 0;
	if (was_resting && serial == source->offer.serial &&
	    (!result->has_serial || is_wanted(plan, serial))) {
		return; /* it still has what was rejected */
	}
	if (!result->has_serial && (!source->has_offer || source->rejections > 0)) {
		source->has_offer = false;
		settle(source, RW_LOCAL_FAILED, "it says 'not modified' of nothing that was taken");
		return;
	}
	source->has_offer = true;
	source->offer.serial = serial;
	if (is_older(plan, source)) {
		return;
	}
	if (is_wanted(plan, serial)) {
		/* Our condition held it back. The next one will not. */
		settle(source, RW_LOCAL_FAILED, was_resting ? "" : "it withholds a newer serial");
		source->is_pending |= was_resting;
		return;
	}
	rw_local_plan_confirm(plan, result->has_expire ? result->expire : UINT32_MAX);
	settle(source, RW_LOCAL_CURRENT, "");
}

bool rw_local_plan_feed(rw_local_plan_t *plan, rw_local_source_t *source,
			const rw_fetch_result_t *result)
{
	source->asked_at = plan->now;
	if (result->outcome == RW_FETCH_FAILED) {
		source->is_pending = false; /* a refresh that came meanwhile does not wait twice */
		settle(source, RW_LOCAL_FAILED, result->cause.text);
		return false;
	}
	if (result->outcome == RW_FETCH_UNCHANGED) {
		take_unchanged(plan, source, result);
		return false;
	}
	source->has_offer = true;
	source->offer = (rw_local_offer_t){
		.serial = result->serial,
		.expire = result->has_expire ? result->expire : UINT32_MAX,
		.stamp = result->stamp,
		.is_incremental = result->is_incremental,
	};
	return !is_older(plan, source);
}

bool rw_local_plan_judge(rw_local_plan_t *plan, rw_local_source_t *source,
			 const rw_local_verdict_t *verdict)
{
	if (!verdict->is_authentic && source->offer.is_incremental && !source->needs_whole) {
		source->needs_whole = source->is_pending = true;
		return false;
	}
	uint32_t serial = verdict->soa.serial;
	bool is_held = rw_local_plan_holds_highest(plan) && serial == plan->highest;
	bool is_repeat = is_held && verdict->is_authentic &&
			 verdict->first_expiry <= plan->copy.first_expiry;
	rw_error_t cause = verdict->cause;
	if (!is_repeat && (!verdict->is_authentic || !rw_local_plan_adopt(plan, verdict, &cause))) {
		rw_fail_within(&cause, "serial %u is rejected", serial);
		settle(source, RW_LOCAL_REJECTED, cause.text);
		return false;
	}
	rw_local_plan_confirm(plan, source->offer.expire);
	settle(source, is_repeat ? RW_LOCAL_CURRENT : RW_LOCAL_LOADED, "");
	return !is_repeat;
}

bool rw_local_plan_outcome(const rw_local_plan_t *plan, rw_error_t *error)
{
	if (plan->is_confirmed) {
		return rw_local_plan_state(plan) == RW_LOCAL_ACTIVE ||
		       rw_fail(error, "serial %u is not used: %s", plan->copy.soa.serial,
			       rw_local_plan_reason(plan));
	}
	rw_fail(error, "no source gave or confirmed a good copy");
	for (size_t i = 0; i < plan->source_count; i++) {
		const rw_local_source_t *source = &plan->sources[i];
		rw_error_t before = *error;
		rw_fail(error, "%s; %s: %s", before.text, source->source.text, source->cause.text);
	}
	static const char cut[] = "... ('root status' has every cause)";
	if (strlen(error->text) == sizeof(error->text) - 1) {
		memcpy(error->text + sizeof(error->text) - sizeof(cut), cut, sizeof(cut));
	}
	return false;
}

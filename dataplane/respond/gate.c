#include "gate.h"

#include "reply.h"
#include "rootward/clock.h"
#include "rootward/message.h"
#include "rootward/rcu.h"

static const rw_denial_t malformed_cookie = {RW_RCODE_FORMERR, RW_EDE_OTHER, "bad cookie length"};
static const rw_denial_t bad_cookie = {.rcode = RW_RCODE_BADCOOKIE};
static const rw_denial_t only_cookie = {.rcode = RW_RCODE_NOERROR};

/* Cookies last an hour, so one reading a second is plenty. */
static uint32_t wall_time(rw_gate_t *gate)
{
	uint32_t now = rw_clock_seconds(gate->now_us);
	if (rw_unlikely(now != gate->wall_read_at)) {
		gate->wall_read_at = now;
		gate->wall = (uint32_t)rw_clock_wall();
	}
	return gate->wall;
}

const rw_denial_t *rw_gate_check_cookie(rw_gate_t *gate, const rw_job_t *job, rw_query_t *query,
					const rw_denial_t *denial)
{
	const rw_cookie_secrets_t *secrets = rw_rcu_load(&gate->tables->cookie_secrets);
	const uint8_t *options = job->message + query->options_at;
	uint16_t size = 0;
	const uint8_t *cookie =
		rw_options_find(options, rw_read16(options - 2), RW_OPTION_COOKIE, &size);
	if (secrets == NULL || cookie == NULL) {
		return denial;
	}
	const rw_cookie_offer_t offer = {cookie, size, &job->client, wall_time(gate)};
	rw_cookie_verdict_t verdict = rw_cookie_answer(secrets, &offer, query->cookie);
	if (rw_unlikely(verdict == RW_COOKIE_MALFORMED)) {
		return &malformed_cookie;
	}
	query->has_cookie = true;
	query->is_proven = verdict == RW_COOKIE_VALID;
	rw_counter_add(&gate->traffic->valid_cookies, query->is_proven);
	/* A query may ask for the cookie alone (RFC 7873 section 5.4). */
	if (denial == &rw_no_question) {
		return verdict == RW_COOKIE_INVALID ? &bad_cookie : &only_cookie;
	}
	return denial;
}

void rw_gate_turn_away(rw_gate_t *gate, rw_job_t *job, const rw_query_t *query, rw_limit_t limit,
		       const rw_denial_t *denial)
{
	if (limit == RW_LIMIT_DROP) {
		job->verdict = RW_VERDICT_DROP;
		rw_counter_add(&gate->traffic->drops[RW_DROP_RATE_LIMIT], 1);
		return;
	}
	rw_counter_add(&gate->traffic->slipped, 1);
	if (denial != NULL) {
		/* Asking again would bring the same. Without its text, it is hardly larger than the
		 * query. */
		rw_reply_deny(job, query, &(rw_denial_t){.rcode = denial->rcode}, gate->traffic);
	} else if (query->has_cookie) {
		rw_reply_deny(job, query, &bad_cookie, gate->traffic);
	} else {
		rw_reply_truncate(job, query, gate->traffic);
	}
}

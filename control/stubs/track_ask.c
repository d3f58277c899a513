/* Runs a survey's steps and questions, a few at a time. */
#include <stdlib.h>

#include "rootward/clock.h"
#include "track_survey.h"

/* For a first try; it doubles with each. The upstream's own timeout grows with a server's silence,
 * which would make the checks of a dead one ever slower. */
#define SERVER_WAIT_US UINT64_C(600000)
#define SERVER_RETRIES 2 /* one lost packet makes no dead server */
#define LOOKUP_RETRIES 1 /* the resolver has retried already; this outlasts a jump of the clock */
#define REPLY_BYTES_MAX ((size_t)4 << 20) /* a full message, with every name expanded */

static void enqueue(rw_ask_t *ask)
{
	ask->next = ask->survey->queued;
	ask->survey->queued = ask;
}

void rw_survey_ask(rw_survey_t *survey, rw_ask_t ask)
{
	ask.survey = survey;
	rw_ask_t *copy = rw_arena_copy(&survey->arena, &ask, sizeof(ask));
	if (copy != NULL) {
		enqueue(copy);
	}
}

static void settle(rw_ask_t *ask, const rw_heard_t *heard, unsigned retries)
{
	rw_survey_t *survey = ask->survey;
	for (size_t i = 0; i < RW_SURVEY_ASKS_AT_ONCE; i++) {
		if (survey->running[i] == ask) {
			survey->running[i] = NULL;
		}
	}
	if (heard->rcode == RW_RCODE_SERVFAIL && ask->retries < retries) {
		ask->retries++;
		enqueue(ask);
	} else {
		ask->heard(ask, heard);
	}
	rw_survey_advance(survey);
}

static void read_reply(rw_heard_t *heard, const rw_message_t *reply, rw_arena_t *arena)
{
	heard->rcode = reply->rcode;
	heard->is_authoritative = (reply->flags & RW_FLAG_AA) != 0;
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, reply);
	while (rw_cursor_next(&cursor)) {
		if (cursor.rclass == RW_CLASS_IN) {
			rw_records_add(&heard->sections[cursor.section], arena, &cursor.record);
		}
	}
}

static void on_exchange(void *context, const rw_exchange_result_t *result)
{
	rw_ask_t *ask = context;
	rw_arena_t arena = rw_arena_make(REPLY_BYTES_MAX);
	rw_heard_t heard = {
		.rcode = RW_RCODE_SERVFAIL,
		.is_silent = result->status == RW_EXCHANGE_TIMEOUT ||
			     result->status == RW_EXCHANGE_UNREACHABLE,
	};
	if (result->status == RW_EXCHANGE_REPLIED) {
		read_reply(&heard, result->reply, &arena);
	}
	ask->survey->is_spoilt |= result->status == RW_EXCHANGE_LOCAL_FAULT || arena.exhausted;
	settle(ask, &heard, ask->has_stand_in ? 0 : SERVER_RETRIES);
	rw_arena_clear(&arena);
}

static void on_lookup(const rw_lookup_result_t *result, void *context)
{
	const rw_heard_t heard = {
		.rcode = result->rcode,
		.is_bogus = result->security == RW_BOGUS,
		.sections = {result->answer, result->authority},
	};
	settle(context, &heard, LOOKUP_RETRIES);
}

static bool send_ask(const rw_tracker_setup_t *setup, rw_ask_t *ask)
{
	if (ask->server.family == 0) {
		const rw_lookup_setup_t lookup = {
			.qname = ask->qname,
			.qtype = ask->qtype,
			.refresh = ask->refresh,
			.done = on_lookup,
			.context = ask,
		};
		ask->lookup = rw_lookup_start(setup->lookups, &lookup);
		return ask->lookup != NULL;
	}
	const rw_question_t question = {
		.server = ask->server,
		.qname = ask->qname,
		.qtype = ask->qtype,
		.retries = ask->retries,
	};
	ask->deadline_us = rw_clock_us() + (SERVER_WAIT_US << ask->retries);
	ask->exchange = rw_upstream_ask(setup->upstream, &question, on_exchange, ask);
	return ask->exchange != NULL;
}

/* Returns whether anything is in flight. */
static bool send_queued(rw_survey_t *survey)
{
	bool is_busy = false;
	for (size_t i = 0; i < RW_SURVEY_ASKS_AT_ONCE; i++) {
		rw_ask_t *ask = survey->queued;
		if (survey->running[i] == NULL && ask != NULL && !survey->is_spoilt) {
			survey->queued = ask->next;
			survey->is_spoilt = !send_ask(survey->setup, ask);
			survey->running[i] = survey->is_spoilt ? NULL : ask;
		}
		is_busy |= survey->running[i] != NULL;
	}
	return is_busy;
}

void rw_survey_advance(rw_survey_t *survey)
{
	while (!send_queued(survey)) {
		rw_step_fn *step = survey->next_step;
		survey->next_step = NULL;
		survey->is_spoilt |= survey->arena.exhausted;
		if (step == NULL || survey->is_spoilt) {
			survey->is_done = true;
			return;
		}
		step(survey);
	}
}

void rw_survey_expire(rw_survey_t *survey, uint64_t now_us)
{
	for (size_t i = 0; i < RW_SURVEY_ASKS_AT_ONCE; i++) {
		rw_ask_t *ask = survey->running[i];
		if (ask != NULL && ask->exchange != NULL && ask->deadline_us <= now_us) {
			rw_exchange_cancel(ask->exchange);
			on_exchange(ask, &(rw_exchange_result_t){.status = RW_EXCHANGE_TIMEOUT});
		}
	}
}

void rw_survey_free(rw_survey_t *survey)
{
	if (survey == NULL) {
		return;
	}
	for (size_t i = 0; i < RW_SURVEY_ASKS_AT_ONCE; i++) {
		const rw_ask_t *ask = survey->running[i];
		if (ask != NULL && ask->exchange != NULL) {
			rw_exchange_cancel(ask->exchange);
		} else if (ask != NULL) {
			rw_lookup_cancel(ask->lookup);
		}
	}
	rw_arena_clear(&survey->arena);
	free(survey);
}

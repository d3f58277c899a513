#include "rig.h"

#include <stdlib.h>

#include "rootward/clock.h"
#include "rootward/rcu.h"
#include "rootward/text.h"

static rw_exchange_t *ask(void *context, const rw_question_t *question, rw_exchange_fn *done,
			  void *done_context)
{
	rig_t *rig = context;
	size_t slot = 0;
	while (slot < RIG_PENDING_MAX - 1 && rig->pending[slot].done != NULL) {
		slot++;
	}
	rig_exchange_t *exchange = &rig->pending[slot];
	assert_null(exchange->done);
	*exchange = (rig_exchange_t){.question = *question, .done = done, .context = done_context};
	rw_name_copy(exchange->qname, question->qname);
	rig->slots_used = RW_MAX(rig->slots_used, slot + 1);
	rig->asked++;
	return (rw_exchange_t *)exchange;
}

static void cancel(rw_exchange_t *exchange)
{
	((rig_exchange_t *)exchange)->done = NULL;
}

static bool deliver(void *context, size_t front, const rw_outcome_t *outcome)
{
	(void)front;
	rig_t *rig = context;
	rig->delivered++;
	rw_link_unpack(&rig->outcome, &rig->arena, rig->qname, rig->request.qtype, outcome->packed,
		       outcome->age, &rig->scratch);
	return true;
}

static rw_instant_t read_clock(void *context)
{
	return ((rig_t *)context)->instant;
}

static uint32_t random_below(uint32_t bound)
{
	return bound - 1;
}

int rig_set_up(void **state)
{
	rw_rcu_register();
	rw_error_t error;
	rig_t *rig = calloc(1, sizeof(*rig));
	rig->tables.cache = rw_cache_new(4 << 20, &error);
	rig->tables.policy = rw_policy_new(&(rw_policy_setup_t){.special_use_names = true});
	rig->tables.zones = rw_zones_new(NULL, 0);
	rig->settings = (rw_resolver_settings_t){.egress = {.ipv4 = true}, .max_ttl = 86400};
	rig->roots.hint_count = rw_addr_parse(&rig->roots.hints[0], RIG_ROOT, RW_DNS_PORT);
	rig->published = (rw_published_t){.settings = &rig->settings, .roots = &rig->roots};
	rig->servers = rw_servers_new(4096);
	rig->instant = (rw_instant_t){RW_CLOCK_BIAS_S * 1000000, 1800000000};
	rig->arena = rw_arena_make(SIZE_MAX / 2);
	rig->engine = rw_engine_new(&(rw_engine_setup_t){
		.host = {rig, ask, cancel, deliver, read_clock, random_below, NULL, NULL},
		.tables = &rig->tables,
		.published = &rig->published,
		.servers = rig->servers,
		.span_bytes = 1 << 16,
	});
	*state = rig;
	return 0;
}

int rig_tear_down(void **state)
{
	rig_t *rig = *state;
	rw_engine_free(rig->engine);
	rw_trust_free(rig->published.trust);
	rw_servers_free(rig->servers);
	rw_zones_free(rig->tables.zones);
	rw_policy_free(rig->tables.policy);
	rw_cache_free(rig->tables.cache);
	rw_arena_clear(&rig->arena);
	free(rig);
	rw_rcu_unregister();
	return 0;
}

void rig_query(rig_t *rig, const char *name, uint16_t type)
{
	assert_true(rw_name_parse(rig->qname, name));
	rig->request = (rw_request_t){
		.qname = rig->qname, .qtype = type, .ticket = rig->qname, .client = rig->client};
	rw_engine_resolve(rig->engine, &rig->request);
}

void rig_pass_time(rig_t *rig, unsigned milliseconds)
{
	rig->instant.us += (uint64_t)milliseconds * 1000;
	rig->instant.wall += milliseconds / 1000;
	rw_engine_tick(rig->engine);
}

rig_exchange_t *rig_pending(rig_t *rig)
{
	for (size_t i = 0; i < rig->slots_used; i++) {
		if (rig->pending[i].done != NULL) {
			return &rig->pending[i];
		}
	}
	return NULL;
}

rig_exchange_t *rig_expect(rig_t *rig, const char *server, const char *name, uint16_t type)
{
	for (size_t i = 0; i < rig->slots_used; i++) {
		rig_exchange_t *exchange = &rig->pending[i];
		rw_addr_t addr = exchange->question.server;
		addr.port = 0;
		if (exchange->done != NULL && exchange->question.qtype == type &&
		    strcmp(RW_NAME_TEXT(exchange->qname), name) == 0 &&
		    (server == NULL || strcmp(RW_ADDR_TEXT(&addr), server) == 0)) {
			return exchange;
		}
	}
	fail_msg("%s %s is not in flight", name, RW_TYPE_TEXT(type));
	abort();
}

typedef struct draft {
	uint8_t wire[RW_MESSAGE_MAX];
	size_t size;
	uint16_t count;
} draft_t;

static bool add_record(const rw_text_record_t *text, void *context, rw_error_t *error)
{
	(void)error;
	draft_t *draft = context;
	uint8_t *at = draft->wire + draft->size;
	at += rw_name_copy(at, text->record.owner);
	rw_write16(at, text->record.type);
	rw_write16(at + 2, text->rclass);
	rw_write32(at + 4, text->record.ttl);
	rw_write16(at + 8, text->record.size);
	memcpy(at + 10, text->record.rdata, text->record.size);
	draft->size = (size_t)(at - draft->wire) + 10 + text->record.size;
	draft->count++;
	return true;
}

static void finish(rig_exchange_t *exchange, const rw_exchange_result_t *result)
{
	rw_exchange_fn *done = exchange->done;
	exchange->done = NULL;
	done(exchange->context, result);
}

void rig_reply(rig_exchange_t *exchange, uint16_t flags, const char *answer, const char *authority,
	       const char *additional)
{
	draft_t draft = {.size = RW_HEADER_SIZE};
	rw_write16(draft.wire + 2, RW_FLAG_QR | flags);
	const char *sections[RW_SECTIONS] = {answer, authority, additional};
	for (size_t i = 0; i < RW_SECTIONS; i++) {
		rw_error_t error;
		const rw_text_setup_t setup = {NULL, 3600, add_record, &draft};
		draft.count = 0;
		assert_true(rw_text_read(sections[i], strlen(sections[i]), &setup, &error));
		rw_write16(draft.wire + 6 + 2 * i, draft.count);
	}
	rw_message_t reply;
	assert_null(rw_message_parse(&reply, draft.wire, draft.size));
	finish(exchange, &(rw_exchange_result_t){.reply = &reply, .queries = 1});
}

void rig_time_out(rig_exchange_t *exchange)
{
	finish(exchange, &(rw_exchange_result_t){
				 .status = RW_EXCHANGE_TIMEOUT, .fault = "timeout", .queries = 1});
}

/* The iterator and the validator, against servers that say anything. The input is a byte of
 * options, and messages as parts. Those without QR are clients' questions, in turn. The others are
 * replies: each serves once, for its own question or else for one that has none. */
#include "control/resolver/bounds.h"
#include "control/resolver/engine.h"
#include "fuzz.h"
#include "rootward/answer.h"
#include "rootward/clock.h"
#include "rootward/rcu.h"

enum option { VALIDATE = 1, MINIMISE = 2, FORWARD = 4, STUB = 8, PAUSE_SHIFT = 4 };

#define PAUSE_UNIT_MS 20000 /* between questions; the seeds' TTLs are a minute */
#define TIMEOUT_MS 800

typedef struct exchange {
	uint8_t qname[RW_NAME_MAX];
	uint16_t qtype;
	rw_exchange_fn *done; /* NULL once it is over */
	void *context;
} exchange_t;

typedef struct world {
	rw_engine_t *engine;
	rw_instant_t instant;
	rw_message_t messages[FUZZ_PARTS_MAX];
	bool is_unused[FUZZ_PARTS_MAX];
	/* Of the current question. */
	const rw_message_t *question;
	exchange_t exchanges[RW_MAX_QUERIES];
	size_t asked;
	size_t outcomes;
	bool all_answered;
	bool validates;
} world_t;

static rw_exchange_t *ask(void *context, const rw_question_t *question, rw_exchange_fn *done,
			  void *done_context)
{
	world_t *world = context;
	FUZZ_ASSERT(world->asked < RW_MAX_QUERIES && !rw_addr_is_loopback(&question->server));
	exchange_t *exchange = &world->exchanges[world->asked++];
	*exchange = (exchange_t){.qtype = question->qtype, .done = done, .context = done_context};
	rw_name_copy(exchange->qname, question->qname);
	return (rw_exchange_t *)exchange;
}

static void cancel(rw_exchange_t *exchange)
{
	((exchange_t *)exchange)->done = NULL;
}

static bool deliver(void *context, size_t front, const rw_outcome_t *outcome)
{
	(void)front;
	static uint8_t wire[RW_MESSAGE_MAX];
	world_t *world = context;
	FUZZ_ASSERT(rw_packed_size(outcome->packed) == outcome->packed_size);
	rw_message_t reply;
	fuzz_parse_own(&reply, wire,
		       rw_packed_to_message(outcome->packed, world->question->qname,
					    world->question->qtype, outcome->age, wire));
	rw_security_t security = rw_packed_security(outcome->packed);
	bool failed = reply.rcode == RW_RCODE_SERVFAIL || security == RW_BOGUS;
	FUZZ_ASSERT(!failed || rw_packed_has_reason(outcome->packed));
	FUZZ_ASSERT(world->validates || security == RW_INSECURE);
	world->all_answered &= !failed;
	world->outcomes++;
	return true;
}

static rw_instant_t read_clock(void *context)
{
	return ((world_t *)context)->instant;
}

static uint32_t random_below(uint32_t bound)
{
	return bound - 1;
}

static void pass_time(world_t *world, unsigned milliseconds)
{
	world->instant.us += milliseconds * UINT64_C(1000);
	world->instant.wall += milliseconds / 1000;
	rw_engine_tick(world->engine);
}

static const rw_message_t *take_reply(world_t *world, const exchange_t *exchange)
{
	size_t best = FUZZ_PARTS_MAX;
	for (size_t i = 0; i < FUZZ_PARTS_MAX; i++) {
		const rw_message_t *reply = &world->messages[i];
		if (!world->is_unused[i] ||
		    (reply->flags & (RW_FLAG_QR | RW_FLAG_TC)) != RW_FLAG_QR) {
			continue;
		}
		if (reply->qtype == exchange->qtype &&
		    rw_name_equal(reply->qname, exchange->qname)) {
			best = i;
			break;
		}
		best = RW_MIN(best, i);
	}
	if (best == FUZZ_PARTS_MAX) {
		return NULL;
	}
	world->is_unused[best] = false;
	return &world->messages[best];
}

static void finish(world_t *world, exchange_t *exchange)
{
	rw_exchange_result_t result = {.reply = take_reply(world, exchange), .queries = 1};
	if (result.reply == NULL) {
		result.status = RW_EXCHANGE_TIMEOUT;
		result.fault = "timeout";
	}
	rw_exchange_fn *done = exchange->done;
	exchange->done = NULL;
	done(exchange->context, &result);
	pass_time(world, result.reply == NULL ? TIMEOUT_MS : 0);
}

/* It ends within its deadline and its budget, with exactly one outcome. */
static void resolve(world_t *world, const rw_message_t *question)
{
	world->question = question;
	world->asked = 0;
	world->outcomes = 0;
	const rw_request_t request = {.qname = question->qname,
				      .qtype = question->qtype,
				      .ticket = question->qname,
				      .ticket_size = 1};
	uint64_t deadline_us = world->instant.us + (RW_DEADLINE_MS + 2 * TIMEOUT_MS) * 1000;
	rw_engine_resolve(world->engine, &request);
	for (size_t next = 0; rw_engine_is_busy(world->engine); rw_rcu_quiescent()) {
		FUZZ_ASSERT(world->instant.us <= deadline_us);
		if (next == world->asked) {
			pass_time(world, RW_ENGINE_TICK_MS);
		} else if (world->exchanges[next++].done != NULL) {
			finish(world, &world->exchanges[next - 1]);
		}
	}
	FUZZ_ASSERT(world->outcomes == 1);
}

/* The answering function keeps the other types from the resolver. */
static bool is_question(const rw_message_t *message)
{
	uint16_t type = message->qtype;
	return !(message->flags & RW_FLAG_QR) && type != 0 && type != RW_TYPE_OPT &&
	       (type < RW_TYPE_NXNAME || type >= RW_TYPE_ANY);
}

static void play(world_t *world, fuzz_input_t input, uint8_t options)
{
	fuzz_parts_t parts = fuzz_split(input);
	for (size_t i = 0; i < parts.count; i++) {
		rw_message_t *message = &world->messages[i];
		world->is_unused[i] =
			rw_message_parse(message, parts.at[i].bytes, parts.at[i].size) == NULL &&
			message->has_question;
	}
	for (size_t i = 0; i < parts.count; i++) {
		if (world->is_unused[i] && is_question(&world->messages[i])) {
			resolve(world, &world->messages[i]);
			pass_time(world, (options >> PAUSE_SHIFT) * PAUSE_UNIT_MS);
		}
	}
	fuzz_parts_clear(&parts);
}

/* An Ed25519 key, as the seeds have it. */
static rw_trust_t *make_trust(void)
{
	static const uint8_t key[] = "\1\1\3\17the root key of the fuzzed world";
	rw_record_t anchor = {RW_NAME_ROOT, key, 0, RW_TYPE_DNSKEY, sizeof(key) - 1};
	return rw_trust_new(&(rw_records_t){.items = &anchor, .count = 1}, NULL, 0);
}

static rw_tables_t make_tables(const rw_addr_t *server, uint8_t options)
{
	const rw_zone_t zone = {(const uint8_t *)"\7example",
				options & STUB ? RW_ZONE_STUB : RW_ZONE_FORWARD, .addrs = server,
				.addr_count = 1, .fallback = options & FORWARD};
	rw_error_t error;
	return (rw_tables_t){.cache = rw_cache_new(1 << 20, &error),
			     .policy =
				     rw_policy_new(&(rw_policy_setup_t){.special_use_names = true}),
			     .zones = rw_zones_new(&zone, options & (FORWARD | STUB) ? 1 : 0)};
}

bool fuzz_resolution(fuzz_input_t input)
{
	static world_t world;
	uint8_t options = fuzz_take_byte(&input);
	world = (world_t){.instant = {RW_CLOCK_BIAS_S * 1000000, FUZZ_WALL},
			  .all_answered = true,
			  .validates = options & VALIDATE};
	rw_resolver_settings_t settings = {.egress = {.ipv4 = true, .ipv6 = true},
					   .qname_minimisation = options & MINIMISE,
					   .serve_stale = true,
					   .max_ttl = 86400};
	rw_roots_t roots = {.hint_count = 1};
	rw_addr_parse(&roots.hints[0], "192.0.2.1", RW_DNS_PORT);
	const rw_tables_t tables = make_tables(&roots.hints[0], options);
	const rw_published_t published = {.settings = &settings,
					  .roots = &roots,
					  .trust = world.validates ? make_trust() : NULL};
	rw_servers_t *servers = rw_servers_new(0);
	world.engine = rw_engine_new(&(rw_engine_setup_t){
		.host = {&world, ask, cancel, deliver, read_clock, random_below, NULL, NULL},
		.tables = &tables,
		.published = &published,
		.servers = servers,
		.span_bytes = 1 << 16,
	});
	play(&world, input, options);
	rw_engine_free(world.engine);
	rw_servers_free(servers);
	rw_trust_free(published.trust);
	rw_zones_free(tables.zones);
	rw_policy_free(tables.policy);
	rw_cache_free(tables.cache);
	return world.all_answered;
}

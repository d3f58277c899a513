/* An engine with a scripted world around it: no sockets, no threads, and a clock set by hand. */
#pragma once

#include "bounds.h"
#include "engine.h"
#include "link.h"
#include "unit.h"

#define RIG_ROOT "192.0.2.1"
#define RIG_PENDING_MAX RW_MAX_TASKS

typedef struct rig_exchange {
	rw_question_t question;
	uint8_t qname[RW_NAME_MAX];
	rw_exchange_fn *done; /* NULL while the slot is free */
	void *context;
} rig_exchange_t;

typedef struct rig {
	rw_engine_t *engine;
	rw_tables_t tables;
	rw_resolver_settings_t settings;
	rw_roots_t roots;
	rw_published_t published;
	rw_servers_t *servers;
	rw_instant_t instant;
	rig_exchange_t pending[RIG_PENDING_MAX];
	size_t slots_used;
	unsigned asked;
	unsigned delivered;
	rw_addr_t client;     /* of the next queries */
	rw_request_t request; /* the latest */
	uint8_t qname[RW_NAME_MAX];
	rw_link_t outcome; /* the latest */
	rw_arena_t arena;
	rw_scratch_t scratch;
} rig_t;

int rig_set_up(void **state);
int rig_tear_down(void **state);
#define RIG_TEST(test) cmocka_unit_test_setup_teardown(test, rig_set_up, rig_tear_down)

void rig_query(rig_t *rig, const char *name, uint16_t type);
void rig_pass_time(rig_t *rig, unsigned milliseconds);
/* Asserts that this is in flight. `server` may be NULL for any. */
rig_exchange_t *rig_expect(rig_t *rig, const char *server, const char *name, uint16_t type);
/* The first exchange in flight, or NULL. */
rig_exchange_t *rig_pending(rig_t *rig);
/* `flags` includes the rcode. Each section is zone text. */
void rig_reply(rig_exchange_t *exchange, uint16_t flags, const char *answer, const char *authority,
	       const char *additional);
void rig_time_out(rig_exchange_t *exchange);

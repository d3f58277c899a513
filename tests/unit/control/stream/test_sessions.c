#include "unit.h"

#include <sys/eventfd.h>

#include "rootward/loop.h"
#include "sessions.h"

enum { LIMIT = 3 };

typedef struct scene {
	uv_loop_t loop;
	rw_sessions_t sessions;
} scene_t;

/* With an idle timeout of zero, all that can expire does so at once. */
static int set_up(void **state)
{
	scene_t *scene = test_calloc(1, sizeof(*scene));
	*state = &scene->sessions;
	uv_loop_init(&scene->loop);
	return rw_sessions_init(&scene->sessions, &scene->loop, LIMIT, 0) ? 0 : -1;
}

static int tear_down(void **state)
{
	scene_t *scene = RW_CONTAINER_OF(*state, scene_t, sessions);
	rw_sessions_deinit(&scene->sessions);
	rw_loop_close(&scene->loop);
	test_free(scene);
	return 0;
}

static rw_session_t *add(rw_sessions_t *sessions, rw_standing_t standing)
{
	static const rw_protocol_t tcp = {.transport = RW_TRANSPORT_TCP};
	bool allowed = standing != RW_STANDING_STRANGER;
	rw_sessions_add(sessions, eventfd(0, EFD_CLOEXEC), &tcp, &(rw_addr_t){0}, allowed);
	rw_session_t *session = TAILQ_LAST(&sessions->by_age[allowed ? RW_STANDING_IDLE : standing],
					   rw_session_list);
	session->in_flight = standing == RW_STANDING_WAITING;
	rw_session_touch(session);
	return session;
}

static bool is_open(const rw_session_t *session)
{
	return rw_sessions_find(session->owner, session->id) != NULL;
}

static void test_strangers_make_room_first_and_the_waiting_last(void **state)
{
	rw_session_t *waiting = add(*state, RW_STANDING_WAITING);
	rw_session_t *idle = add(*state, RW_STANDING_IDLE);
	rw_session_t *stranger = add(*state, RW_STANDING_STRANGER);
	rw_session_t *heir = add(*state, RW_STANDING_WAITING);
	assert_int_equal(heir->id.slot, stranger->id.slot);
	assert_true(!is_open(stranger) && is_open(idle));
	add(*state, RW_STANDING_WAITING);
	assert_true(!is_open(idle) && is_open(waiting));
	add(*state, RW_STANDING_IDLE);
	assert_true(!is_open(waiting) && is_open(heir));
	assert_int_equal(rw_counter_get(&heir->owner->open), LIMIT);
}

static void test_waiting_is_not_idling(void **state)
{
	rw_session_t *waiting = add(*state, RW_STANDING_WAITING);
	rw_session_t *idle = add(*state, RW_STANDING_IDLE);
	rw_sessions_expire(*state);
	assert_true(is_open(waiting) && !is_open(idle));
}

static void owe(rw_session_t *session, size_t messages)
{
	static const uint8_t message[UINT16_MAX];
	for (size_t i = 0; i < messages; i++) {
		assert_true(rw_frames_add_message(&session->connection.output, message,
						  sizeof(message)));
	}
	rw_session_mark_due(session);
}

static void test_the_longest_holder_pays_when_memory_is_short(void **state)
{
	rw_session_t *empty = add(*state, RW_STANDING_IDLE);
	rw_session_t *hoarder = add(*state, RW_STANDING_IDLE);
	rw_session_t *later = add(*state, RW_STANDING_IDLE);
	owe(hoarder, 300);
	assert_true(is_open(hoarder));
	owe(later, 300);
	assert_true(is_open(empty) && !is_open(hoarder) && is_open(later));
	assert_ptr_equal(rw_sessions_next_due(*state), later);
	assert_null(rw_sessions_next_due(*state));
	rw_session_close(later);
	assert_int_equal(empty->owner->held_bytes, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(test_strangers_make_room_first_and_the_waiting_last,
						set_up, tear_down),
		cmocka_unit_test_setup_teardown(test_waiting_is_not_idling, set_up, tear_down),
		cmocka_unit_test_setup_teardown(test_the_longest_holder_pays_when_memory_is_short,
						set_up, tear_down),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "unit.h"

#include <sys/eventfd.h>
#include <unistd.h>
#include <urcu/urcu-qsbr.h>

#include "rootward/loop.h"
#include "rootward/rcu.h"

typedef struct scene {
	uv_loop_t loop;
	uv_timer_t timer;
	uv_poll_t poll;
	unsigned turns;
	bool done, was_online;
} scene_t;

static bool count_turn(void *context)
{
	scene_t *scene = context;
	scene->turns++;
	return !scene->done;
}

static void on_timer(uv_timer_t *timer)
{
	scene_t *scene = RW_CONTAINER_OF(timer, scene_t, timer);
	scene->done = true;
}

static void run(scene_t *scene, bool (*turn)(void *context), void *handle)
{
	rw_rcu_register();
	rw_loop_run(&scene->loop, &(rw_loop_hooks_t){.turn = turn, .context = scene});
	rw_rcu_unregister();
	uv_close(handle, NULL);
	rw_loop_close(&scene->loop);
}

static void test_it_sleeps_until_a_timer_is_due(void **state)
{
	(void)state;
	scene_t scene = {0};
	uv_loop_init(&scene.loop);
	uv_timer_init(&scene.loop, &scene.timer);
	uv_timer_start(&scene.timer, on_timer, 50, 0);
	run(&scene, count_turn, &scene.timer);
	assert_in_range(scene.turns, 1, 10);
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
	scene_t *scene = RW_CONTAINER_OF(poll, scene_t, poll);
	scene->done = status == 0 && events == UV_READABLE;
	scene->was_online = urcu_qsbr_read_ongoing();
}

static bool watch_on_first_turn(void *context)
{
	scene_t *scene = context;
	if (scene->turns == 0) {
		uv_poll_start(&scene->poll, UV_READABLE, on_readable);
		/* The loop relies on this, or it would sleep before epoll knows the descriptor. */
		assert_int_equal(uv_backend_timeout(&scene->loop), 0);
	}
	return count_turn(scene);
}

static void test_a_new_watcher_is_served_next_turn_and_online(void **state)
{
	(void)state;
	scene_t scene = {0};
	int readable = eventfd(1, EFD_CLOEXEC);
	uv_loop_init(&scene.loop);
	uv_poll_init(&scene.loop, &scene.poll, readable);
	run(&scene, watch_on_first_turn, &scene.poll);
	close(readable);
	assert_int_equal(scene.turns, 2);
	assert_true(scene.was_online);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_it_sleeps_until_a_timer_is_due),
		cmocka_unit_test(test_a_new_watcher_is_served_next_turn_and_online),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The second thread of a rig. */
#include <unistd.h>

#include "rig_parts.h"
#include "rootward/clock.h"
#include "rootward/rcu.h"

#define WRITER_NAP_US 1000

static bool is_stopping(const rw_rig_t *rig)
{
	return __atomic_load_n(&rig->stopping, __ATOMIC_ACQUIRE);
}

static bool replace_one(rw_rig_t *rig, uint64_t now_us)
{
	uint32_t number = rw_rig_draw(rig, &rig->loops[1].seed);
	bool stored = rw_rig_cache_address(rig->tables.cache, number, rw_clock_seconds(now_us));
	rw_rcu_quiescent();
	return stored;
}

static void run_writer(void *context)
{
	rw_rig_t *rig = context;
	uint64_t start_us = rw_clock_us();
	size_t written = 0;
	while (!is_stopping(rig)) {
		rw_rcu_offline();
		usleep(WRITER_NAP_US);
		rw_rcu_online();
		uint64_t now_us = rw_clock_us();
		size_t due = (now_us - start_us) * rig->writes_per_second / 1000000;
		for (; written < due; written++) {
			if (!replace_one(rig, now_us)) {
				return;
			}
		}
	}
	rig->companion_work = written;
}

static void run_second_loop(void *context)
{
	rw_rig_t *rig = context;
	rw_rig_loop_t *loop = &rig->loops[1];
	while (!is_stopping(rig)) {
		rw_rig_loop_run(loop);
	}
	rig->companion_work = rw_rig_loop_is_right(loop) ? loop->queries : 0;
}

static bool start(rw_rig_t *rig, void (*run)(void *context))
{
	rw_error_t error;
	return rw_thread_start(&rig->companion, "companion", NULL, run, rig, &error);
}

bool rw_rig_start_writer(rw_rig_t *rig, size_t per_second)
{
	rig->writes_per_second = per_second;
	return start(rig, run_writer);
}

bool rw_rig_start_second_loop(rw_rig_t *rig)
{
	return start(rig, run_second_loop);
}

size_t rw_rig_stop_companion(rw_rig_t *rig)
{
	__atomic_store_n(&rig->stopping, true, __ATOMIC_RELEASE);
	rw_thread_join(&rig->companion);
	return rig->companion_work;
}

/* The cache has less than room for each entry twice. This writer is far faster than a resolver, so
 * it lets grace periods catch up. */
bool rw_rig_age_cache(rw_rig_t *rig)
{
	enum { WRITES_PER_GRACE = 10000 };
	uint64_t now_us = rw_clock_us();
	for (size_t written = 1; written <= rig->names; written++) {
		if (!replace_one(rig, now_us)) {
			return false;
		}
		if (written % WRITES_PER_GRACE == 0) {
			rw_rcu_barrier();
		}
	}
	return true;
}

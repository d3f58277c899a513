/* The thread that waits for grace periods. It stands in for call_rcu, whose worker naps 10 ms
 * between batches: all that is retired meanwhile would be lost to the cache. Like the register of
 * readers, there is one for the process. */
#include "rootward/rcu.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "grace.h"

typedef struct retired {
	struct retired *next;
	void *object;
	void (*release)(void *object);
} retired_t;

static struct {
	pthread_mutex_t turn; /* held through a whole period, so that they end in order */
	pthread_mutex_t lock; /* for the rest; `ended` is also read without it */
	pthread_cond_t asked;
	retired_t *retired;
	size_t backlog; /* atomic */
	uint64_t wanted, begun, ended;
	bool has_thread;
} reclaimer = {
	.turn = PTHREAD_MUTEX_INITIALIZER,
	.lock = PTHREAD_MUTEX_INITIALIZER,
	.asked = PTHREAD_COND_INITIALIZER,
};

static void run_period(void)
{
	pthread_mutex_lock(&reclaimer.turn);
	pthread_mutex_lock(&reclaimer.lock);
	uint64_t grace = ++reclaimer.begun;
	retired_t *retired = reclaimer.retired;
	reclaimer.retired = NULL;
	pthread_mutex_unlock(&reclaimer.lock);

	rw_rcu_synchronize();
	__atomic_store_n(&reclaimer.ended, grace, __ATOMIC_RELEASE);
	while (retired != NULL) {
		retired_t *next = retired->next;
		retired->release(retired->object);
		free(retired);
		__atomic_fetch_sub(&reclaimer.backlog, 1, __ATOMIC_RELAXED);
		retired = next;
	}
	pthread_mutex_unlock(&reclaimer.turn);
}

static void *run(void *unused)
{
	pthread_setname_np(pthread_self(), "rw-reclaim");
	for (;;) {
		pthread_mutex_lock(&reclaimer.lock);
		while (reclaimer.wanted <= reclaimer.begun) {
			pthread_cond_wait(&reclaimer.asked, &reclaimer.lock);
		}
		pthread_mutex_unlock(&reclaimer.lock);
		run_period();
	}
	return unused;
}

static bool start_thread(void)
{
	sigset_t all, before;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	pthread_t thread;
	bool started = pthread_create(&thread, NULL, run, NULL) == 0;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (started) {
		pthread_detach(thread);
	}
	return started;
}

uint64_t rw_rcu_request_grace(void)
{
	pthread_mutex_lock(&reclaimer.lock);
	/* If the thread cannot start, the next request tries again. */
	reclaimer.has_thread = reclaimer.has_thread || start_thread();
	uint64_t grace = reclaimer.wanted = reclaimer.begun + 1;
	pthread_mutex_unlock(&reclaimer.lock);
	pthread_cond_signal(&reclaimer.asked);
	return grace;
}

bool rw_rcu_grace_is_over(uint64_t grace)
{
	return __atomic_load_n(&reclaimer.ended, __ATOMIC_ACQUIRE) >= grace;
}

void rw_rcu_retire(void *object, void (*release)(void *object))
{
	retired_t *retired = object != NULL ? malloc(sizeof(*retired)) : NULL;
	if (retired == NULL) {
		return;
	}
	__atomic_fetch_add(&reclaimer.backlog, 1, __ATOMIC_RELAXED);
	pthread_mutex_lock(&reclaimer.lock);
	*retired = (retired_t){reclaimer.retired, object, release};
	reclaimer.retired = retired;
	pthread_mutex_unlock(&reclaimer.lock);
	rw_rcu_request_grace();
}

size_t rw_rcu_backlog(void)
{
	return __atomic_load_n(&reclaimer.backlog, __ATOMIC_RELAXED);
}

void rw_rcu_barrier(void)
{
	bool was_online = rw_rcu_is_online();
	if (was_online) {
		rw_rcu_offline();
	}
	run_period();
	if (was_online) {
		rw_rcu_online();
	}
}

/* QSBR in terms that ThreadSanitizer can follow. Readers synchronise only with the thread that
 * waits for them, never with each other, so that their own races stay visible. */
#include "rootward/rcu.h"

#include <pthread.h>
#include <sched.h>
#include <sys/queue.h>

#include "grace.h"

typedef struct reader {
	LIST_ENTRY(reader) link;
	uint64_t period; /* the last that it has seen; 0 while offline */
} reader_t;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, reader) readers;
static uint64_t period = 1;
static _Thread_local reader_t self;

void rw_rcu_register(void)
{
	pthread_mutex_lock(&lock);
	LIST_INSERT_HEAD(&readers, &self, link);
	pthread_mutex_unlock(&lock);
	rw_rcu_online();
}

void rw_rcu_unregister(void)
{
	rw_rcu_offline();
	pthread_mutex_lock(&lock);
	LIST_REMOVE(&self, link);
	pthread_mutex_unlock(&lock);
}

void rw_rcu_quiescent(void)
{
	__atomic_store_n(&self.period, __atomic_load_n(&period, __ATOMIC_SEQ_CST),
			 __ATOMIC_SEQ_CST);
}

void rw_rcu_offline(void)
{
	__atomic_store_n(&self.period, 0, __ATOMIC_SEQ_CST);
}

/* A period may start, and miss this thread, between the first load and store. The second load then
 * sees it. */
void rw_rcu_online(void)
{
	rw_rcu_quiescent();
	rw_rcu_quiescent();
}

bool rw_rcu_is_online(void)
{
	return __atomic_load_n(&self.period, __ATOMIC_RELAXED) != 0;
}

static bool all_have_seen(uint64_t wanted)
{
	bool all = true;
	pthread_mutex_lock(&lock);
	for (reader_t *reader = LIST_FIRST(&readers); reader; reader = LIST_NEXT(reader, link)) {
		uint64_t seen = __atomic_load_n(&reader->period, __ATOMIC_SEQ_CST);
		all = all && (seen == 0 || seen >= wanted);
	}
	pthread_mutex_unlock(&lock);
	return all;
}

void rw_rcu_synchronize(void)
{
	uint64_t wanted = __atomic_add_fetch(&period, 1, __ATOMIC_SEQ_CST);
	while (!all_have_seen(wanted)) {
		sched_yield();
	}
}

#include "rootward/thread.h"

#include <errno.h>
#include <signal.h>

#include "rootward/rcu.h"

static void *run_registered(void *argument)
{
	rw_thread_t *thread = argument;
	rw_rcu_register();
	thread->run(thread->context);
	rw_rcu_unregister();
	return NULL;
}

static int create(rw_thread_t *thread, const unsigned *core)
{
	pthread_attr_t attributes;
	pthread_attr_init(&attributes);
	sigset_t blocked;
	sigfillset(&blocked);
	sigdelset(&blocked, SIGSEGV); /* a fault must reach a sanitizer's handler */
	sigdelset(&blocked, SIGBUS);
	int failure = pthread_attr_setsigmask_np(&attributes, &blocked);
	if (failure == 0 && core != NULL) {
		cpu_set_t cores;
		CPU_ZERO(&cores);
		CPU_SET(*core, &cores);
		failure = pthread_attr_setaffinity_np(&attributes, sizeof(cores), &cores);
	}
	if (failure == 0) {
		failure = pthread_create(&thread->id, &attributes, run_registered, thread);
	}
	pthread_attr_destroy(&attributes);
	return failure;
}

bool rw_thread_start(rw_thread_t *thread, const char *name, const unsigned *core,
		     void (*run)(void *context), void *context, rw_error_t *error)
{
	*thread = (rw_thread_t){.run = run, .context = context};
	int failure = create(thread, core);
	if (failure == EINVAL && core != NULL) {
		return rw_fail(error, "cannot pin %s to core %u: this process has no such core",
			       name, *core);
	}
	if (failure != 0) {
		return rw_fail(error, "cannot start the thread %s: %s", name, strerror(failure));
	}
	pthread_setname_np(thread->id, name);
	thread->started = true;
	return true;
}

void rw_thread_join(rw_thread_t *thread)
{
	if (thread->started) {
		pthread_join(thread->id, NULL);
		thread->started = false;
	}
}

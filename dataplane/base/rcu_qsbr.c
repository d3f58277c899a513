#include "rootward/rcu.h"

#include <urcu/urcu-qsbr.h>

#include "grace.h"

void rw_rcu_register(void)
{
	urcu_qsbr_register_thread();
}

void rw_rcu_unregister(void)
{
	urcu_qsbr_unregister_thread();
}

void rw_rcu_quiescent(void)
{
	urcu_qsbr_quiescent_state();
}

void rw_rcu_offline(void)
{
	urcu_qsbr_thread_offline();
}

void rw_rcu_online(void)
{
	urcu_qsbr_thread_online();
}

bool rw_rcu_is_online(void)
{
	return urcu_qsbr_read_ongoing() != 0;
}

void rw_rcu_synchronize(void)
{
	urcu_qsbr_synchronize_rcu();
}

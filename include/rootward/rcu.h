/* A thin wrapper of liburcu's QSBR. A registered thread that is online may follow published
 * pointers; what it found stays valid until it reports a quiescent state or goes offline. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_BASE);

#define rw_rcu_load(slot) __atomic_load_n((slot), __ATOMIC_ACQUIRE)
/* Publishes a pointer and gives back the old one, to be freed after a grace period. */
#define rw_rcu_swap(slot, pointer) __atomic_exchange_n((slot), (pointer), __ATOMIC_ACQ_REL)

/* A thread is online after it registers. */
void rw_rcu_register(void);
void rw_rcu_unregister(void);
void rw_rcu_quiescent(void);
/* Go offline before any call that can block. */
void rw_rcu_offline(void);
void rw_rcu_online(void);

/* Calls `release` on another thread after a grace period. Never on a poll loop. NULL is ignored.
 * Without memory for a note of it, the object is never released. */
void rw_rcu_retire(void *object, void (*release)(void *object));
/* How many retired objects wait. It grows only while a reader is stuck, and at RW_RCU_BACKLOG_MAX
 * no large table may be replaced. A reload needs half of that free, and retires far fewer. */
size_t rw_rcu_backlog(void);
#define RW_RCU_BACKLOG_MAX 64
#define RW_RCU_BACKLOG_TEXT "a thread is stuck, so replaced tables cannot be freed"
/* Waits until all that was retired is released. The caller holds no RCU pointer. */
void rw_rcu_barrier(void);

/* For an owner that keeps its own list of what it has unpublished: asks for a grace period that
 * starts after this call, and returns its number. Neither call waits. Never on a poll loop. */
uint64_t rw_rcu_request_grace(void);
bool rw_rcu_grace_is_over(uint64_t grace);

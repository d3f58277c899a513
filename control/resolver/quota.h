/* Fair shares of one thread's tasks. A zone, a server or a client may hold a number of them that is
 * tied to how many are still free (dynamic thresholds: Choudhury and Hahne, 1998). So a quiet
 * resolver limits nobody, and however many are flooded, room is left for the rest. */
#pragma once

#include "rootward/addr.h"

typedef struct rw_task rw_task_t;

typedef enum rw_seat { RW_SEAT_ZONE, RW_SEAT_SERVER, RW_SEAT_CLIENT, RW_SEATS } rw_seat_t;

/* Holders are counted by a keyed hash, so nobody can choose whose count to share. */
#define RW_QUOTA_SLOTS 16384
#define RW_SILENCE_SLOTS 4096

typedef struct rw_quotas {
	uint16_t held[RW_SEATS][RW_QUOTA_SLOTS];
	uint32_t silent_until[RW_SILENCE_SLOTS]; /* by server and zone */
	uint32_t woken_at[RW_SILENCE_SLOTS];	 /* by server */
} rw_quotas_t;

void rw_quota_enrol(rw_task_t *task, const rw_addr_t *client);
/* Each takes the place of the task's earlier seat of that kind. False if the share is used up. */
bool rw_quota_enter_zone(rw_task_t *task);
bool rw_quota_enter_server(rw_task_t *task, const rw_addr_t *server);
void rw_quota_leave(rw_task_t *task, rw_seat_t seat);
/* Counts the task's arena against the thread's memory. False if the task has to go. */
bool rw_quota_weigh(rw_task_t *task);

/* A server that drops one flooded zone's queries is rested as if it were dead, and the flood takes
 * every probe. So once a second, a zone that has not met silence there may ask it all the same. */
void rw_quota_note_silence(const rw_task_t *task, const rw_addr_t *server);
bool rw_quota_wake_server(const rw_task_t *task, const rw_addr_t *server);

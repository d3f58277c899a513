#include "quota.h"

#include "task.h"

/* A client beyond its share may be a NAT with one flooder behind it. It still gets to the zones
 * that hold less than a sixteenth of the free tasks, not counting a reserve of an eighth of all. */
#define QUIET_PARTS 16
#define RESERVE_PARTS 8

static uint16_t *seat_of(const rw_task_t *task, rw_seat_t seat, const void *key, size_t size)
{
	return &task->engine->quotas.held[seat][rw_hash(key, size, seat) % RW_QUOTA_SLOTS];
}

void rw_quota_leave(rw_task_t *task, rw_seat_t seat)
{
	if (task->seats[seat] != NULL) {
		--*task->seats[seat];
		task->seats[seat] = NULL;
	}
}

static void sit(rw_task_t *task, rw_seat_t seat, uint16_t *held)
{
	++*held;
	task->seats[seat] = held;
}

static size_t free_tasks(const rw_task_t *task)
{
	return task->engine->task_limit - task->engine->task_count;
}

/* One holder alone reaches a third of all tasks. Others depend on sub-tasks, which always pass. */
static bool has_share(const rw_task_t *task, const uint16_t *held)
{
	return task->depth > 0 || *held < free_tasks(task) / 2;
}

static bool is_quiet(const rw_task_t *task, size_t zone_held)
{
	return zone_held * QUIET_PARTS + task->engine->task_limit / RESERVE_PARTS <
	       free_tasks(task);
}

/* One client alone reaches two thirds. */
static bool client_has_share(const rw_task_t *task, const uint16_t *zone_held)
{
	const uint16_t *held = task->seats[RW_SEAT_CLIENT];
	return held == NULL || *held < 2 * free_tasks(task) || is_quiet(task, *zone_held);
}

void rw_quota_enrol(rw_task_t *task, const rw_addr_t *client)
{
	enum { NETWORK_BYTES = 8 }; /* all of an IPv4 address, and the /64 of an IPv6 one */
	sit(task, RW_SEAT_CLIENT, seat_of(task, RW_SEAT_CLIENT, client->bytes, NETWORK_BYTES));
}

/* Behind a forwarder the zones are hidden, so the last labels of the name stand in for them. */
static const uint8_t *zone_of(const rw_task_t *task)
{
	enum { SITE_LABELS = 2 };
	if (task->cut.origin != RW_CUT_FORWARD) {
		return task->cut.zone;
	}
	unsigned labels = rw_name_labels(task->cut.zone);
	return rw_name_suffix(task->name, RW_MAX(labels, (unsigned)SITE_LABELS));
}

bool rw_quota_enter_zone(rw_task_t *task)
{
	const uint8_t *zone = zone_of(task);
	uint16_t *held = seat_of(task, RW_SEAT_ZONE, zone, rw_name_size(zone));
	rw_quota_leave(task, RW_SEAT_ZONE);
	if (!has_share(task, held) || !client_has_share(task, held)) {
		return false;
	}
	sit(task, RW_SEAT_ZONE, held);
	return true;
}

bool rw_quota_enter_server(rw_task_t *task, const rw_addr_t *server)
{
	uint16_t *held = seat_of(task, RW_SEAT_SERVER, server, sizeof(*server));
	rw_quota_leave(task, RW_SEAT_SERVER);
	/* A flooded zone must not close its server to the other zones there. */
	bool is_from_quiet_zone = is_quiet(task, *task->seats[RW_SEAT_ZONE]) &&
				  free_tasks(task) > task->engine->task_limit / 2;
	if (task->cut.origin != RW_CUT_FORWARD && !has_share(task, held) && !is_from_quiet_zone) {
		return false;
	}
	sit(task, RW_SEAT_SERVER, held);
	return true;
}

bool rw_quota_weigh(rw_task_t *task)
{
	rw_engine_t *engine = task->engine;
	engine->task_bytes += task->arena.held - task->weighed;
	task->weighed = task->arena.held;
	return engine->task_bytes <= RW_TASK_BYTES_MAX ||
	       task->weighed <= RW_TASK_BYTES_MAX / RW_MAX_TASKS;
}

static uint32_t *silence_of(const rw_task_t *task, const rw_addr_t *server)
{
	const uint8_t *zone = zone_of(task);
	uint64_t hash = rw_hash(zone, rw_name_size(zone), 0) ^ rw_hash(server, sizeof(*server), 0);
	return &task->engine->quotas.silent_until[hash % RW_SILENCE_SLOTS];
}

void rw_quota_note_silence(const rw_task_t *task, const rw_addr_t *server)
{
	enum { SILENCE_TTL = 60 }; /* longer than any rest */
	*silence_of(task, server) = task->engine->now + SILENCE_TTL;
}

bool rw_quota_wake_server(const rw_task_t *task, const rw_addr_t *server)
{
	rw_engine_t *engine = task->engine;
	uint32_t *woken_at =
		&engine->quotas.woken_at[rw_hash(server, sizeof(*server), 0) % RW_SILENCE_SLOTS];
	if (engine->now < *silence_of(task, server) || *woken_at == engine->now) {
		return false;
	}
	*woken_at = engine->now;
	return true;
}

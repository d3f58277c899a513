/* A stub zone exists to outlast an outage above it. So what it needs from there, its DS set or
 * proof of insecurity and the addresses of its servers' names, outlives its TTL for that case. */
#include "task.h"

static bool is_wanted(const rw_task_t *task, rw_goal_t goal, const uint8_t *name)
{
	if (goal == RW_GOAL_ADDRESS) {
		return task->cut.origin == RW_CUT_STUB;
	}
	const rw_zone_t *zone =
		goal == RW_GOAL_TRUST ? rw_zones_match(rw_engine_zones(task->engine), name) : NULL;
	return zone != NULL && zone->kind == RW_ZONE_STUB && rw_name_equal(zone->name, name);
}

bool rw_keepsake_exists(const rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type)
{
	rw_item_t item;
	return is_wanted(task, goal, name) &&
	       rw_engine_find(task->engine, RW_KIND_KEEPSAKE, name, type, &item);
}

static void keep(rw_engine_t *engine, const uint8_t *name, uint16_t type, const rw_link_t *link)
{
	size_t size = rw_link_pack(link, name, type, &engine->scratch);
	rw_item_t item = {engine->scratch.packed, (uint32_t)size, engine->now,
			  engine->now + RW_KEEPSAKE_TTL};
	if (size > 0) {
		rw_engine_store(engine, RW_KIND_KEEPSAKE, name, type, &item);
		/* Once found it counts as used, so that one-off names cannot push it out. */
		rw_engine_find(engine, RW_KIND_KEEPSAKE, name, type, &item);
	}
}

void rw_keepsake_trade(rw_task_t *task, rw_goal_t goal, const uint8_t *name, uint16_t type,
		       rw_link_t *link)
{
	rw_engine_t *engine = task->engine;
	if (!is_wanted(task, goal, name)) {
		return;
	}
	rw_item_t item;
	bool has_kept = rw_engine_find(engine, RW_KIND_KEEPSAKE, name, type, &item);
	if (has_kept && rw_link_is_outage(link)) {
		rw_task_note(task, "using the last known %s of %s", RW_TYPE_TEXT(type),
			     RW_NAME_TEXT(name));
		rw_link_unpack(link, &task->arena, name, type, item.value, 0, &engine->scratch);
	} else if (!rw_link_is_failure(link) && (!has_kept || item.stored != engine->now)) {
		keep(engine, name, type, link);
	}
}

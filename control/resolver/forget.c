/* Forgetting part of the name space while the threads run. The cache is swept meanwhile, so each
 * engine treats what matches as gone from the start, and cannot build new answers on it. */
#include "task.h"

/* Spares a sweep the unpacking of most entries. A DNAME that was followed has a CNAME beside it. */
static bool may_hold_alias(const rw_item_t *item)
{
	static const uint8_t type_and_class[] = {0, RW_TYPE_CNAME, 0, RW_CLASS_IN};
	return memmem(item->value, item->size, type_and_class, sizeof(type_and_class)) != NULL;
}

static bool alias_matches(const rw_oblivion_t *oblivion, const rw_key_t *key, const rw_item_t *item)
{
	uint8_t wire[RW_MESSAGE_MAX];
	rw_message_t message;
	size_t size = rw_packed_to_message(item->value, key->name, key->type, 0, wire);
	if (rw_message_parse(&message, wire, size) != NULL) {
		return true;
	}
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, &message);
	while (rw_cursor_next(&cursor)) {
		uint8_t target[RW_NAME_MAX];
		if (cursor.record.type == RW_TYPE_CNAME &&
		    rw_name_copy_lower(target, cursor.record.rdata) > 0 &&
		    oblivion->matches(oblivion->context, target)) {
			return true;
		}
		if (cursor.record.type == RW_TYPE_DNAME &&
		    oblivion->matches(oblivion->context, cursor.record.owner)) {
			return true;
		}
	}
	return false;
}

bool rw_oblivion_covers(void *context, const rw_key_t *key, const rw_item_t *item)
{
	const rw_oblivion_t *oblivion = context;
	if (key->kind == RW_KIND_KEEPSAKE && !oblivion->takes_keepsakes) {
		return false; /* a stub zone may be given new servers in the midst of an outage */
	}
	bool is_packed = key->kind == RW_KIND_ANSWER || key->kind == RW_KIND_ADDRESS;
	return oblivion->matches(oblivion->context, key->name) ||
	       (is_packed && may_hold_alias(item) && alias_matches(oblivion, key, item));
}

static bool touches(const rw_oblivion_t *oblivion, const rw_task_t *task)
{
	RW_EACH_RECORD (record, &task->chain.answer) {
		if (oblivion->matches(oblivion->context, record->owner)) {
			return true;
		}
	}
	return oblivion->matches(oblivion->context, task->name);
}

/* A span of any zone may deny a name that matches, so they all go. They are soon learned again. */
static bool any_zone(void *context, const uint8_t *zone)
{
	(void)context;
	(void)zone;
	return true;
}

void rw_engine_set_oblivion(rw_engine_t *engine, rw_oblivion_t *oblivion)
{
	engine->oblivion = oblivion;
	if (oblivion == NULL) {
		return;
	}
	rw_spans_forget(engine->spans, any_zone, NULL);
	for (size_t i = 0; i < RW_TASK_BUCKETS; i++) {
		rw_task_t *task = NULL;
		LIST_FOREACH (task, &engine->buckets[i], bucket) {
			if (touches(oblivion, task)) {
				rw_task_restart(task);
			}
		}
	}
	rw_engine_tick(engine);
}

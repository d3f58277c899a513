/* The local copy of the root zone stands in for a root server that answers at once. */
#include "task.h"

bool rw_local_root_reply(rw_task_t *task, const uint8_t *qname, uint16_t qtype,
			 rw_scrubbed_t *reply)
{
	/* After a reply that failed validation, the real servers have their turn. */
	if (task->cut.origin != RW_CUT_ROOT || task->bogus_replies > 0) {
		return false;
	}
	rw_engine_t *engine = task->engine;
	const rw_root_question_t question = {
		.qname = qname, .qtype = qtype, .now = {engine->instant.wall, engine->now}};
	uint8_t *wire = engine->scratch.wire;
	size_t size = rw_root_table_reply(rw_rcu_load(&engine->tables->root), &question, wire);
	rw_message_t message;
	if (size == 0 || rw_message_parse(&message, wire, size) != NULL) {
		return false;
	}
	rw_task_scrub(task, &message, reply);
	rw_task_tell(task, .kind = RW_EVENT_QUERY, .name = qname, .type = qtype);
	rw_task_tell(task, .kind = RW_EVENT_REPLY, .reply = reply);
	return reply->fault == NULL && !task->arena.exhausted;
}

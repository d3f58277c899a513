#include "probe.h"

#include "delegation.h"
#include "select.h"

const uint8_t *rw_probe_goal(const rw_task_t *task)
{
	return task->key.type == RW_TYPE_DS ? rw_name_parent(task->name) : task->name;
}

/* One label at a time at first, and then so many that the rest fits the probes that are left. */
static unsigned stride(const rw_probe_t *probe, unsigned hidden_labels)
{
	if (probe->count < RW_SINGLE_LABEL_PROBES) {
		return 1;
	}
	if (probe->count >= RW_MAX_PROBES) {
		return hidden_labels;
	}
	return RW_MAX(hidden_labels / (RW_MAX_PROBES - probe->count), 1U);
}

void rw_probe_advance(rw_task_t *task, unsigned known_labels)
{
	rw_probe_t *probe = &task->probe;
	unsigned labels = rw_name_labels(task->name);
	probe->name = NULL;
	probe->failures = 0;
	if (!probe->enabled || task->cut.origin == RW_CUT_FORWARD || known_labels + 1 >= labels) {
		return;
	}
	unsigned shown = known_labels + stride(probe, labels - known_labels);
	if (shown < labels) {
		probe->name = rw_name_suffix(task->name, shown);
		probe->count++;
	}
}

void rw_probe_give_up(rw_task_t *task)
{
	task->probe.name = NULL;
	rw_select_reset(task);
}

/* Spares later names beneath this one the same probe. */
static void remember_no_cut(const rw_task_t *task, const rw_link_t *link)
{
	uint32_t answer_ttl = rw_records_min_ttl(&link->answer);
	uint32_t ttl = link->answer.count > 0 ? answer_ttl : rw_link_ttl(link, RW_TYPE_A);
	uint32_t expires = task->engine->now + RW_MIN(ttl, (uint32_t)RW_NEGATIVE_TTL_MAX);
	const rw_records_t none = {0};
	rw_delegation_store(task, task->probe.name, RW_SIDE_PARENT, &none,
			    RW_MIN(expires, task->cut.expires));
}

void rw_probe_pass(rw_task_t *task, const rw_scrubbed_t *reply)
{
	/* Some servers deny empty non-terminals, and a DNAME settles all beneath it. */
	if (reply->link.rcode != RW_RCODE_NOERROR ||
	    rw_records_find(&reply->link.answer, NULL, RW_TYPE_DNAME) != NULL) {
		rw_probe_give_up(task);
		return;
	}
	remember_no_cut(task, &reply->link);
	rw_probe_advance(task, rw_name_labels(task->probe.name));
	rw_select_reset(task);
}

bool rw_probe_follow(rw_task_t *task)
{
	const uint8_t *name = task->probe.name;
	uint64_t hash = rw_hash(name, rw_name_size(name), 0);
	rw_task_t **slot = &task->engine->probers[hash % RW_PROBE_SLOTS];
	rw_task_t *leader = *slot;
	if (leader == NULL) {
		*slot = task;
		task->probe_slot = slot;
		return false;
	}
	/* Once for each depth, so that a probe that keeps failing holds nobody back. */
	unsigned labels = rw_name_labels(name);
	if (task->probe.followed >= labels || task->bypassed != leader->bypassed ||
	    !rw_name_equal(leader->probe.name, name)) {
		return false;
	}
	task->probe.followed = labels;
	task->awaited = leader;
	LIST_INSERT_HEAD(&leader->followers, task, dependant);
	task->state = RW_STATE_FIND_CUT;
	return true;
}

void rw_probe_stumble(rw_task_t *task)
{
	rw_cut_t *cut = &task->cut;
	if (++task->probe.failures >= RW_MAX_PROBE_FAILURES && !rw_select_has_untried(cut)) {
		uint64_t since_us = cut->since_us;
		rw_probe_give_up(task);
		cut->since_us = since_us; /* silence so far still counts */
	}
}

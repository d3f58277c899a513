/* The root key sentinel (RFC 8509): lets anyone measure which root keys this resolver trusts. */
#include "task.h"

#define TAG_DIGITS 5

/* The key tag that follows `prefix` in the first label, or -1. */
static long tag_after(const uint8_t *name, const char *prefix)
{
	size_t size = strlen(prefix);
	if (name[0] != size + TAG_DIGITS || memcmp(name + 1, prefix, size) != 0) {
		return -1;
	}
	long tag = 0;
	for (const uint8_t *digit = name + 1 + size; digit <= name + name[0]; digit++) {
		if (*digit < '0' || *digit > '9') {
			return -1;
		}
		tag = tag * 10 + (*digit - '0');
	}
	return tag;
}

static bool is_trusted(const rw_task_t *task, long tag)
{
	const rw_trust_t *trust = rw_engine_trust(task->engine);
	const rw_anchor_t *root = trust != NULL ? rw_trust_match(trust, RW_NAME_ROOT) : NULL;
	for (size_t i = 0; root != NULL && i < root->records.count; i++) {
		if (rw_key_tag(&root->records.items[i]) == tag) {
			return true;
		}
	}
	return false;
}

void rw_sentinel_apply(rw_task_t *task)
{
	if (task->chain.security != RW_SECURE ||
	    (task->key.type != RW_TYPE_A && task->key.type != RW_TYPE_AAAA)) {
		return;
	}
	long wanted = tag_after(task->key.name, "root-key-sentinel-is-ta-");
	long unwanted = tag_after(task->key.name, "root-key-sentinel-not-ta-");
	if ((wanted >= 0 && !is_trusted(task, wanted)) ||
	    (unwanted >= 0 && is_trusted(task, unwanted))) {
		/* As for bogus data: SERVFAIL, unless the client sets CD. */
		task->chain.security = RW_BOGUS;
		rw_link_explain(&task->chain, &task->arena, RW_EDE_BOGUS,
				"root key sentinel: key %ld is %sa trust anchor",
				RW_MAX(wanted, unwanted), wanted >= 0 ? "not " : "");
	}
}

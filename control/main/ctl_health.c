/* `health`, `drain` and `undrain`. Each replies with the node's health. */
#include "ctl.h"

json_t *rw_ctl_health_summary(const rw_server_t *server)
{
	rw_health_finding_t findings[RW_HEALTH_CHECKS];
	bool is_healthy = rw_health_judge(server, findings);
	json_t *reasons = json_array();
	for (size_t i = 0; i < RW_HEALTH_CHECKS; i++) {
		if (!findings[i].passed) {
			reasons = rw_json_append(reasons, rw_admin_text(findings[i].reason.text));
		}
	}
	return json_pack("{sb sb so}", "healthy", is_healthy, "drained", server->health.is_drained,
			 "reasons", reasons);
}

static void handle_health(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	rw_health_watch(context);
	rw_call_succeed(call, rw_ctl_health_summary(context));
}

static void handle_drain(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	rw_health_set_drained(context, true);
	rw_call_succeed(call, rw_ctl_health_summary(context));
}

static void handle_undrain(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	rw_health_set_drained(context, false);
	rw_call_succeed(call, rw_ctl_health_summary(context));
}

const rw_admin_command_t rw_ctl_health = {
	.name = "health",
	.summary = "whether the node can answer; keeps upstream probes going for a minute",
	.handle = handle_health,
};

const rw_admin_command_t rw_ctl_drain = {
	.name = "drain",
	.summary = "fail /health and withdraw the anycast route, but go on answering",
	.handle = handle_drain,
};

const rw_admin_command_t rw_ctl_undrain = {
	.name = "undrain",
	.summary = "end a drain",
	.handle = handle_undrain,
};

/* `rpz status` and `rpz refresh`. */
#include "ctl.h"

static json_t *matches_json(const rw_policy_zone_status_t *status)
{
	json_t *object = json_object();
	for (rw_rpz_action_t i = 0; i < RW_RPZ_ACTIONS; i++) {
		object = rw_json_add_count(object, rw_rpz_action_text(i), status->matches[i]);
	}
	return object;
}

json_t *rw_ctl_rpz_matches(const rw_policy_zones_t *zones)
{
	json_t *object = json_object();
	rw_policy_zone_status_t status;
	for (size_t i = 0; rw_policy_zones_read(zones, i, &status); i++) {
		if (json_object_set_new(object, RW_NAME_TEXT(status.zone), matches_json(&status)) !=
		    0) {
			json_decref(object);
			return NULL;
		}
	}
	return object;
}

static json_t *zone_json(const rw_policy_zone_status_t *status)
{
	json_t *triggers = json_object();
	for (rw_rpz_trigger_t i = 0; i < RW_RPZ_TRIGGERS; i++) {
		triggers = rw_json_add_count(triggers, rw_rpz_trigger_text(i),
					     status->census->triggers[i]);
	}
	/* clang-format off */
	return json_pack("{ss so ss so so so so sI sI sI sI sI so so}",
		"zone", RW_NAME_TEXT(status->zone),
		"source", rw_admin_text(status->source),
		"state", status->state,
		"cause", rw_json_text_or_null(status->cause),
		"save_failure", rw_json_text_or_null(status->save_failure),
		"serial", rw_json_number_or_null(status->serial),
		"confirmed_ago_s", rw_json_number_or_null(status->confirmed_ago_s),
		"next_check_s", (json_int_t)status->next_check_s,
		"loads", (json_int_t)status->loads,
		"failures", (json_int_t)status->failures,
		"rules", (json_int_t)status->census->rules,
		"bytes", (json_int_t)status->census->bytes,
		"triggers", triggers,
		"matches", matches_json(status));
	/* clang-format on */
}

static json_t *status_json(const rw_policy_zones_t *zones)
{
	json_t *list = json_array();
	rw_policy_zone_status_t status;
	for (size_t i = 0; rw_policy_zones_read(zones, i, &status); i++) {
		list = rw_json_append(list, zone_json(&status));
	}
	return json_pack("{so}", "zones", list);
}

static void handle_status(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	const rw_server_t *server = context;
	rw_call_succeed(call, status_json(server->policy_zones));
}

static void handle_refresh(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	const rw_server_t *server = context;
	rw_waiter_t *waiter = rw_ctl_await(context, call, handle_status);
	if (waiter != NULL) {
		rw_policy_zones_refresh(server->policy_zones, waiter);
	}
}

const rw_admin_command_t rw_ctl_rpz_status = {
	.name = "rpz status",
	.summary = "each policy zone's state, serial, rules and matches",
	.handle = handle_status,
};

const rw_admin_command_t rw_ctl_rpz_refresh = {
	.name = "rpz refresh",
	.summary = "ask the source of every policy zone now, and wait for the outcome",
	.handle = handle_refresh,
};

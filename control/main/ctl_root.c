/* `root status` and `root refresh`. */
#include "ctl.h"
#include "rootward/clock.h"

static json_t *expiry_json(int64_t in_s)
{
	time_t at = rw_clock_wall() + in_s;
	struct tm parts;
	char text[sizeof("2000-01-01T00:00:00Z")];
	bool is_ahead = in_s > 0 && gmtime_r(&at, &parts) != NULL &&
			strftime(text, sizeof(text), "%FT%TZ", &parts) > 0;
	return is_ahead ? json_string(text) : json_null();
}

static json_t *source_json(const rw_local_source_status_t *source)
{
	/* clang-format off */
	return json_pack("{so ss so so so}",
		"source", rw_admin_text(source->uri),
		"result", source->result,
		"cause", rw_json_text_or_null(source->cause),
		"serial", rw_json_number_or_null(source->serial),
		"asked_ago_s", rw_json_number_or_null(source->asked_ago_s));
	/* clang-format on */
}

static json_t *summary_json(const rw_local_root_status_t *status)
{
	/* clang-format off */
	return json_pack("{ss so so so so}",
		"state", status->state,
		"reason", rw_json_text_or_null(status->reason),
		"serial", rw_json_number_or_null(status->serial),
		"age_s", rw_json_number_or_null(status->age_s),
		"expires_in_s", rw_json_number_or_null(status->expires_in_s));
	/* clang-format on */
}

json_t *rw_ctl_root_summary(rw_local_root_t *local)
{
	rw_local_root_status_t status;
	rw_local_root_read_status(local, &status);
	return summary_json(&status);
}

static json_t *status_json(rw_local_root_t *local)
{
	rw_local_root_status_t status;
	rw_local_root_read_status(local, &status);
	json_t *sources = json_array();
	for (size_t i = 0; i < status.source_count; i++) {
		rw_local_source_status_t source;
		rw_local_root_read_source(local, i, &source);
		sources = rw_json_append(sources, source_json(&source));
	}
	/* clang-format off */
	json_t *details = json_pack("{so so so so so so}",
		"expires", expiry_json(status.expires_in_s),
		"next_check_s", rw_json_number_or_null(status.next_check_s),
		"highest_serial", rw_json_number_or_null(status.highest_serial),
		"save_failure", rw_json_text_or_null(status.save_failure),
		"source_list", *status.list.uri != '\0' ? source_json(&status.list) : json_null(),
		"sources", sources);
	/* clang-format on */
	json_t *object = summary_json(&status);
	if (json_object_update_new(object, details) != 0) {
		json_decref(object);
		return NULL;
	}
	return object;
}

static void handle_status(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	const rw_server_t *server = context;
	rw_call_succeed(call, status_json(server->local_root));
}

static void handle_refresh(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	const rw_server_t *server = context;
	rw_waiter_t *waiter = rw_ctl_await(context, call, handle_status);
	if (waiter != NULL) {
		rw_local_root_refresh(server->local_root, waiter);
	}
}

const rw_admin_command_t rw_ctl_root_status = {
	.name = "root status",
	.summary = "the local root's state, serial, age and expiry, and each source's last result",
	.handle = handle_status,
};

const rw_admin_command_t rw_ctl_root_refresh = {
	.name = "root refresh",
	.summary = "ask every source of the root zone now, and wait for the outcome",
	.handle = handle_refresh,
};

#include <stdlib.h>
#include <time.h>

#include "ctl.h"
#include "rootward/text.h"

static const char *const origins[] = {
	[RW_STUB_CONFIGURED] = "config",
	[RW_STUB_ADOPTED] = "adopted",
	[RW_STUB_WITHDRAWN] = "withdrawn",
	[RW_STUB_FED] = "feed",
};

static const char *const tracks[] = {
	[RW_TRACK_NONE] = "none",
	[RW_TRACK_REPORT] = "report",
	[RW_TRACK_FOLLOW] = "follow",
};

static json_t *name_json(const uint8_t *name)
{
	char text[RW_NAME_TEXT_MAX];
	return json_string(rw_name_format(name, text));
}

static json_t *servers_json(const rw_zone_t *zone)
{
	json_t *servers = json_array();
	for (size_t i = 0; i < zone->addr_count; i++) {
		servers = rw_json_append(servers, json_string(RW_ADDR_TEXT(&zone->addrs[i])));
	}
	for (size_t at = 0; at < zone->hosts_size; at += rw_name_size(zone->hosts + at)) {
		servers = rw_json_append(servers, name_json(zone->hosts + at));
	}
	return servers;
}

typedef struct listing {
	const rw_stubs_t *stubs;
	rw_stub_visit_fn *add;
	size_t next;
	json_t *rows; /* of the page being filled */
	bool has_lost_rows;
	uint8_t only[RW_NAME_MAX];
} listing_t;

static void add_row(void *context, const rw_stub_t *stub)
{
	listing_t *listing = context;
	const rw_zone_t *zone = stub->zone;
	json_t *row =
		json_pack("{so ss ss? so sb sb ss sn sn}", "zone", name_json(zone->name), "origin",
			  origins[stub->origin], "feed", stub->feed, "servers", servers_json(zone),
			  "fallback", zone->fallback, "insecure", zone->insecure, "track",
			  tracks[stub->track], "last_check", "drift");
	for (rw_stub_keeper_kind_t kind = 0; row != NULL && kind < RW_KEEPERS; kind++) {
		const rw_stub_keeper_t *keeper = rw_stubs_keeper(listing->stubs, kind);
		if (keeper != NULL && keeper->describe != NULL) {
			keeper->describe(keeper->context, stub, row);
		}
	}
	listing->has_lost_rows |= json_array_append_new(listing->rows, row) != 0;
}

static bool fill(void *state, json_t *rows)
{
	enum { PAGE_ZONES = 256 };
	listing_t *listing = state;
	listing->rows = rows;
	listing->next += PAGE_ZONES;
	return rw_stubs_each_of(listing->stubs, listing->next - PAGE_ZONES, PAGE_ZONES,
				listing->add, listing);
}

static json_t *finish(void *state)
{
	const listing_t *listing = state;
	const rw_stubs_t *stubs = listing->stubs;
	json_t *status = listing->has_lost_rows ? NULL : json_object();
	for (rw_stub_keeper_kind_t kind = 0; status != NULL && kind < RW_KEEPERS; kind++) {
		const rw_stub_keeper_t *keeper = rw_stubs_keeper(stubs, kind);
		if (keeper != NULL && keeper->summarise != NULL) {
			keeper->summarise(keeper->context, status);
		}
	}
	return status;
}

static void list(rw_call_t *call, const rw_stubs_t *stubs, rw_stub_visit_fn *add,
		 const uint8_t *only)
{
	static const rw_pager_t pager = {fill, finish};
	listing_t *listing = malloc(sizeof(*listing));
	if (listing != NULL) {
		*listing = (listing_t){.stubs = stubs, .add = add};
		rw_name_copy(listing->only, only != NULL ? only : RW_NAME_ROOT);
	}
	rw_call_page(call, &pager, listing);
}

static void add_only_row(void *context, const rw_stub_t *stub)
{
	const listing_t *listing = context;
	if (rw_name_equal(stub->zone->name, listing->only)) {
		add_row(context, stub);
	}
}

static bool find_closest(const rw_stubs_t *stubs, const char *text, rw_stub_t *stub,
			 rw_error_t *error)
{
	uint8_t name[RW_NAME_MAX];
	if (!rw_ctl_parse_name(name, text, error)) {
		return false;
	}
	for (const uint8_t *at = name; !rw_stubs_find(stubs, at, stub); at = rw_name_parent(at)) {
		if (at[0] == 0) {
			rw_fail(error, "%s lies in no stub zone", RW_NAME_TEXT(name));
			return false;
		}
	}
	return true;
}

static void handle_status(void *context, rw_call_t *call, rw_words_t arguments)
{
	const rw_server_t *server = context;
	rw_stub_t stub;
	rw_error_t error;
	if (arguments.count == 0) {
		list(call, server->stubs, add_row, NULL);
	} else if (find_closest(server->stubs, arguments.at[0], &stub, &error)) {
		list(call, server->stubs, add_only_row, stub.zone->name);
	} else {
		rw_call_fail(call, &error);
	}
}

typedef struct refresh {
	rw_stubs_t *stubs;
	rw_call_t *call;
	unsigned awaited;
	bool has_failed;
	rw_error_t failure; /* the first */
} refresh_t;

/* A refresh cannot change the others, and they may be 100,000. */
static void add_kept_row(void *context, const rw_stub_t *stub)
{
	if (stub->track != RW_TRACK_NONE || stub->origin == RW_STUB_FED) {
		add_row(context, stub);
	}
}

static void on_refreshed(void *waiter, const rw_error_t *failure)
{
	refresh_t *refresh = waiter;
	if (failure != NULL && !refresh->has_failed) {
		refresh->has_failed = true;
		refresh->failure = *failure;
	}
	if (--refresh->awaited > 0) {
		return;
	}
	/* What the reply tells of must be in force by the time that it is read. */
	if (!rw_stubs_publish(refresh->stubs, &refresh->failure) || refresh->has_failed) {
		rw_call_fail(refresh->call, &refresh->failure);
	} else {
		list(refresh->call, refresh->stubs, add_kept_row, NULL);
	}
	free(refresh);
}

static void handle_refresh(void *context, rw_call_t *call, rw_words_t arguments)
{
	(void)arguments;
	const rw_server_t *server = context;
	refresh_t *refresh = malloc(sizeof(*refresh));
	if (refresh == NULL) {
		rw_call_succeed(call, NULL);
		return;
	}
	/* This function is awaited too, since a keeper may be done at once. */
	*refresh = (refresh_t){.stubs = server->stubs, .call = call, .awaited = 1};
	for (rw_stub_keeper_kind_t kind = 0; kind < RW_KEEPERS; kind++) {
		const rw_stub_keeper_t *keeper = rw_stubs_keeper(server->stubs, kind);
		if (keeper != NULL) {
			refresh->awaited++;
			keeper->refresh(keeper->context, on_refreshed, refresh);
		}
	}
	on_refreshed(refresh, NULL);
}

#define ROW_FORMAT "%-30s %-9s %-20s"

/* A line for each zone, so that grep serves for a long list. */
static void print_row(FILE *out, json_t *row, size_t index)
{
	if (index == 0) {
		fprintf(out, ROW_FORMAT " SERVERS\n", "ZONE", "ORIGIN", "LAST CHECK");
	}
	char checked[sizeof("2025-01-01T00:00:00Z")] = "never";
	time_t at = json_integer_value(json_object_get(row, "last_check"));
	struct tm utc;
	if (at > 0 && gmtime_r(&at, &utc) != NULL) {
		strftime(checked, sizeof(checked), "%FT%TZ", &utc);
	}
	fprintf(out, ROW_FORMAT, rw_json_text_in(row, "zone"), rw_json_text_in(row, "origin"),
		checked);
	const json_t *servers = json_object_get(row, "servers");
	for (size_t i = 0; i < json_array_size(servers); i++) {
		fprintf(out, " %s", json_string_value(json_array_get(servers, i)));
	}
	fputc('\n', out);
	if (rw_json_text_in(row, "drift") != NULL) {
		fprintf(out, "  drift: %s\n", rw_json_text_in(row, "drift"));
	}
}

const rw_admin_command_t rw_ctl_stubs_status = {
	.name = "stubs status",
	.summary = "show all stub zones, or the one that holds NAME",
	.usage = "[NAME]",
	.max_arguments = 1,
	.check = rw_ctl_check_name,
	.handle = handle_status,
	.rows = "zones",
	.print_row = print_row,
};

const rw_admin_command_t rw_ctl_stubs_refresh = {
	.name = "stubs refresh",
	.summary = "check tracked stub zones and fetch feeds now, and wait",
	.handle = handle_refresh,
	.rows = "zones",
	.print_row = print_row,
};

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
	json_t *rows;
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
	listing->rows = rw_json_append(listing->rows, row);
}

/* Takes the rows. */
static json_t *status_json(const rw_stubs_t *stubs, json_t *rows)
{
	json_t *status = json_pack("{so}", "zones", rows);
	for (rw_stub_keeper_kind_t kind = 0; status != NULL && kind < RW_KEEPERS; kind++) {
		const rw_stub_keeper_t *keeper = rw_stubs_keeper(stubs, kind);
		if (keeper != NULL && keeper->summarise != NULL) {
			keeper->summarise(keeper->context, status);
		}
	}
	return status;
}

static bool find_closest(const rw_stubs_t *stubs, const char *text, rw_stub_t *stub,
			 rw_error_t *error)
{
	uint8_t name[RW_NAME_MAX];
	if (!rw_name_parse(name, text)) {
		rw_fail(error, "%s is not a domain name", RW_QUOTED(text));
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
	if (arguments.count > 0 && !find_closest(server->stubs, arguments.at[0], &stub, &error)) {
		rw_call_fail(call, &error);
		return;
	}
	listing_t listing = {server->stubs, json_array()};
	if (arguments.count > 0) {
		add_row(&listing, &stub);
	} else {
		rw_stubs_each(server->stubs, add_row, &listing);
	}
	rw_call_succeed(call, status_json(server->stubs, listing.rows));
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
		listing_t listing = {refresh->stubs, json_array()};
		rw_stubs_each(refresh->stubs, add_kept_row, &listing);
		rw_call_succeed(refresh->call, status_json(refresh->stubs, listing.rows));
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

static const char *text_in(const json_t *row, const char *field)
{
	return json_string_value(json_object_get(row, field));
}

#define ROW_FORMAT "%-30s %-9s %-20s"

static void print_row(FILE *out, const json_t *row)
{
	char checked[sizeof("2025-01-01T00:00:00Z")] = "never";
	time_t at = json_integer_value(json_object_get(row, "last_check"));
	struct tm utc;
	if (at > 0 && gmtime_r(&at, &utc) != NULL) {
		strftime(checked, sizeof(checked), "%FT%TZ", &utc);
	}
	fprintf(out, ROW_FORMAT, text_in(row, "zone"), text_in(row, "origin"), checked);
	const json_t *servers = json_object_get(row, "servers");
	for (size_t i = 0; i < json_array_size(servers); i++) {
		fprintf(out, " %s", json_string_value(json_array_get(servers, i)));
	}
	fputc('\n', out);
	if (text_in(row, "drift") != NULL) {
		fprintf(out, "  drift: %s\n", text_in(row, "drift"));
	}
}

/* A line for each zone, so that grep serves for a long list. */
static void print(FILE *out, json_t *result)
{
	const json_t *rows = json_object_get(result, "zones");
	if (json_array_size(rows) > 0) {
		fprintf(out, ROW_FORMAT " SERVERS\n", "ZONE", "ORIGIN", "LAST CHECK");
	}
	for (size_t i = 0; i < json_array_size(rows); i++) {
		print_row(out, json_array_get(rows, i));
	}
	json_object_set_new(result, "zones", json_integer((json_int_t)json_array_size(rows)));
	rw_admin_print(out, result);
}

const rw_admin_command_t rw_ctl_stubs_status = {
	.name = "stubs status",
	.summary = "show all stub zones, or the one that holds a given name",
	.max_arguments = 1,
	.handle = handle_status,
	.print = print,
};

const rw_admin_command_t rw_ctl_stubs_refresh = {
	.name = "stubs refresh",
	.summary = "check tracked stub zones and fetch feeds now, and wait",
	.handle = handle_refresh,
	.print = print,
};

#include "draft.h"

#include <inttypes.h>

#include "rootward/anchor_text.h"
#include "rootward/config.h"
#include "rootward/source.h"
#include "rootward/text.h"

/* The limits are those of our config. */
#define SERVERS_MAX 32
#define OUTGOING_MAX 16
#define SOURCES_MAX 64
#define DEFAULT_MAX_TTL 86400

const rw_key_form_t rw_key_forms[RW_KEY_COUNT] = {
	[RW_KEY_LISTEN] = {"listen", RW_KIND_LIST, .max = RW_LISTEN_MAX},
	[RW_KEY_ALLOW] = {"allow", RW_KIND_LIST, .max = UINT64_MAX},
	[RW_KEY_WORKERS] = {"dataplane.workers", .min = 1, .max = RW_WORKERS_MAX},
	[RW_KEY_RATE_LIMIT] = {"rate-limit.per-client", .max = RW_RATE_MAX},
	[RW_KEY_COOKIES] = {.path = "cookies.enabled"},
	[RW_KEY_CACHE_SIZE] = {"cache.size", RW_KIND_SIZE, 1 << 20, UINT64_C(1) << 40},
	[RW_KEY_MIN_TTL] = {"cache.min-ttl", RW_KIND_TIME, .max = INT32_MAX},
	[RW_KEY_MAX_TTL] = {"cache.max-ttl", RW_KIND_TIME, .max = INT32_MAX},
	[RW_KEY_PREFETCH] = {.path = "cache.prefetch"},
	[RW_KEY_SERVE_STALE] = {.path = "cache.serve-stale"},
	[RW_KEY_THREADS] = {"resolver.threads", .min = 1, .max = RW_WORKERS_MAX},
	[RW_KEY_IPV4] = {.path = "resolver.ipv4"},
	[RW_KEY_IPV6] = {.path = "resolver.ipv6"},
	[RW_KEY_OUTGOING] = {"resolver.outgoing", RW_KIND_LIST, .max = OUTGOING_MAX},
	[RW_KEY_MINIMISATION] = {.path = "resolver.qname-minimisation"},
	[RW_KEY_CASE_RANDOMISATION] = {.path = "resolver.case-randomisation"},
	[RW_KEY_LOOPBACK_UPSTREAMS] = {.path = "resolver.allow-loopback-upstreams"},
	[RW_KEY_VALIDATE] = {.path = "dnssec.validate"},
	[RW_KEY_ANCHORS] = {"dnssec.trust-anchors", RW_KIND_LIST, .max = RW_ANCHORS_MAX},
	[RW_KEY_NEGATIVE_ANCHORS] = {"dnssec.negative-anchors", RW_KIND_LIST, .max = UINT64_MAX},
	[RW_KEY_HINTS] = {.path = "root.hints"},
	[RW_KEY_LOCAL_ROOT] = {.path = "root.local.enabled"},
	[RW_KEY_ROOT_SOURCES] = {"root.local.sources", RW_KIND_LIST, .max = SOURCES_MAX},
	[RW_KEY_LOCAL_RECORDS] = {"local-data.records", RW_KIND_LIST, .max = UINT64_MAX},
};

bool rw_draft_set(rw_draft_t *draft, rw_draft_key_t key, const char *text, rw_place_t place)
{
	draft->settings[key] = (rw_draft_setting_t){.place = place};
	rw_importer_append(draft->importer, &draft->settings[key].values, text, place);
	return true;
}

bool rw_draft_set_switch(rw_draft_t *draft, rw_draft_key_t key, bool on, rw_place_t place)
{
	rw_draft_set(draft, key, on ? "true" : "false", place);
	draft->settings[key].number = on;
	return true;
}

static const char *number_text(rw_importer_t *importer, rw_key_kind_t kind, uint64_t number)
{
	static const struct {
		rw_key_kind_t kind;
		unsigned factor;
		const char *name;
	} units[] = {
		{RW_KIND_SIZE, 1 << 30, "GiB"}, {RW_KIND_SIZE, 1 << 20, "MiB"},
		{RW_KIND_SIZE, 1 << 10, "KiB"}, {RW_KIND_TIME, 86400, "d"},
		{RW_KIND_TIME, 3600, "h"},	{RW_KIND_TIME, 60, "m"},
	};
	for (size_t i = 0; number > 0 && i < RW_COUNT_OF(units); i++) {
		if (units[i].kind == kind && number % units[i].factor == 0) {
			return rw_importer_format(importer, "%" PRIu64 "%s",
						  number / units[i].factor, units[i].name);
		}
	}
	return rw_importer_format(importer, "%" PRIu64, number);
}

bool rw_draft_set_number(rw_draft_t *draft, rw_draft_key_t key, uint64_t number, rw_place_t place)
{
	const rw_key_form_t *form = &rw_key_forms[key];
	uint64_t kept = RW_MIN(RW_MAX(number, form->min), form->max);
	const char *text = number_text(draft->importer, form->kind, kept);
	rw_draft_set(draft, key, text, place);
	draft->settings[key].number = kept;
	return kept == number ||
	       rw_note(draft->importer, place, "%s is %s, the nearest it can be", form->path, text);
}

static bool add_bounded(rw_importer_t *importer, rw_values_t *list, uint64_t max, const char *text,
			rw_place_t place)
{
	text = rw_importer_format(importer, "%s", text);
	/* A list is known by its first value, since a zone's lists move. */
	if (list->first != NULL) {
		void **seen = rw_importer_slot(importer, list->first, text);
		if (seen == NULL || *seen != NULL || strcmp(list->first->text, text) == 0) {
			return true;
		}
		*seen = list->first;
	}
	if (list->count == max) {
		return rw_note(importer, place,
			       "%s is left out: the list takes %" PRIu64 " at most",
			       RW_QUOTED(text), max);
	}
	rw_importer_append(importer, list, text, place);
	return true;
}

bool rw_draft_append(rw_draft_t *draft, rw_draft_key_t key, const char *text, rw_place_t place)
{
	draft->settings[key].place = place;
	return add_bounded(draft->importer, &draft->settings[key].values, rw_key_forms[key].max,
			   text, place);
}

static void allow_prefix(const rw_prefix_t *prefix, void *context)
{
	rw_draft_t *draft = context;
	rw_draft_setting_t *allow = &draft->settings[RW_KEY_ALLOW];
	const char *text = rw_importer_format(draft->importer, "%s/%u", RW_ADDR_TEXT(&prefix->addr),
					      prefix->length);
	rw_importer_append(draft->importer, &allow->values, text, allow->place);
}

bool rw_draft_allow(rw_draft_t *draft, const rw_clients_t *clients, rw_place_t place)
{
	draft->settings[RW_KEY_ALLOW].place = place;
	rw_clients_each(clients, allow_prefix, draft);
	return clients != NULL || rw_note(draft->importer, place, "no client is allowed");
}

bool rw_draft_add_source(rw_draft_t *draft, const char *uri, rw_place_t place)
{
	rw_source_t source;
	rw_error_t cause;
	if (!rw_source_parse(&source, uri, RW_NAME_ROOT, &cause)) {
		return rw_note(draft->importer, place, "this source is left out: %s", cause.text);
	}
	return rw_draft_append(draft, RW_KEY_ROOT_SOURCES, uri, place);
}

static bool names_real_root(const rw_hints_t *hints)
{
	rw_hints_t real = {0};
	rw_error_t cause;
	rw_hints_builtin(&real, &cause);
	for (size_t i = 0; i < hints->count; i++) {
		for (size_t j = 0; j < real.count; j++) {
			if (rw_addr_equal(&hints->addresses[i], &real.addresses[j])) {
				return true;
			}
		}
	}
	return false;
}

bool rw_draft_use_hints(rw_draft_t *draft, const char *path, rw_place_t place)
{
	path = rw_importer_find(draft->importer, path, place, "the built-in hints apply");
	if (path == NULL) {
		return true;
	}
	rw_hints_t hints = {0};
	rw_error_t cause;
	if (!rw_hints_load(&hints, path, &cause)) {
		return rw_note(draft->importer, place, "the built-in hints apply: %s",
			       rw_importer_escape(draft->importer, cause.text));
	}
	draft->has_own_hints = !names_real_root(&hints);
	return rw_draft_set(draft, RW_KEY_HINTS, path, place);
}

bool rw_draft_add_server(rw_draft_t *draft, rw_draft_zone_t *zone, const rw_addr_t *address,
			 const char *tls_name, rw_place_t place)
{
	if (zone->addresses.count == 0) {
		zone->tls_name = tls_name;
	}
	bool is_alike = tls_name == NULL || zone->tls_name == NULL
				? tls_name == zone->tls_name
				: strcmp(tls_name, zone->tls_name) == 0;
	if (!is_alike) {
		return rw_note(draft->importer, place,
			       "%s is left out: a zone's servers share one tls-name, or have none",
			       RW_ADDR_TEXT(address));
	}
	rw_addr_t shown = *address;
	shown.port = tls_name == NULL && shown.port == RW_DNS_PORT ? 0 : shown.port;
	return add_bounded(draft->importer, &zone->addresses, SERVERS_MAX, RW_ADDR_TEXT(&shown),
			   place);
}

bool rw_draft_add_server_name(rw_draft_t *draft, rw_draft_zone_t *zone, const char *name,
			      rw_place_t place)
{
	return add_bounded(draft->importer, &zone->names, RW_STUB_NAMES_MAX, name, place);
}

/* A name within the zone can be looked up only through another of its servers. */
static bool is_reachable(const rw_draft_zone_t *zone)
{
	uint8_t apex[RW_NAME_MAX];
	uint8_t server[RW_NAME_MAX];
	for (const rw_value_t *name = zone->names.first; name != NULL; name = name->next) {
		if (rw_name_parse(apex, zone->name) && rw_name_parse(server, name->text) &&
		    !rw_name_within(server, apex)) {
			return true;
		}
	}
	return zone->addresses.count > 0;
}

bool rw_draft_add_zone(rw_draft_t *draft, const rw_draft_zone_t *zone)
{
	rw_importer_t *importer = draft->importer;
	if (!is_reachable(zone)) {
		return rw_note(importer, zone->place,
			       "zone %s is left out, as it has no usable server: its names are "
			       "resolved like any other, which may be in clear text",
			       zone->name);
	}
	void **slot = rw_importer_slot(importer, &draft->zones, zone->name);
	if (slot != NULL && *slot != NULL) {
		const rw_draft_zone_t *first = *slot;
		return rw_note(importer, zone->place, "zone %s is left out: %s:%u has it too",
			       zone->name, first->place.file, first->place.line);
	}
	rw_draft_zone_t *kept = rw_arena_copy(&importer->arena, zone, sizeof(*zone));
	if (slot != NULL && kept != NULL) {
		*(draft->zones != NULL ? &draft->last_zone->next : &draft->zones) = kept;
		*slot = draft->last_zone = kept;
	}
	return true;
}

static void place_insecure_names(rw_draft_t *draft)
{
	for (const rw_value_t *name = draft->insecure.first; name != NULL; name = name->next) {
		void **slot = rw_importer_slot(draft->importer, &draft->zones, name->text);
		rw_draft_zone_t *zone = slot != NULL ? *slot : NULL;
		if (zone != NULL && !zone->is_forward) {
			zone->insecure = true;
		} else {
			rw_draft_append(draft, RW_KEY_NEGATIVE_ANCHORS, name->text, name->place);
		}
	}
}

static bool is_off(const rw_draft_t *draft, rw_draft_key_t key)
{
	return rw_draft_has(draft, key) && draft->settings[key].number == 0;
}

void rw_draft_finish(rw_draft_t *draft)
{
	rw_draft_setting_t *settings = draft->settings;
	place_insecure_names(draft);
	rw_draft_finish_anchors(draft);
	uint64_t max_ttl = rw_draft_has(draft, RW_KEY_MAX_TTL) ? settings[RW_KEY_MAX_TTL].number
							       : DEFAULT_MAX_TTL;
	if (settings[RW_KEY_MIN_TTL].number > max_ttl) {
		rw_place_t place = settings[RW_KEY_MIN_TTL].place;
		rw_draft_set_number(draft, RW_KEY_MIN_TTL, max_ttl, place);
		rw_note(draft->importer, place, "cache.min-ttl is cut to cache.max-ttl");
	}
	if (is_off(draft, RW_KEY_IPV4) && is_off(draft, RW_KEY_IPV6)) {
		rw_note(draft->importer, settings[RW_KEY_IPV4].place,
			"IPv4 stays on, since IPv6 is off too");
		settings[RW_KEY_IPV4] = (rw_draft_setting_t){0};
	}
	/* A copy of the real root would take the place of a private one. */
	if (draft->has_own_hints && !rw_draft_has(draft, RW_KEY_LOCAL_ROOT)) {
		rw_draft_set_switch(draft, RW_KEY_LOCAL_ROOT, false, settings[RW_KEY_HINTS].place);
	}
}

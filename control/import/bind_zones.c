/* named.conf: zones, forwarders and lists of servers. */
#include "bind.h"
#include "rootward/text.h"

#define ENTRIES_MAX 4096 /* for one zone; ends named lists that multiply each other */

/* A list of servers on its way into a zone, or into the root's sources if `zone` is NULL. */
typedef struct servers {
	rw_draft_zone_t *zone;
	const rw_term_t *port, *tls; /* what the entries inherit */
	unsigned depth;
	unsigned *entries;
} servers_t;

static bool add_list(rw_bind_t *bind, const rw_term_t *statement, servers_t servers);

static void inherit(servers_t *servers, const rw_term_t *statement)
{
	const rw_term_t *port = rw_term_after(statement, "port");
	const rw_term_t *tls = rw_term_after(statement, "tls");
	servers->port = port != NULL ? port : servers->port;
	servers->tls = tls != NULL ? tls : servers->tls;
}

static const char *remote_hostname(rw_bind_t *bind, const rw_term_t *name)
{
	const rw_bind_definition_t *tls = rw_bind_definition(bind, RW_BIND_TLS, name->text);
	const rw_term_t *host =
		tls != NULL ? rw_term_find(rw_term_block(tls->statement), "remote-hostname") : NULL;
	return host != NULL && host->rest != NULL ? host->rest->text : NULL;
}

static bool add_address(rw_bind_t *bind, rw_addr_t address, rw_place_t place, servers_t servers)
{
	rw_importer_t *importer = bind->importer;
	bool uses_tls = servers.tls != NULL && !rw_term_is(servers.tls, "none");
	address.port = uses_tls ? RW_TLS_PORT : bind->port;
	if (!rw_term_port(importer, servers.port, &address.port)) {
		return false;
	}
	if (servers.zone == NULL) {
		const char *uri = rw_importer_format(importer, "%s:%s/.", uses_tls ? "xot" : "axfr",
						     RW_ADDR_TEXT(&address));
		return rw_draft_add_source(bind->draft, uri, place);
	}
	if (uses_tls && !servers.zone->is_forward) {
		return rw_note(importer, place, "%s is left out: a stub is asked in clear text",
			       RW_ADDR_TEXT(&address));
	}
	const char *tls_name =
		uses_tls ? rw_tls_name(importer, remote_hostname(bind, servers.tls), address, place)
			 : NULL;
	return rw_draft_add_server(bind->draft, servers.zone, &address, tls_name, place);
}

/* After an entry's address come pairs, such as "port 53". */
static bool check_entry(rw_importer_t *importer, const rw_term_t *entry)
{
	const rw_term_t *last = entry;
	while (last->rest != NULL && last->rest->rest != NULL &&
	       (rw_term_is(last->rest, "port") || rw_term_is(last->rest, "tls") ||
		rw_term_is(last->rest, "key") || rw_term_is(last->rest, "dscp"))) {
		last = last->rest->rest;
	}
	if (rw_term_after(entry, "key") != NULL) {
		rw_note(importer, entry->place,
			"the key is not carried over: only the sources of rpz take one");
	}
	return rw_expect_end(importer, last);
}

static bool reject_entry(rw_importer_t *importer, const rw_term_t *entry)
{
	const rw_term_t *rest = entry->rest;
	if (rest != NULL && rest->place.line > entry->place.line) {
		return rw_reject(importer, entry->place,
				 "%s is not an address; if it goes on with %s on line %u, join "
				 "the two lines",
				 RW_QUOTED(entry->text), RW_QUOTED(rest->text), rest->place.line);
	}
	return rw_expected(importer, entry, "an address or a defined list of servers");
}

static bool add_entry(rw_bind_t *bind, const rw_term_t *entry, servers_t servers)
{
	if (servers.depth > RW_IMPORT_DEPTH_MAX || ++*servers.entries > ENTRIES_MAX) {
		return rw_reject(bind->importer, entry->place,
				 "this list contains itself, or has more than %d entries",
				 ENTRIES_MAX);
	}
	if (strchr(entry->text, '%') != NULL) {
		return rw_note(bind->importer, entry->place, "a scoped address is left out");
	}
	inherit(&servers, entry);
	rw_addr_t address;
	if (rw_addr_parse(&address, entry->text, 0) && address.port == 0) {
		return check_entry(bind->importer, entry) &&
		       add_address(bind, address, entry->place, servers);
	}
	const rw_bind_definition_t *list = rw_bind_definition(bind, RW_BIND_SERVERS, entry->text);
	if (list == NULL) {
		return reject_entry(bind->importer, entry);
	}
	return check_entry(bind->importer, entry) && add_list(bind, list->statement, servers);
}

static bool add_list(rw_bind_t *bind, const rw_term_t *statement, servers_t servers)
{
	const rw_term_t *block = rw_expect_block(bind->importer, statement);
	inherit(&servers, statement);
	servers.depth++;
	for (const rw_term_t *at = block != NULL ? block->block : NULL; at != NULL; at = at->next) {
		if (!add_entry(bind, at, servers)) {
			return false;
		}
	}
	return block != NULL;
}

static bool add_servers(rw_bind_t *bind, const rw_term_t *statement, rw_draft_zone_t *zone)
{
	unsigned entries = 0;
	return statement == NULL ||
	       add_list(bind, statement, (servers_t){zone, .entries = &entries});
}

static bool add_primaries(rw_bind_t *bind, const rw_term_t *body, rw_draft_zone_t *zone)
{
	return add_servers(bind, rw_term_find(body, "primaries"), zone) &&
	       add_servers(bind, rw_term_find(body, "masters"), zone);
}

static bool add_forwarders(rw_bind_t *bind, rw_draft_zone_t *zone, const rw_term_t *forwarders,
			   const rw_term_t *policy)
{
	zone->is_forward = true;
	if (!add_servers(bind, forwarders, zone) ||
	    (policy != NULL && rw_expect_word(bind->importer, policy) == NULL)) {
		return false;
	}
	if (zone->addresses.count > 0 && (policy == NULL || !rw_term_is(policy->rest, "only"))) {
		rw_note(bind->importer, policy != NULL ? policy->place : zone->place,
			"'forward first'%s becomes 'forward only': zone %s fails with its "
			"forwarders",
			policy != NULL ? "" : ", the default,", zone->name);
	}
	return rw_draft_add_zone(bind->draft, zone);
}

static bool map_forward(rw_bind_t *bind, rw_draft_zone_t *zone, const rw_term_t *body)
{
	const rw_term_t *policy = rw_term_find(body, "forward");
	return add_forwarders(bind, zone, rw_term_find(body, "forwarders"),
			      policy != NULL ? policy : bind->forward);
}

static bool map_static_stub(rw_bind_t *bind, rw_draft_zone_t *zone, const rw_term_t *body)
{
	const rw_term_t *names = rw_term_find(body, "server-names");
	const rw_term_t *block = names != NULL ? rw_expect_block(bind->importer, names) : NULL;
	for (const rw_term_t *at = block != NULL ? block->block : NULL; at != NULL; at = at->next) {
		const char *name = rw_term_name(bind->importer, at);
		if (name == NULL || !rw_expect_end(bind->importer, at)) {
			return false;
		}
		rw_draft_add_server_name(bind->draft, zone, name, at->place);
	}
	return (names == NULL || block != NULL) &&
	       add_servers(bind, rw_term_find(body, "server-addresses"), zone) &&
	       rw_draft_add_zone(bind->draft, zone);
}

static bool map_stub(rw_bind_t *bind, rw_draft_zone_t *zone, const rw_term_t *body)
{
	return add_primaries(bind, body, zone) && rw_draft_add_zone(bind->draft, zone) &&
	       rw_note(bind->importer, zone->place,
		       "stub %s asks its primaries, not the servers in their NS set; see 'track'",
		       zone->name);
}

static bool map_root_copy(rw_bind_t *bind, rw_draft_zone_t *zone, const rw_term_t *body)
{
	return rw_draft_set_switch(bind->draft, RW_KEY_LOCAL_ROOT, true, zone->place) &&
	       add_primaries(bind, body, NULL);
}

#define TYPE                                                                                       \
	{                                                                                          \
		.keyword = "type"                                                                  \
	}
#define PRIMARIES                                                                                  \
	{.keyword = "primaries"},                                                                  \
	{                                                                                          \
		.keyword = "masters"                                                               \
	}

/* clang-format off */
static const rw_rule_t forward_rules[] = {
	TYPE, {.keyword = "forward"}, {.keyword = "forwarders"}, {0}};
static const rw_rule_t static_stub_rules[] = {
	TYPE, {.keyword = "server-addresses"}, {.keyword = "server-names"},
	{"allow-query", .reason = "every client in 'allow' may ask for this zone"}, {0}};
static const rw_rule_t transfer_rules[] = {TYPE, PRIMARIES, {0}};
static const rw_rule_t hint_rules[] = {TYPE, {"file", .apply = rw_rule_hints}, {0}};

static const struct zone_type {
	const char *name;
	const rw_rule_t *rules;
	bool (*map)(rw_bind_t *bind, rw_draft_zone_t *zone, const rw_term_t *body);
	bool root_only;
} zone_types[] = {
	{"forward", forward_rules, map_forward, false},
	{"static-stub", static_stub_rules, map_static_stub, false},
	{"stub", transfer_rules, map_stub, false},
	{"mirror", transfer_rules, map_root_copy, true},
	{"secondary", transfer_rules, map_root_copy, true},
	{"slave", transfer_rules, map_root_copy, true},
	{"hint", hint_rules, NULL, true},
};
/* clang-format on */

static bool leave_zone_out(rw_bind_t *bind, const rw_draft_zone_t *zone, const rw_term_t *type)
{
	static const char *const special[] = {"localhost", "127.in-addr.arpa", "0.in-addr.arpa",
					      "255.in-addr.arpa"};
	const char *advice = "serve it from an authoritative server, and add a stub zone for that";
	for (size_t i = 0; i < RW_COUNT_OF(special); i++) {
		if (strcmp(zone->name, special[i]) == 0) {
			advice = "special-use-names stands in for it";
		}
	}
	return rw_note(bind->importer, zone->place, "zone %s of type %s is not carried over: %s",
		       zone->name, RW_QUOTED(type->text), advice);
}

static bool map_zone(rw_bind_t *bind, const rw_term_t *statement)
{
	rw_importer_t *importer = bind->importer;
	rw_draft_zone_t zone = {rw_term_name(importer, statement->rest), .place = statement->place};
	if (zone.name == NULL) {
		return false;
	}
	const rw_term_t *body = rw_term_block(statement);
	const rw_term_t *class = statement->rest->rest;
	const rw_term_t *type = rw_term_find(body, "type");
	if (type == NULL || (class != body && !rw_term_is(class, "in"))) {
		return rw_note(importer, zone.place,
			       "zone %s is not carried over: it has no type, or is not of class IN",
			       zone.name);
	}
	type = rw_expect_word(importer, type);
	for (size_t i = 0; type != NULL && i < RW_COUNT_OF(zone_types); i++) {
		const struct zone_type *known = &zone_types[i];
		if (rw_term_is(type, known->name) &&
		    (!known->root_only || strcmp(zone.name, ".") == 0)) {
			return rw_rules_apply(bind->draft, known->rules, body) &&
			       (known->map == NULL || known->map(bind, &zone, body));
		}
	}
	return type != NULL && leave_zone_out(bind, &zone, type);
}

static bool map_zones_in(rw_bind_t *bind, const rw_term_t *block)
{
	for (const rw_term_t *at = block != NULL ? block->block : NULL; at != NULL; at = at->next) {
		if (rw_term_is(at, "zone") && !map_zone(bind, at)) {
			return false;
		}
	}
	return true;
}

bool rw_bind_map_zones(rw_bind_t *bind)
{
	bind->forward = rw_bind_option(bind, "forward");
	if (!map_zones_in(bind, bind->top) || !map_zones_in(bind, bind->view)) {
		return false;
	}
	const rw_term_t *forwarders = rw_bind_option(bind, "forwarders");
	if (forwarders == NULL || rw_term_block(forwarders)->block == NULL) {
		return true;
	}
	rw_draft_zone_t root = {".", .place = forwarders->place};
	return add_forwarders(bind, &root, forwarders, bind->forward);
}

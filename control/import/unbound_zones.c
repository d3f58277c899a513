/* unbound.conf: stub-zone, forward-zone and auth-zone. */
#include "rootward/text.h"
#include "rules.h"

/* A server as Unbound writes it: host@port#name. */
typedef struct endpoint {
	rw_term_t host;
	uint16_t port;
	bool uses_tls;
	const char *tls_name; /* or NULL */
	bool is_address;
	rw_addr_t address;
} endpoint_t;

typedef struct clause {
	rw_draft_t *draft;
	const rw_term_t *body;
	rw_draft_zone_t zone;
	bool uses_tls;
} clause_t;

typedef bool endpoint_fn(clause_t *clause, const endpoint_t *endpoint);

static bool read_endpoint(const clause_t *clause, const rw_term_t *word, endpoint_t *endpoint)
{
	rw_importer_t *importer = clause->draft->importer;
	const char *text = word->text;
	int host_size = (int)strcspn(text, "@#");
	int size = (int)strcspn(text, "#");
	*endpoint = (endpoint_t){
		.host = {rw_importer_format(importer, "%.*s", host_size, text),
			 .place = word->place},
		.uses_tls = clause->uses_tls || text[size] == '#',
		.tls_name = text[size] == '#' ? text + size + 1 : NULL,
	};
	endpoint->port = endpoint->uses_tls ? RW_TLS_PORT : RW_DNS_PORT;
	if (host_size < size) {
		rw_term_t port = {rw_importer_format(importer, "%.*s", size - host_size - 1,
						     text + host_size + 1),
				  .place = word->place};
		if (!rw_term_port(importer, &port, &endpoint->port)) {
			return false;
		}
	}
	endpoint->is_address =
		rw_addr_parse(&endpoint->address, endpoint->host.text, endpoint->port);
	return true;
}

static bool each_endpoint(clause_t *clause, const char *keyword, endpoint_fn *add)
{
	for (const rw_term_t *at = clause->body->block; at != NULL; at = at->next) {
		endpoint_t endpoint;
		if (rw_term_is(at, keyword) &&
		    (rw_expect_word(clause->draft->importer, at) == NULL ||
		     !read_endpoint(clause, at->rest, &endpoint) || !add(clause, &endpoint))) {
			return false;
		}
	}
	return true;
}

static bool add_address(clause_t *clause, const endpoint_t *endpoint)
{
	rw_importer_t *importer = clause->draft->importer;
	rw_place_t place = endpoint->host.place;
	if (strchr(endpoint->host.text, '%') != NULL) {
		return rw_note(importer, place, "a scoped address is left out");
	}
	if (!endpoint->is_address) {
		return rw_expected(importer, &endpoint->host, "an address");
	}
	if (endpoint->uses_tls && !clause->zone.is_forward) {
		return rw_note(importer, place, "%s is left out: a stub is asked in clear text",
			       RW_ADDR_TEXT(&endpoint->address));
	}
	const char *tls_name = endpoint->uses_tls ? rw_tls_name(importer, endpoint->tls_name,
								endpoint->address, place)
						  : NULL;
	return rw_draft_add_server(clause->draft, &clause->zone, &endpoint->address, tls_name,
				   place);
}

static bool add_host(clause_t *clause, const endpoint_t *endpoint)
{
	rw_importer_t *importer = clause->draft->importer;
	const char *name = rw_term_name(importer, &endpoint->host);
	if (name != NULL && (endpoint->uses_tls || endpoint->port != RW_DNS_PORT)) {
		return rw_note(importer, endpoint->host.place,
			       "%s is left out: a stub's names are asked in clear text on port 53",
			       name);
	}
	return name != NULL &&
	       rw_draft_add_server_name(clause->draft, &clause->zone, name, endpoint->host.place);
}

static bool add_primary(clause_t *clause, const endpoint_t *endpoint)
{
	rw_importer_t *importer = clause->draft->importer;
	const char *server =
		endpoint->is_address
			? rw_importer_format(importer, "%s", RW_ADDR_TEXT(&endpoint->address))
			: rw_importer_format(importer, "%s:%u", endpoint->host.text,
					     endpoint->port);
	const char *uri = rw_importer_format(importer, "%s:%s/.",
					     endpoint->uses_tls ? "xot" : "axfr", server);
	return rw_draft_add_source(clause->draft, uri, endpoint->host.place);
}

static bool map_url(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	const rw_term_t *url = rw_expect_word(draft->importer, statement);
	return url != NULL && rw_draft_add_source(draft, url->text, url->place);
}

/* For a switch that we always have off. */
static bool note_if_on(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	bool on = false;
	return word != NULL && rw_term_switch(draft->importer, word, &on) &&
	       (!on || rw_note(draft->importer, word->place,
			       "'%s' is not carried over: only the listed servers are asked",
			       rule->keyword));
}

/* clang-format off */
static const rw_rule_t stub_rules[] = {
	{.keyword = "name"},
	{.keyword = "stub-addr"},
	{.keyword = "stub-host"},
	{.keyword = "stub-first"},
	{.keyword = "stub-tls-upstream"},
	{.keyword = "stub-ssl-upstream"},
	{"stub-prime", .apply = note_if_on},
	{0},
};

static const rw_rule_t forward_rules[] = {
	{.keyword = "name"},
	{.keyword = "forward-addr"},
	{.keyword = "forward-tls-upstream"},
	{.keyword = "forward-ssl-upstream"},
	{"forward-first", .apply = note_if_on},
	{"forward-host", .reason = "forwarders are given by address"},
	{0},
};

static const rw_rule_t root_rules[] = {
	{.keyword = "name"},
	{.keyword = "primary"},
	{.keyword = "master"},
	{.keyword = "zonefile"},
	{.keyword = "for-upstream"},
	{"url", .apply = map_url},
	{"for-downstream", .reason = "the local root is never served as an authority"},
	{"fallback-enabled", .reason = "the root servers are asked whenever there is no good copy"},
	{0},
};
/* clang-format on */

/* A zone's own switch can add TLS, but not take away what the server clause asks for. */
static bool read_tls(clause_t *clause, const rw_term_t *block, const char *keyword,
		     const char *old_keyword)
{
	bool on = false;
	bool sound = rw_block_switch(clause->draft->importer, block, old_keyword, &on) &&
		     rw_block_switch(clause->draft->importer, block, keyword, &on);
	clause->uses_tls = clause->uses_tls || on;
	return sound;
}

static bool map_stub(clause_t *clause)
{
	return rw_rules_apply(clause->draft, stub_rules, clause->body) &&
	       read_tls(clause, clause->body, "stub-tls-upstream", "stub-ssl-upstream") &&
	       rw_block_switch(clause->draft->importer, clause->body, "stub-first",
			       &clause->zone.fallback) &&
	       each_endpoint(clause, "stub-addr", add_address) &&
	       each_endpoint(clause, "stub-host", add_host) &&
	       rw_draft_add_zone(clause->draft, &clause->zone);
}

static bool map_forward(clause_t *clause)
{
	clause->zone.is_forward = true;
	return rw_rules_apply(clause->draft, forward_rules, clause->body) &&
	       read_tls(clause, clause->body, "forward-tls-upstream", "forward-ssl-upstream") &&
	       each_endpoint(clause, "forward-addr", add_address) &&
	       rw_draft_add_zone(clause->draft, &clause->zone);
}

/* Beside other sources, the file is only Unbound's copy of what they gave. */
static bool map_zonefile(rw_draft_t *draft, const rw_term_t *statement)
{
	if (statement == NULL || rw_draft_has(draft, RW_KEY_ROOT_SOURCES)) {
		return true;
	}
	const char *path = rw_importer_find(draft->importer, statement->rest->text,
					    statement->place, "the built-in sources apply");
	if (path == NULL) {
		return true;
	}
	const char *uri = "file://";
	for (; *path != '\0'; path++) {
		uint8_t byte = (uint8_t)*path;
		bool is_plain = byte > ' ' && byte <= '~' && strchr("%?#", byte) == NULL;
		uri = rw_importer_format(draft->importer, is_plain ? "%s%c" : "%s%%%02X", uri,
					 byte);
	}
	return rw_draft_add_source(draft, uri, statement->place);
}

static bool map_auth(clause_t *clause)
{
	rw_draft_t *draft = clause->draft;
	if (strcmp(clause->zone.name, ".") != 0) {
		return rw_note(draft->importer, clause->zone.place,
			       "auth-zone %s is not carried over: only the root is kept locally",
			       clause->zone.name);
	}
	bool is_used = true;
	clause->uses_tls = false;
	return rw_block_switch(draft->importer, clause->body, "for-upstream", &is_used) &&
	       rw_draft_set_switch(draft, RW_KEY_LOCAL_ROOT, is_used, clause->zone.place) &&
	       rw_rules_apply(draft, root_rules, clause->body) &&
	       each_endpoint(clause, "primary", add_primary) &&
	       each_endpoint(clause, "master", add_primary) &&
	       map_zonefile(draft, rw_term_find(clause->body, "zonefile"));
}

static bool open_zone(clause_t *clause, const rw_term_t *statement)
{
	rw_importer_t *importer = clause->draft->importer;
	clause->body = rw_term_block(statement);
	const rw_term_t *name = rw_term_find(clause->body, "name");
	if (name == NULL) {
		return rw_reject(importer, statement->place, "this %s has no name",
				 statement->text);
	}
	for (const rw_term_t *at = clause->body->block; at != name; at = at->next) {
		if (rw_term_is(at, "name")) {
			return rw_reject(importer, name->place, "this %s has a name already",
					 statement->text);
		}
	}
	name = rw_expect_word(importer, name);
	clause->zone.name = name != NULL ? rw_term_name(importer, name) : NULL;
	clause->zone.place = statement->place;
	return clause->zone.name != NULL;
}

bool rw_unbound_map_zones(rw_draft_t *draft, const rw_term_t *top, const rw_term_t *server)
{
	/* Forward zones come first: in Unbound, one outranks a stub of the same name. */
	static const struct {
		const char *keyword;
		bool (*map)(clause_t *clause);
	} kinds[] = {
		{"forward-zone", map_forward}, {"stub-zone", map_stub}, {"auth-zone", map_auth}};

	clause_t common = {.draft = draft};
	bool sound = read_tls(&common, server, "tls-upstream", "ssl-upstream");
	if (common.uses_tls) {
		const rw_term_t *tls = rw_term_find(server, "tls-upstream");
		rw_note(draft->importer, (tls != NULL ? tls : server)->place,
			"TLS is used with forwarders alone: all other servers are asked in clear "
			"text");
	}
	for (size_t i = 0; i < RW_COUNT_OF(kinds); i++) {
		for (const rw_term_t *at = top->block; sound && at != NULL; at = at->next) {
			clause_t clause = common;
			sound = !rw_term_is(at, kinds[i].keyword) ||
				(open_zone(&clause, at) && kinds[i].map(&clause));
		}
	}
	return sound;
}

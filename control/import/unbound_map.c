/* unbound.conf: the server clause. */
#include "rootward/text.h"
#include "rules.h"

#define HTTPS_PORT 443
#define PREFIX_BITS_MAX 128

static bool map_number(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	uint64_t count = 0;
	if (word == NULL) {
		return false;
	}
	if (!rw_number_parse(&count, word->text, UINT32_MAX)) {
		return rw_expected(draft->importer, word, "a number");
	}
	return rw_draft_set_number(draft, rule->key, count, word->place);
}

/* One of Unbound's threads both answers and resolves. */
static bool map_threads(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	return map_number(draft, rule, statement) &&
	       map_number(draft, &(rw_rule_t){.key = RW_KEY_WORKERS}, statement);
}

static bool map_opposite(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	return rw_rule_switch(draft, rule, statement) &&
	       rw_draft_set_switch(draft, rule->key, !draft->settings[rule->key].number,
				   statement->place);
}

static bool map_outgoing(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	rw_addr_t address;
	if (word == NULL) {
		return false;
	}
	if (!rw_addr_parse(&address, word->text, 0) || address.port != 0) {
		return rw_note(draft->importer, word->place,
			       "%s is left out: resolver.outgoing takes single addresses",
			       RW_QUOTED(word->text));
	}
	return rw_addr_is_any(&address) ||
	       rw_draft_append(draft, rule->key, RW_ADDR_TEXT(&address), word->place);
}

static bool map_modules(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	if (word == NULL) {
		return false;
	}
	bool validates = false;
	for (const char *at = word->text; *(at += strspn(at, " \t")) != '\0';) {
		int size = (int)strcspn(at, " \t");
		const char *module = rw_importer_format(draft->importer, "%.*s", size, at);
		if (strcmp(module, "validator") == 0) {
			validates = true;
		} else if (strcmp(module, "iterator") != 0) {
			rw_note(draft->importer, word->place, "module %s is not carried over",
				RW_QUOTED(module));
		}
		at += size;
	}
	return rw_draft_set_switch(draft, rule->key, validates, word->place);
}

static bool map_anchor(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	return word != NULL &&
	       (word->text[0] == '\0' || rw_draft_add_anchor(draft, word->text, word->place));
}

static bool map_anchor_file(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	return word != NULL &&
	       (word->text[0] == '\0' || rw_draft_add_anchor_file(draft, word->text, word->place));
}

static bool map_insecure(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	const char *name = word != NULL ? rw_term_name(draft->importer, word) : NULL;
	if (name != NULL) {
		rw_importer_append(draft->importer, &draft->insecure, name, word->place);
	}
	return name != NULL;
}

/* clang-format off */
static const rw_rule_t server_rules[] = {
	{"num-threads", map_threads, .key = RW_KEY_THREADS},
	{"ip-ratelimit", map_number, .key = RW_KEY_RATE_LIMIT},
	{"answer-cookie", rw_rule_switch, .key = RW_KEY_COOKIES},
	{"cache-min-ttl", rw_rule_time, .key = RW_KEY_MIN_TTL},
	{"cache-max-ttl", rw_rule_time, .key = RW_KEY_MAX_TTL},
	{"prefetch", rw_rule_switch, .key = RW_KEY_PREFETCH},
	{"serve-expired", rw_rule_switch, .key = RW_KEY_SERVE_STALE},
	{"do-ip4", rw_rule_switch, .key = RW_KEY_IPV4},
	{"do-ip6", rw_rule_switch, .key = RW_KEY_IPV6},
	{"outgoing-interface", map_outgoing, .key = RW_KEY_OUTGOING},
	{"qname-minimisation", rw_rule_switch, .key = RW_KEY_MINIMISATION},
	{"use-caps-for-id", rw_rule_switch, .key = RW_KEY_CASE_RANDOMISATION},
	{"do-not-query-localhost", map_opposite, .key = RW_KEY_LOOPBACK_UPSTREAMS},
	{"module-config", map_modules, .key = RW_KEY_VALIDATE},
	{"trust-anchor", .apply = map_anchor},
	{"trust-anchor-file", .apply = map_anchor_file},
	{"auto-trust-anchor-file", .apply = map_anchor_file},
	{"domain-insecure", .apply = map_insecure},
	{"local-data", .apply = rw_rule_local_data},
	{"root-hints", .apply = rw_rule_hints},
	{.keyword = "directory"},
	{.keyword = "interface"},
	{.keyword = "ip-address"},
	{.keyword = "interface-automatic"},
	{.keyword = "port"},
	{.keyword = "access-control"},
	{.keyword = "msg-cache-size"},
	{.keyword = "rrset-cache-size"},
	{.keyword = "key-cache-size"},
	{.keyword = "neg-cache-size"},
	{.keyword = "tls-upstream"},
	{.keyword = "ssl-upstream"},
	{"cache-max-negative-ttl", .reason = "cache.max-ttl bounds denials too"},
	{"interface-action", .reason = "clients in 'allow' are served on every address in 'listen'"},
	{0},
};

static const rw_rule_t clause_rules[] = {
	{.keyword = "server"},
	{.keyword = "stub-zone"},
	{.keyword = "forward-zone"},
	{.keyword = "auth-zone"},
	{"remote-control", .reason = "rootward ctl uses control.socket"},
	{"rpz", .reason = "the names that it blocks will resolve, until it is added to rpz"},
	{0},
};
/* clang-format on */

static bool map_cache_sizes(rw_draft_t *draft, const rw_term_t *server)
{
	static const char *const caches[] = {"neg-cache-size", "key-cache-size", "msg-cache-size",
					     "rrset-cache-size"};
	uint64_t sum = 0;
	rw_place_t place = {0};
	for (size_t i = 0; i < RW_COUNT_OF(caches); i++) {
		const rw_term_t *statement = rw_term_find(server, caches[i]);
		if (statement == NULL) {
			continue;
		}
		const rw_term_t *word = rw_expect_word(draft->importer, statement);
		uint64_t bytes = 0;
		if (word == NULL || !rw_term_size(draft->importer, word, &bytes)) {
			return false;
		}
		sum += bytes;
		place = word->place;
	}
	return place.file == NULL || rw_draft_set_number(draft, RW_KEY_CACHE_SIZE, sum, place);
}

typedef struct ports {
	uint16_t plain, tls, https; /* the last two are 0 without a TLS key */
} ports_t;

static bool read_port(rw_importer_t *importer, const rw_term_t *server, const char *keyword,
		      uint16_t *port)
{
	const rw_term_t *statement = rw_term_find(server, keyword);
	return statement == NULL || (rw_expect_word(importer, statement) != NULL &&
				     rw_term_port(importer, statement->rest, port));
}

static bool read_ports(rw_importer_t *importer, const rw_term_t *server, ports_t *ports)
{
	*ports = (ports_t){.plain = RW_DNS_PORT};
	if (rw_term_find(server, "tls-service-key") != NULL ||
	    rw_term_find(server, "ssl-service-key") != NULL) {
		*ports = (ports_t){RW_DNS_PORT, RW_TLS_PORT, HTTPS_PORT};
	}
	return read_port(importer, server, "port", &ports->plain) &&
	       (ports->tls == 0 || (read_port(importer, server, "ssl-port", &ports->tls) &&
				    read_port(importer, server, "tls-port", &ports->tls) &&
				    read_port(importer, server, "https-port", &ports->https)));
}

static bool listen_on(rw_draft_t *draft, const char *text, ports_t ports, rw_place_t place)
{
	rw_addr_t address;
	if (!rw_addr_parse(&address, text, ports.plain)) {
		return rw_note(draft->importer, place,
			       "interface %s is left out: 'listen' takes addresses",
			       RW_QUOTED(text));
	}
	if (address.port == ports.tls || address.port == ports.https) {
		return rw_note(draft->importer, place,
			       "a listener for TLS or HTTPS is not carried over");
	}
	rw_draft_key_t family = address.family == AF_INET ? RW_KEY_IPV4 : RW_KEY_IPV6;
	return (rw_draft_has(draft, family) && !draft->settings[family].number) ||
	       rw_draft_append(draft, RW_KEY_LISTEN, RW_ADDR_TEXT(&address), place);
}

static bool map_listening(rw_draft_t *draft, const rw_term_t *server)
{
	ports_t ports;
	bool automatic = false;
	if (!read_ports(draft->importer, server, &ports) ||
	    !rw_block_switch(draft->importer, server, "interface-automatic", &automatic)) {
		return false;
	}
	for (const rw_term_t *at = server->block; !automatic && at != NULL; at = at->next) {
		if ((rw_term_is(at, "interface") || rw_term_is(at, "ip-address")) &&
		    (rw_expect_word(draft->importer, at) == NULL ||
		     !listen_on(draft, at->rest->text, ports, at->place))) {
			return false;
		}
	}
	return rw_draft_has(draft, RW_KEY_LISTEN) ||
	       (listen_on(draft, automatic ? "0.0.0.0" : "127.0.0.1", ports, server->place) &&
		listen_on(draft, automatic ? "::" : "::1", ports, server->place));
}

/* The access-control statements of one prefix length, in order. */
typedef struct access {
	rw_prefix_t prefix;
	rw_set_operation_t operation;
	struct access *next;
} access_t;

typedef struct access_table {
	access_t *first[PREFIX_BITS_MAX + 1], *last[PREFIX_BITS_MAX + 1];
} access_table_t;

static bool file_access(rw_importer_t *importer, access_table_t *table, const rw_term_t *prefix,
			rw_set_operation_t operation)
{
	access_t *access = rw_arena_zeroed(&importer->arena, sizeof(*access));
	if (access == NULL || !rw_prefix_parse(&access->prefix, prefix->text)) {
		return rw_expected(importer, prefix, "a prefix");
	}
	unsigned length = access->prefix.length;
	access->operation = operation;
	*(table->last[length] != NULL ? &table->last[length]->next : &table->first[length]) =
		access;
	table->last[length] = access;
	return true;
}

static bool read_access(rw_importer_t *importer, access_table_t *table, const rw_term_t *statement)
{
	static const struct {
		const char *name;
		rw_set_operation_t operation;
	} actions[] = {
		{"allow", RW_UNITE},
		{"allow_snoop", RW_UNITE},
		{"allow_setrd", RW_UNITE},
		{"allow_cookie", RW_SUBTRACT},
		{"deny", RW_SUBTRACT},
		{"refuse", RW_SUBTRACT},
		{"deny_non_local", RW_SUBTRACT},
		{"refuse_non_local", RW_SUBTRACT},
	};
	const rw_term_t *action = rw_expect_word(importer, statement->rest);
	if (action == NULL) {
		return false;
	}
	if (rw_term_is(action, "allow_cookie")) {
		rw_note(importer, action->place,
			"these clients are refused, with or without a cookie");
	}
	for (size_t i = 0; i < RW_COUNT_OF(actions); i++) {
		if (rw_term_is(action, actions[i].name)) {
			return file_access(importer, table, statement->rest, actions[i].operation);
		}
	}
	return rw_expected(importer, action, "an action such as allow or refuse");
}

/* The longest prefix decides, so the shortest is applied first. Unbound starts with localhost. */
static bool map_access(rw_draft_t *draft, const rw_term_t *server)
{
	rw_importer_t *importer = draft->importer;
	const rw_term_t *last = rw_term_find(server, "access-control");
	if (last == NULL) {
		return true;
	}
	access_table_t table = {0};
	bool sound =
		file_access(importer, &table, &(rw_term_t){"127.0.0.0/8", .place = last->place},
			    RW_UNITE) &&
		file_access(importer, &table, &(rw_term_t){"::1", .place = last->place}, RW_UNITE);
	for (const rw_term_t *at = server->block; sound && at != NULL; at = at->next) {
		sound = !rw_term_is(at, "access-control") || read_access(importer, &table, at);
	}
	const rw_clients_t *clients = NULL;
	for (unsigned length = 0; length <= PREFIX_BITS_MAX; length++) {
		for (const access_t *at = table.first[length]; at != NULL; at = at->next) {
			clients = rw_clients_combine(&importer->arena, clients, at->operation,
						     rw_clients_of(&importer->arena, &at->prefix));
		}
	}
	return sound && rw_draft_allow(draft, clients, last->place);
}

static bool map_server(rw_draft_t *draft, const rw_term_t *server)
{
	if (!rw_rules_apply(draft, server_rules, server) || !map_cache_sizes(draft, server) ||
	    !map_listening(draft, server) || !map_access(draft, server)) {
		return false;
	}
	bool validates =
		!rw_draft_has(draft, RW_KEY_VALIDATE) || draft->settings[RW_KEY_VALIDATE].number;
	return !validates || draft->real_root.file != NULL || rw_draft_has(draft, RW_KEY_ANCHORS) ||
	       rw_note(draft->importer, server->place,
		       "no anchor was found, and without one Unbound validates nothing: rootward "
		       "uses its built-in root keys, unless dnssec.validate is false");
}

bool rw_unbound_map(rw_draft_t *draft, const rw_term_t *top)
{
	const rw_term_t *server = rw_term_block(rw_term_find(top, "server"));
	return (server == NULL || map_server(draft, server)) &&
	       rw_unbound_map_zones(draft, top, server) && rw_rules_apply(draft, clause_rules, top);
}

/* named.conf: the top level, the view and the options. */
#include <ctype.h>

#include "bind.h"
#include "rootward/text.h"

static bool map_cache_size(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	if (word == NULL) {
		return false;
	}
	uint64_t bytes = 0;
	bool is_fixed = strchr(word->text, '%') == NULL && !rw_term_is(word, "unlimited") &&
			!rw_term_is(word, "default");
	if (is_fixed && !rw_term_size(draft->importer, word, &bytes)) {
		return false;
	}
	return bytes > 0
		       ? rw_draft_set_number(draft, rule->key, bytes, word->place)
		       : rw_note(draft->importer, word->place,
				 "max-cache-size %s is not carried over: give cache.size in bytes",
				 RW_QUOTED(word->text));
}

static bool map_validation(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	if (rw_term_is(statement->rest, "auto")) {
		return rw_expect_end(draft->importer, statement->rest) &&
		       rw_draft_set_switch(draft, rule->key, true, statement->place);
	}
	return rw_rule_switch(draft, rule, statement);
}

static bool map_minimisation(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	if (word == NULL) {
		return false;
	}
	bool on = rw_term_is(word, "relaxed") || rw_term_is(word, "strict");
	if (!on && !rw_term_is(word, "off") && !rw_term_is(word, "disabled")) {
		return rw_expected(draft->importer, word, "strict, relaxed, disabled or off");
	}
	if (rw_term_is(word, "strict")) {
		rw_note(draft->importer, word->place, "minimisation is relaxed, not strict");
	}
	return rw_draft_set_switch(draft, rule->key, on, word->place);
}

static bool map_prefetch(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *last = statement;
	uint64_t trigger = 0;
	while (last->rest != NULL && rw_number_parse(&trigger, last->rest->text, UINT32_MAX)) {
		last = last->rest;
	}
	return rw_expect_end(draft->importer, last) &&
	       rw_draft_set_switch(draft, rule->key, !rw_term_is(statement->rest, "0"),
				   statement->place);
}

static bool map_source(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *port = rw_term_after(statement, "port");
	if (port != NULL && !rw_term_is(port, "*")) {
		rw_note(draft->importer, port->place, "source ports are always random");
	}
	const rw_term_t *word = rw_term_after(statement, "address");
	word = word != NULL ? word : statement->rest;
	if (word == NULL || rw_term_is(word, "*") || rw_term_is(word, "port")) {
		return true;
	}
	if (rw_term_is(word, "none")) {
		return rw_draft_set_switch(draft, rule->key, false, word->place);
	}
	rw_addr_t address;
	if (!rw_addr_parse(&address, word->text, 0) || address.port != 0) {
		return rw_expected(draft->importer, word, "an address");
	}
	return (port != NULL || rw_expect_end(draft->importer, word)) &&
	       (rw_addr_is_any(&address) ||
		rw_draft_append(draft, RW_KEY_OUTGOING, RW_ADDR_TEXT(&address), word->place));
}

static bool map_exceptions(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	const rw_term_t *block = rw_expect_block(draft->importer, statement);
	for (const rw_term_t *at = block != NULL ? block->block : NULL; at != NULL; at = at->next) {
		const char *name = rw_term_name(draft->importer, at);
		if (name == NULL || !rw_expect_end(draft->importer, at)) {
			return false;
		}
		rw_importer_append(draft->importer, &draft->insecure, name, at->place);
	}
	return block != NULL;
}

/* A name, a kind (but for trusted-keys), three numbers, and the key or digest. */
static bool map_anchor(rw_draft_t *draft, const rw_term_t *entry)
{
	rw_importer_t *importer = draft->importer;
	const char *name = rw_term_name(importer, entry);
	if (name == NULL) {
		return false;
	}
	const rw_term_t *at = entry->rest;
	bool is_ds = rw_term_is(at, "static-ds") || rw_term_is(at, "initial-ds");
	if (is_ds || rw_term_is(at, "static-key") || rw_term_is(at, "initial-key")) {
		at = at->rest;
	}
	const char *fields[4];
	for (size_t i = 0; i < RW_COUNT_OF(fields); i++, at = at->rest) {
		if (at == NULL) {
			return rw_reject(importer, entry->place,
					 "expected three numbers and a key or digest");
		}
		fields[i] = at->text;
	}
	char *data = rw_arena_zeroed(&importer->arena, strlen(fields[3]) + 1);
	if (data == NULL || (at != NULL && !rw_expected(importer, at, "';'"))) {
		return false;
	}
	for (size_t from = 0, to = 0; fields[3][from] != '\0'; from++) {
		if (!isspace((uint8_t)fields[3][from])) {
			data[to++] = fields[3][from];
		}
	}
	const char *record =
		rw_importer_format(importer, "%s IN %s %s %s %s %s", name, is_ds ? "DS" : "DNSKEY",
				   fields[0], fields[1], fields[2], data);
	return rw_draft_add_anchor(draft, record, entry->place);
}

static bool map_anchors(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	const rw_term_t *block = rw_expect_block(draft->importer, statement);
	for (const rw_term_t *at = block != NULL ? block->block : NULL; at != NULL; at = at->next) {
		if (!map_anchor(draft, at)) {
			return false;
		}
	}
	return block != NULL;
}

static bool check_word(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	return rw_expect_word(draft->importer, statement) != NULL;
}

static bool check_block(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	return rw_expect_block(draft->importer, statement) != NULL;
}

#define BY_DESTINATION "clients in 'allow' are served on every address in 'listen'"

/* clang-format off */
/* For the options and for a view. */
static const rw_rule_t option_rules[] = {
	{"max-cache-size", map_cache_size, .key = RW_KEY_CACHE_SIZE},
	{"min-cache-ttl", rw_rule_time, .key = RW_KEY_MIN_TTL},
	{"max-cache-ttl", rw_rule_time, .key = RW_KEY_MAX_TTL},
	{"prefetch", map_prefetch, .key = RW_KEY_PREFETCH},
	{"stale-answer-enable", rw_rule_switch, .key = RW_KEY_SERVE_STALE},
	{"query-source", map_source, .key = RW_KEY_IPV4},
	{"query-source-v6", map_source, .key = RW_KEY_IPV6},
	{"answer-cookie", rw_rule_switch, .key = RW_KEY_COOKIES},
	{"qname-minimization", map_minimisation, .key = RW_KEY_MINIMISATION},
	{"dnssec-validation", map_validation, .key = RW_KEY_VALIDATE},
	{"validate-except", .apply = map_exceptions},
	{"trust-anchors", .apply = map_anchors},
	{"managed-keys", .apply = map_anchors},
	{"trusted-keys", .apply = map_anchors},
	{"directory", .apply = check_word},
	{"port", .apply = check_word},
	{"recursion", .apply = check_word},
	{"forward", .apply = check_word},
	{"forwarders", .apply = check_block},
	{"listen-on", .apply = check_block},
	{"listen-on-v6", .apply = check_block},
	{"allow-query", .apply = check_block},
	{"allow-query-cache", .apply = check_block},
	{"allow-recursion", .apply = check_block},
	{"match-clients", .apply = check_block},
	{"blackhole", .apply = check_block},
	{"zone", .apply = check_block},
	{"allow-query-on", .reason = BY_DESTINATION},
	{"allow-query-cache-on", .reason = BY_DESTINATION},
	{"allow-recursion-on", .reason = BY_DESTINATION},
	{"match-destinations", .reason = BY_DESTINATION},
	{"max-ncache-ttl", .reason = "cache.max-ttl bounds denials too"},
	{"min-ncache-ttl", .reason = "cache.min-ttl bounds denials too"},
	{"response-policy", .reason = "the names that it blocks will resolve, until it is added to rpz"},
	{0},
};

static const rw_rule_t top_rules[] = {
	{"options", .apply = check_block},
	{"view", .apply = check_block},
	{"zone", .apply = check_block},
	{"acl", .apply = check_block},
	{"primaries", .apply = check_block},
	{"masters", .apply = check_block},
	{"remote-servers", .apply = check_block},
	{"trust-anchors", .apply = map_anchors},
	{"managed-keys", .apply = map_anchors},
	{"trusted-keys", .apply = map_anchors},
	{"controls", .reason = "rootward ctl uses control.socket"},
	{"key", .reason = "only the sources of rpz take a key"},
	{"tls", .reason = "a forwarder takes only its remote-hostname"},
	{0},
};

static const struct {
	const char *keyword;
	rw_bind_kind_t kind;
} definers[] = {
	{"acl", RW_BIND_ACL},
	{"primaries", RW_BIND_SERVERS},
	{"masters", RW_BIND_SERVERS},
	{"remote-servers", RW_BIND_SERVERS},
	{"tls", RW_BIND_TLS},
};
/* clang-format on */

static void **definition_slot(rw_bind_t *bind, rw_bind_kind_t kind, const char *name)
{
	static const char scopes[RW_BIND_KINDS] = {0};
	char *lower = rw_arena_copy(&bind->importer->arena, name, strlen(name) + 1);
	if (lower == NULL) {
		return NULL;
	}
	for (char *at = lower; *at != '\0'; at++) {
		*at = (char)tolower((uint8_t)*at);
	}
	return rw_importer_slot(bind->importer, &scopes[kind], lower);
}

rw_bind_definition_t *rw_bind_definition(rw_bind_t *bind, rw_bind_kind_t kind, const char *name)
{
	void **slot = definition_slot(bind, kind, name);
	return slot != NULL ? *slot : NULL;
}

static bool define(rw_bind_t *bind, rw_bind_kind_t kind, const rw_term_t *statement)
{
	if (rw_expect_block(bind->importer, statement) == NULL) {
		return false;
	}
	const char *name = statement->rest->text;
	void **slot = definition_slot(bind, kind, name);
	if (slot == NULL || *slot != NULL) {
		return rw_reject(bind->importer, statement->place, "%s is defined twice",
				 RW_QUOTED(name));
	}
	rw_bind_definition_t definition = {.statement = statement};
	*slot = rw_arena_copy(&bind->importer->arena, &definition, sizeof(definition));
	return true;
}

static void choose_view(rw_bind_t *bind, const rw_term_t *view)
{
	const rw_term_t *class = view->rest->rest;
	bool is_internet = class == NULL || class->is_block || rw_term_is(class, "in");
	if (is_internet && bind->view == NULL) {
		bind->view = rw_term_block(view);
	} else {
		rw_note(bind->importer, view->place,
			"view %s is not carried over: only the first view of class IN is",
			RW_QUOTED(view->rest->text));
	}
}

static bool survey(rw_bind_t *bind, const rw_term_t *statement)
{
	for (size_t i = 0; i < RW_COUNT_OF(definers); i++) {
		if (rw_term_is(statement, definers[i].keyword)) {
			return define(bind, definers[i].kind, statement);
		}
	}
	if (rw_term_is(statement, "view")) {
		choose_view(bind, statement);
	} else if (rw_term_is(statement, "options")) {
		if (bind->options != NULL) {
			return rw_reject(bind->importer, statement->place,
					 "'options' is defined twice");
		}
		bind->options = rw_term_block(statement);
	}
	return true;
}

const rw_term_t *rw_bind_option(const rw_bind_t *bind, const char *keyword)
{
	const rw_term_t *statement = rw_term_find(bind->view, keyword);
	return statement != NULL ? statement : rw_term_find(bind->options, keyword);
}

/* "auto", the default, adds the real root's keys unless the config has some for the root. */
static void settle_root_keys(rw_bind_t *bind)
{
	rw_draft_t *draft = bind->draft;
	const rw_term_t *validation = rw_bind_option(bind, "dnssec-validation");
	if (draft->real_root.file != NULL || draft->has_own_root) {
		return;
	}
	if (validation == NULL || rw_term_is(validation->rest, "auto")) {
		draft->real_root = validation != NULL ? validation->place : bind->top->place;
	} else if (draft->settings[RW_KEY_VALIDATE].number &&
		   !rw_draft_has(draft, RW_KEY_ANCHORS)) {
		rw_note(bind->importer, validation->place,
			"no anchor is given: the built-in root keys apply");
	}
}

bool rw_bind_map(rw_draft_t *draft, const rw_term_t *top)
{
	rw_bind_t bind = {draft, draft->importer, top, .port = RW_DNS_PORT};
	bool sound = rw_rules_apply(draft, top_rules, top);
	for (const rw_term_t *at = top->block; sound && at != NULL; at = at->next) {
		sound = survey(&bind, at);
	}
	if (!sound || !rw_rules_apply(draft, option_rules, bind.options) ||
	    !rw_rules_apply(draft, option_rules, bind.view)) {
		return false;
	}
	settle_root_keys(&bind);
	const rw_term_t *port = rw_term_find(bind.options, "port");
	/* Zones alone are a fragment, which says nothing about who is served. */
	bool is_fragment = bind.options == NULL && bind.view == NULL;
	return rw_term_port(bind.importer, port != NULL ? port->rest : NULL, &bind.port) &&
	       (is_fragment || (rw_bind_map_listening(&bind) && rw_bind_map_access(&bind))) &&
	       rw_bind_map_zones(&bind);
}

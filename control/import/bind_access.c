/* named.conf: address match lists, and the listen addresses and clients that they give. */
#include "bind.h"
#include "rootward/text.h"

/* Some elements, such as localnets, cannot be known from the file. They count for as little as they
 * could match where they admit, and for as much where they exclude, so that access never widens. */
typedef enum bound { AT_LEAST, AT_MOST } bound_t;

typedef struct match {
	bound_t bound;
	unsigned depth;
} match_t;

static bool match_list(rw_bind_t *bind, const rw_term_t *block, match_t how,
		       const rw_clients_t **set);

static const rw_clients_t *combine(rw_bind_t *bind, const rw_clients_t *a,
				   rw_set_operation_t operation, const rw_clients_t *b)
{
	return rw_clients_combine(&bind->importer->arena, a, operation, b);
}

/* BIND lets an IPv4 prefix leave out its last zeros, as in 10/8. */
static bool parse_prefix(rw_importer_t *importer, const char *text, rw_prefix_t *prefix)
{
	static const char *const paddings[] = {"", ".0", ".0.0", ".0.0.0"};
	int size = (int)strcspn(text, "/");
	for (size_t i = 0; i < (text[size] == '/' ? RW_COUNT_OF(paddings) : 1); i++) {
		if (rw_prefix_parse(prefix, rw_importer_format(importer, "%.*s%s%s", size, text,
							       paddings[i], text + size))) {
			return true;
		}
	}
	return false;
}

/* NULL if the text is no prefix. */
static const rw_clients_t *match_prefix(rw_bind_t *bind, const char *text, rw_place_t place)
{
	rw_prefix_t prefix;
	if (!parse_prefix(bind->importer, text, &prefix)) {
		return NULL;
	}
	if (prefix.length == (prefix.addr.family == AF_INET ? 32 : 128)) {
		rw_importer_append(bind->importer, &bind->hosts, text, place);
	}
	return rw_clients_of(&bind->importer->arena, &prefix);
}

static const rw_clients_t *loopback(rw_bind_t *bind, rw_place_t place)
{
	return combine(bind, match_prefix(bind, "127.0.0.1", place), RW_UNITE,
		       match_prefix(bind, "::1", place));
}

static const rw_clients_t *match_unknowable(rw_bind_t *bind, const rw_term_t *word, bound_t bound)
{
	bool is_local = rw_term_is(word, "localnets");
	const char *taken = is_local ? "loopback alone" : "no address";
	rw_note(bind->importer, word->place,
		"%s cannot be known from the file, and is taken as %s: list its prefixes",
		RW_QUOTED(word->text), bound == AT_MOST ? "every address" : taken);
	if (bound == AT_MOST) {
		return rw_clients_all();
	}
	return is_local ? loopback(bind, word->place) : NULL;
}

static bool match_acl(rw_bind_t *bind, const rw_term_t *name, match_t how, const rw_clients_t **set)
{
	rw_bind_definition_t *acl = rw_bind_definition(bind, RW_BIND_ACL, name->text);
	if (acl == NULL) {
		return rw_expected(bind->importer, name, "an address, a prefix or a defined acl");
	}
	acl->known[how.bound] =
		acl->known[how.bound] ||
		match_list(bind, rw_term_block(acl->statement), how, &acl->members[how.bound]);
	*set = acl->members[how.bound];
	return acl->known[how.bound];
}

static bool match_element(rw_bind_t *bind, const rw_term_t *element, match_t how,
			  const rw_clients_t **set)
{
	*set = NULL;
	if (rw_term_is(element, "key")) {
		return rw_expect_word(bind->importer, element) != NULL &&
		       rw_note(bind->importer, element->place,
			       "a key matches no client: clients' TSIG is not checked");
	}
	if (rw_term_is(element, "geoip") || strchr(element->text, '%') != NULL) {
		*set = match_unknowable(bind, element, how.bound);
		return true;
	}
	if (element->is_block) {
		return rw_expect_end(bind->importer, element) &&
		       match_list(bind, element, how, set);
	}
	if (rw_term_is(element, "any") || rw_term_is(element, "none")) {
		*set = rw_clients_all();
	} else if (rw_term_is(element, "localnets")) {
		*set = match_unknowable(bind, element, how.bound);
	} else if (rw_term_is(element, "localhost")) {
		*set = loopback(bind, element->place);
		rw_note(bind->importer, element->place,
			"'localhost' is taken as loopback, without this host's other addresses");
	} else {
		*set = match_prefix(bind, element->text, element->place);
		if (*set == NULL && !match_acl(bind, element, how, set)) {
			return false;
		}
	}
	return rw_expect_end(bind->importer, element);
}

/* The first element that matches decides. An address that an inner list excludes is merely no match
 * of that list. */
static bool match_list(rw_bind_t *bind, const rw_term_t *block, match_t how,
		       const rw_clients_t **set)
{
	if (how.depth > RW_IMPORT_DEPTH_MAX) {
		return rw_reject(bind->importer, block->place,
				 "this list contains itself, or lists nest more than %d deep",
				 RW_IMPORT_DEPTH_MAX);
	}
	const rw_clients_t *admitted = NULL;
	const rw_clients_t *excluded = NULL;
	for (const rw_term_t *at = block->block; at != NULL; at = at->next) {
		bool negated = rw_term_is(at, "!") && at->rest != NULL;
		const rw_term_t *element = negated ? at->rest : at;
		negated ^= rw_term_is(element, "none"); /* which BIND reads as "!any" */
		match_t inner = {negated == (how.bound == AT_LEAST) ? AT_MOST : AT_LEAST,
				 how.depth + 1};
		const rw_clients_t *matched = NULL;
		if (!match_element(bind, element, inner, &matched)) {
			return false;
		}
		if (negated) {
			excluded = combine(bind, excluded, RW_UNITE, matched);
		} else {
			admitted = combine(bind, admitted, RW_UNITE,
					   combine(bind, matched, RW_SUBTRACT, excluded));
		}
	}
	*set = admitted;
	return true;
}

/* Narrows `set` by the list of a statement, if there is one. */
static bool narrow(rw_bind_t *bind, const rw_term_t *statement, rw_set_operation_t operation,
		   const rw_clients_t **set)
{
	if (statement == NULL) {
		return true;
	}
	const rw_clients_t *listed = NULL;
	match_t how = {operation == RW_SUBTRACT ? AT_MOST : AT_LEAST, 0};
	if (!match_list(bind, rw_term_block(statement), how, &listed)) {
		return false;
	}
	*set = combine(bind, *set, operation, listed);
	return true;
}

/* A client must pass all three lists. One that is absent inherits from those that are there, and so
 * takes nothing further away. */
bool rw_bind_map_access(rw_bind_t *bind)
{
	static const char *const lists[] = {"allow-query", "allow-query-cache", "allow-recursion"};
	bool recurses = true;
	if (!rw_block_switch(bind->importer, bind->options, "recursion", &recurses) ||
	    !rw_block_switch(bind->importer, bind->view, "recursion", &recurses)) {
		return false;
	}
	if (!recurses) {
		return rw_draft_allow(bind->draft, NULL, rw_bind_option(bind, "recursion")->place);
	}
	const rw_clients_t *clients = rw_clients_all();
	rw_place_t place = {0};
	for (size_t i = 0; i < RW_COUNT_OF(lists); i++) {
		const rw_term_t *statement = rw_bind_option(bind, lists[i]);
		place = statement != NULL ? statement->place : place;
		if (!narrow(bind, statement, RW_INTERSECT, &clients)) {
			return false;
		}
	}
	if (place.file == NULL) {
		place = (bind->options != NULL ? bind->options : bind->view)->place;
		clients = loopback(bind, place);
		rw_note(bind->importer, place,
			"BIND serves 'localnets' by default: add those prefixes to 'allow'");
	}
	return narrow(bind, rw_bind_option(bind, "match-clients"), RW_INTERSECT, &clients) &&
	       narrow(bind, rw_bind_option(bind, "blackhole"), RW_SUBTRACT, &clients) &&
	       rw_draft_allow(bind->draft, clients, place);
}

/* Takes those of `set` that are named one by one, and returns the rest. */
static const rw_clients_t *listen_on_hosts(rw_bind_t *bind, const rw_clients_t *set, uint16_t port)
{
	for (const rw_value_t *host = bind->hosts.first; host != NULL && set != NULL;
	     host = host->next) {
		rw_prefix_t prefix;
		if (!parse_prefix(bind->importer, host->text, &prefix)) {
			continue;
		}
		const rw_clients_t *one = rw_clients_of(&bind->importer->arena, &prefix);
		if (combine(bind, set, RW_INTERSECT, one) != NULL) {
			prefix.addr.port = port;
			rw_draft_append(bind->draft, RW_KEY_LISTEN, RW_ADDR_TEXT(&prefix.addr),
					host->place);
			set = combine(bind, set, RW_SUBTRACT, one);
		}
	}
	return set;
}

static bool listen_on(rw_bind_t *bind, const rw_term_t *statement, rw_addr_t any)
{
	const rw_term_t *tls = rw_term_after(statement, "tls");
	if ((tls != NULL && !rw_term_is(tls, "none")) || rw_term_after(statement, "http") != NULL ||
	    rw_term_after(statement, "proxy") != NULL) {
		return rw_note(bind->importer, statement->place,
			       "a listener for TLS, HTTP or PROXY is not carried over");
	}
	const rw_clients_t *family = rw_clients_of(&bind->importer->arena, &(rw_prefix_t){any, 0});
	const rw_clients_t *set = family;
	if (!rw_term_port(bind->importer, rw_term_after(statement, "port"), &any.port) ||
	    !narrow(bind, statement, RW_INTERSECT, &set)) {
		return false;
	}
	if (combine(bind, family, RW_SUBTRACT, set) == NULL) {
		return rw_draft_append(bind->draft, RW_KEY_LISTEN, RW_ADDR_TEXT(&any),
				       statement->place);
	}
	return listen_on_hosts(bind, set, any.port) == NULL ||
	       rw_note(bind->importer, statement->place,
		       "a range of addresses is not carried over: put this host's own in 'listen'");
}

static bool listen_on_family(rw_bind_t *bind, const char *keyword, uint16_t family)
{
	rw_addr_t any = {.port = bind->port, .family = family};
	if (rw_term_find(bind->options, keyword) == NULL) {
		return rw_draft_append(bind->draft, RW_KEY_LISTEN, RW_ADDR_TEXT(&any),
				       (bind->options != NULL ? bind->options : bind->view)->place);
	}
	for (const rw_term_t *at = bind->options->block; at != NULL; at = at->next) {
		if (rw_term_is(at, keyword) && !listen_on(bind, at, any)) {
			return false;
		}
	}
	return true;
}

bool rw_bind_map_listening(rw_bind_t *bind)
{
	return listen_on_family(bind, "listen-on", AF_INET) &&
	       listen_on_family(bind, "listen-on-v6", AF_INET6) &&
	       (rw_draft_has(bind->draft, RW_KEY_LISTEN) ||
		rw_note(bind->importer, bind->options->place,
			"no listen address is left, so localhost applies"));
}

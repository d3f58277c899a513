#include "rules.h"

#include <stdlib.h>
#include <strings.h>

#include "rootward/config.h"
#include "rootward/name.h"
#include "rootward/text.h"

static const rw_rule_t *find_rule(const rw_rule_t *rules, const rw_term_t *keyword)
{
	while (rules->keyword != NULL && !rw_term_is(keyword, rules->keyword)) {
		rules++;
	}
	return rules->keyword != NULL ? rules : NULL;
}

/* Only the keyword is shown, since a value may be a secret. */
static bool leave_out(rw_draft_t *draft, const rw_rule_t *rules, const rw_term_t *statement,
		      const char *reason)
{
	/* A statement that lacks its semicolon must not take the next one with it. */
	for (const rw_term_t *at = statement; at->rest != NULL; at = at->rest) {
		if (at != statement && at->rest->place.line > at->place.line &&
		    find_rule(rules, at->rest) != NULL) {
			return rw_expect_end(draft->importer, at);
		}
	}
	return rw_note(draft->importer, statement->place, "%s is not carried over%s%s",
		       RW_QUOTED(statement->text), reason != NULL ? ": " : "",
		       reason != NULL ? reason : "");
}

bool rw_rules_apply(rw_draft_t *draft, const rw_rule_t *rules, const rw_term_t *block)
{
	bool sound = true;
	for (const rw_term_t *at = block != NULL ? block->block : NULL; sound && at != NULL;
	     at = at->next) {
		const rw_rule_t *rule = find_rule(rules, at);
		if (rule == NULL || rule->reason != NULL) {
			sound = leave_out(draft, rules, at, rule != NULL ? rule->reason : NULL);
		} else if (rule->apply != NULL) {
			sound = rule->apply(draft, rule, at);
		}
	}
	return sound;
}

bool rw_term_switch(rw_importer_t *importer, const rw_term_t *word, bool *on)
{
	*on = rw_term_is(word, "yes") || rw_term_is(word, "true") || rw_term_is(word, "1");
	return *on || rw_term_is(word, "no") || rw_term_is(word, "false") ||
	       rw_term_is(word, "0") || rw_expected(importer, word, "yes or no");
}

bool rw_block_switch(rw_importer_t *importer, const rw_term_t *block, const char *keyword, bool *on)
{
	const rw_term_t *statement = rw_term_find(block, keyword);
	if (statement == NULL) {
		return true;
	}
	const rw_term_t *word = rw_expect_word(importer, statement);
	return word != NULL && rw_term_switch(importer, word, on);
}

bool rw_term_size(rw_importer_t *importer, const rw_term_t *word, uint64_t *bytes)
{
	static const char *const units[] = {"", "b", "k", "kb", "m", "mb", "g", "gb"};
	size_t digits = strspn(word->text, "0123456789");
	const char *unit = word->text + digits + strspn(word->text + digits, " ");
	for (size_t i = 0; digits > 0 && i < RW_COUNT_OF(units); i++) {
		if (strcasecmp(unit, units[i]) == 0) {
			/* The cut is far above any cache, and leaves room for sums. */
			unsigned shift = 10 * (i / 2);
			uint64_t number = strtoull(word->text, NULL, 10);
			*bytes = RW_MIN(number, UINT64_C(1) << (60 - shift)) << shift;
			return true;
		}
	}
	return rw_expected(importer, word, "a size");
}

bool rw_term_port(rw_importer_t *importer, const rw_term_t *word, uint16_t *port)
{
	uint64_t number = *port;
	if (word != NULL && (!rw_number_parse(&number, word->text, UINT16_MAX) || number == 0)) {
		return rw_expected(importer, word, "a port from 1 to 65535");
	}
	*port = (uint16_t)number;
	return true;
}

/* The DNS allows these characters, but our config takes them for a mistake. */
static bool parse_name(uint8_t name[RW_NAME_MAX], const char *text)
{
	return text[0] != '\0' && rw_name_parse(name, text) && name[name[0] > 0] != '*' &&
	       strpbrk(RW_NAME_TEXT(name), ",:;@\"") == NULL;
}

const char *rw_term_name(rw_importer_t *importer, const rw_term_t *word)
{
	uint8_t name[RW_NAME_MAX];
	if (word->is_block || !parse_name(name, word->text)) {
		rw_expected(importer, word, "a domain name");
		return NULL;
	}
	char text[RW_NAME_TEXT_MAX];
	int size = (int)strlen(rw_name_format(name, text));
	return rw_importer_format(importer, "%.*s", RW_MAX(size - 1, 1), text);
}

const char *rw_tls_name(rw_importer_t *importer, const char *stated, rw_addr_t address,
			rw_place_t place)
{
	uint8_t name[RW_NAME_MAX];
	if (stated != NULL && parse_name(name, stated) && rw_tls_name_is_sound(stated)) {
		return rw_term_name(importer, &(rw_term_t){.text = stated, .place = place});
	}
	address.port = 0;
	rw_note(importer, place,
		"this TLS forwarder has no name to check, so its address stands as tls-name");
	return rw_importer_format(importer, "%s", RW_ADDR_TEXT(&address));
}

bool rw_rule_switch(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	bool on = false;
	return word != NULL && rw_term_switch(draft->importer, word, &on) &&
	       rw_draft_set_switch(draft, rule->key, on, word->place);
}

/* BIND also takes ISO 8601, as in P1DT12H. Without its P and T that is the usual form, unless it
 * counts months or years. */
static bool parse_time(const char *text, uint32_t *seconds)
{
	if (rw_lower(text[0]) != 'p') {
		return rw_duration_parse(seconds, text);
	}
	char plain[32] = "";
	size_t size = 0;
	bool in_time = false;
	for (text++; *text != '\0' && size < sizeof(plain) - 1; text++) {
		char letter = (char)rw_lower(*text);
		if (letter == 'm' && !in_time) {
			return false;
		}
		in_time = in_time || letter == 't';
		if (letter != 't') {
			plain[size++] = letter;
		}
	}
	return *text == '\0' && rw_duration_parse(seconds, plain);
}

bool rw_rule_time(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	const rw_term_t *word = rw_expect_word(draft->importer, statement);
	uint32_t seconds = 0;
	if (word == NULL) {
		return false;
	}
	return parse_time(word->text, &seconds)
		       ? rw_draft_set_number(draft, rule->key, seconds, word->place)
		       : rw_expected(draft->importer, word, "a time in weeks or smaller units");
}

bool rw_rule_hints(rw_draft_t *draft, const rw_rule_t *rule, const rw_term_t *statement)
{
	(void)rule;
	const rw_term_t *path = rw_expect_word(draft->importer, statement);
	return path != NULL &&
	       (path->text[0] == '\0' || rw_draft_use_hints(draft, path->text, path->place));
}

/* unbound.conf: keywords with values. A clause lasts until the next, whatever the indentation. */
#include "lexer.h"
#include "rootward/text.h"
#include "tree.h"

typedef struct parser {
	rw_importer_t *importer;
	rw_term_t **clauses; /* each of these is where the next one goes */
	rw_term_t **server;  /* NULL before the first server clause */
	rw_term_t **other;   /* NULL while no other clause is open */
	bool toplevel;	     /* the file now included closes its last clause */
} parser_t;

static bool is_clause(const rw_term_t *keyword)
{
	static const char *const clauses[] = {
		"server",	  "stub-zone", "forward-zone", "auth-zone", "view",
		"remote-control", "rpz",       "python",       "dynlib",    "dnstap",
		"dnscrypt",	  "ipset",     "cachedb",
	};
	for (size_t i = 0; i < RW_COUNT_OF(clauses); i++) {
		if (rw_term_is(keyword, clauses[i])) {
			return true;
		}
	}
	return false;
}

static bool open_clause(parser_t *parser, rw_term_t *clause)
{
	bool is_server = rw_term_is(clause, "server");
	parser->other = NULL;
	if (is_server && parser->server != NULL) {
		return true;
	}
	clause->rest = rw_term_new(parser->importer, "{", clause->place);
	if (clause->rest == NULL) {
		return false;
	}
	clause->rest->is_block = true;
	*parser->clauses = clause;
	parser->clauses = &clause->next;
	*(is_server ? &parser->server : &parser->other) = &clause->rest->block;
	return true;
}

/* Options outside any clause are a fragment that was written to be included under "server:". */
static bool add_option(parser_t *parser, rw_term_t *option)
{
	if (parser->other == NULL && parser->server == NULL) {
		rw_term_t *server = rw_term_new(parser->importer, "server", option->place);
		if (server == NULL || !open_clause(parser, server)) {
			return false;
		}
	}
	rw_term_t ***tail = parser->other != NULL ? &parser->other : &parser->server;
	**tail = option;
	*tail = &option->next;
	return true;
}

static bool parse_values(rw_conf_lexer_t *lexer, rw_term_t *option)
{
	lexer->value_line = option->place.line;
	for (rw_term_t *last = option; last != NULL && rw_conf_lexer_next(lexer);
	     last = last->rest) {
		if (lexer->token.kind != RW_TOKEN_WORD) {
			return last != option ||
			       rw_reject(lexer->importer, option->place,
					 "%s needs a value, or is an unknown clause",
					 RW_QUOTED(option->text));
		}
		if (last != option && lexer->token.place.line != last->place.line) {
			return true;
		}
		last->rest = rw_term_new(lexer->importer, lexer->token.text, lexer->token.place);
	}
	return false;
}

static bool parse_file(const rw_import_text_t *text, void *context);

static bool place_option(parser_t *parser, rw_term_t *option)
{
	rw_importer_t *importer = parser->importer;
	bool toplevel = rw_term_is(option, "include-toplevel");
	if (toplevel || rw_term_is(option, "include")) {
		bool outer = parser->toplevel;
		parser->toplevel = toplevel;
		const rw_term_t *path = rw_expect_word(importer, option);
		bool sound = path != NULL && rw_importer_include(importer, path->text, path->place,
								 parse_file, parser);
		parser->toplevel = outer;
		return sound;
	}
	/* Unbound changes its folder as it parses, which moves the includes that follow. */
	if (rw_term_is(option, "directory") && option->rest->text[0] != '\0') {
		importer->directory = option->rest->text;
	}
	return add_option(parser, option);
}

static bool parse_statement(parser_t *parser, rw_conf_lexer_t *lexer)
{
	rw_term_t *keyword = rw_term_new(parser->importer, lexer->token.text, lexer->token.place);
	if (keyword == NULL) {
		return false;
	}
	if (lexer->token.kind != RW_TOKEN_KEY) {
		return rw_expected(parser->importer, keyword, "a keyword and its colon");
	}
	if (is_clause(keyword)) {
		return open_clause(parser, keyword) && rw_conf_lexer_next(lexer);
	}
	return parse_values(lexer, keyword) && place_option(parser, keyword);
}

static bool parse_file(const rw_import_text_t *text, void *context)
{
	parser_t *parser = context;
	rw_conf_lexer_t lexer = rw_conf_lexer_make(parser->importer, text, true);
	bool sound = rw_conf_lexer_next(&lexer);
	while (sound && lexer.token.kind != RW_TOKEN_END) {
		sound = parse_statement(parser, &lexer);
	}
	if (parser->toplevel) {
		parser->other = NULL;
	}
	return sound;
}

const rw_term_t *rw_unbound_parse(rw_importer_t *importer, const rw_import_text_t *text)
{
	rw_term_t *top = rw_term_new(importer, "{", (rw_place_t){text->name, 1});
	if (top == NULL) {
		return NULL;
	}
	return parse_file(text, &(parser_t){.importer = importer, .clauses = &top->block}) ? top
											   : NULL;
}

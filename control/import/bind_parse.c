/* named.conf: statements that end in semicolons, and blocks in braces. */
#include "lexer.h"
#include "rootward/text.h"
#include "tree.h"

/* A block that is being filled. */
typedef struct level {
	rw_importer_t *importer;
	rw_term_t **tail;
	unsigned depth;
} level_t;

static bool parse_statements(rw_conf_lexer_t *lexer, level_t *level);

static bool at_mark(const rw_conf_lexer_t *lexer, char mark)
{
	return lexer->token.kind == RW_TOKEN_MARK && lexer->token.text[0] == mark;
}

static bool parse_block(rw_conf_lexer_t *lexer, rw_term_t *block, unsigned depth)
{
	block->is_block = true;
	if (depth > RW_IMPORT_DEPTH_MAX) {
		return rw_reject(lexer->importer, block->place, "braces nest more than %d deep",
				 RW_IMPORT_DEPTH_MAX);
	}
	return parse_statements(lexer, &(level_t){lexer->importer, &block->block, depth}) &&
	       (at_mark(lexer, '}') ||
		rw_reject(lexer->importer, block->place, "this '{' is never closed"));
}

/* Stops at the statement's semicolon. */
static rw_term_t *parse_statement(rw_conf_lexer_t *lexer, unsigned depth)
{
	rw_term_t *first = NULL;
	for (rw_term_t **tail = &first; !at_mark(lexer, ';'); tail = &(*tail)->rest) {
		*tail = rw_term_new(lexer->importer, lexer->token.text, lexer->token.place);
		if (*tail == NULL ||
		    (at_mark(lexer, '{') && !parse_block(lexer, *tail, depth + 1))) {
			return NULL;
		}
		rw_conf_token_t last = lexer->token;
		if (!rw_conf_lexer_next(lexer)) {
			return NULL;
		}
		bool must_end = depth == 0 && (*tail)->is_block && !at_mark(lexer, ';');
		if (must_end || lexer->token.kind == RW_TOKEN_END || at_mark(lexer, '}')) {
			rw_reject(lexer->importer, last.place, "expected ';' after %s",
				  RW_QUOTED(last.text));
			return NULL;
		}
	}
	return first;
}

static bool parse_file(const rw_import_text_t *text, void *context)
{
	level_t *level = context;
	rw_conf_lexer_t lexer = rw_conf_lexer_make(level->importer, text, false);
	return parse_statements(&lexer, level) &&
	       (lexer.token.kind == RW_TOKEN_END ||
		rw_reject(level->importer, lexer.token.place, "this '}' closes nothing"));
}

static bool place_statement(level_t *level, rw_term_t *statement)
{
	rw_importer_t *importer = level->importer;
	if (rw_term_is(statement, "include")) {
		const rw_term_t *path = rw_expect_word(importer, statement);
		return path != NULL &&
		       rw_importer_include(importer, path->text, path->place, parse_file, level);
	}
	/* named changes its folder as it parses, which moves the includes that follow. */
	if (level->depth == 1 && rw_term_is(statement, "directory") && statement->rest != NULL) {
		importer->directory = statement->rest->text;
	}
	*level->tail = statement;
	level->tail = &statement->next;
	return true;
}

/* Stops at a closing brace or the end of the file. */
static bool parse_statements(rw_conf_lexer_t *lexer, level_t *level)
{
	while (rw_conf_lexer_next(lexer)) {
		if (lexer->token.kind == RW_TOKEN_END || at_mark(lexer, '}')) {
			return true;
		}
		if (at_mark(lexer, ';')) {
			continue;
		}
		rw_term_t *statement = parse_statement(lexer, level->depth);
		if (statement == NULL || !place_statement(level, statement)) {
			return false;
		}
	}
	return false;
}

const rw_term_t *rw_bind_parse(rw_importer_t *importer, const rw_import_text_t *text)
{
	rw_term_t *top = rw_term_new(importer, "{", (rw_place_t){text->name, 1});
	return top != NULL && parse_file(text, &(level_t){importer, &top->block, 0}) ? top : NULL;
}

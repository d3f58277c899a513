#include "tree.h"

#include <strings.h>

#include "rootward/text.h"

rw_term_t *rw_term_new(rw_importer_t *importer, const char *text, rw_place_t place)
{
	return rw_arena_copy(&importer->arena, &(rw_term_t){.text = text, .place = place},
			     sizeof(rw_term_t));
}

bool rw_term_is(const rw_term_t *term, const char *word)
{
	return term != NULL && strcasecmp(term->text, word) == 0;
}

const rw_term_t *rw_term_find(const rw_term_t *block, const char *keyword)
{
	const rw_term_t *found = NULL;
	for (const rw_term_t *at = block != NULL ? block->block : NULL; at != NULL; at = at->next) {
		found = rw_term_is(at, keyword) ? at : found;
	}
	return found;
}

const rw_term_t *rw_term_after(const rw_term_t *statement, const char *word)
{
	while (statement != NULL && !rw_term_is(statement, word)) {
		statement = statement->rest;
	}
	return statement != NULL ? statement->rest : NULL;
}

const rw_term_t *rw_term_block(const rw_term_t *statement)
{
	while (statement != NULL && !statement->is_block) {
		statement = statement->rest;
	}
	return statement;
}

bool rw_expected(rw_importer_t *importer, const rw_term_t *found, const char *wanted)
{
	return rw_reject(importer, found->place, "expected %s, found %s", wanted,
			 RW_QUOTED(found->text));
}

bool rw_expect_end(rw_importer_t *importer, const rw_term_t *last)
{
	return last->rest == NULL ||
	       rw_reject(importer, last->rest->place,
			 "expected the statement to end after %s, found %s",
			 RW_QUOTED(last->is_block ? "}" : last->text), RW_QUOTED(last->rest->text));
}

const rw_term_t *rw_expect_word(rw_importer_t *importer, const rw_term_t *statement)
{
	const rw_term_t *word = statement->rest;
	if (word == NULL || word->is_block) {
		rw_reject(importer, statement->place, "%s needs a value",
			  RW_QUOTED(statement->text));
		return NULL;
	}
	return rw_expect_end(importer, word) ? word : NULL;
}

const rw_term_t *rw_expect_block(rw_importer_t *importer, const rw_term_t *statement)
{
	const rw_term_t *block = rw_term_block(statement);
	if (block == NULL) {
		rw_reject(importer, statement->place, "%s needs a list in braces",
			  RW_QUOTED(statement->text));
		return NULL;
	}
	return rw_expect_end(importer, block) ? block : NULL;
}

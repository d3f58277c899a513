/* The parse tree of both formats, with includes in place. A statement is a chain of terms, and a
 * term is a word or a block of statements. An Unbound clause is its keyword and a block. */
#pragma once

#include "importer.h"

typedef struct rw_term {
	const char *text; /* "{" for a block */
	rw_place_t place;
	bool is_block;
	struct rw_term *block; /* the first term of its first statement */
	struct rw_term *rest;  /* the next term of this statement */
	struct rw_term *next;  /* in a statement's first term: the next statement */
} rw_term_t;

/* Each gives a block that holds the top-level statements. All of Unbound's server clauses become
 * one. */
const rw_term_t *rw_bind_parse(rw_importer_t *importer, const rw_import_text_t *text);
const rw_term_t *rw_unbound_parse(rw_importer_t *importer, const rw_import_text_t *text);

rw_term_t *rw_term_new(rw_importer_t *importer, const char *text, rw_place_t place);
/* In any case. These take NULL, and find nothing in it. */
bool rw_term_is(const rw_term_t *term, const char *word);
/* The last statement of a block with that keyword. */
const rw_term_t *rw_term_find(const rw_term_t *block, const char *keyword);
/* The term after `word` in a statement, as in "port 53". */
const rw_term_t *rw_term_after(const rw_term_t *statement, const char *word);
/* A statement's first block. */
const rw_term_t *rw_term_block(const rw_term_t *statement);

/* These fail unless the statement has the shape. It ends with `last`; it is a keyword and one word;
 * it ends with its first block. */
bool rw_expect_end(rw_importer_t *importer, const rw_term_t *last);
const rw_term_t *rw_expect_word(rw_importer_t *importer, const rw_term_t *statement);
const rw_term_t *rw_expect_block(rw_importer_t *importer, const rw_term_t *statement);
/* Fails with "expected `wanted`", and what was found. */
bool rw_expected(rw_importer_t *importer, const rw_term_t *found, const char *wanted);

/* Cuts zone text into entries (a line, or the lines that parentheses join) and those into words. */
#pragma once

#include "rootward/error.h"

/* The largest RDATA with every byte written as \DDD, and as much again to spare. */
#define RW_ENTRY_TEXT_MAX (512 * 1024)
/* The largest RDATA with every byte a word of its own, and the fields before it. */
#define RW_ENTRY_WORDS_MAX (65535 + 16)

/* A view of the words that are still to be read. They keep their quotes and escapes. */
typedef struct rw_words {
	const char *const *next;
	size_t left;
} rw_words_t;

/* The caller sets `at`, `end` and `line` (to 1). */
typedef struct rw_lexer {
	const char *at;
	const char *end;
	unsigned line;
	/* The latest entry. */
	unsigned entry_line;
	bool indented;
	size_t count;
	size_t used;
	const char *words[RW_ENTRY_WORDS_MAX];
	char text[RW_ENTRY_TEXT_MAX];
} rw_lexer_t;

/* Reads one entry, which may have no words. */
bool rw_lexer_next(rw_lexer_t *lexer, rw_error_t *error);

/* There must be one left. */
static inline const char *rw_words_take(rw_words_t *words)
{
	words->left--;
	return *words->next++;
}

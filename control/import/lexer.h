/* The tokens of both formats. */
#pragma once

#include "importer.h"

typedef enum rw_token_kind {
	RW_TOKEN_END,
	RW_TOKEN_WORD,
	RW_TOKEN_KEY,  /* Unbound: a keyword, given without its colon */
	RW_TOKEN_MARK, /* BIND: one of { } ; ! */
} rw_token_kind_t;

typedef struct rw_conf_token {
	rw_token_kind_t kind;
	const char *text;
	rw_place_t place;
} rw_conf_token_t;

typedef struct rw_conf_lexer {
	rw_importer_t *importer;
	const char *at, *end;
	rw_place_t place;
	bool is_unbound;
	unsigned value_line; /* Unbound: the next word, if on this line, is no keyword */
	rw_conf_token_t token;
} rw_conf_lexer_t;

rw_conf_lexer_t rw_conf_lexer_make(rw_importer_t *importer, const rw_import_text_t *text,
				   bool is_unbound);
/* Moves `token` on. */
bool rw_conf_lexer_next(rw_conf_lexer_t *lexer);
/* Tells the format by the first token, or fails if there is none. */
bool rw_conf_detect(rw_importer_t *importer, const rw_import_text_t *text, bool *is_unbound);

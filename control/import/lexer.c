#include "lexer.h"

#define WORD_MAX 4096 /* as for a value of our own config */
#define HEX_GROUP_MAX 4

rw_conf_lexer_t rw_conf_lexer_make(rw_importer_t *importer, const rw_import_text_t *text,
				   bool is_unbound)
{
	return (rw_conf_lexer_t){.importer = importer,
				 .at = text->bytes,
				 .end = text->bytes + text->size,
				 .place = {text->name, 1},
				 .is_unbound = is_unbound};
}

/* The size of `wanted` if the text has it at `at`, else 0. */
static size_t match(const rw_conf_lexer_t *lexer, const char *at, const char *wanted)
{
	size_t size = strlen(wanted);
	return (size_t)(lexer->end - at) >= size && memcmp(at, wanted, size) == 0 ? size : 0;
}

static bool is_one_of(const rw_conf_lexer_t *lexer, const char *at, const char *set)
{
	return at < lexer->end && strchr(set, *at) != NULL;
}

/* Pasted text brings no-break and full-width spaces. */
static size_t space_size(const rw_conf_lexer_t *lexer)
{
	if (is_one_of(lexer, lexer->at, " \t\r\n\f\v")) {
		return 1;
	}
	return match(lexer, lexer->at, "\xc2\xa0") + match(lexer, lexer->at, "\xe3\x80\x80");
}

static void advance(rw_conf_lexer_t *lexer, size_t size)
{
	for (; size > 0; size--) {
		lexer->place.line += *lexer->at++ == '\n';
	}
}

static bool at_bind_comment(const rw_conf_lexer_t *lexer, const char *opening)
{
	return !lexer->is_unbound && match(lexer, lexer->at, opening) > 0;
}

static bool skip_blanks(rw_conf_lexer_t *lexer)
{
	while (lexer->at < lexer->end) {
		size_t left = lexer->end - lexer->at;
		size_t size = space_size(lexer);
		if (*lexer->at == '#' || at_bind_comment(lexer, "//")) {
			const char *newline = memchr(lexer->at, '\n', left);
			size = newline != NULL ? (size_t)(newline - lexer->at) : left;
		} else if (at_bind_comment(lexer, "/*")) {
			const char *closing = memmem(lexer->at + 2, left - 2, "*/", 2);
			if (closing == NULL) {
				return rw_reject(lexer->importer, lexer->place,
						 "this comment is never closed");
			}
			size = closing + 2 - lexer->at;
		} else if (size == 0) {
			break;
		}
		advance(lexer, size);
	}
	return true;
}

static bool emit(rw_conf_lexer_t *lexer, rw_token_kind_t kind, const char *start, size_t size)
{
	if (size > WORD_MAX) {
		return rw_reject(lexer->importer, lexer->token.place,
				 "a word is longer than %d bytes", WORD_MAX);
	}
	lexer->token.kind = kind;
	lexer->token.text = rw_importer_format(lexer->importer, "%.*s", (int)size, start);
	return !lexer->importer->arena.exhausted;
}

/* Escapes stay in the text, since names have their own. */
static bool read_quoted(rw_conf_lexer_t *lexer)
{
	char quote = *lexer->at++;
	const char *start = lexer->at;
	while (lexer->at < lexer->end && !(lexer->is_unbound && *lexer->at == '\n')) {
		if (*lexer->at == quote) {
			return emit(lexer, RW_TOKEN_WORD, start, lexer->at++ - start);
		}
		advance(lexer, *lexer->at == '\\' && lexer->end - lexer->at > 1 ? 2 : 1);
	}
	return rw_reject(lexer->importer, lexer->token.place, "this quote is never closed");
}

static bool ends_word(const rw_conf_lexer_t *lexer)
{
	return lexer->at == lexer->end || space_size(lexer) > 0 ||
	       is_one_of(lexer, lexer->at, lexer->is_unbound ? "\"" : "\"{};!#") ||
	       at_bind_comment(lexer, "//") || at_bind_comment(lexer, "/*");
}

/* The size of the keyword that starts here, or 0. Its colon may be the full-width one. */
static size_t key_size(const rw_conf_lexer_t *lexer, size_t *colon_size)
{
	const char *at = lexer->at;
	bool is_hex = true;
	for (; is_one_of(lexer, at, "abcdefghijklmnopqrstuvwxyz0123456789-"); at++) {
		is_hex = is_hex && is_one_of(lexer, at, "0123456789abcdef");
	}
	size_t size = at - lexer->at;
	*colon_size = match(lexer, at, ":") + match(lexer, at, "\xef\xbc\x9a");
	bool starts_ipv6 = is_hex && size <= HEX_GROUP_MAX;
	return *colon_size > 0 && !starts_ipv6 ? size : 0;
}

bool rw_conf_lexer_next(rw_conf_lexer_t *lexer)
{
	if (!skip_blanks(lexer)) {
		return false;
	}
	const char *start = lexer->at;
	bool may_be_key = lexer->is_unbound && lexer->value_line != lexer->place.line;
	lexer->value_line = 0;
	lexer->token = (rw_conf_token_t){RW_TOKEN_END, "", lexer->place};
	if (start == lexer->end) {
		return true;
	}
	if (is_one_of(lexer, start, lexer->is_unbound ? "\"'" : "\"")) {
		return read_quoted(lexer);
	}
	if (!lexer->is_unbound && is_one_of(lexer, start, "{};!")) {
		return emit(lexer, RW_TOKEN_MARK, lexer->at++, 1);
	}
	size_t colon_size = 0;
	size_t size = may_be_key ? key_size(lexer, &colon_size) : 0;
	if (size > 0) {
		lexer->at += size + colon_size;
		return emit(lexer, RW_TOKEN_KEY, start, size);
	}
	while (!ends_word(lexer)) {
		lexer->at++;
	}
	return emit(lexer, RW_TOKEN_WORD, start, lexer->at - start);
}

bool rw_conf_detect(rw_importer_t *importer, const rw_import_text_t *text, bool *is_unbound)
{
	rw_conf_lexer_t lexer = rw_conf_lexer_make(importer, text, false);
	if (!skip_blanks(&lexer)) {
		return false;
	}
	size_t colon_size = 0;
	*is_unbound = key_size(&lexer, &colon_size) > 0;
	return lexer.at < lexer.end ||
	       rw_reject(importer, lexer.place, "found no setting of BIND or of Unbound");
}

#include "lexer.h"

enum role { ORDINARY, BLANK, LINE_END, COMMENT, OPEN, CLOSE, QUOTE, ESCAPE };

static enum role role_of(char character)
{
	static const uint8_t roles[256] = {
		[' '] = BLANK,	   ['\t'] = BLANK,  ['\f'] = BLANK, ['\n'] = LINE_END,
		['\r'] = LINE_END, [';'] = COMMENT, ['('] = OPEN,   [')'] = CLOSE,
		['"'] = QUOTE,	   ['\\'] = ESCAPE,
	};
	return roles[(uint8_t)character];
}

/* A line ends in LF, CRLF or CR. */
static void pass_line_end(rw_lexer_t *lexer)
{
	if (*lexer->at++ == '\r' && lexer->at < lexer->end && *lexer->at == '\n') {
		lexer->at++;
	}
	lexer->line++;
}

static void pass_comment(rw_lexer_t *lexer)
{
	while (lexer->at < lexer->end && role_of(*lexer->at) != LINE_END) {
		lexer->at++;
	}
}

/* Quotes may open inside a word, as in alpn="h2,h3". Returns NULL on failure. */
static const char *find_word_end(const char *at, const char *end, rw_error_t *error)
{
	bool quoted = false;
	for (; at < end; at++) {
		enum role role = role_of(*at);
		if (rw_likely(role == ORDINARY)) {
			continue;
		}
		if (role == QUOTE) {
			quoted = !quoted;
		} else if (role == ESCAPE) {
			if (++at == end || role_of(*at) == LINE_END) {
				rw_fail(error,
					"a backslash ends the line; join lines with ( and )");
				return NULL;
			}
		} else if (role == LINE_END || !quoted) {
			break;
		}
	}
	if (quoted) {
		rw_fail(error, "a quote is not closed on its line");
		return NULL;
	}
	return at;
}

static bool read_word(rw_lexer_t *lexer, rw_error_t *error)
{
	const char *end = find_word_end(lexer->at, lexer->end, error);
	if (end == NULL) {
		return false;
	}
	size_t size = (size_t)(end - lexer->at);
	if (lexer->count == RW_ENTRY_WORDS_MAX || size >= sizeof(lexer->text) - lexer->used) {
		return rw_fail(error, "the record is too long (over %d KiB of text or %d words)",
			       RW_ENTRY_TEXT_MAX / 1024, RW_ENTRY_WORDS_MAX);
	}
	char *word = memcpy(lexer->text + lexer->used, lexer->at, size);
	word[size] = '\0';
	lexer->words[lexer->count++] = word;
	lexer->used += size + 1;
	lexer->at = end;
	return true;
}

bool rw_lexer_next(rw_lexer_t *lexer, rw_error_t *error)
{
	lexer->entry_line = lexer->line;
	lexer->indented = lexer->at < lexer->end && role_of(*lexer->at) == BLANK;
	lexer->count = 0;
	lexer->used = 0;
	size_t depth = 0;
	while (lexer->at < lexer->end) {
		switch (role_of(*lexer->at)) {
		case LINE_END:
			pass_line_end(lexer);
			if (depth == 0) {
				return true;
			}
			break;
		case COMMENT:
			pass_comment(lexer);
			break;
		case OPEN:
			depth++;
			lexer->at++;
			break;
		case CLOSE:
			if (depth-- == 0) {
				return rw_fail(error, "a ')' has no '(' before it");
			}
			lexer->at++;
			break;
		case BLANK:
			lexer->at++;
			break;
		default:
			if (!read_word(lexer, error)) {
				return false;
			}
		}
	}
	return depth == 0 || rw_fail(error, "a '(' is never closed");
}

/* What zone text and the config file share: encodings, numbers, times and quoting. */
#include <ctype.h>
#include <stdio.h>

#include "rootward/text.h"

static bool starts_with(const char *text, size_t size, const char *prefix)
{
	return size >= strlen(prefix) && memcmp(text, prefix, strlen(prefix)) == 0;
}

static bool is_utf16(const char *text, size_t size)
{
	if (starts_with(text, size, "\xff\xfe") || starts_with(text, size, "\xfe\xff")) {
		return true;
	}
	/* Without a byte-order mark, every other byte of ASCII text is zero. */
	return size >= 4 && !text[0] != !text[1] && !text[0] == !text[2] && !text[1] == !text[3];
}

bool rw_text_open(const char **text, size_t *size, rw_error_t *error)
{
	static const char utf8_mark[] = "\xef\xbb\xbf";
	if (is_utf16(*text, *size)) {
		return rw_fail(error, "the text is UTF-16; save it as UTF-8");
	}
	if (starts_with(*text, *size, "\x1f\x8b")) {
		return rw_fail(error, "this is gzip data, not text; unpack it first");
	}
	if (*size > 0 && memchr(*text, '\0', *size) != NULL) {
		return rw_fail(error, "this is not UTF-8 text: it holds a NUL byte");
	}
	if (starts_with(*text, *size, utf8_mark)) {
		*text += strlen(utf8_mark);
		*size -= strlen(utf8_mark);
	}
	return true;
}

const char *rw_text_quote(const char *text, char quoted[RW_QUOTED_MAX])
{
	char *at = quoted;
	*at++ = '\'';
	for (; *text != '\0' && at < quoted + RW_QUOTED_MAX - sizeof("\\xff...'"); text++) {
		uint8_t byte = (uint8_t)*text;
		at += sprintf(at, byte >= ' ' && byte <= '~' ? "%c" : "\\x%02x", byte);
	}
	sprintf(at, "%s'", *text != '\0' ? "..." : "");
	return quoted;
}

/* Returns what follows the digits, or NULL if there are none or they pass `max`. */
static const char *read_digits(uint64_t *number, const char *text, uint64_t max)
{
	const char *at = text;
	uint64_t value = 0;
	for (; *at >= '0' && *at <= '9'; at++) {
		if (__builtin_mul_overflow(value, 10, &value) ||
		    __builtin_add_overflow(value, *at - '0', &value)) {
			return NULL;
		}
	}
	*number = value;
	return at > text && value <= max ? at : NULL;
}

bool rw_number_parse(uint64_t *number, const char *text, uint64_t max)
{
	const char *rest = read_digits(number, text, max);
	return rest != NULL && *rest == '\0';
}

static uint32_t seconds_in(char unit)
{
	static const char units[] = {'s', 'm', 'h', 'd', 'w'};
	static const uint32_t seconds[] = {1, 60, 3600, 86400, 7 * 86400};
	const char *found = memchr(units, tolower((unsigned char)unit), sizeof(units));
	return found != NULL ? seconds[found - units] : 0;
}

bool rw_duration_parse(uint32_t *seconds, const char *text)
{
	uint64_t total = 0;
	if (rw_number_parse(&total, text, UINT32_MAX)) {
		*seconds = (uint32_t)total;
		return true;
	}
	total = 0;
	do {
		uint64_t count = 0;
		text = read_digits(&count, text, UINT32_MAX);
		if (text == NULL) {
			return false;
		}
		text += strspn(text, " ");
		uint32_t unit = seconds_in(*text);
		total += count * unit;
		if (unit == 0 || total > UINT32_MAX) {
			return false;
		}
		text += 1 + strspn(text + 1, " ");
	} while (*text != '\0');
	*seconds = (uint32_t)total;
	return true;
}

#include "ipv6_mask.h"

#include <ctype.h>
#include <stdlib.h>

/* U+FDD0, U+FDD1 and U+FDD2 stand for the characters of `masked`, in that order. */
static const char masked[] = {':', '[', ']'};
static const char mask_lead[] = {'\xef', '\xb7'};
enum { MASK_FIRST = 0x90, MASK_SIZE = sizeof(mask_lead) + 1 };

static bool is_mask(const char *at)
{
	return at[0] == mask_lead[0] && at[1] == mask_lead[1] &&
	       (size_t)((uint8_t)at[2] - MASK_FIRST) < sizeof(masked);
}

static bool is_address_character(char character)
{
	return isxdigit((unsigned char)character) || character == ':' || character == '.';
}

/* Measures the word that starts at `at`. It is an address if it has two colons or more and no
 * other letters than hex digits, which is true of no key. Brackets belong to it only before a port:
 * otherwise they are a list. */
static const char *find_word_end(const char *at, const char *end, bool *is_address)
{
	bool bracketed = *at == '[';
	size_t colons = 0;
	for (at += bracketed; at < end && is_address_character(*at); at++) {
		colons += *at == ':';
	}
	bool has_port = end - at > 2 && at[0] == ']' && (at[1] == ':' || at[1] == '@') &&
			isdigit((unsigned char)at[2]);
	*is_address = colons >= 2 && (!bracketed || has_port);
	return bracketed && has_port ? at + 1 : at;
}

static char *copy_masked(char *to, const char *at, const char *end)
{
	for (; at < end; at++) {
		const char *found = memchr(masked, *at, sizeof(masked));
		if (found != NULL) {
			to = mempcpy(to, mask_lead, sizeof(mask_lead));
		}
		*to++ = (char)(found != NULL ? MASK_FIRST + (found - masked) : *at);
	}
	return to;
}

char *rw_ipv6_mask(const char *text, size_t *size, rw_error_t *error)
{
	char *copy = malloc(*size * MASK_SIZE + 1);
	if (copy == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	char *to = copy;
	const char *end = text + *size;
	for (const char *at = text; at < end;) {
		if (end - at >= MASK_SIZE && is_mask(at)) {
			free(copy);
			rw_fail(error, "the text holds a Unicode noncharacter");
			return NULL;
		}
		bool is_address = false;
		const char *next = at + 1;
		if (*at == '[' || is_address_character(*at)) {
			next = find_word_end(at, end, &is_address);
		}
		if (is_address) {
			to = copy_masked(to, at, next);
		} else {
			next = *at == '[' ? at + 1 : next;
			to = mempcpy(to, at, (size_t)(next - at));
		}
		at = next;
	}
	*to = '\0';
	*size = (size_t)(to - copy);
	return copy;
}

void rw_ipv6_unmask(char *value)
{
	char *to = value;
	for (const char *at = value; *at != '\0'; to++) {
		bool mask = is_mask(at);
		*to = (char)(mask ? masked[(uint8_t)at[2] - MASK_FIRST] : *at);
		at += mask ? MASK_SIZE : 1;
	}
	*to = '\0';
}

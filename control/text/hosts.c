/* The format of /etc/hosts: an address and its names on each line. */
#include <arpa/inet.h>

#include "rootward/text.h"

#define WORD_MAX 256

typedef struct line {
	const char *at, *end;
	unsigned number;
} line_t;

static bool is_blank(char byte)
{
	return byte == ' ' || byte == '\t' || byte == '\r';
}

/* The word is empty at the end of the line, and after a failure. */
static bool next_word(line_t *line, char word[WORD_MAX], rw_error_t *error)
{
	while (line->at < line->end && is_blank(*line->at)) {
		line->at++;
	}
	size_t size = 0;
	for (; line->at < line->end && !is_blank(*line->at) && *line->at != '#'; line->at++) {
		if (size == WORD_MAX - 1 || *line->at == '\0') {
			word[0] = '\0';
			return rw_fail(error, "a word is too long, or holds a NUL");
		}
		word[size++] = *line->at;
	}
	word[size] = '\0';
	return true;
}

static bool read_names(line_t *line, const rw_addr_t *address, const rw_text_setup_t *setup,
		       rw_error_t *error)
{
	bool is_ipv4 = address->family == AF_INET;
	uint8_t name[RW_NAME_MAX], reverse[RW_NAME_MAX];
	rw_text_record_t entry = {.rclass = RW_CLASS_IN, .line = line->number};
	char word[WORD_MAX];
	for (bool is_first = true; next_word(line, word, error); is_first = false) {
		if (word[0] == '\0') {
			return !is_first || rw_fail(error, "the address has no name");
		}
		if (!rw_name_parse(name, word) || name[0] == 0) {
			return rw_fail(error, "expected a host name, found %s", RW_QUOTED(word));
		}
		entry.record = (rw_record_t){name, address->bytes, setup->default_ttl,
					     is_ipv4 ? RW_TYPE_A : RW_TYPE_AAAA, is_ipv4 ? 4 : 16};
		if (!setup->on_record(&entry, setup->context, error)) {
			return false;
		}
		if (!is_first || rw_addr_is_any(address)) {
			continue;
		}
		rw_name_reverse(reverse, address->bytes, entry.record.size);
		entry.record = (rw_record_t){reverse, name, setup->default_ttl, RW_TYPE_PTR,
					     (uint16_t)rw_name_size(name)};
		if (!setup->on_record(&entry, setup->context, error)) {
			return false;
		}
	}
	return false;
}

static bool read_line(line_t *line, const rw_text_setup_t *setup, rw_error_t *error)
{
	char word[WORD_MAX];
	if (!next_word(line, word, error)) {
		return false;
	}
	/* An address with a scope means nothing to another host. */
	if (word[0] == '\0' || (strchr(word, ':') != NULL && strchr(word, '%') != NULL)) {
		return true;
	}
	rw_addr_t address = {.family = strchr(word, ':') != NULL ? AF_INET6 : AF_INET};
	if (inet_pton(address.family, word, address.bytes) != 1) {
		return rw_fail(error, "expected an IP address, found %s", RW_QUOTED(word));
	}
	return read_names(line, &address, setup, error);
}

bool rw_hosts_read(const char *text, size_t size, const rw_text_setup_t *setup, rw_error_t *error)
{
	if (!rw_text_open(&text, &size, error)) {
		return false;
	}
	for (size_t at = 0, number = 1; at < size; number++) {
		const char *newline = memchr(text + at, '\n', size - at);
		line_t line = {text + at, newline != NULL ? newline : text + size, number};
		at = line.end - text + 1;
		if (!read_line(&line, setup, error)) {
			return rw_fail_within(error, "line %u", line.number);
		}
	}
	return true;
}

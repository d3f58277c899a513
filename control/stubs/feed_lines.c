#include "feed_lines.h"

#include <stdlib.h>

#include "rootward/arena.h"
#include "rootward/config.h"
#include "rootward/text.h"
#include "rootward/upstream.h"

#define LINE_BYTES_MAX 8192 /* holds as many of the longest servers as a zone may have */
#define ARENA_MAX (8 * RW_FEED_SIZE_MAX) /* four bytes of text may become an address of twenty */

typedef struct reader {
	rw_feed_head_t head;
	rw_arena_t arena;
	rw_zone_t *zones;
	unsigned *zone_lines;
	size_t count;
	unsigned line;
	char *words; /* what is left of the line */
	rw_error_t *error;
} reader_t;

typedef struct entry {
	rw_zone_t zone;
	rw_addr_t addrs[RW_STUB_ADDRESSES_MAX];
	uint8_t hosts[RW_STUB_NAMES_MAX * RW_NAME_MAX];
	size_t host_count;
	bool is_reachable; /* it has a server that can be found without the zone itself */
} entry_t;

bool rw_feed_line_is(const char *line, const char *keyword)
{
	line += strspn(line, RW_FEED_BLANKS);
	size_t size = strcspn(line, RW_FEED_BLANKS "\n");
	return size == strlen(keyword) && memcmp(line, keyword, size) == 0;
}

/* Empty at the end of the line. */
static const char *next_word(reader_t *reader)
{
	const char *word = strtok_r(NULL, RW_FEED_BLANKS, &reader->words);
	return word != NULL ? word : "";
}

static bool expected(reader_t *reader, const char *what, const char *found)
{
	return rw_fail(reader->error, "expected %s, found %s", what,
		       *found != '\0' ? RW_QUOTED(found) : "nothing");
}

/* Stricter than the DNS, so that a mistyped address or flag is not taken for a name. */
static bool parse_name(uint8_t *name, const char *word)
{
	for (const char *at = word; *at != '\0'; at++) {
		if (*at < '!' || *at > '~' || strchr(":@[]+=,;\"", *at) != NULL) {
			return false;
		}
	}
	return *word != '\0' && rw_name_parse(name, word);
}

static bool is_host(const uint8_t *name)
{
	return rw_name_labels(name) > 1 && rw_name_tld(name)[1] >= 'a';
}

static bool add_address(reader_t *reader, entry_t *entry, const rw_addr_t *addr, const char *word)
{
	static const rw_egress_t anywhere = {.ipv4 = true, .ipv6 = true, .allow_loopback = true};
	if (addr->port == 0 || !rw_egress_permits(&anywhere, addr, true)) {
		return expected(reader, "a unicast address, neither mapped nor link-local", word);
	}
	if (entry->zone.addr_count == RW_STUB_ADDRESSES_MAX) {
		return rw_fail(reader->error, "more than %d addresses", RW_STUB_ADDRESSES_MAX);
	}
	entry->addrs[entry->zone.addr_count++] = *addr;
	entry->is_reachable = true;
	return true;
}

static bool add_host(reader_t *reader, entry_t *entry, const uint8_t *host)
{
	if (entry->host_count++ == RW_STUB_NAMES_MAX) {
		return rw_fail(reader->error, "more than %d names", RW_STUB_NAMES_MAX);
	}
	entry->zone.hosts_size += rw_name_copy(entry->hosts + entry->zone.hosts_size, host);
	entry->is_reachable |= !rw_name_within(host, entry->zone.name);
	return true;
}

static bool add_word(reader_t *reader, entry_t *entry, const char *word)
{
	rw_addr_t addr;
	uint8_t host[RW_NAME_MAX];
	if (strcmp(word, "+insecure") == 0) {
		entry->zone.insecure = true;
		return true;
	}
	if (strcmp(word, "+fallback") == 0) {
		entry->zone.fallback = true;
		return true;
	}
	if (rw_addr_parse(&addr, word, RW_DNS_PORT)) {
		return add_address(reader, entry, &addr, word);
	}
	if (parse_name(host, word) && is_host(host)) {
		return add_host(reader, entry, host);
	}
	return expected(reader, "an address, a host name, +insecure or +fallback", word);
}

static bool keep_entry(reader_t *reader, const entry_t *entry)
{
	if (reader->count == RW_FEED_ZONES_MAX) {
		return rw_fail(reader->error, "more than %d zones", RW_FEED_ZONES_MAX);
	}
	rw_zone_t zone = entry->zone;
	zone.name = rw_arena_copy(&reader->arena, zone.name, rw_name_size(zone.name));
	zone.addrs =
		rw_arena_copy(&reader->arena, entry->addrs, zone.addr_count * sizeof(rw_addr_t));
	zone.hosts = rw_arena_copy(&reader->arena, entry->hosts, zone.hosts_size);
	reader->zone_lines[reader->count] = reader->line;
	reader->zones[reader->count++] = zone;
	return !reader->arena.exhausted || rw_fail(reader->error, "out of memory");
}

static bool read_zone(reader_t *reader)
{
	uint8_t name[RW_NAME_MAX];
	const char *word = next_word(reader);
	if (!parse_name(name, word)) {
		return expected(reader, "a zone's name in ASCII", word);
	}
	entry_t entry = {.zone = {.name = name, .kind = RW_ZONE_STUB}};
	while (*(word = next_word(reader)) != '\0') {
		if (!add_word(reader, &entry, word)) {
			return false;
		}
	}
	if (!entry.is_reachable) {
		return rw_fail(reader->error, "%s needs an address, or a host name outside it",
			       RW_NAME_TEXT(name));
	}
	return keep_entry(reader, &entry);
}

static bool mark_once(reader_t *reader, bool *seen, const char *keyword)
{
	bool is_first = !*seen;
	*seen = true;
	return is_first || rw_fail(reader->error, "a second '%s' line", keyword);
}

static bool read_field(reader_t *reader, const char *keyword, const char *value)
{
	rw_feed_head_t *head = &reader->head;
	if (strcmp(keyword, "serial") == 0) {
		return rw_number_parse(&head->serial, value, RW_FEED_SERIAL_MAX)
			       ? mark_once(reader, &head->has_serial, keyword)
			       : expected(reader, "a number below 2^63", value);
	}
	if (strcmp(keyword, "expires") == 0) {
		return rw_date_parse(&head->expires, value)
			       ? mark_once(reader, &head->has_expiry, keyword)
			       : expected(reader, "a time as YYYYMMDDhhmmss", value);
	}
	if (strcmp(keyword, RW_FEED_FORMAT) == 0) {
		return strcmp(value, RW_FEED_VERSION) == 0 ||
		       expected(reader, "version " RW_FEED_VERSION, value);
	}
	if (strcmp(keyword, "signature") == 0) {
		return rw_fail(reader->error, "the signature must be the last line");
	}
	return expected(reader, "'zone NAME SERVER...', 'serial' or 'expires'", keyword);
}

static bool read_line(reader_t *reader, const char *text, size_t size)
{
	char line[LINE_BYTES_MAX + 1];
	if (size > LINE_BYTES_MAX) {
		return rw_fail(reader->error, "longer than %d bytes", LINE_BYTES_MAX);
	}
	memcpy(line, text, size);
	line[size] = '\0';
	/* An editor would show a line break where we see none, perhaps within a comment. */
	if (strchr(line, '\r') != NULL) {
		return rw_fail(reader->error, "a CR without an LF");
	}
	*strchrnul(line, '#') = '\0';
	const char *keyword = strtok_r(line, RW_FEED_BLANKS, &reader->words);
	if (keyword == NULL) {
		return true;
	}
	if (strcmp(keyword, "zone") == 0) {
		return read_zone(reader);
	}
	const char *value = next_word(reader);
	const char *rest = next_word(reader);
	return read_field(reader, keyword, value) &&
	       (*rest == '\0' || expected(reader, "the end of the line", rest));
}

static bool read_all(reader_t *reader, const char *text)
{
	for (const char *end; (end = strchr(text, '\n')) != NULL; text = end + 1) {
		reader->line++;
		if (!read_line(reader, text, (size_t)(end - text))) {
			return rw_fail_within(reader->error, "line %u", reader->line);
		}
	}
	return true;
}

static rw_zones_t *make_table(const reader_t *reader)
{
	rw_zones_t *zones = rw_zones_new(reader->zones, reader->count);
	if (zones == NULL) {
		rw_fail(reader->error, "out of memory");
		return NULL;
	}
	for (size_t i = 0; i < reader->count; i++) {
		const uint8_t *name = reader->zones[i].name;
		size_t first = (size_t)(rw_zones_find(zones, name) - rw_zones_at(zones, 0));
		if (first != i) {
			rw_fail(reader->error, "line %u: %s is on line %u already",
				reader->zone_lines[i], RW_NAME_TEXT(name),
				reader->zone_lines[first]);
			rw_zones_free(zones);
			return NULL;
		}
	}
	return zones;
}

bool rw_feed_read_lines(rw_feed_t *feed, const char *text, rw_error_t *error)
{
	size_t most = RW_MIN(strlen(text) / strlen("zone .") + 1, (size_t)RW_FEED_ZONES_MAX);
	reader_t reader = {.arena = rw_arena_make(ARENA_MAX),
			   .zones = calloc(most, sizeof(rw_zone_t)),
			   .zone_lines = calloc(most, sizeof(unsigned)),
			   .error = error};
	if (reader.zones == NULL || reader.zone_lines == NULL) {
		rw_fail(error, "out of memory");
	} else if (read_all(&reader, text)) {
		feed->head = reader.head;
		feed->zones = make_table(&reader);
	}
	rw_arena_clear(&reader.arena);
	free(reader.zones);
	free(reader.zone_lines);
	return feed->zones != NULL;
}

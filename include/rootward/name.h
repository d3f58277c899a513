/* Domain names. A name is a pointer to well-formed, uncompressed wire format. Names are kept in
 * lower case from where they enter the program, so comparing them is comparing bytes; only names
 * inside RDATA keep their case. Nothing here allocates. Any thread. */
#pragma once

#include "rootward/base.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_WIRE);

#define RW_NAME_MAX 255
#define RW_LABEL_MAX 63
#define RW_NAME_TEXT_MAX 1024 /* every byte may become \DDD */
#define RW_NAME_ROOT ((const uint8_t *)"")

/* ASCII alone has case (RFC 4343). No length byte is a letter, so whole names can pass through. */
static inline uint8_t rw_lower(uint8_t byte)
{
	return byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte;
}

/* Bytes, with the root label. */
size_t rw_name_size(const uint8_t *name);
/* Labels, without the root label. */
unsigned rw_name_labels(const uint8_t *name);

/* The size of the uncompressed name that starts untrusted bytes, or 0 if there is none. */
static inline size_t rw_name_check(const uint8_t *bytes, size_t available)
{
	size_t limit = RW_MIN(available, (size_t)RW_NAME_MAX);
	for (size_t at = 0; at < limit && bytes[at] <= RW_LABEL_MAX; at += bytes[at] + 1U) {
		if (bytes[at] == 0) {
			return at + 1;
		}
	}
	return 0;
}

/* Both return the size. `to` may be `from`. */
size_t rw_name_copy(uint8_t *to, const uint8_t *from);
size_t rw_name_copy_lower(uint8_t *to, const uint8_t *from);

bool rw_name_equal(const uint8_t *a, const uint8_t *b);
/* Canonical order (RFC 4034 section 6.1). */
int rw_name_compare(const uint8_t *a, const uint8_t *b);
/* At or beneath `zone`; and strictly beneath it. */
bool rw_name_within(const uint8_t *name, const uint8_t *zone);
bool rw_name_below(const uint8_t *name, const uint8_t *zone);

/* These point into `name`. The root is its own parent. */
const uint8_t *rw_name_parent(const uint8_t *name);
/* The last `labels` labels, or all if there are fewer. */
const uint8_t *rw_name_suffix(const uint8_t *name, unsigned labels);
const uint8_t *rw_name_common_ancestor(const uint8_t *name, const uint8_t *other);

/* The last label; or the root, for the root. */
static inline const uint8_t *rw_name_tld(const uint8_t *name)
{
	while (name[0] != 0 && name[name[0] + 1] != 0) {
		name += name[0] + 1;
	}
	return name;
}

/* The name in in-addr.arpa or ip6.arpa of an address of 4 or 16 bytes. Returns its size. */
size_t rw_name_reverse(uint8_t name[RW_NAME_MAX], const uint8_t *address, size_t size);

/* Presentation format with escapes, with or without the last dot, into lower case. */
bool rw_name_parse(uint8_t name[RW_NAME_MAX], const char *text);
/* Returns `text`: with the last dot, and escaped so that it is safe in a log. */
const char *rw_name_format(const uint8_t *name, char text[RW_NAME_TEXT_MAX]);
#define RW_NAME_TEXT(name) rw_name_format((name), (char[RW_NAME_TEXT_MAX]){0})

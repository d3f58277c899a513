#include "rootward/name.h"

/* Each label takes at least two bytes, and the root one. */
#define LABELS_MAX (RW_NAME_MAX / 2)

size_t rw_name_size(const uint8_t *name)
{
	size_t at = 0;
	while (name[at] != 0) {
		at += name[at] + 1U;
	}
	return at + 1;
}

unsigned rw_name_labels(const uint8_t *name)
{
	unsigned labels = 0;
	for (; *name != 0; name += *name + 1) {
		labels++;
	}
	return labels;
}

size_t rw_name_copy(uint8_t *to, const uint8_t *from)
{
	size_t size = rw_name_size(from);
	memmove(to, from, size);
	return size;
}

size_t rw_name_copy_lower(uint8_t *to, const uint8_t *from)
{
	size_t size = rw_name_size(from);
	for (size_t i = 0; i < size; i++) {
		to[i] = rw_lower(from[i]);
	}
	return size;
}

bool rw_name_equal(const uint8_t *a, const uint8_t *b)
{
	size_t size = rw_name_size(a);
	return size == rw_name_size(b) && memcmp(a, b, size) == 0;
}

static unsigned list_labels(const uint8_t *name, const uint8_t *labels[LABELS_MAX])
{
	unsigned count = 0;
	for (; *name != 0; name += *name + 1) {
		labels[count++] = name;
	}
	return count;
}

static int compare_labels(const uint8_t *a, const uint8_t *b)
{
	for (unsigned i = 1; i <= RW_MIN(a[0], b[0]); i++) {
		int order = rw_lower(a[i]) - rw_lower(b[i]);
		if (order != 0) {
			return order;
		}
	}
	return a[0] - b[0];
}

int rw_name_compare(const uint8_t *a, const uint8_t *b)
{
	const uint8_t *a_labels[LABELS_MAX];
	const uint8_t *b_labels[LABELS_MAX];
	unsigned a_left = list_labels(a, a_labels);
	unsigned b_left = list_labels(b, b_labels);
	while (a_left > 0 && b_left > 0) {
		int order = compare_labels(a_labels[--a_left], b_labels[--b_left]);
		if (order != 0) {
			return order;
		}
	}
	return (int)a_left - (int)b_left;
}

bool rw_name_within(const uint8_t *name, const uint8_t *zone)
{
	size_t name_size = rw_name_size(name);
	size_t zone_size = rw_name_size(zone);
	size_t at = 0;
	while (name_size - at > zone_size) {
		at += name[at] + 1U;
	}
	return name_size - at == zone_size && memcmp(name + at, zone, zone_size) == 0;
}

bool rw_name_below(const uint8_t *name, const uint8_t *zone)
{
	return *name != 0 && rw_name_within(rw_name_parent(name), zone);
}

const uint8_t *rw_name_parent(const uint8_t *name)
{
	return *name == 0 ? name : name + *name + 1;
}

const uint8_t *rw_name_suffix(const uint8_t *name, unsigned labels)
{
	for (unsigned left = rw_name_labels(name); left > labels; left--) {
		name = rw_name_parent(name);
	}
	return name;
}

const uint8_t *rw_name_common_ancestor(const uint8_t *name, const uint8_t *other)
{
	name = rw_name_suffix(name, rw_name_labels(other));
	other = rw_name_suffix(other, rw_name_labels(name));
	const uint8_t *common = name;
	for (; *name != 0; name = rw_name_parent(name), other = rw_name_parent(other)) {
		if (compare_labels(name, other) != 0) {
			common = rw_name_parent(name);
		}
	}
	return common;
}

static bool is_digit(char character)
{
	return character >= '0' && character <= '9';
}

/* Takes one character or escape (RFC 1035 section 5.1) off the text. Negative if it is bad. */
static int take_byte(const char **text)
{
	const char *at = *text;
	if (at[0] != '\\') {
		*text += 1;
		return (uint8_t)at[0] > ' ' ? (uint8_t)at[0] : -1;
	}
	if (at[1] != '\0' && !is_digit(at[1])) {
		*text += 2;
		return (uint8_t)at[1];
	}
	if (!is_digit(at[1]) || !is_digit(at[2]) || !is_digit(at[3])) {
		return -1;
	}
	*text += 4;
	int value = (at[1] - '0') * 100 + (at[2] - '0') * 10 + (at[3] - '0');
	return value <= UINT8_MAX ? value : -1;
}

/* Takes a label and its dot off the text. `room` counts the length byte. */
static bool take_label(const char **text, uint8_t *label, size_t room)
{
	size_t length = 0;
	while (**text != '\0' && **text != '.') {
		int byte = take_byte(text);
		if (byte < 0 || ++length > RW_LABEL_MAX || length >= room) {
			return false;
		}
		label[length] = rw_lower((uint8_t)byte);
	}
	*text += **text == '.';
	label[0] = (uint8_t)length;
	return length > 0;
}

bool rw_name_parse(uint8_t name[RW_NAME_MAX], const char *text)
{
	size_t at = 0;
	if (strcmp(text, ".") != 0) {
		do {
			if (!take_label(&text, name + at, RW_NAME_MAX - 1 - at)) {
				return false;
			}
			at += name[at] + 1U;
		} while (*text != '\0');
	}
	name[at] = 0;
	return true;
}

static char *put_byte(char *out, uint8_t byte)
{
	if (byte <= ' ' || byte > '~' || byte == '"') {
		*out++ = '\\';
		*out++ = (char)('0' + byte / 100);
		*out++ = (char)('0' + byte / 10 % 10);
		*out++ = (char)('0' + byte % 10);
		return out;
	}
	if (strchr(".\\();@$", byte) != NULL) {
		*out++ = '\\';
	}
	*out++ = (char)byte;
	return out;
}

const char *rw_name_format(const uint8_t *name, char text[RW_NAME_TEXT_MAX])
{
	char *out = text;
	do {
		for (unsigned i = 1; i <= *name; i++) {
			out = put_byte(out, name[i]);
		}
		*out++ = '.';
		name = rw_name_parent(name);
	} while (*name != 0);
	*out = '\0';
	return text;
}

static uint8_t *put_number_label(uint8_t *at, unsigned number, unsigned base)
{
	at[0] = 1 + (number >= base) + (number >= base * base);
	for (size_t i = at[0]; i > 0; i--, number /= base) {
		at[i] = "0123456789abcdef"[number % base];
	}
	return at + 1 + at[0];
}

size_t rw_name_reverse(uint8_t name[RW_NAME_MAX], const uint8_t *address, size_t size)
{
	bool is_ipv4 = size == sizeof(uint32_t);
	uint8_t *at = name;
	for (size_t i = size; i-- > 0;) {
		if (is_ipv4) {
			at = put_number_label(at, address[i], 10);
		} else {
			at = put_number_label(at, address[i] % 16, 16);
			at = put_number_label(at, address[i] / 16, 16);
		}
	}
	const char *zone = is_ipv4 ? "\7in-addr\4arpa" : "\3ip6\4arpa";
	return (size_t)(at - name) + rw_name_copy(at, (const uint8_t *)zone);
}

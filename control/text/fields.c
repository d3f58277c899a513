/* The kinds of field that RDATA is made of. */
#include <arpa/inet.h>
#include <ctype.h>
#include <idn2.h>
#include <time.h>

#include "rdata.h"

static bool expected(rw_rdata_text_t *rdata, const char *what, const char *word)
{
	return rw_fail(rdata->error, "expected %s, found %s", what, RW_QUOTED(word));
}

bool rw_rdata_append(rw_rdata_text_t *rdata, const void *bytes, size_t size)
{
	if (size > sizeof(rdata->bytes) - rdata->size) {
		return rw_fail(rdata->error, "the data is longer than 65535 bytes");
	}
	memcpy(rdata->bytes + rdata->size, bytes, size);
	rdata->size += size;
	return true;
}

static bool append_number(rw_rdata_text_t *rdata, uint32_t number, size_t size)
{
	uint8_t bytes[sizeof(number)];
	rw_write32(bytes, number);
	return rw_rdata_append(rdata, bytes + sizeof(bytes) - size, size);
}

static bool read_number(rw_rdata_text_t *rdata, size_t size)
{
	const char *word = rw_words_take(&rdata->words);
	uint32_t max = UINT32_MAX >> (32 - 8 * size);
	uint64_t number = 0;
	if (!rw_number_parse(&number, word, max)) {
		return rw_fail(rdata->error, "expected a number up to %u, found %s", max,
			       RW_QUOTED(word));
	}
	return append_number(rdata, (uint32_t)number, size);
}

bool rw_field_u8(rw_rdata_text_t *rdata)
{
	return read_number(rdata, 1);
}

bool rw_field_u16(rw_rdata_text_t *rdata)
{
	return read_number(rdata, 2);
}

bool rw_field_u32(rw_rdata_text_t *rdata)
{
	return read_number(rdata, 4);
}

bool rw_field_duration(rw_rdata_text_t *rdata)
{
	const char *word = rw_words_take(&rdata->words);
	uint32_t seconds = 0;
	return rw_duration_parse(&seconds, word)
		       ? append_number(rdata, seconds, 4)
		       : expected(rdata, "a time such as 3600 or 1h", word);
}

bool rw_date_parse(int64_t *wall, const char *text)
{
	uint64_t digits = 0;
	if (strlen(text) != strlen("YYYYMMDDhhmmss") ||
	    !rw_number_parse(&digits, text, UINT64_MAX)) {
		return false;
	}
	const struct tm written = {
		.tm_sec = (int)(digits % 100),
		.tm_min = (int)(digits / 100 % 100),
		.tm_hour = (int)(digits / 10000 % 100),
		.tm_mday = (int)(digits / 1000000 % 100),
		.tm_mon = (int)(digits / 100000000 % 100) - 1,
		.tm_year = (int)(digits / 10000000000) - 1900,
	};
	/* timegm carries a field that is out of range into the next, which gives it away. */
	struct tm carried = written;
	*wall = timegm(&carried);
	return *wall >= 0 && carried.tm_min == written.tm_min &&
	       carried.tm_hour == written.tm_hour && carried.tm_mday == written.tm_mday &&
	       carried.tm_mon == written.tm_mon;
}

/* A date, or seconds since 1970; either is kept modulo 2^32 (RFC 4034 section 3.2). */
bool rw_field_timestamp(rw_rdata_text_t *rdata)
{
	const char *word = rw_words_take(&rdata->words);
	int64_t wall = 0;
	if (rw_date_parse(&wall, word)) {
		return append_number(rdata, (uint32_t)wall, 4);
	}
	uint64_t seconds = 0;
	return strlen(word) < strlen("YYYYMMDDhhmmss") &&
			       rw_number_parse(&seconds, word, UINT32_MAX)
		       ? append_number(rdata, (uint32_t)seconds, 4)
		       : expected(rdata, "a date as YYYYMMDDhhmmss", word);
}

bool rw_field_algorithm(rw_rdata_text_t *rdata)
{
	const char *word = rw_words_take(&rdata->words);
	uint8_t algorithm = 0;
	return rw_algorithm_parse(&algorithm, word) ? append_number(rdata, algorithm, 1)
						    : expected(rdata, "an algorithm", word);
}

bool rw_field_type(rw_rdata_text_t *rdata)
{
	const char *word = rw_words_take(&rdata->words);
	uint16_t type = 0;
	return rw_type_parse(&type, word) ? append_number(rdata, type, 2)
					  : expected(rdata, "a record type", word);
}

bool rw_field_ipv4(rw_rdata_text_t *rdata)
{
	const char *word = rw_words_take(&rdata->words);
	struct in_addr address;
	return inet_pton(AF_INET, word, &address) == 1
		       ? rw_rdata_append(rdata, &address, sizeof(address))
		       : expected(rdata, "an IPv4 address", word);
}

bool rw_field_ipv6(rw_rdata_text_t *rdata)
{
	const char *word = rw_words_take(&rdata->words);
	struct in6_addr address;
	return inet_pton(AF_INET6, word, &address) == 1
		       ? rw_rdata_append(rdata, &address, sizeof(address))
		       : expected(rdata, "an IPv6 address", word);
}

static const char too_long[] = "is longer than 255 bytes";
static const char not_ascii[] =
	"is neither ASCII nor a valid international name; write its xn-- form";

/* One byte of a label, plain or escaped. Returns NULL, or a static text that names the fault. */
static const char *read_label_byte(const char **text, uint8_t *byte)
{
	const uint8_t *at = (const uint8_t *)*text;
	*byte = *at++;
	if (*byte > '~') {
		return not_ascii;
	}
	if (*byte < ' ' || *byte == '"') {
		return "holds a quote or a control character";
	}
	if (*byte == '\\' && isdigit(at[0])) {
		if (!isdigit(at[1]) || !isdigit(at[2]) || memcmp(at, "255", 3) > 0) {
			return "has an escape that is not \\000 to \\255";
		}
		*byte = (uint8_t)((at[0] - '0') * 100 + (at[1] - '0') * 10 + (at[2] - '0'));
		at += 3;
	} else if (*byte == '\\' && *at != '\0') {
		*byte = *at++;
	}
	*text = (const char *)at;
	return NULL;
}

static const char *read_name(uint8_t name[RW_NAME_MAX], const char *text, const uint8_t *origin)
{
	size_t size = 0;
	while (*text != '\0') {
		size_t label = size++;
		while (*text != '\0' && *text != '.') {
			const char *fault = size < RW_NAME_MAX
						    ? read_label_byte(&text, &name[size++])
						    : too_long;
			if (fault != NULL) {
				return fault;
			}
		}
		size_t length = size - label - 1;
		if (length == 0 || length > RW_LABEL_MAX) {
			return length == 0 ? "has an empty label" : "has a label of over 63 bytes";
		}
		name[label] = (uint8_t)length;
		if (*text == '.' && *++text == '\0') {
			origin = RW_NAME_ROOT;
		}
	}
	if (size + rw_name_size(origin) > RW_NAME_MAX) {
		return too_long;
	}
	rw_name_copy(name + size, origin);
	return NULL;
}

/* Writes the label as it is, or at most RW_LABEL_MAX bytes in its place, and a NUL. */
static bool append_ascii_label(char **at, const char *label)
{
	const char *rest = label;
	while (*rest != '\0' && isascii(*rest)) {
		rest++;
	}
	if (*rest == '\0') {
		*at = stpcpy(*at, label);
		return true;
	}
	char *encoded = NULL;
	bool is_valid = idn2_to_ascii_8z(label, &encoded, IDN2_NONTRANSITIONAL) == IDN2_OK &&
			*encoded != '\0' && strlen(encoded) <= RW_LABEL_MAX;
	if (is_valid) {
		*at = stpcpy(*at, encoded);
	}
	idn2_free(encoded);
	return is_valid;
}

/* In a UTF-8 locale, kdig prints xn-- labels in Unicode, even into a file. Each label is converted
 * alone, as IDNA would refuse some of the ASCII labels beside it, such as "*". */
static const char *read_unicode_name(uint8_t name[RW_NAME_MAX], const char *text,
				     const uint8_t *origin)
{
	char ascii[RW_NAME_TEXT_MAX];
	char *at = ascii;
	while (*text != '\0') {
		char label[RW_NAME_TEXT_MAX];
		size_t size = strcspn(text, ".");
		if (size + RW_LABEL_MAX + 2 > (size_t)(ascii + sizeof(ascii) - at)) {
			return too_long;
		}
		*(char *)mempcpy(label, text, size) = '\0';
		if (!append_ascii_label(&at, label)) {
			return not_ascii;
		}
		text += size;
		if (*text == '.') {
			*at++ = *text++;
		}
	}
	*at = '\0';
	return read_name(name, ascii, origin);
}

bool rw_zone_name_parse(uint8_t name[RW_NAME_MAX], const char *word, const uint8_t *origin,
			rw_error_t *error)
{
	if ((word[0] == '@' || word[0] == '.') && word[1] == '\0') {
		rw_name_copy(name, word[0] == '@' ? origin : RW_NAME_ROOT);
		return true;
	}
	const char *fault = read_name(name, word, origin);
	if (fault == not_ascii) {
		fault = read_unicode_name(name, word, origin);
	}
	return fault == NULL || rw_fail(error, "the name %s %s", RW_QUOTED(word), fault);
}

bool rw_field_name(rw_rdata_text_t *rdata)
{
	uint8_t name[RW_NAME_MAX];
	return rw_zone_name_parse(name, rw_words_take(&rdata->words), rdata->origin,
				  rdata->error) &&
	       rw_rdata_append(rdata, name, rw_name_size(name));
}

/* Hex and base64 are both digits of a few bits each, with white space allowed anywhere. */
typedef struct digits {
	uint32_t pending;
	unsigned pending_bits;
} digits_t;

static inline bool append_digit(rw_rdata_text_t *rdata, digits_t *digits, unsigned value,
				unsigned bits)
{
	digits->pending = digits->pending << bits | value;
	digits->pending_bits += bits;
	if (digits->pending_bits < 8) {
		return true;
	}
	digits->pending_bits -= 8;
	uint8_t byte = (uint8_t)(digits->pending >> digits->pending_bits);
	return rw_rdata_append(rdata, &byte, 1);
}

bool rw_field_hex(rw_rdata_text_t *rdata)
{
	digits_t digits = {0};
	while (rdata->words.left > 0) {
		const char *word = rw_words_take(&rdata->words);
		for (const uint8_t *at = (const uint8_t *)word; *at != '\0'; at++) {
			if (!isxdigit(*at)) {
				return expected(rdata, "hex digits", word);
			}
			unsigned value = isdigit(*at) ? *at - '0' : tolower(*at) - 'a' + 10;
			if (!append_digit(rdata, &digits, value, 4)) {
				return false;
			}
		}
	}
	return digits.pending_bits == 0 || rw_fail(rdata->error, "the number of hex digits is odd");
}

/* Each digit's value plus one, so that 0 stands for any other character. A table, because the
 * digits of a signature are random and would defeat the branch predictor. */
#define RUN2(first, value) [(first)] = (value), [(first) + 1] = (value) + 1
#define RUN8(first, value)                                                                         \
	RUN2(first, value), RUN2((first) + 2, (value) + 2), RUN2((first) + 4, (value) + 4),        \
		RUN2((first) + 6, (value) + 6)
static const uint8_t base64_digits[256] = {
	RUN8('A', 1),  RUN8('I', 9),  RUN8('Q', 17), RUN2('Y', 25), RUN8('a', 27), RUN8('i', 35),
	RUN8('q', 43), RUN2('y', 51), RUN8('0', 53), RUN2('8', 61), ['+'] = 63,	   ['/'] = 64,
};

bool rw_field_base64(rw_rdata_text_t *rdata)
{
	digits_t digits = {0};
	unsigned padding = 0;
	while (rdata->words.left > 0) {
		const char *word = rw_words_take(&rdata->words);
		for (const uint8_t *at = (const uint8_t *)word; *at != '\0'; at++) {
			if (*at == '=' && padding < 2) {
				padding++;
			} else if (base64_digits[*at] == 0 || padding > 0) {
				return expected(rdata, "base64", word);
			} else if (!append_digit(rdata, &digits, base64_digits[*at] - 1U, 6)) {
				return false;
			}
		}
	}
	/* Each '=' stands for two bits that were left over. */
	return digits.pending_bits == 2 * padding ||
	       rw_fail(rdata->error, "the base64 is cut short or wrongly padded");
}

/* RFC 4034 section 4.1.2. */
bool rw_field_type_bitmap(rw_rdata_text_t *rdata)
{
	uint8_t windows[256][32] = {0};
	uint8_t lengths[256] = {0};
	while (rdata->words.left > 0) {
		const char *word = rw_words_take(&rdata->words);
		uint16_t type = 0;
		if (!rw_type_parse(&type, word)) {
			return expected(rdata, "a record type", word);
		}
		unsigned window = type / 256;
		unsigned byte = type % 256 / 8;
		windows[window][byte] |= 0x80 >> type % 8;
		lengths[window] = (uint8_t)RW_MAX(lengths[window], byte + 1);
	}
	for (unsigned window = 0; window < RW_COUNT_OF(windows); window++) {
		if (lengths[window] > 0 &&
		    (!append_number(rdata, window << 8 | lengths[window], 2) ||
		     !rw_rdata_append(rdata, windows[window], lengths[window]))) {
			return false;
		}
	}
	return true;
}

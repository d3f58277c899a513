/* Single values, in the forms that people write. */
#include <ctype.h>
#include <inttypes.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "rootward/text.h"
#include "schema.h"

static bool find_choice(const char *const *choices, const char *text, unsigned *index)
{
	for (unsigned i = 0; choices[i] != NULL; i++) {
		if (strcasecmp(choices[i], text) == 0) {
			*index = i;
			return true;
		}
	}
	return false;
}

static bool parse_choice(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			 void *value)
{
	if (find_choice(setting->choices, text, value)) {
		return true;
	}
	char all[128] = "";
	for (const char *const *choice = setting->choices; *choice != NULL; choice++) {
		size_t used = strlen(all);
		const char *joint = choice[1] != NULL ? ", " : " or ";
		snprintf(all + used, sizeof(all) - used, "%s%s", used > 0 ? joint : "", *choice);
	}
	return rw_reader_expected(reader, text, "%s", all);
}

static bool parse_switch(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			 void *value)
{
	(void)setting;
	unsigned index = 0;
	if (!find_choice(RW_CHOICES("false", "true", "no", "yes", "off", "on", "0", "1"), text,
			 &index)) {
		return rw_reader_expected(reader, text, "true or false");
	}
	*(bool *)value = index % 2 == 1;
	return true;
}

static bool parse_number(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			 void *value)
{
	uint64_t number = 0;
	if (!rw_number_parse(&number, text, setting->max) || number < setting->min) {
		return rw_reader_expected(reader, text,
					  "a whole number from %" PRIu64 " to %" PRIu64,
					  setting->min, setting->max);
	}
	*(unsigned *)value = (unsigned)number;
	return true;
}

static const char size_units[] = {'K', 'M', 'G', 'T'};

/* M, MB and MiB all mean 2^20, as they do to Unbound and BIND. Returns 0 for an unknown unit. */
static uint64_t bytes_in(const char *unit)
{
	unsigned index = 0;
	if (find_choice(RW_CHOICES("", "B"), unit, &index)) {
		return 1;
	}
	const char *found = memchr(size_units, toupper((unsigned char)*unit), sizeof(size_units));
	if (found == NULL || !find_choice(RW_CHOICES("", "B", "iB"), unit + 1, &index)) {
		return 0;
	}
	return UINT64_C(1024) << 10 * (found - size_units);
}

static const char *format_size(uint64_t size, char text[32])
{
	size_t unit = 0;
	for (size /= 1024; size % 1024 == 0 && unit + 1 < sizeof(size_units); size /= 1024) {
		unit++;
	}
	snprintf(text, 32, "%" PRIu64 "%ciB", size, size_units[unit]);
	return text;
}

static bool parse_size(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
		       void *value)
{
	char *end = NULL;
	double count = strtod(text, &end);
	bool is_decimal = end > text && end == text + strspn(text, "0123456789.");
	double size = count * (double)bytes_in(end + strspn(end, " "));
	if (!is_decimal || size < (double)setting->min || size > (double)setting->max) {
		return rw_reader_expected(reader, text, "a size from %s to %s",
					  format_size(setting->min, (char[32]){0}),
					  format_size(setting->max, (char[32]){0}));
	}
	*(uint64_t *)value = (uint64_t)size;
	return true;
}

static bool parse_duration(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			   void *value)
{
	uint32_t *seconds = value;
	return (rw_duration_parse(seconds, text) && *seconds >= setting->min &&
		*seconds <= setting->max) ||
	       rw_reader_expected(reader, text,
				  "a time such as 30s, 5m, 2h or 1d, from %" PRIu64 " to %" PRIu64
				  " seconds",
				  setting->min, setting->max);
}

static bool check_text(rw_reader_t *reader, const char *text, const char *what)
{
	const char *at = text;
	while (*at != '\0' && !iscntrl((unsigned char)*at)) {
		at++;
	}
	return (at > text && *at == '\0') || rw_reader_expected(reader, text, "%s", what);
}

static bool parse_string(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			 void *value)
{
	(void)setting;
	if (!check_text(reader, text, "one line of text")) {
		return false;
	}
	const char **string = value;
	*string = rw_reader_copy(reader, text, strlen(text) + 1);
	return *string != NULL;
}

static bool parse_interface(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			    void *value)
{
	/* The kernel refuses all of these but the comma, which would end a DPDK argument. */
	if (strlen(text) >= IFNAMSIZ || strpbrk(text, " /:,") != NULL) {
		return rw_reader_expected(
			reader, text, "an interface name such as eth0, of at most %d characters",
			IFNAMSIZ - 1);
	}
	return parse_string(reader, setting, text, value);
}

static bool parse_path(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
		       void *value)
{
	if (!check_text(reader, text, "a path")) {
		return false;
	}
	const char *slash = strrchr(reader->path, '/');
	size_t folder_size = *text != '/' && slash != NULL ? (size_t)(slash + 1 - reader->path) : 0;
	size_t size = folder_size + strlen(text);
	char *path = rw_reader_allocate(reader, size + 1);
	if (path == NULL) {
		return false;
	}
	stpcpy(mempcpy(path, reader->path, folder_size), text);
	*(const char **)value = path;
	return setting->max == 0 || size <= setting->max ||
	       rw_reader_expected(reader, path, "a path of at most %" PRIu64 " bytes",
				  setting->max);
}

static bool parse_name(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
		       void *value)
{
	(void)setting;
	for (const char *at = text; *at != '\0'; at++) {
		if (!isascii(*at)) {
			return rw_reader_expected(
				reader, text,
				"an ASCII name (write an international name as xn--...)");
		}
	}
	/* The DNS allows these characters, but here they mean a URL, a list or a wildcard. */
	bool is_odd = text[0] == '\0' || text[0] == '*' || strpbrk(text, " \t\n,:;@\"") != NULL;
	uint8_t name[RW_NAME_MAX];
	if (is_odd || !rw_name_parse(name, text)) {
		return rw_reader_expected(reader, text,
					  "a domain name such as corp.example, with labels of 1 to "
					  "63 bytes and at most 255 in all");
	}
	const uint8_t **copy = value;
	*copy = rw_reader_copy(reader, name, rw_name_size(name));
	return *copy != NULL;
}

static bool parse_address(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			  void *value)
{
	(void)setting;
	rw_addr_t *address = value;
	return (rw_addr_parse(address, text, RW_DNS_PORT) && address->port != 0) ||
	       rw_reader_expected(reader, text,
				  "an IP address such as 192.0.2.1, 192.0.2.1:5353, 2001:db8::1 or "
				  "[2001:db8::1]:5353");
}

static bool parse_host(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
		       void *value)
{
	(void)setting;
	rw_addr_t *address = value;
	return (rw_addr_parse(address, text, 0) && address->port == 0) ||
	       rw_reader_expected(reader, text, "an IP address without a port");
}

static bool parse_prefix(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			 void *value)
{
	(void)setting;
	return rw_prefix_parse(value, text) ||
	       rw_reader_expected(reader, text, "a prefix such as 192.0.2.0/24 or 2001:db8::/32");
}

static bool strings_equal(const void *a, const void *b)
{
	const char *left = *(const char *const *)a;
	const char *right = *(const char *const *)b;
	return left != NULL && right != NULL ? strcmp(left, right) == 0 : left == right;
}

static bool names_equal(const void *a, const void *b)
{
	const uint8_t *left = *(const uint8_t *const *)a;
	const uint8_t *right = *(const uint8_t *const *)b;
	return left != NULL && right != NULL ? rw_name_equal(left, right) : left == right;
}

static bool prefixes_equal(const void *a, const void *b)
{
	const rw_prefix_t *left = a;
	const rw_prefix_t *right = b;
	return left->length == right->length && rw_addr_equal(&left->addr, &right->addr);
}

const rw_format_t rw_format_switch = {sizeof(bool), parse_switch, NULL};
const rw_format_t rw_format_number = {sizeof(unsigned), parse_number, NULL};
const rw_format_t rw_format_size = {sizeof(uint64_t), parse_size, NULL};
const rw_format_t rw_format_duration = {sizeof(uint32_t), parse_duration, NULL};
const rw_format_t rw_format_choice = {sizeof(unsigned), parse_choice, NULL};
const rw_format_t rw_format_string = {sizeof(const char *), parse_string, strings_equal};
const rw_format_t rw_format_path = {sizeof(const char *), parse_path, strings_equal};
const rw_format_t rw_format_interface = {sizeof(const char *), parse_interface, strings_equal};
const rw_format_t rw_format_name = {sizeof(const uint8_t *), parse_name, names_equal};
const rw_format_t rw_format_address = {sizeof(rw_addr_t), parse_address, NULL};
const rw_format_t rw_format_host = {sizeof(rw_addr_t), parse_host, NULL};
const rw_format_t rw_format_prefix = {sizeof(rw_prefix_t), parse_prefix, prefixes_equal};

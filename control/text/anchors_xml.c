#include "anchors_xml.h"

#include <ctype.h>
#include <expat.h>
#include <stdio.h>
#include <time.h>

#define VALUE_MAX 1024 /* a name in which every byte is escaped */

enum field { ZONE, KEY_TAG, ALGORITHM, DIGEST_TYPE, DIGEST, FIELDS };
static const char *const field_names[FIELDS] = {"Zone", "KeyTag", "Algorithm", "DigestType",
						"Digest"};

typedef struct xml {
	XML_Parser parser;
	const rw_text_setup_t *setup;
	int64_t wall;
	rw_error_t *error;
	bool failed;
	unsigned depth;
	enum field open; /* whose text is being read, or FIELDS */
	bool is_current; /* the entry that is being read is valid now */
	char values[FIELDS][VALUE_MAX];
} xml_t;

static void stop_unless(xml_t *xml, bool sound)
{
	if (!sound && !xml->failed) {
		xml->failed = true;
		rw_fail_within(xml->error, "line %lu", XML_GetCurrentLineNumber(xml->parser));
		XML_StopParser(xml->parser, XML_FALSE);
	}
}

/* An xsd:dateTime. One without a zone is taken as UTC. */
static bool parse_time(int64_t *wall, const char *text, rw_error_t *error)
{
	struct tm parts = {0};
	const char *rest = strptime(text, "%Y-%m-%dT%H:%M:%S", &parts);
	if (rest != NULL && *rest == '.') {
		rest += 1 + strspn(rest + 1, "0123456789");
	}
	if (rest != NULL && *rest != '\0') {
		rest = strptime(rest, "%z", &parts);
	}
	if (rest == NULL || *rest != '\0') {
		return rw_fail(error, "expected a time such as 2024-07-18T00:00:00+00:00, found %s",
			       RW_QUOTED(text));
	}
	long offset = parts.tm_gmtoff;
	*wall = timegm(&parts) - offset;
	return true;
}

static bool begin_entry(xml_t *xml, const char **attributes)
{
	int64_t from = INT64_MIN;
	int64_t until = INT64_MAX;
	for (; attributes[0] != NULL; attributes += 2) {
		bool is_from = strcmp(attributes[0], "validFrom") == 0;
		if ((is_from || strcmp(attributes[0], "validUntil") == 0) &&
		    !parse_time(is_from ? &from : &until, attributes[1], xml->error)) {
			return false;
		}
	}
	xml->is_current = from <= xml->wall && xml->wall < until;
	for (enum field field = KEY_TAG; field < FIELDS; field++) {
		xml->values[field][0] = '\0';
	}
	return true;
}

static bool end_entry(xml_t *xml)
{
	for (enum field field = ZONE; field < FIELDS; field++) {
		if (xml->values[field][0] == '\0') {
			return rw_fail(xml->error, "the KeyDigest has no %s", field_names[field]);
		}
	}
	if (!xml->is_current) {
		return true;
	}
	char line[sizeof(xml->values) + sizeof(" DS ")];
	int size = snprintf(line, sizeof(line), "%s DS %s %s %s %s", xml->values[ZONE],
			    xml->values[KEY_TAG], xml->values[ALGORITHM], xml->values[DIGEST_TYPE],
			    xml->values[DIGEST]);
	return rw_text_read(line, (size_t)size, xml->setup, xml->error) ||
	       rw_fail_within(xml->error, "the DS record of this KeyDigest");
}

static void on_start(void *context, const char *name, const char **attributes)
{
	xml_t *xml = context;
	if (xml->depth++ == 0 && strcmp(name, "TrustAnchor") != 0) {
		stop_unless(xml, rw_fail(xml->error, "expected a TrustAnchor element, found %s",
					 RW_QUOTED(name)));
	} else if (strcmp(name, "KeyDigest") == 0) {
		stop_unless(xml, begin_entry(xml, attributes));
	}
	xml->open = ZONE;
	while (xml->open < FIELDS && strcmp(name, field_names[xml->open]) != 0) {
		xml->open++;
	}
	if (xml->open < FIELDS) {
		xml->values[xml->open][0] = '\0';
	}
}

static void on_end(void *context, const char *name)
{
	xml_t *xml = context;
	xml->depth--;
	xml->open = FIELDS;
	if (!xml->failed && strcmp(name, "KeyDigest") == 0) {
		stop_unless(xml, end_entry(xml));
	}
}

static void on_text(void *context, const char *text, int size)
{
	xml_t *xml = context;
	if (xml->failed || xml->open == FIELDS) {
		return;
	}
	char *value = xml->values[xml->open];
	size_t used = strlen(value);
	for (int i = 0; i < size && used < VALUE_MAX - 1; i++) {
		if (!isspace((unsigned char)text[i])) {
			value[used++] = text[i];
		}
	}
	value[used] = '\0';
	stop_unless(xml, used < VALUE_MAX - 1 ||
				 rw_fail(xml->error, "the %s is too long", field_names[xml->open]));
}

/* Without a DOCTYPE no entity can be declared, so none is expanded or fetched. */
static void on_doctype(void *context, const char *name, const char *system_id,
		       const char *public_id, int has_subset)
{
	(void)name;
	(void)system_id;
	(void)public_id;
	(void)has_subset;
	xml_t *xml = context;
	stop_unless(xml, rw_fail(xml->error, "a DOCTYPE is not allowed"));
}

bool rw_anchors_xml_read(const char *text, size_t size, int64_t wall, const rw_text_setup_t *setup,
			 rw_error_t *error)
{
	xml_t xml = {.setup = setup, .wall = wall, .error = error, .open = FIELDS};
	xml.parser = size <= INT32_MAX ? XML_ParserCreate(NULL) : NULL;
	if (xml.parser == NULL) {
		return rw_fail(error, "out of memory");
	}
	XML_SetUserData(xml.parser, &xml);
	XML_SetElementHandler(xml.parser, on_start, on_end);
	XML_SetCharacterDataHandler(xml.parser, on_text);
	XML_SetStartDoctypeDeclHandler(xml.parser, on_doctype);
	if (XML_Parse(xml.parser, text, (int)size, XML_TRUE) != XML_STATUS_OK && !xml.failed) {
		stop_unless(&xml,
			    rw_fail(error, "%s", XML_ErrorString(XML_GetErrorCode(xml.parser))));
	}
	XML_ParserFree(xml.parser);
	return !xml.failed;
}

#include "protocol.h"

#include <stdlib.h>

static bool is_control(uint8_t byte)
{
	return byte < ' ' || byte == 0x7f;
}

static json_t *escaped_text(const char *text)
{
	char *escaped = malloc(strlen(text) * strlen("\\DDD") + 1);
	if (escaped == NULL) {
		return NULL;
	}
	size_t size = 0;
	for (const uint8_t *at = (const uint8_t *)text; *at != 0; at++) {
		bool plain = !is_control(*at) && *at < 0x80;
		size += (size_t)sprintf(escaped + size, plain ? "%c" : "\\%03d", *at);
	}
	json_t *string = json_stringn(escaped, size);
	free(escaped);
	return string;
}

json_t *rw_admin_text(const char *text)
{
	for (const char *at = text; *at != '\0'; at++) {
		if (is_control((uint8_t)*at)) {
			return escaped_text(text);
		}
	}
	json_t *string = json_string(text);
	return string != NULL ? string : escaped_text(text);
}

/* Takes the value. */
static char *write_line(const char *field, json_t *value)
{
	json_t *message = json_pack("{si so}", "version", RW_ADMIN_VERSION, field, value);
	char *text = json_dumps(message, JSON_COMPACT);
	json_decref(message);
	char *line = NULL;
	if (text == NULL || asprintf(&line, "%s\n", text) < 0) {
		line = NULL;
	}
	free(text);
	return line;
}

char *rw_admin_write_request(rw_words_t words)
{
	json_t *list = json_array();
	for (size_t i = 0; i < words.count; i++) {
		if (json_array_append_new(list, rw_admin_text(words.at[i])) != 0) {
			json_decref(list);
			return NULL;
		}
	}
	return write_line("words", list);
}

char *rw_admin_write_result(json_t *result)
{
	return write_line("result", result);
}

char *rw_admin_write_rows(json_t *rows)
{
	return write_line("rows", rows);
}

char *rw_admin_write_error(const char *cause)
{
	return write_line("error", rw_admin_text(cause));
}

static json_t *read_line(const char *what, const char *line, size_t size, rw_error_t *error)
{
	json_error_t fault;
	json_t *message = json_loadb(line, size, JSON_REJECT_DUPLICATES, &fault);
	if (message == NULL) {
		rw_fail(error, "the %s is not JSON: %s", what, fault.text);
		return NULL;
	}
	if (json_integer_value(json_object_get(message, "version")) != RW_ADMIN_VERSION) {
		rw_fail(error, "the %s is not of protocol version %d", what, RW_ADMIN_VERSION);
		json_decref(message);
		return NULL;
	}
	return message;
}

bool rw_admin_read_request(rw_admin_request_t *request, const char *line, size_t size,
			   rw_error_t *error)
{
	request->json = read_line("request", line, size, error);
	if (request->json == NULL) {
		return false;
	}
	json_t *words = json_object_get(request->json, "words");
	request->count = json_array_size(words);
	if (request->count == 0 || request->count > RW_ADMIN_WORDS_MAX) {
		return rw_fail(error, "the request needs a list of 1 to %d \"words\"",
			       RW_ADMIN_WORDS_MAX);
	}
	for (size_t i = 0; i < request->count; i++) {
		request->words[i] = json_string_value(json_array_get(words, i));
		if (request->words[i] == NULL) {
			return rw_fail(error, "word %zu of the request is not a string", i + 1);
		}
	}
	return true;
}

json_t *rw_admin_read_reply(const char *line, size_t size, rw_error_t *error)
{
	json_t *reply = read_line("reply", line, size, error);
	if (reply == NULL) {
		return NULL;
	}
	json_t *result = json_object_get(reply, "result");
	if (json_is_array(json_object_get(reply, "rows"))) {
		result = json_object_get(reply, "rows");
	} else if (!json_is_object(result)) {
		const char *cause = json_string_value(json_object_get(reply, "error"));
		rw_fail(error, "%s", cause != NULL ? cause : "the reply holds no result");
		result = NULL;
	}
	json_incref(result);
	json_decref(reply);
	return result;
}

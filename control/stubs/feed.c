/* A feed's signature, and the order of feeds. */
#include "rootward/feed.h"

#include <inttypes.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "feed_lines.h"
#include "rootward/text.h"

/* Signed before the text, so that the key's signature on anything else is no feed. */
#define CONTEXT "rootward stub feed signature\n"
#define FIRST_LINE RW_FEED_FORMAT " " RW_FEED_VERSION "\n"
#define SIGNATURE_START "signature ed25519 "
#define BASE64_SIZE 88 /* of a signature, padded */
#define ADDED_MAX 256  /* what signing adds: the context, the head and the signature */

typedef struct message {
	char *bytes; /* the context, then the body: what is signed. It ends in a NUL. */
	const char *body;
	bool is_signed;
	unsigned signature_line;
	char signature[sizeof(SIGNATURE_START) + BASE64_SIZE + 1]; /* cut short if it is longer */
} message_t;

static void cut_signature(message_t *message, char *body, char *end)
{
	while (end > body && strchr(RW_FEED_BLANKS "\r\n", end[-1]) != NULL) {
		end--;
	}
	char *last = memrchr(body, '\n', (size_t)(end - body));
	last = last != NULL ? last + 1 : body;
	if (!rw_feed_line_is(last, "signature")) {
		return;
	}
	message->is_signed = true;
	memcpy(message->signature, last,
	       RW_MIN((size_t)(end - last), sizeof(message->signature) - 1));
	message->signature_line = 1;
	for (const char *at = body; at < last; at++) {
		message->signature_line += *at == '\n';
	}
	*last = '\0';
}

/* Undoes what a transfer as text may do: a byte-order mark, CRLF, and the loss of the last LF. */
static bool open_message(message_t *message, const char *text, size_t size, rw_error_t *error)
{
	*message = (message_t){0};
	if (size > RW_FEED_SIZE_MAX) {
		rw_fail(error, "larger than the limit of %zu MiB", RW_FEED_SIZE_MAX >> 20);
		return false;
	}
	if (!rw_text_open(&text, &size, error)) {
		return false;
	}
	message->bytes = malloc(sizeof(CONTEXT) + size + 1);
	if (message->bytes == NULL) {
		rw_fail(error, "out of memory");
		return false;
	}
	char *body = stpcpy(message->bytes, CONTEXT);
	char *end = body;
	for (size_t i = 0; i < size; i++) {
		if (text[i] != '\r' || (i + 1 < size && text[i + 1] != '\n')) {
			*end++ = text[i];
		}
	}
	if (end[-1] != '\n') {
		*end++ = '\n';
	}
	*end = '\0';
	message->body = body;
	cut_signature(message, body, end);
	return true;
}

static void encode_signature(char text[BASE64_SIZE + 1], const uint8_t *signature)
{
	EVP_EncodeBlock((uint8_t *)text, signature, RW_FEED_SIGNATURE_SIZE);
}

/* Takes only the spelling that we would write. */
static bool decode_signature(uint8_t *signature, const char *line)
{
	const char *text = line + strlen(SIGNATURE_START);
	if (strncmp(line, SIGNATURE_START, strlen(SIGNATURE_START)) != 0 ||
	    strlen(text) != BASE64_SIZE ||
	    EVP_DecodeBlock(signature, (const uint8_t *)text, BASE64_SIZE) <
		    RW_FEED_SIGNATURE_SIZE) {
		return false;
	}
	char again[BASE64_SIZE + 1];
	encode_signature(again, signature);
	return strcmp(again, text) == 0;
}

static bool check_signature(const message_t *message, const rw_feed_key_t *key, rw_error_t *error)
{
	if (strncmp(message->body, FIRST_LINE, strlen(FIRST_LINE)) != 0) {
		return rw_fail(error,
			       "line 1: expected '" RW_FEED_FORMAT " " RW_FEED_VERSION "': %s",
			       rw_feed_line_is(message->body, RW_FEED_FORMAT)
				       ? "the feed is of an unknown version"
				       : "this is not a signed feed");
	}
	if (!message->is_signed) {
		return rw_fail(error, "the last line is no signature: the feed is unsigned, cut "
				      "short or added to");
	}
	uint8_t signature[BASE64_SIZE];
	if (!decode_signature(signature, message->signature)) {
		return rw_fail(error,
			       "line %u: bad signature: expected '" SIGNATURE_START
			       "' and %d characters of base64",
			       message->signature_line, BASE64_SIZE);
	}
	return rw_feed_key_verify(key, message->bytes, strlen(message->bytes), signature) ||
	       rw_fail(error, "bad signature: the feed was changed, or signed with another key");
}

static bool read_verified(rw_feed_t *feed, const message_t *message, rw_error_t *error)
{
	if (!rw_feed_read_lines(feed, message->body, error)) {
		return false;
	}
	if (!feed->head.has_serial || !feed->head.has_expiry) {
		return rw_fail(error, "there is no '%s' line",
			       feed->head.has_serial ? "expires" : "serial");
	}
	return EVP_Digest(message->body, strlen(message->body), feed->digest, NULL, EVP_sha256(),
			  NULL) == 1 ||
	       rw_fail(error, "out of memory");
}

bool rw_feed_verify(rw_feed_t *feed, const char *text, size_t size, const rw_feed_key_t *key,
		    rw_error_t *error)
{
	*feed = (rw_feed_t){.is_signed = true};
	message_t message;
	bool is_good = open_message(&message, text, size, error) &&
		       check_signature(&message, key, error) &&
		       read_verified(feed, &message, error);
	free(message.bytes);
	if (!is_good) {
		rw_feed_clear(feed);
	}
	return is_good;
}

bool rw_feed_read_draft(rw_feed_t *feed, const char *text, size_t size, rw_error_t *error)
{
	*feed = (rw_feed_t){0};
	message_t message;
	bool is_good = open_message(&message, text, size, error) &&
		       rw_feed_read_lines(feed, message.body, error);
	feed->is_signed = message.is_signed;
	free(message.bytes);
	return is_good;
}

void rw_feed_clear(rw_feed_t *feed)
{
	rw_zones_free(feed->zones);
	*feed = (rw_feed_t){0};
}

/* Returns the end of what it wrote. */
static char *write_body(char *to, const char *draft, const rw_feed_head_t *head)
{
	time_t expires = head->expires;
	struct tm utc = {0};
	char date[sizeof("YYYYMMDDhhmmss")] = "";
	gmtime_r(&expires, &utc);
	strftime(date, sizeof(date), "%Y%m%d%H%M%S", &utc);
	to += sprintf(to, FIRST_LINE "serial %" PRIu64 "\nexpires %s\n", head->serial, date);
	for (const char *end; (end = strchr(draft, '\n')) != NULL; draft = end + 1) {
		if (!rw_feed_line_is(draft, RW_FEED_FORMAT) && !rw_feed_line_is(draft, "serial") &&
		    !rw_feed_line_is(draft, "expires")) {
			to = mempcpy(to, draft, (size_t)(end + 1 - draft));
		}
	}
	return to;
}

static bool write_signed(char *text, const char *draft, const rw_feed_head_t *head,
			 const rw_feed_secret_t *secret, rw_error_t *error)
{
	char *body = stpcpy(text, CONTEXT);
	char *end = write_body(body, draft, head);
	uint8_t signature[RW_FEED_SIGNATURE_SIZE];
	if (!rw_feed_secret_sign(secret, text, (size_t)(end - text), signature)) {
		return rw_fail(error, "OpenSSL cannot sign");
	}
	char encoded[BASE64_SIZE + 1];
	encode_signature(encoded, signature);
	size_t size = (size_t)(end + sprintf(end, SIGNATURE_START "%s\n", encoded) - body);
	memmove(text, body, size + 1);
	return size <= RW_FEED_SIZE_MAX ||
	       rw_fail(error, "once signed, larger than the limit of %zu MiB",
		       RW_FEED_SIZE_MAX >> 20);
}

char *rw_feed_sign(const char *text, size_t size, const rw_feed_head_t *head,
		   const rw_feed_secret_t *secret, rw_error_t *error)
{
	message_t draft;
	if (!open_message(&draft, text, size, error)) {
		return NULL;
	}
	char *result = malloc(size + ADDED_MAX);
	if (result == NULL) {
		rw_fail(error, "out of memory");
	} else if (!write_signed(result, draft.body, head, secret, error)) {
		free(result);
		result = NULL;
	}
	free(draft.bytes);
	return result;
}

bool rw_feed_may_follow(const rw_feed_t *feed, const rw_feed_t *held, int64_t wall,
			rw_error_t *error)
{
	uint64_t serial = feed->head.serial;
	if (held != NULL && serial < held->head.serial) {
		return rw_fail(error, "serial %" PRIu64 " is older than %" PRIu64, serial,
			       held->head.serial);
	}
	if (held != NULL && serial == held->head.serial &&
	    memcmp(feed->digest, held->digest, sizeof(feed->digest)) != 0) {
		return rw_fail(error, "serial %" PRIu64 " was seen before with other content",
			       serial);
	}
	return wall < feed->head.expires || rw_fail(error, "serial %" PRIu64 " expired at %s",
						    serial, RW_FEED_DATE(feed->head.expires));
}

const char *rw_feed_date(int64_t wall, char text[RW_FEED_DATE_MAX])
{
	time_t at = wall;
	struct tm utc;
	if (gmtime_r(&at, &utc) == NULL || strftime(text, RW_FEED_DATE_MAX, "%FT%TZ", &utc) == 0) {
		text[0] = '\0';
	}
	return text;
}

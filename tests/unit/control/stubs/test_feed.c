#include <stdio.h>
#include <stdlib.h>

#include "rootward/feed.h"
#include "unit.h"

/* RFC 8032 section 7.1, test 1. */
static const rw_feed_secret_t secret = {
	"\x9d\x61\xb1\x9d\xef\xfd\x5a\x60\xba\x84\x4a\xf4\x92\xec\x2c\xc4"
	"\x44\x49\xc5\x69\x7b\x32\x69\x19\x70\x3b\xac\x03\x1c\xae\x7f\x60"};
static const rw_feed_key_t key = {
	"\xd7\x5a\x98\x01\x82\xb1\x0a\xb7\xd5\x4b\xfe\xd3\xc9\x64\x07\x3a"
	"\x0e\xe1\x72\xf3\xda\xa6\x23\x25\xaf\x02\x1a\x68\xf7\x07\x51\x1a"};

#define EXPIRES 2000000000
static const char draft[] = "# ours\n"
			    "zone A.example 192.0.2.1 [2001:db8::1]:5353 ns.example.net\n"
			    "\n"
			    "\tzone b.example. 192.0.2.2 +insecure +fallback # private";

static char *sign(const char *text, uint64_t serial)
{
	rw_error_t error;
	char *result =
		rw_feed_sign(text, strlen(text), &(rw_feed_head_t){true, true, serial, EXPIRES},
			     &secret, &error);
	assert_non_null(result);
	return result;
}

/* Frees the text. */
static rw_feed_t verified(char *text)
{
	rw_feed_t feed;
	rw_error_t error = {""};
	rw_feed_verify(&feed, text, strlen(text), &key, &error);
	assert_string_equal(error.text, "");
	free(text);
	return feed;
}

static void test_what_is_signed_comes_back(void **state)
{
	(void)state;
	rw_feed_t feed = verified(sign(draft, 7));
	assert_int_equal(feed.head.serial, 7);
	assert_int_equal(feed.head.expires, EXPIRES);
	assert_int_equal(rw_zones_count(feed.zones), 2);
	const rw_zone_t *a = rw_zones_at(feed.zones, 0);
	assert_string_equal(RW_NAME_TEXT(a->name), "a.example.");
	assert_int_equal(a->addr_count, 2);
	assert_string_equal(RW_ADDR_TEXT(&a->addrs[0]), "192.0.2.1:53");
	assert_string_equal(RW_ADDR_TEXT(&a->addrs[1]), "[2001:db8::1]:5353");
	assert_string_equal(RW_NAME_TEXT(a->hosts), "ns.example.net.");
	assert_false(a->insecure || a->fallback);
	assert_true(rw_zones_at(feed.zones, 1)->insecure && rw_zones_at(feed.zones, 1)->fallback);
	rw_feed_clear(&feed);
}

static void test_signing_again_replaces_head_and_signature(void **state)
{
	(void)state;
	char *first = sign(draft, 7);
	char *again = sign(first, 8);
	char *direct = sign(draft, 8);
	assert_string_equal(again, direct);
	free(first);
	free(again);
	free(direct);
}

static void test_crlf_and_a_bom_change_nothing(void **state)
{
	(void)state;
	char *text = sign(draft, 7);
	char converted[1024] = "\xef\xbb\xbf";
	char *end = converted + strlen(converted);
	for (const char *at = text; *at != '\0'; at++) {
		end += sprintf(end, *at == '\n' ? "\r%c" : "%c", *at);
	}
	rw_feed_t plain = verified(text);
	rw_feed_t other = verified(strdup(converted));
	assert_memory_equal(plain.digest, other.digest, sizeof(plain.digest));
	rw_feed_clear(&plain);
	rw_feed_clear(&other);
}

static void test_every_byte_counts(void **state)
{
	(void)state;
	char *text = sign(draft, 7);
	size_t size = strlen(text);
	uint64_t seed = 1;
	rw_feed_t feed;
	rw_error_t error;
	for (size_t i = 0; i + 1 < size; i++) {
		char before = text[i];
		text[i] = (char)(before ^ 1 << test_random_below(&seed, 8));
		assert_false(rw_feed_verify(&feed, text, size, &key, &error));
		text[i] = before;
		assert_false(rw_feed_verify(&feed, text, i, &key, &error));
	}
	char longer[1024];
	snprintf(longer, sizeof(longer), "%szone c.example 192.0.2.3\n", text);
	assert_false(rw_feed_verify(&feed, longer, strlen(longer), &key, &error));
	free(text);
}

static void assert_refused(const char *text, const char *cause)
{
	rw_feed_t feed;
	rw_error_t error;
	assert_false(rw_feed_read_draft(&feed, text, strlen(text), &error));
	if (strstr(error.text, cause) == NULL) {
		fail_msg("wanted \"%s\" in \"%s\"", cause, error.text);
	}
}

static void test_errors_name_the_line(void **state)
{
	(void)state;
	assert_refused("\n\nzone a.example", "line 3: a.example. needs an address");
	assert_refused("zone a.example ns.a.example", "line 1: a.example. needs an address");
	assert_refused("zone", "line 1: expected a zone's name");
	assert_refused("zone a..example ::2", "line 1: expected a zone's name");
	assert_refused("zone a 192.0.2.256", "found '192.0.2.256'");
	assert_refused("zone a ns.example:53", "found 'ns.example:53'");
	assert_refused("zone a ::2 insecure", "found 'insecure'");
	assert_refused("zone a 0.0.0.0", "unicast");
	assert_refused("zone a ::ffff:127.0.0.1", "unicast");
	assert_refused("zone a ::2\n#\nzone A. ::3", "line 3: a. is on line 1 already");
	assert_refused("serial 1\nserial 2", "line 2: a second 'serial'");
	assert_refused("serial 9223372036854775808", "line 1: expected a number");
	assert_refused("serial 1 2", "line 1: expected the end");
	assert_refused("expires tomorrow", "line 1: expected a time");
	assert_refused("rootward-stub-feed 2", "line 1: expected version 1");
	assert_refused("a.example ::2", "line 1: expected 'zone");
	assert_refused("# a\rzone a ::2", "line 1: a CR");
	assert_refused("signature x\nzone a ::2", "line 1: the signature must be the last");
}

/* `format` may use the number of each repeat. */
static char *repeat(const char *start, const char *format, unsigned count)
{
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);
	fputs(start, out);
	for (unsigned i = 0; i < count; i++) {
		const char *mark = strchr(format, '*');
		fprintf(out, "%.*s%u%s", (int)(mark - format), format, i + 1, mark + 1);
	}
	fclose(out);
	return text;
}

static void test_bounds(void **state)
{
	(void)state;
	const struct {
		char *text;
		const char *cause;
	} cases[] = {
		{repeat("zone a", " 192.0.2.*", 33), "more than 32 addresses"},
		{repeat("zone a", " ns*.example", 21), "more than 20 names"},
		{repeat("#", " *", 3000), "longer than 8192"},
		{repeat("", "zone z* ::2\n", RW_FEED_ZONES_MAX + 1), "more than 250000 zones"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		assert_refused(cases[i].text, cases[i].cause);
		free(cases[i].text);
	}
}

static void test_order_of_feeds(void **state)
{
	(void)state;
	rw_feed_t held = verified(sign(draft, 7));
	rw_feed_t feeds[] = {verified(sign(draft, 6)), verified(sign("", 7)),
			     verified(sign(draft, 7)), verified(sign("", 8))};
	rw_error_t error;
	for (size_t i = 0; i < RW_COUNT_OF(feeds); i++) {
		assert_int_equal(rw_feed_may_follow(&feeds[i], &held, EXPIRES - 1, &error), i >= 2);
		assert_true(rw_feed_may_follow(&feeds[i], NULL, EXPIRES - 1, &error));
		assert_false(rw_feed_may_follow(&feeds[i], NULL, EXPIRES, &error));
		rw_feed_clear(&feeds[i]);
	}
	rw_feed_clear(&held);
}

static void test_any_draft_that_reads_verifies_once_signed(void **state)
{
	(void)state;
	static const char syntax[] = " \t\r\n#.:[]@+\\0az\xff";
	uint64_t seed = 2;
	unsigned read = 0;
	for (unsigned round = 0; round < 2000; round++) {
		char text[sizeof(draft)];
		memcpy(text, draft, sizeof(text));
		for (unsigned i = 0; i <= round % 3; i++) {
			text[test_random_below(&seed, sizeof(text) - 1)] =
				syntax[test_random_below(&seed, sizeof(syntax))];
		}
		rw_feed_t feed;
		rw_error_t error;
		if (rw_feed_read_draft(&feed, text, strlen(text), &error)) {
			rw_feed_t back = verified(sign(text, 1));
			assert_int_equal(rw_zones_count(back.zones), rw_zones_count(feed.zones));
			rw_feed_clear(&back);
			rw_feed_clear(&feed);
			read++;
		}
	}
	assert_in_range(read, 100, 1900);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_what_is_signed_comes_back),
		cmocka_unit_test(test_signing_again_replaces_head_and_signature),
		cmocka_unit_test(test_crlf_and_a_bom_change_nothing),
		cmocka_unit_test(test_every_byte_counts),
		cmocka_unit_test(test_errors_name_the_line),
		cmocka_unit_test(test_bounds),
		cmocka_unit_test(test_order_of_feeds),
		cmocka_unit_test(test_any_draft_that_reads_verifies_once_signed),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

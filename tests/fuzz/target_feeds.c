/* The input is a stub feed. It is read as it is, and again once we have signed it. */
#include "fuzz.h"
#include "rootward/feed.h"

/* RFC 8032 section 7.1, test 1. */
static const rw_feed_secret_t secret = {
	"\x9d\x61\xb1\x9d\xef\xfd\x5a\x60\xba\x84\x4a\xf4\x92\xec\x2c\xc4"
	"\x44\x49\xc5\x69\x7b\x32\x69\x19\x70\x3b\xac\x03\x1c\xae\x7f\x60"};
static const rw_feed_key_t key = {
	"\xd7\x5a\x98\x01\x82\xb1\x0a\xb7\xd5\x4b\xfe\xd3\xc9\x64\x07\x3a"
	"\x0e\xe1\x72\xf3\xda\xa6\x23\x25\xaf\x02\x1a\x68\xf7\x07\x51\x1a"};

static void check_same_zones(const rw_zones_t *before, const rw_zones_t *after)
{
	FUZZ_ASSERT(rw_zones_count(before) == rw_zones_count(after));
	for (size_t i = 0; i < rw_zones_count(before); i++) {
		const rw_zone_t *a = rw_zones_at(before, i);
		const rw_zone_t *b = rw_zones_find(after, a->name);
		FUZZ_ASSERT(b != NULL && rw_zone_same_servers(a, b));
		FUZZ_ASSERT(a->insecure == b->insecure && a->fallback == b->fallback);
		FUZZ_ASSERT(a->addr_count > 0 || a->hosts_size > 0);
	}
}

static void check_signing(fuzz_input_t input, const rw_feed_t *draft)
{
	const rw_feed_head_t head = {true, true, draft->head.serial,
				     draft->head.has_expiry ? draft->head.expires : FUZZ_WALL};
	rw_error_t error;
	char *text = rw_feed_sign(fuzz_text(input), input.size, &head, &secret, &error);
	FUZZ_ASSERT_WITH(text != NULL, error.text);
	rw_feed_t feed;
	FUZZ_ASSERT_WITH(rw_feed_verify(&feed, text, strlen(text), &key, &error), error.text);
	FUZZ_ASSERT(feed.head.serial == head.serial && feed.head.expires == head.expires);
	check_same_zones(draft->zones, feed.zones);
	rw_feed_clear(&feed);
	free(text);
}

bool fuzz_feeds(fuzz_input_t input)
{
	rw_feed_t feed = {0};
	rw_error_t error = {""};
	/* No seed is signed with this key. */
	FUZZ_ASSERT(!fuzz_explained(
		rw_feed_verify(&feed, fuzz_text(input), input.size, &key, &error), &error));
	error.text[0] = '\0';
	if (!fuzz_explained(rw_feed_read_draft(&feed, fuzz_text(input), input.size, &error),
			    &error)) {
		return false;
	}
	check_signing(input, &feed);
	rw_feed_clear(&feed);
	return true;
}

#include "messages.h"

#include <openssl/sha.h>

#include "rootward/source.h"

static rw_source_t parse(const char *uri)
{
	rw_source_t source;
	rw_error_t error;
	if (!rw_source_parse(&source, uri, RW_NAME_ROOT, &error)) {
		fail_msg("%s", error.text);
	}
	return source;
}

static void test_hosts_and_ports(void **state)
{
	(void)state;
	static const struct {
		const char *uri, *host;
		rw_scheme_t scheme;
		uint16_t port;
		bool has_address;
	} cases[] = {
		{"https://Example.NET./root.zone", "example.net", RW_SCHEME_HTTPS, 443, false},
		{"HTTP://u:p@192.0.2.1:8080?x", "192.0.2.1", RW_SCHEME_HTTP, 8080, true},
		{"axfr:b.root-servers.net/.", "b.root-servers.net", RW_SCHEME_AXFR, 53, false},
		{"ixfr:[2001:db8::1]:5353/.", "2001:db8::1", RW_SCHEME_IXFR, 5353, true},
		{"xot:[2001:db8::1]/%2e", "2001:db8::1", RW_SCHEME_XOT, 853, true},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rw_source_t source = parse(cases[i].uri);
		assert_int_equal(source.scheme, cases[i].scheme);
		assert_string_equal(source.host, cases[i].host);
		assert_int_equal(source.port, cases[i].port);
		assert_int_equal(source.has_address, cases[i].has_address);
		assert_int_equal(source.address.port, source.has_address ? source.port : 0);
	}
}

static void test_files(void **state)
{
	(void)state;
	const char *uris[] = {"file:///a b/c@d", "file:/a%20b/c@d", "file://localhost/a b/c%40d"};
	for (size_t i = 0; i < RW_COUNT_OF(uris); i++) {
		rw_source_t source = parse(uris[i]);
		assert_string_equal(source.location, "/a b/c@d");
		assert_string_equal(source.text, uris[i]);
	}
}

static void test_refusals_name_the_cause_and_no_password(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"ftp://u:secret@host/x", "must start with"},
		{"https://u:secret/more@host/", "port"},
		{"u:secret@host", "must start with"},
		{"axfr:host", "zone is missing"},
		{"axfr:host/", "zone is missing"},
		{"axfr://host/.", "takes no"},
		{"axfr:/.", "host is missing"},
		{"axfr:host/com", "wrong zone"},
		{"axfr:2001:db8::1/.", "brackets"},
		{"axfr:[192.0.2.1]/.", "no IPv6 address"},
		{"axfr:host:65536/.", "port"},
		{"axfr:192.0.2.256/.", "neither"},
		{"http://0x7f000001/", "neither"},
		{"https:host", "must follow"},
		{"https://host/a\nb", "encoding"},
		{"file:root.zone", "absolute"},
		{"file://host/root.zone", "absolute"},
		{"file:///a%00b", "control"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(cases); i++) {
		rw_source_t source;
		rw_error_t error;
		assert_false(rw_source_parse(&source, cases[i][0], RW_NAME_ROOT, &error));
		if (strstr(error.text, cases[i][1]) == NULL ||
		    strstr(error.text, "secret") != NULL) {
			fail_msg("%s: %s", cases[i][0], error.text);
		}
	}
	rw_source_t source = parse("https://user:secret@host/zone");
	assert_string_equal(source.text, "https://***@host/zone");
	assert_false(rw_source_parse(&source, "axfr:host/.", NULL, &(rw_error_t){0}));
}

static void test_damaged_uris_stay_printable(void **state)
{
	(void)state;
	const char *samples[] = {"https://u:p@[2001:db8::1]:8/a%20b", "xot:a.example:853/%2e",
				 "file://localhost/a%41"};
	uint64_t seed = 1;
	for (unsigned round = 0; round < 20000; round++) {
		char uri[64] = "";
		size_t size = snprintf(uri, sizeof(uri), "%s", samples[round % 3]);
		uri[test_mutate(&seed, (uint8_t *)uri, size)] = '\0';
		rw_source_t source;
		if (rw_source_parse(&source, uri, RW_NAME_ROOT, &(rw_error_t){0})) {
			assert_true(source.scheme == RW_SCHEME_FILE ? source.location[0] == '/'
								    : source.host[0] != '\0');
		}
		for (const char *at = source.text; *at != '\0'; at++) {
			assert_in_range(*at, ' ', '~');
		}
	}
}

static rw_points_t points;
static char list[8192];

static size_t make_list(const char *body)
{
	uint8_t digest[SHA256_DIGEST_LENGTH];
	SHA256((const uint8_t *)body, strlen(body), digest);
	size_t size = sprintf(list, "%s----\nSHA256\n", body);
	for (size_t i = 0; i < sizeof(digest); i++) {
		size += sprintf(list + size, "%02x", digest[i]);
	}
	return size;
}

static void test_the_drafts_example(void **state)
{
	(void)state;
	const char *text = "axfr:b.root-servers.net/.\n----\nSHA256\n"
			   "67d687eb21e59321dbb8115c51d1b4ddbd6634362859d130ed77b47a4410656c\n";
	assert_true(rw_points_parse(&points, text, strlen(text), true, &(rw_error_t){0}));
	assert_int_equal(points.count, 1);
	assert_string_equal(points.sources[0].host, "b.root-servers.net");
}

static void test_what_a_list_drops(void **state)
{
	(void)state;
	size_t size = make_list("# sources\n\n  https://a.example/z#top  # first\r\nrsync://b/z\n"
				"file:///etc/z\naxfr:c/com\nxot:d/.\nxot:d/.\n");
	assert_true(rw_points_parse(&points, list, size, true, &(rw_error_t){0}));
	assert_int_equal(points.count, 2);
	assert_int_equal(points.dropped, 3);
	assert_string_equal(points.sources[0].text, "https://a.example/z#top");
	assert_true(rw_points_parse(&points, list, size, false, &(rw_error_t){0}));
	assert_int_equal(points.sources[1].scheme, RW_SCHEME_FILE);

	char body[4096];
	for (size_t i = 0, at = 0; i < RW_POINTS_MAX + 5; i++) {
		at += sprintf(body + at, "axfr:host%zu/.\n", i);
	}
	assert_true(rw_points_parse(&points, list, make_list(body), true, &(rw_error_t){0}));
	assert_int_equal(points.count, RW_POINTS_MAX);
	assert_int_equal(points.dropped, 5);
}

static void test_no_cut_or_changed_list_passes(void **state)
{
	(void)state;
	size_t size = make_list("axfr:a.example/.\n# note\nhttps://b.example/\n");
	for (size_t i = 1; i < size; i++) {
		char *cut = (char *)test_exact_copy((uint8_t *)list, i);
		assert_false(rw_points_parse(&points, cut, i, true, &(rw_error_t){0}));
		free(cut);
		list[i] ^= 0x40;
		assert_false(rw_points_parse(&points, list, size, true, &(rw_error_t){0}));
		assert_int_equal(points.count, 0);
		list[i] ^= 0x40;
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_hosts_and_ports),
		cmocka_unit_test(test_files),
		cmocka_unit_test(test_refusals_name_the_cause_and_no_password),
		cmocka_unit_test(test_damaged_uris_stay_printable),
		cmocka_unit_test(test_the_drafts_example),
		cmocka_unit_test(test_what_a_list_drops),
		cmocka_unit_test(test_no_cut_or_changed_list_passes),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

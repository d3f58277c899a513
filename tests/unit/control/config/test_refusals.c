/* Configs that are refused, and what the operator is told. */
#include <stdio.h>
#include <stdlib.h>

#include "document.h"
#include "rootward/config.h"
#include "unit.h"

static void assert_refused(const char *text, size_t size, const char *message)
{
	rw_error_t error = {""};
	rw_config_t *config = rw_config_parse(text, size, "c", &error);
	if (config != NULL || strstr(error.text, message) == NULL) {
		fail_msg("for:\n%.200s\nexpected: %s\nbut got: %s", text, message, error.text);
	}
}

static void assert_all_refused(const char *const cases[][2], size_t count)
{
	for (size_t i = 0; i < count; i++) {
		assert_refused(cases[i][0], strlen(cases[i][0]), cases[i][1]);
	}
}

static void test_keys(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"\nlistne: ::1", "c:2: unknown key 'listne'; did you mean 'listen'?"},
		{"cache:\n  max_ttl: 1",
		 "c:2: cache: unknown key 'max_ttl'; did you mean 'max-ttl'?"},
		{"resolver: {qname-minimization: no}", "did you mean 'qname-minimisation'?"},
		{"resolver: {workers: 2}", "did you mean 'dataplane.workers'"},
		{"cache-size: 1G", "did you mean 'cache.size', indented under its section?"},
		{"cache: {listen: ::1}", "did you mean 'listen', at the top level?"},
		{"tcp: {banana: 1}", "expected one of: max-connections, idle-timeout"},
		{"\"a\\e[2J\": 1", "unknown key 'a\\x1b[2J'"},
		{"log:\nallow:\nlog:\n", "c:3: log: duplicate key; it is already on line 1"},
		{"cache: {<<: {size: 1G}}", "merge keys"},
		{"[a]: 1", "expected a key, found a list"},
		{"dnssec: {trust-anchors: []}", "dnssec.trust-anchors: expected at least one"},
		{"dnssec: {trust-anchors: [. DS 1 8 2 xy]}", "c:1: dnssec.trust-anchors: line 1"},
		{"root: {local: {sources: ['ftp://a/b']}}", "root.local.sources"},
		{"root: {local: {ca-file: /absent.pem}}", "root.local.ca-file: cannot read"},
		{"root: {local: {max-age: 0}}", "root.local.max-age: expected"},
		{"https: {listen: ::1}", "c:1: https.listen: needs tls.certificate and tls.key"},
		{"forward-zones: [{zone: a}]", "forward-zones[0].addresses: this key is required"},
	};
	assert_all_refused(cases, RW_COUNT_OF(cases));
}

static void test_values(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"listen:\n- ::1\n- localhost", "c:3: listen[1]: expected an IP address such as"},
		{"listen: 192.0.2.1:0", "found '192.0.2.1:0'"},
		{"listen: []", "listen: expected at least one entry"},
		{"listen:\n-\n", "listen[0]: expected a single value, found nothing"},
		{"allow: 10.0.0.0/33", "expected a prefix"},
		{"cache: 1G", "cache: expected 'key: value' pairs, found '1G'"},
		{"cache: {size: 256}",
		 "cache.size: expected a size from 1MiB to 1TiB, found '256'"},
		{"cache: {size: 99999999999999999999G}", "expected a size"},
		{"cache: {size: 1e9}", "expected a size"},
		{"cache: {size: 1 GX}", "expected a size"},
		{"cache: {size: [1G]}", "expected a single value, found a list"},
		{"cache: {max-ttl: -1}", "expected a time"},
		{"cache: {max-ttl: 5ms}", "expected a time"},
		{"cache: {max-ttl: 4294967297}", "expected a time"},
		{"log: {level: loud}", "expected error, warning, info or debug, found 'loud'"},
		{"special-use-names: maybe", "expected true or false"},
		{"dataplane: {workers: 0}", "expected a whole number from 1 to 64"},
		{"dataplane: {ports: {device: a, mac: '01:00:00:00:00:01'}}", "a unicast MAC"},
		{"dataplane: {ports: {interface: '0000:3b:00.0'}}", "an interface name"},
		{"state-dir: ''", "expected a path"},
		{"resolver: {outgoing: 192.0.2.1:53}", "without a port"},
		{"root: {hints: 192.0.2.256}", "root.hints[0]: expected an IP address"},
		{"root: {hints: /nonexistent/named.root}", "/nonexistent/named.root"},
		{"forward-zones: {zone: b\xc3\xbc.example, addresses: ::1}", "xn--"},
		{"forward-zones: {zone: a..b, addresses: ::1}", "expected a domain name"},
		{"forward-zones: {zone: '*.b', addresses: ::1}", "expected a domain name"},
	};
	assert_all_refused(cases, RW_COUNT_OF(cases));
}

static void test_contradictions(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"dataplane:\n  io: dpdk", "c:2: dataplane.io: dpdk needs at least one"},
		{"dataplane: {workers: 1, cores: [1, 2]}", "dataplane.workers: expected 2"},
		{"dataplane: {cores: [1, 2, 1]}", "dataplane.cores[2]: a duplicate"},
		{"dataplane: {ports: [{interface: a, device: b}]}", "found both"},
		{"dataplane: {ports: [{driver: auto}]}", "found neither"},
		{"dataplane: {ports: [{interface: a}, {interface: a}]}", "ports[1]: a duplicate"},
		{"dataplane: {ports: {interface: a, kernel-interface: b}}", "a 'device' only"},
		{"dataplane: {ports: {device: a, driver: af_xdp}}", "an 'interface' only"},
		{"cache: {min-ttl: 2d}", "cache.min-ttl: expected no more than max-ttl"},
		{"resolver: {ipv4: no, ipv6: no}", "both off"},
		{"listen: [::1, '[::1]:53']", "listen[1]: a duplicate"},
		{"forward-zones:\n- {zone: a, addresses: ::1}\n- {zone: b, addresses: ::1}\n"
		 "- {zone: A., addresses: ::1}",
		 "c:4: forward-zones[2]: a duplicate of the entry on line 2"},
	};
	assert_all_refused(cases, RW_COUNT_OF(cases));
}

static void test_syntax(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"cache:\n\tsize: 1G", "c:2: the line is indented with a tab"},
		{"log:\n---\ncache:", "c:2: a second YAML document"},
		{"log:\nlisten: [a,\n", "that starts on line"},
		{"log:\n# caf\xe9 au lait\n",
		 "c:2: invalid trailing UTF-8 octet; save the file as"},
		{"listen: &a [*a]", "the alias 'a' has no anchor"},
		{"state-dir: \"a\\0b\"", "NUL"},
		{"state-dir: a\xef\xb7\x90", "noncharacter"},
		{"- listen", "c:1: expected 'key: value' pairs, found a list"},
	};
	assert_all_refused(cases, RW_COUNT_OF(cases));
	assert_refused("\xff\xfel\0o\0g\0", 8, "UTF-16");
	assert_refused("\0l\0o\0g", 6, "UTF-16");
}

static void assert_run_refused(char character, size_t size, const char *message)
{
	char *text = test_malloc(size);
	assert_refused(memset(text, character, size), size, message);
	test_free(text);
}

static void test_limits(void **state)
{
	(void)state;
	assert_run_refused('#', RW_DOCUMENT_SIZE_MAX + 1, "limit of 32 MiB");
	assert_run_refused('[', 1000000, "limit of 16 levels");
	assert_run_refused('a', RW_DOCUMENT_VALUE_SIZE_MAX + 1, "limit of 4096 bytes");

	char doubling[2048] = "- &a [x, x]\n";
	for (unsigned i = 0; i < 40; i++) {
		size_t used = strlen(doubling);
		snprintf(doubling + used, sizeof(doubling) - used, "- &a [*a, *a]\n");
	}
	assert_refused(doubling, strlen(doubling), "limit of 2000000 keys and values");
}

static void test_forwarding_local_data_and_dns64(void **state)
{
	(void)state;
	static const char *const cases[][2] = {
		{"forward-zones: {zone: a, addresses: ::1, tls-name: .a}",
		 "tls-name: expected a host"},
		{"forward-zones: {zone: a, addresses: ::1, ca-file: x}",
		 "no effect without a tls-name"},
		{"local-data:\n records:\n - a A 192.0.2.1\n - b A 1",
		 "c:4: local-data.records[1]: "},
		{"local-data:\n records:\n - a A 192.0.2.1\n - a CNAME b",
		 "c:4: local-data: a. has a CNAME"},
		{"local-data: {records: [a CNAME b, a CNAME c]}", "a. has a CNAME"},
		{"local-data: {records: '*.a A 192.0.2.1'}", "no wildcards"},
		{"local-data: {records: a DNAME b}", "cannot be of type DNAME"},
		{"local-data: {records: a CH TXT b}", "the class must be IN"},
		{"local-data: {hosts-files: /nonexistent}", "/nonexistent"},
		{"dns64: {clients: ::1}", "dns64.prefix: this key is required"},
		{"dns64: {prefix: 192.0.2.0/32}", "expected an IPv6 prefix"},
		{"dns64: {prefix: '64:ff9b::/72'}", "its length must be"},
		{"dns64: {prefix: '2001:db8:0:0:100::/96'}", "bits 64 to 71"},
		{"dns64: {prefix: '64:ff9b::/96', exclude: 10.0.0.0/8}", "takes IPv6 prefixes"},
	};
	assert_all_refused(cases, RW_COUNT_OF(cases));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_keys),
		cmocka_unit_test(test_values),
		cmocka_unit_test(test_contradictions),
		cmocka_unit_test(test_syntax),
		cmocka_unit_test(test_limits),
		cmocka_unit_test(test_forwarding_local_data_and_dns64),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

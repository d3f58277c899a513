/* Configs that load, and what they mean. */
#include <stdio.h>
#include <stdlib.h>

#include "rootward/config.h"
#include "rootward/name.h"
#include "unit.h"

static rw_config_t *load(const char *text)
{
	rw_error_t error;
	rw_config_t *config = rw_config_parse(text, strlen(text), "/etc/dns/test.yaml", &error);
	if (config == NULL) {
		fail_msg("%s\n%s", error.text, text);
	}
	return config;
}

static void note_key(const char *path, bool needs_restart, void *context)
{
	fprintf(context, "%s%s ", path, needs_restart ? "!" : "");
}

/* "!" marks a key that needs a restart. */
static void assert_changes(const char *text, const char *other_text, const char *expected)
{
	char changes[1024] = "";
	FILE *out = fmemopen(changes, sizeof(changes), "w");
	rw_config_t *config = load(text);
	rw_config_t *other = load(other_text);
	rw_config_each_change(config, other, note_key, out);
	fclose(out);
	assert_string_equal(changes, expected);
	rw_config_free(config);
	rw_config_free(other);
}

static void test_defaults(void **state)
{
	(void)state;
	rw_error_t error;
	rw_config_t *config = rw_config_load(NULL, &error);
	assert_int_equal(config->listen.count, 2);
	assert_string_equal(RW_ADDR_TEXT(&config->listen.items[0]), "127.0.0.1:53");
	assert_string_equal(RW_ADDR_TEXT(&config->listen.items[1]), "[::1]:53");
	assert_int_equal(config->allow.count, 2);
	assert_int_equal(config->allow.items[0].length, 8);
	assert_false(config->state_dir_given || config->control.socket_given);
	assert_int_equal(config->log.level, RW_LOG_INFO);
	assert_int_equal(config->dataplane.io, RW_IO_SOCKETS);
	assert_int_equal(config->cache.size, 256 << 20);
	assert_int_equal(config->cache.max_ttl, 86400);
	assert_int_equal(config->root.hints.count, 26);
	assert_true(config->root.priming && config->resolver.qname_minimisation);
	assert_false(config->resolver.allow_loopback_upstreams);
	rw_config_free(config);
}

static const char everything[] =
	"listen: [192.0.2.1, '[2001:db8::1]:5353']\n"
	"allow: [192.0.2.0/24]\n"
	"state-dir: state\n"
	"control: {socket: /run/other.sock}\n"
	"log: {level: debug}\n"
	"special-use-names: false\n"
	"dataplane:\n"
	"  cores: [2, 3]\n"
	"  ports:\n"
	"    - {interface: eth0, driver: af_packet}\n"
	"    - device: 0000:3b:00.0\n"
	"      mac: 02:00:00:00:00:1f\n"
	"      kernel-interface: rw0\n"
	"  eal: [--log-level, 8]\n"
	"tcp: {max-connections: 5, idle-timeout: 2m}\n"
	"cache: {size: 2GiB, min-ttl: 5, max-ttl: 1h30m}\n"
	"resolver: {threads: 3, ipv4: false, outgoing: [2001:db8::2], qname-minimisation: false,\n"
	"  case-randomisation: true, allow-loopback-upstreams: true}\n"
	"root: {hints: [192.0.2.4], priming: false}\n"
	"forward-zones:\n"
	"  - {zone: corp.example, addresses: [192.0.2.53, 192.0.2.54:5353]}\n";

static void test_values_reach_their_members(void **state)
{
	(void)state;
	rw_config_t *config = load(everything);
	assert_string_equal(RW_ADDR_TEXT(&config->listen.items[1]), "[2001:db8::1]:5353");
	assert_string_equal(config->state_dir, "/etc/dns/state");
	assert_string_equal(config->control.socket, "/run/other.sock");
	assert_true(config->state_dir_given && config->control.socket_given);
	assert_int_equal(config->log.level, RW_LOG_DEBUG);
	assert_int_equal(config->dataplane.io, RW_IO_DPDK);
	assert_int_equal(config->dataplane.workers, 2);
	assert_int_equal(config->dataplane.cores.items[1], 3);
	const rw_port_setup_t *ports = config->dataplane.ports.items;
	assert_int_equal(ports[0].driver, RW_DRIVER_AF_PACKET);
	assert_true(!ports[0].has_mac && ports[1].has_mac);
	assert_memory_equal(ports[1].mac, "\x02\0\0\0\0\x1f", 6);
	assert_string_equal(ports[1].device, "0000:3b:00.0");
	assert_string_equal(ports[1].kernel_interface, "rw0");
	assert_string_equal(config->dataplane.eal.items[1], "8");
	assert_int_equal(config->tcp.idle_timeout, 120);
	assert_int_equal(config->cache.size, UINT64_C(2) << 30);
	assert_int_equal(config->cache.max_ttl, 5400);
	assert_int_equal(config->resolver.outgoing.items[0].port, 0);
	assert_string_equal(RW_ADDR_TEXT(&config->root.hints.items[0]), "192.0.2.4:53");
	const rw_forward_config_t *forward = config->forward_zones.items;
	assert_string_equal(RW_NAME_TEXT(forward->zone), "corp.example.");
	assert_string_equal(RW_ADDR_TEXT(&forward->addresses.items[1]), "192.0.2.54:5353");
	rw_config_free(config);
}

static void test_changes(void **state)
{
	(void)state;
	assert_changes(everything, everything, "");
	assert_changes(
		"", everything,
		"listen! allow state-dir! control.socket! log.level special-use-names "
		"dataplane.io! dataplane.workers! dataplane.cores! dataplane.ports! "
		"dataplane.eal! tcp.max-connections! tcp.idle-timeout! cache.size! "
		"cache.min-ttl cache.max-ttl resolver.threads! resolver.ipv4 resolver.outgoing "
		"resolver.qname-minimisation resolver.case-randomisation "
		"resolver.allow-loopback-upstreams root.hints root.priming forward-zones ");
	assert_changes("allow: 10.0.0.0/8", "allow: 10.0.0.0/9", "allow ");
	assert_changes("forward-zones: {zone: a, addresses: ::1}",
		       "forward-zones: {zone: a, addresses: ::2}", "forward-zones ");
	assert_changes("forward-zones: {zone: a, addresses: ::1}",
		       "forward-zones: {zone: b, addresses: ::1}", "forward-zones ");
	assert_changes("dataplane: {ports: {interface: a}}", "dataplane: {ports: {device: a}}",
		       "dataplane.ports! ");
}

static void test_as_people_save_it(void **state)
{
	(void)state;
	static const char *const same[][2] = {
		{"", "# nothing\n"},
		{"", "\xef\xbb\xbf"},
		{"", "---\n...\n"},
		{"", "cache:\nroot:\n  local:\nmetrics: {}\nlisten: ~\nstub-zones: []\n"},
		{"",
		 "dnssec: {validate: yes}\ncache: {prefetch: on, serve-stale: true, persist: 1}"},
		{"", "dataplane: {io: sockets, ports: [{interface: eth0}]}"},
		{"log: {level: debug}", "\xef\xbb\xbflog:\r\n  level:\tDEBUG \r\n---\r\n"},
		{"root: {priming: false}", "root: {priming: Off}"},
		{"resolver: {case-randomisation: true}", "resolver: {case-randomisation: 'yes'}"},
		{"cache: {size: 1073741824}", "cache: {size: 1G}"},
		{"cache: {size: 512MiB}", "cache: {size: 512 MB}"},
		{"cache: {size: 1536m}", "cache: {size: 1.5gib}"},
		{"cache: {max-ttl: 5400}", "cache: {max-ttl: 1H 30m}"},
		{"listen: ['192.0.2.1:5353']", "listen: 192.0.2.1@5353"},
		{"listen: ['::1', '2001:db8::', '[::2]:54']", "listen: [::1,2001:db8::, [::2]:54]"},
		{"listen: ['::', '[::2]:54', '::3']", "listen:\n- ::\n- [::2]:54\n- [::3]\n"},
		{"listen: ['[2001:db8::1]:54']", "listen: [2001:db8::1]:54 # was [::1]:53"},
		{"allow: ['::/0', '2001:db8::/32']", "allow: [::/0, 2001:db8::/32]"},
		{"root: {hints: ['::1']}", "root: {hints: [::1, '[::1]:53']}"},
		{"forward-zones: [{zone: a.example, addresses: [192.0.2.1]}]",
		 "forward-zones:\n  zone: A.Example.\n  addresses: 192.0.2.1"},
		{"forward-zones: [{zone: a, addresses: [::1]}, {zone: b, addresses: [::1]}]",
		 "forward-zones: [{zone: a, addresses: &ours [::1]}, {zone: b, addresses: *ours}]"},
	};
	for (size_t i = 0; i < RW_COUNT_OF(same); i++) {
		assert_changes(same[i][0], same[i][1], "");
	}
}

static void test_long_list(void **state)
{
	(void)state;
	enum { ZONES = 100000 };
	char *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);
	fputs("forward-zones:\n", out);
	for (unsigned i = 0; i < ZONES; i++) {
		fprintf(out, "  - zone: z%u.example\n    addresses: [192.0.2.1, 2001:db8::1]\n", i);
	}
	fclose(out);
	rw_config_t *config = load(text);
	assert_int_equal(config->forward_zones.count, ZONES);
	assert_string_equal(RW_NAME_TEXT(config->forward_zones.items[ZONES - 1].zone),
			    "z99999.example.");
	rw_config_free(config);
	free(text);
}

static void test_damage_loads_or_names_the_file(void **state)
{
	(void)state;
	static const char syntax[] = "[]{}:,-#&*!|>'\"\n\t ?0a\xff";
	uint64_t seed = 1;
	for (unsigned round = 0; round < 3000; round++) {
		char text[sizeof(everything)];
		memcpy(text, everything, sizeof(text));
		for (unsigned i = 0; i <= round % 3; i++) {
			text[test_random_below(&seed, sizeof(text))] =
				syntax[test_random_below(&seed, sizeof(syntax))];
		}
		rw_error_t error = {""};
		rw_config_t *config = rw_config_parse(text, sizeof(text) - 1, "c.yaml", &error);
		assert_true(config != NULL || strncmp(error.text, "c.yaml:", 7) == 0);
		assert_null(strchr(error.text, '\n'));
		rw_config_free(config);
	}
}

static void note_row(const char *path, bool needs_restart, void *context)
{
	fprintf(context, "%s %s\n", path, needs_restart ? "restart" : "reload");
}

static void test_manual_lists_exactly_the_keys(void **state)
{
	(void)state;
	char keys[8192] = "";
	FILE *out = fmemopen(keys, sizeof(keys), "w");
	rw_config_each_key(note_row, out);
	fclose(out);

	char rows[sizeof(keys)] = "";
	out = fmemopen(rows, sizeof(rows), "w");
	FILE *manual = fopen(RW_SOURCE_DIR "/docs/configuration.md", "r");
	assert_non_null(manual);
	char line[1024];
	while (fgets(line, sizeof(line), manual) != NULL) {
		char key[128];
		char change[16];
		if (sscanf(line, "| `%127[^`]` |%*[^|]| %15[a-z] |", key, change) == 2) {
			fprintf(out, "%s %s\n", key, change);
		}
	}
	fclose(manual);
	fclose(out);
	assert_string_equal(rows, keys);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_defaults),
		cmocka_unit_test(test_values_reach_their_members),
		cmocka_unit_test(test_changes),
		cmocka_unit_test(test_as_people_save_it),
		cmocka_unit_test(test_long_list),
		cmocka_unit_test(test_damage_loads_or_names_the_file),
		cmocka_unit_test(test_manual_lists_exactly_the_keys),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

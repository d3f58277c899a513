#include "rootward/config.h"
#include "rootward/import.h"
#include "unit.h"

static const char *const samples[] = {
	"acl a { !10.1/16; 10/8; { ::1; }; localnets; }; /* x */ masters m port 54 { ::2; };\n"
	"options { listen-on port 5 { 192.0.2.1; }; allow-query { a; key k; }; prefetch 2 9;\n"
	" max-cache-size 1G; max-cache-ttl PT1H; min-cache-ttl 90; validate-except { \"b\"; };\n"
	" query-source address 192.0.2.2 port *; forwarders { 192.0.2.3 port 55; }; };\n"
	"trust-anchors { b. static-ds 1 8 1 \"0123456789 012345678901234567890123456789\"; };\n"
	"view v { zone \"b\" { type static-stub; server-names { \"n.c\"; }; }; # y\n"
	" zone . { type mirror; primaries { m; }; }; zone c IN { type stub; masters { m; }; }; };",
	"server: interface: ::1@54 port: 55\n access-control: 10.0.0.0/8 allow\n"
	" access-control: 10.1.0.0/16 deny\n msg-cache-size: 4m num-threads: 2 do-ip4: no\n"
	" trust-anchor: 'b. DS 1 8 1 0123456789012345678901234567890123456789'\n"
	" domain-insecure: \"b\" module-config: \"validator iterator\" # x\n"
	"stub-zone: name: b stub-addr: 192.0.2.1@54 stub-host: n.c stub-first: yes\n"
	"forward-zone:\n name: .\n forward-addr: fd00::1\n"
	"auth-zone: name: . primary: 192.0.2.2 url: https://a.example/root.zone\n",
};

/* Text is either refused by its file's name, or gives a config that loads. */
static bool imports(const char *text, size_t size)
{
	rw_import_t import;
	rw_error_t error;
	if (!rw_import_parse(&import, text, size, "old.conf", &error)) {
		assert_memory_equal(error.text, "old.conf:", strlen("old.conf:"));
		return false;
	}
	rw_config_t *config = rw_config_parse(import.yaml, strlen(import.yaml), "new", &error);
	if (config == NULL) {
		fail_msg("%s\n%s", error.text, import.yaml);
	}
	rw_config_free(config);
	rw_import_clear(&import);
	return true;
}

static void test_damaged_text_is_refused_or_gives_a_sound_config(void **state)
{
	(void)state;
	static const char bytes[] = "{};!\"'#/*\\:@. \n019ak\xff\x01";
	uint64_t seed = 1;
	for (size_t i = 0; i < RW_COUNT_OF(samples); i++) {
		size_t size = strlen(samples[i]);
		assert_true(imports(samples[i], size));
		for (size_t cut = 0; cut < size; cut++) {
			imports(samples[i], cut);
		}
		char *text = test_malloc(size);
		for (unsigned round = 0; round < 3000; round++) {
			memcpy(text, samples[i], size);
			text[test_random_below(&seed, size)] =
				bytes[test_random_below(&seed, sizeof(bytes) - 1)];
			imports(text, size);
		}
		test_free(text);
	}
}

static void test_text_in_memory_opens_no_file(void **state)
{
	(void)state;
	static const char text[] = "include: /dev/null\nroot-hints: /dev/null";
	rw_import_t import;
	rw_error_t error;
	assert_true(rw_import_parse(&import, text, strlen(text), "old.conf", &error));
	assert_non_null(strstr(import.notes, "old.conf:1: the include of '/dev/null' is not"));
	assert_non_null(strstr(import.notes, "old.conf:2: cannot find '/dev/null'"));
	rw_import_clear(&import);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_damaged_text_is_refused_or_gives_a_sound_config),
		cmocka_unit_test(test_text_in_memory_opens_no_file),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}

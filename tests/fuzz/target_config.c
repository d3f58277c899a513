/* The input is a config file. The files that it may name are those below. */
#include "fuzz.h"
#include "rootward/config.h"

static const char *const files[][2] = {
	{"hints", ". NS a.\na. A 192.0.2.1\n"},
	{"anchors", ". DS 1 8 1 0123456789012345678901234567890123456789\n"},
	{"feed.pub", "-----BEGIN PUBLIC KEY-----\n"
		     "MCowBQYDK2VwAyEA11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=\n"
		     "-----END PUBLIC KEY-----\n"},
};

static void write_files_once(void)
{
	static size_t written;
	for (; written < RW_COUNT_OF(files); written++) {
		fuzz_write(files[written][0], files[written][1], strlen(files[written][1]));
	}
}

static void refuse_change(const char *path, bool needs_restart, void *context)
{
	(void)needs_restart, (void)context;
	FUZZ_ASSERT_WITH(false, path);
}

/* What config.h promises. */
static void check(const rw_config_t *config)
{
	FUZZ_ASSERT(config->listen.count > 0 && config->root.hints.count > 0);
	FUZZ_ASSERT(config->dnssec.anchors.count > 0);
	FUZZ_ASSERT(config->dataplane.workers > 0 && config->resolver.threads > 0);
	FUZZ_ASSERT(config->cache.min_ttl <= config->cache.max_ttl);
	FUZZ_ASSERT(config->resolver.ipv4 || config->resolver.ipv6);
	FUZZ_ASSERT((config->dataplane.io == RW_IO_DPDK) == (config->dataplane.ports.count > 0));
	for (size_t i = 0; i < config->stub_zones.count; i++) {
		const rw_stub_config_t *stub = &config->stub_zones.items[i];
		FUZZ_ASSERT(stub->addresses.count + stub->names.count > 0);
		FUZZ_ASSERT(stub->addresses.count <= RW_STUB_ADDRESSES_MAX);
	}
}

bool fuzz_config(fuzz_input_t input)
{
	write_files_once();
	rw_error_t error = {""};
	rw_config_t *config = rw_config_parse(fuzz_text(input), input.size, "input", &error);
	if (config == NULL) {
		FUZZ_ASSERT_WITH(strncmp(error.text, "input:", strlen("input:")) == 0, error.text);
		return false;
	}
	check(config);
	/* A reload of the same text changes nothing. */
	rw_config_t *again = rw_config_parse(fuzz_text(input), input.size, "input", &error);
	FUZZ_ASSERT_WITH(again != NULL, error.text);
	rw_config_each_change(config, again, refuse_change, NULL);
	rw_config_free(again);
	rw_config_free(config);
	return true;
}

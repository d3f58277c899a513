#include <stdlib.h>

#include "rootward/file.h"
#include "schema.h"

rw_config_t *rw_config_parse(const char *text, size_t size, const char *path, rw_error_t *error)
{
	rw_config_t *config = calloc(1, sizeof(*config));
	if (config == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	rw_config_block_t *tree_memory = NULL;
	const rw_node_t *root = rw_document_parse(text, size, path, &tree_memory, error);
	rw_reader_t reader = {.path = path, .memory = &config->memory, .error = error};
	bool loaded = root != NULL && rw_read_map(&reader, &rw_schema_config, root, config);
	rw_config_release(tree_memory);
	if (!loaded) {
		rw_config_free(config);
		return NULL;
	}
	return config;
}

rw_config_t *rw_config_load(const char *path, rw_error_t *error)
{
	if (path == NULL) {
		return rw_config_parse("", 0, "defaults", error);
	}
	size_t size = 0;
	char *text = rw_file_read(path, RW_DOCUMENT_SIZE_MAX, &size, error);
	if (text == NULL) {
		return NULL;
	}
	rw_config_t *config = rw_config_parse(text, size, path, error);
	free(text);
	return config;
}

void rw_config_free(rw_config_t *config)
{
	if (config != NULL) {
		rw_credentials_free(config->tls.credentials);
		rw_config_release(config->memory);
		free(config);
	}
}

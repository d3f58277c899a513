/* The input is a named.conf or an unbound.conf. It is refused by name, or gives a config that
 * loads. */
#include <stdio.h>

#include "fuzz.h"
#include "rootward/config.h"
#include "rootward/import.h"

bool fuzz_import(fuzz_input_t input)
{
	rw_import_t import;
	rw_error_t error = {""};
	if (!rw_import_parse(&import, fuzz_text(input), input.size, "input", &error)) {
		FUZZ_ASSERT_WITH(strncmp(error.text, "input:", strlen("input:")) == 0, error.text);
		return false;
	}
	rw_config_t *config = rw_config_parse(import.yaml, strlen(import.yaml), "output", &error);
	if (config == NULL) {
		fputs(import.yaml, stderr);
	}
	FUZZ_ASSERT_WITH(config != NULL, error.text);
	rw_config_free(config);
	rw_import_clear(&import);
	return true;
}

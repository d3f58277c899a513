/* The command line, and the lines of a script, which take the same options. */
#pragma once

#include <stdio.h>

#include "rootward/error.h"

/* Texts are borrowed from the words, and are NULL if absent. */
typedef struct rw_load_options {
	/* The port. These hold for the whole process. */
	const char *interface, *device, *eal, *source;
	uint64_t source_ports, source_addresses;
	bool reflect, script, help;
	/* One phase. */
	const char *server, *server_mac, *gateway;
	const char *file, *zone, *pick, *fresh_zone;
	uint64_t names, first, fresh_first, seed;
	double zipf_exponent, fresh_percent, junk_percent;
	uint64_t rate, window, count;
	double seconds, timeout;
	bool dnssec, echo, nap, json, quiet;
} rw_load_options_t;

void rw_load_options_init(rw_load_options_t *options);
/* Changes what the words name. In a script, options of the port are refused. */
bool rw_load_options_parse(rw_load_options_t *options, char **words, size_t count, bool in_script,
			   rw_error_t *error);
void rw_load_options_print_help(FILE *out);

/* Splits `text` in place at white space. Returns the count, which may exceed what was stored. */
size_t rw_load_split(char *text, char **words, size_t capacity);

#include "options.h"

#include <stdlib.h>

#include "flights.h"
#include "rootward/text.h"

typedef enum kind { FLAG, TEXT, WHOLE, REAL } kind_t;

typedef struct option {
	const char *name;
	const char *value;
	kind_t kind;
	size_t at;
	double min, max;
	const char *summary;
} option_t;

#define AT(field) offsetof(rw_load_options_t, field)
#define DAY_S 86400

static const option_t table[] = {
	{"--interface", "NAME", TEXT, AT(interface), 0, 0, "a kernel interface, over AF_XDP"},
	{"--device", "DEVARGS", TEXT, AT(device), 0, 0, "or a DPDK device"},
	{"--eal", "WORDS", TEXT, AT(eal), 0, 0, "further EAL arguments"},
	{"--source", "ADDRESS", TEXT, AT(source), 0, 0,
	 "our address and first port (10000; a reflector's is 53)"},
	{"--source-ports", "N", WHOLE, AT(source_ports), 1, UINT16_MAX, "consecutive ports (64)"},
	{"--source-addresses", "N", WHOLE, AT(source_addresses), 1, UINT16_MAX,
	 "consecutive addresses (1)"},
	{"--reflect", NULL, FLAG, AT(reflect), 0, 0, "send each datagram back, for --seconds"},
	{"--script", NULL, FLAG, AT(script), 0, 0,
	 "run one phase for each line of options on standard input"},
	{"--help", NULL, FLAG, AT(help), 0, 0, "show this text"},
	{"--server", "ADDRESS", TEXT, AT(server), 0, 0, "where queries go"},
	{"--server-mac", "MAC", TEXT, AT(server_mac), 0, 0, "the next hop (found by ARP)"},
	{"--gateway", "ADDRESS", TEXT, AT(gateway), 0, 0, "whom ARP asks for (the server)"},
	{"--file", "PATH", TEXT, AT(file), 0, 0, "lines of NAME TYPE [ADDRESS|NOERROR|NXDOMAIN]"},
	{"--zone", "NAME", TEXT, AT(zone), 0, 0, "or names nXXXXXXXX.NAME, numbered in hex"},
	{"--names", "N", WHOLE, AT(names), 1, 1e8, "how many numbered names (200000)"},
	{"--first", "N", WHOLE, AT(first), 0, UINT32_MAX, "the first number (0)"},
	{"--pick", "HOW", TEXT, AT(pick), 0, 0,
	 "sequence (the default), uniform, zipf, or random labels"},
	{"--zipf-exponent", "S", REAL, AT(zipf_exponent), 0, 10, "(1)"},
	{"--fresh", "PERCENT", REAL, AT(fresh_percent), 0, 100, "numbered names, each asked once"},
	{"--fresh-zone", "NAME", TEXT, AT(fresh_zone), 0, 0, "their zone"},
	{"--fresh-first", "N", WHOLE, AT(fresh_first), 0, UINT32_MAX, "their first number (0)"},
	{"--junk", "PERCENT", REAL, AT(junk_percent), 0, 100, "random top-level names"},
	{"--seed", "N", WHOLE, AT(seed), 0, UINT32_MAX, "of the random choices (1)"},
	{"--dnssec", NULL, FLAG, AT(dnssec), 0, 0, "set the DO bit"},
	{"--rate", "N", WHOLE, AT(rate), 0, 1e9, "queries a second; 0 is a closed loop (0)"},
	{"--window", "N", WHOLE, AT(window), 1, RW_FLIGHTS_MAX, "in flight in a closed loop (256)"},
	{"--count", "N", WHOLE, AT(count), 1, 1e15, "stop after so many queries"},
	{"--seconds", "S", REAL, AT(seconds), 0.001, DAY_S, "or after so long (10)"},
	{"--timeout", "S", REAL, AT(timeout), 0.001, 60, "until a query is lost (1)"},
	{"--echo", NULL, FLAG, AT(echo), 0, 0, "the server is a reflector"},
	{"--nap", NULL, FLAG, AT(nap), 0, 0, "sleep between bursts, to share the core"},
	{"--json", NULL, FLAG, AT(json), 0, 0, "report each phase as one line of JSON"},
	{"--quiet", NULL, FLAG, AT(quiet), 0, 0, "show no progress"},
};

void rw_load_options_init(rw_load_options_t *options)
{
	*options = (rw_load_options_t){
		.source_ports = 64,
		.source_addresses = 1,
		.pick = "sequence",
		.names = 200000,
		.seed = 1,
		.zipf_exponent = 1,
		.window = 256,
		.count = UINT64_MAX,
		.seconds = 10,
		.timeout = 1,
	};
}

static const option_t *find(const char *name)
{
	for (size_t i = 0; i < RW_COUNT_OF(table); i++) {
		if (strcmp(table[i].name, name) == 0) {
			return &table[i];
		}
	}
	return NULL;
}

static bool set_number(void *field, const option_t *option, const char *text)
{
	if (option->kind == WHOLE) {
		uint64_t *whole = field;
		return rw_number_parse(whole, text, (uint64_t)option->max) &&
		       *whole >= (uint64_t)option->min;
	}
	char *end;
	double *real = field;
	*real = strtod(text, &end);
	return end != text && *end == '\0' && *real >= option->min && *real <= option->max;
}

bool rw_load_options_parse(rw_load_options_t *options, char **words, size_t count, bool in_script,
			   rw_error_t *error)
{
	for (size_t i = 0; i < count; i++) {
		const option_t *option = find(words[i]);
		if (option == NULL) {
			return rw_fail(error, "unknown option %s", words[i]);
		}
		if (in_script && option->at < AT(server)) {
			return rw_fail(error, "%s belongs on the command line", option->name);
		}
		void *field = (char *)options + option->at;
		if (option->kind == FLAG) {
			*(bool *)field = true;
		} else if (++i == count) {
			return rw_fail(error, "%s needs a value", option->name);
		} else if (option->kind == TEXT) {
			*(const char **)field = words[i];
		} else if (!set_number(field, option, words[i])) {
			return rw_fail(error, "%s takes a number from %.10g to %.10g", option->name,
				       option->min, option->max);
		}
	}
	return true;
}

void rw_load_options_print_help(FILE *out)
{
	fputs("usage: rootward-load (--interface NAME | --device DEVARGS) --source ADDRESS\n"
	      "                     (--server ADDRESS (--file PATH | --zone NAME) | --reflect)\n\n"
	      "Sends DNS queries from a DPDK port, and checks every reply. Exits with 1 if one\n"
	      "was wrong. Defaults stand in brackets.\n\n",
	      out);
	for (size_t i = 0; i < RW_COUNT_OF(table); i++) {
		char head[32];
		snprintf(head, sizeof(head), "%s %s", table[i].name,
			 table[i].value != NULL ? table[i].value : "");
		fprintf(out, "  %-22s%s\n", head, table[i].summary);
	}
}

size_t rw_load_split(char *text, char **words, size_t capacity)
{
	size_t count = 0;
	char *word;
	while ((word = strsep(&text, " \t\r\n")) != NULL) {
		if (*word != '\0' && count++ < capacity) {
			words[count - 1] = word;
		}
	}
	return count;
}

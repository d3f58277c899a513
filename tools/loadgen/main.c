/* rootward-load: a DNS load generator and a reflector on a DPDK port. See docs/performance.md. */
#include <inttypes.h>
#include <stdlib.h>

#include "phase.h"
#include "reflect.h"

#define LINE_MAX_SIZE 4096
#define WORDS_MAX 64
#define EXIT_USAGE 2

typedef struct generator {
	const rw_link_t *link;
	rw_flights_t *flights;
	uint64_t wrong;
} generator_t;

/* A signal handler can reach nothing but a global. */
static volatile sig_atomic_t stop;

static void note_signal(int number)
{
	stop = number;
}

static bool run_phase(generator_t *generator, const rw_load_options_t *options, rw_error_t *error)
{
	rw_report_t report = {0};
	if (!rw_phase_run(generator->link, generator->flights, options, &stop, &report, error)) {
		return false;
	}
	generator->wrong += rw_report_wrong(&report);
	if (options->json) {
		return rw_report_print_json(&report, stdout, error);
	}
	rw_report_print_text(&report, stdout);
	return true;
}

/* Each line starts from the options of the command line. */
static bool run_script(generator_t *generator, const rw_load_options_t *common, rw_error_t *error)
{
	char line[LINE_MAX_SIZE];
	for (size_t number = 1; !stop && fgets(line, sizeof(line), stdin) != NULL; number++) {
		bool whole = strlen(line) < sizeof(line) - 1;
		char *words[WORDS_MAX];
		size_t count = rw_load_split(line, words, WORDS_MAX);
		if (!whole || count > WORDS_MAX) {
			return rw_fail(error, "line %zu is too long", number);
		}
		rw_load_options_t options = *common;
		if (count > 0 && (!rw_load_options_parse(&options, words, count, true, error) ||
				  !run_phase(generator, &options, error))) {
			return rw_fail_within(error, "line %zu", number);
		}
	}
	return true;
}

static bool generate(const rw_link_t *link, const rw_load_options_t *options, rw_error_t *error)
{
	generator_t generator = {link, rw_flights_new(), 0};
	if (generator.flights == NULL) {
		return rw_fail(error, "out of memory");
	}
	bool done = options->script ? run_script(&generator, options, error)
				    : run_phase(&generator, options, error);
	free(generator.flights);
	return done && (generator.wrong == 0 ||
			rw_fail(error, "%" PRIu64 " replies were wrong", generator.wrong));
}

static bool reflect(const rw_link_t *link, const rw_load_options_t *options)
{
	printf("reflecting at %s\n", RW_ADDR_TEXT(&link->source));
	printf("reflected %" PRIu64 "\n", rw_reflect(link, options->seconds, &stop));
	return true;
}

int main(int argc, char **argv)
{
	rw_error_t error;
	rw_load_options_t options;
	rw_load_options_init(&options);
	if (!rw_load_options_parse(&options, argv + 1, (size_t)argc - 1, false, &error)) {
		fprintf(stderr, "rootward-load: %s; see --help\n", error.text);
		return EXIT_USAGE;
	}
	if (options.help) {
		rw_load_options_print_help(stdout);
		return EXIT_SUCCESS;
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	/* Without SA_RESTART, so that a signal also ends the wait for a script's next line. */
	const struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESETHAND};
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);

	rw_link_t link = {0};
	bool done =
		rw_link_open(&link, &options, &error) &&
		(options.reflect ? reflect(&link, &options) : generate(&link, &options, &error));
	rw_link_close(&link);
	if (!done) {
		fprintf(stderr, "rootward-load: %s\n", error.text);
	}
	return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

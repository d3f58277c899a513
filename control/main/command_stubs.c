#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "cli.h"
#include "rootward/clock.h"
#include "rootward/feed.h"
#include "rootward/file.h"
#include "rootward/text.h"

enum { OPTION_KEY, OPTION_SERIAL, OPTION_EXPIRES, OPTION_VALID_FOR, OPTION_OUTPUT, OPTION_PUBLIC };

#define DEFAULT_LIFE_S (INT64_C(7) * 86400) /* outlasts a long weekend's outage of the signer */
#define FEED_MODE 0644			    /* a web server must read it */

typedef struct task {
	const char *operand;
	const char *const *options;
	int64_t wall;
	rw_feed_head_t head; /* at first, what the options give */
	rw_feed_secret_t secret;
	char *input;
	size_t size;
	rw_feed_t feed;
	char *output;
} task_t;

static bool read_input(task_t *task, rw_error_t *error)
{
	if (strcmp(task->operand, "-") != 0) {
		task->input = rw_file_read(task->operand, RW_FEED_SIZE_MAX, &task->size, error);
		return task->input != NULL;
	}
	/* One byte more, for the feed's reader to refuse. */
	task->input = malloc(RW_FEED_SIZE_MAX + 1);
	if (task->input == NULL) {
		return rw_fail(error, "out of memory");
	}
	task->size = fread(task->input, 1, RW_FEED_SIZE_MAX + 1, stdin);
	return !ferror(stdin) || rw_fail(error, "cannot read standard input: %m");
}

static bool keygen(task_t *task, rw_error_t *error)
{
	char secret_path[PATH_MAX];
	char key_path[PATH_MAX];
	if (snprintf(secret_path, PATH_MAX, "%s.key", task->operand) >= PATH_MAX ||
	    snprintf(key_path, PATH_MAX, "%s.pub", task->operand) >= PATH_MAX) {
		return rw_fail(error, "the name is too long");
	}
	if (!rw_feed_key_generate(secret_path, key_path, error)) {
		return false;
	}
	printf("private key: %s (keep it secret)\npublic key: %s (give it to subscribers)\n",
	       secret_path, key_path);
	return true;
}

static bool complete_head(task_t *task, rw_error_t *error)
{
	rw_feed_head_t *head = &task->head;
	const rw_feed_head_t *own = &task->feed.head;
	if (!head->has_serial) {
		head->serial =
			own->has_serial ? own->serial + task->feed.is_signed : (uint64_t)task->wall;
	}
	if (head->serial > RW_FEED_SERIAL_MAX) {
		return rw_fail(error, "the serial can go no higher");
	}
	if (head->has_expiry) {
		return true;
	}
	head->expires = own->has_expiry ? own->expires : task->wall + DEFAULT_LIFE_S;
	return head->expires > task->wall ||
	       rw_fail(error, "it expired at %s; give --valid-for or --expires",
		       RW_FEED_DATE(head->expires));
}

static bool write_output(const task_t *task, rw_error_t *error)
{
	const char *path = task->options[OPTION_OUTPUT];
	if (path == NULL || strcmp(path, "-") == 0) {
		fputs(task->output, stdout);
		return true;
	}
	struct stat file;
	if (stat(path, &file) == 0 && !S_ISREG(file.st_mode)) {
		return rw_fail(error, "cannot write %s: not a regular file", path);
	}
	rw_feed_secret_t secret;
	rw_feed_key_t key;
	bool is_key =
		rw_feed_secret_load(&secret, path, error) || rw_feed_key_load(&key, path, error);
	explicit_bzero(&secret, sizeof(secret));
	if (is_key) {
		return rw_fail(error, "%s is a key, and a key is never overwritten", path);
	}
	return rw_file_write_atomic(path, task->output, strlen(task->output), FEED_MODE, error);
}

static void print_summary(FILE *out, const char *verdict, const rw_feed_head_t *head,
			  const rw_zones_t *zones)
{
	fprintf(out, "%s: serial %" PRIu64 ", %zu zones, expires %s\n", verdict, head->serial,
		rw_zones_count(zones), RW_FEED_DATE(head->expires));
}

static bool sign(task_t *task, rw_error_t *error)
{
	if (!rw_feed_secret_load(&task->secret, task->options[OPTION_KEY], error) ||
	    !read_input(task, error)) {
		return false;
	}
	if (rw_feed_read_draft(&task->feed, task->input, task->size, error) &&
	    complete_head(task, error)) {
		task->output =
			rw_feed_sign(task->input, task->size, &task->head, &task->secret, error);
	}
	if (task->output == NULL) {
		return rw_fail_within(error, "%s", task->operand);
	}
	if (!write_output(task, error)) {
		return false;
	}
	print_summary(stderr, task->head.expires > task->wall ? "signed" : "signed, but expired",
		      &task->head, task->feed.zones);
	return true;
}

static bool verify(task_t *task, rw_error_t *error)
{
	rw_feed_key_t key;
	if (!rw_feed_key_load(&key, task->options[OPTION_PUBLIC], error) ||
	    !read_input(task, error)) {
		return false;
	}
	if (!rw_feed_verify(&task->feed, task->input, task->size, &key, error) ||
	    !rw_feed_may_follow(&task->feed, NULL, task->wall, error)) {
		return rw_fail_within(error, "%s: rejected", task->operand);
	}
	print_summary(stdout, "ok", &task->feed.head, task->feed.zones);
	return true;
}

#define BIT(option) (1U << (option))

typedef struct verb {
	const char *name;
	const char *operand;
	unsigned required;
	unsigned optional;
	bool (*run)(task_t *task, rw_error_t *error);
} verb_t;

static const verb_t verbs[] = {
	{"keygen", "NAME", 0, 0, keygen},
	{"sign", "FILE", BIT(OPTION_KEY),
	 BIT(OPTION_SERIAL) | BIT(OPTION_EXPIRES) | BIT(OPTION_VALID_FOR) | BIT(OPTION_OUTPUT),
	 sign},
	{"verify", "FILE", BIT(OPTION_PUBLIC), 0, verify},
};

static const verb_t *find_verb(const rw_invocation_t *invocation)
{
	for (size_t i = 0; invocation->operand_count > 0 && i < RW_COUNT_OF(verbs); i++) {
		if (strcmp(invocation->operands[0], verbs[i].name) == 0) {
			return &verbs[i];
		}
	}
	return NULL;
}

static bool check_usage(const verb_t *verb, const rw_invocation_t *invocation, rw_error_t *error)
{
	for (unsigned i = 0; i < RW_OPTIONS_MAX; i++) {
		const char *name = rw_command_stubs.options[i].name;
		bool is_given = invocation->options[i] != NULL;
		if (is_given && ((verb->required | verb->optional) & BIT(i)) == 0) {
			return rw_fail(error, "stubs %s takes no %s", verb->name, name);
		}
		if (!is_given && (verb->required & BIT(i)) != 0) {
			return rw_fail(error, "stubs %s needs %s", verb->name, name);
		}
	}
	return (invocation->operand_count == 2 && invocation->operands[1][0] != '\0') ||
	       rw_fail(error, "stubs %s takes one %s", verb->name, verb->operand);
}

static bool read_head_options(task_t *task, rw_error_t *error)
{
	const char *serial = task->options[OPTION_SERIAL];
	const char *expires = task->options[OPTION_EXPIRES];
	const char *valid_for = task->options[OPTION_VALID_FOR];
	rw_feed_head_t *head = &task->head;
	uint32_t life = 0;
	if (serial != NULL && !rw_number_parse(&head->serial, serial, RW_FEED_SERIAL_MAX)) {
		return rw_fail(error, "--serial: %s is not a number below 2^63", RW_QUOTED(serial));
	}
	if (expires != NULL && valid_for != NULL) {
		return rw_fail(error, "give --expires or --valid-for, not both");
	}
	if (valid_for != NULL && (!rw_duration_parse(&life, valid_for) || life == 0)) {
		return rw_fail(error, "--valid-for: %s is not a time such as 90s, 12h or 7d",
			       RW_QUOTED(valid_for));
	}
	head->has_serial = serial != NULL;
	head->has_expiry = expires != NULL || valid_for != NULL;
	head->expires = task->wall + life;
	return expires == NULL || rw_date_parse(&head->expires, expires) ||
	       rw_fail(error, "--expires: %s is not a date as YYYYMMDDhhmmss", RW_QUOTED(expires));
}

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	const verb_t *verb = find_verb(invocation);
	if (verb == NULL) {
		rw_fail(error, "stubs takes keygen, sign or verify; for status and refresh, see "
			       "'rootward ctl --help'");
		return RW_EXIT_USAGE;
	}
	task_t task = {.operand = invocation->operands[1],
		       .options = invocation->options,
		       .wall = rw_clock_wall()};
	if (!check_usage(verb, invocation, error) || !read_head_options(&task, error)) {
		return RW_EXIT_USAGE;
	}
	bool is_done = verb->run(&task, error);
	explicit_bzero(&task.secret, sizeof(task.secret));
	rw_feed_clear(&task.feed);
	free(task.input);
	free(task.output);
	return is_done ? RW_EXIT_DONE : RW_EXIT_FAILED;
}

static void print_more_help(FILE *out)
{
	fputs("\nCommands (a FILE of - is standard input):\n"
	      "  rootward stubs keygen partner\n"
	      "      writes the private partner.key and the public partner.pub, unless one exists\n"
	      "  rootward stubs sign --key partner.key --valid-for 7d zones.txt --output feed\n"
	      "      checks zones.txt, which may be a signed feed, and signs it\n"
	      "  rootward stubs verify --public-key partner.pub feed\n"
	      "      checks the signature, every line and the expiry\n"
	      "\nThe input of sign has a line for each zone, with addresses and host names:\n"
	      "  serial 12                # optional\n"
	      "  expires 20300131120000   # optional; UTC\n"
	      "  zone partner.example 192.0.2.10 192.0.2.11:5353 [2001:db8::1]:53 ns1.example.net\n"
	      "  zone lab.partner.example 192.0.2.12 +insecure +fallback\n"
	      "\nEvery change needs a higher serial. Without --serial it is the input's, plus one\n"
	      "if that was signed; or else the Unix time. Without an option, the expiry is the\n"
	      "input's, or else in 7 days.\n"
	      "\nA subscriber's config:\n"
	      "  stub-feeds:\n"
	      "    - url: https://partner.example/feed   # or file:///path\n"
	      "      public-key: partner.pub\n"
	      "      zones: [partner.example]            # it may set these, and zones beneath\n"
	      "      allow-insecure: false               # true: honour +insecure\n"
	      "      allow-fallback: false               # true: honour +fallback\n"
	      "      allow-loopback: false               # true: take servers on 127/8 and ::1\n"
	      "\nExit status: 0 done, 1 failed or rejected, 2 wrong usage.\n",
	      out);
}

/* clang-format off */
const rw_command_t rw_command_stubs = {
	.name = "stubs",
	.summary = "make keys for signed feeds of stub zones, sign a feed, or verify one",
	.operands = "keygen NAME | sign FILE | verify FILE",
	.options = {
		[OPTION_KEY] = {"--key", "FILE", "sign: the private key (Ed25519, PEM)"},
		[OPTION_SERIAL] = {"--serial", "NUMBER", "sign: the feed's serial"},
		[OPTION_EXPIRES] = {"--expires", "DATE", "sign: its expiry, as YYYYMMDDhhmmss in UTC"},
		[OPTION_VALID_FOR] = {"--valid-for", "TIME", "sign: or its life from now, such as 12h"},
		[OPTION_OUTPUT] = {"--output", "FILE",
				   "sign: replace this file atomically (default: standard output)"},
		[OPTION_PUBLIC] = {"--public-key", "PEM", "verify: the public key's file"},
	},
	.print_more_help = print_more_help,
	.run = run,
};
/* clang-format on */

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "cli.h"
#include "rootward/anchor_text.h"
#include "rootward/clock.h"
#include "rootward/text.h"
#include "rootward/zonedata.h"

enum { OPTION_ORIGIN, OPTION_ANCHOR, OPTION_AT, OPTION_UNSIGNED };

/* Wider than the server's bounds, as the zone need not be the root. */
#define TEXT_MAX ((size_t)512 << 20)
#define ZONE_LIMITS ((rw_zonedata_limits_t){TEXT_MAX, 10000000})
#define FIRST_TEXT_SIZE ((size_t)4 << 20) /* holds the root zone */
#define ANCHOR_BYTES_MAX (1 << 20)

typedef struct job {
	const char *path;
	uint8_t origin[RW_NAME_MAX];
	rw_arena_t arena;
	rw_records_t anchors;
	rw_zonedata_trust_t trust;
	char *text;
	size_t size;
	rw_zonedata_t *zone;
} job_t;

static bool read_anchors(job_t *job, const rw_invocation_t *invocation, rw_error_t *error)
{
	if (invocation->options[OPTION_UNSIGNED] != NULL) {
		return invocation->repeated_count == 0 ||
		       rw_fail(error, "--unsigned checks no signature, so it takes no --anchor");
	}
	job->trust.anchors = &job->anchors;
	for (size_t i = 0; i < invocation->repeated_count; i++) {
		const char *text = invocation->repeated[i];
		if (!rw_anchors_parse(&job->anchors, &job->arena, text, strlen(text),
				      job->trust.wall, error)) {
			return rw_fail_within(error, "--anchor %s", RW_QUOTED(text));
		}
	}
	return job->anchors.count > 0 || rw_anchors_builtin(&job->anchors, &job->arena, error);
}

static bool read_arguments(job_t *job, const rw_invocation_t *invocation, rw_error_t *error)
{
	if (invocation->operand_count != 1) {
		return rw_fail(error, "verify-zone takes one FILE, or - for standard input");
	}
	const char *origin = invocation->options[OPTION_ORIGIN];
	if (origin != NULL && !rw_name_parse(job->origin, origin)) {
		return rw_fail(error, "--origin: %s is not a domain name", RW_QUOTED(origin));
	}
	const char *at = invocation->options[OPTION_AT];
	if (at != NULL && !rw_date_parse(&job->trust.wall, at)) {
		return rw_fail(error, "--at: %s is not a date as YYYYMMDDhhmmss", RW_QUOTED(at));
	}
	return read_anchors(job, invocation, error);
}

static bool check_end(gzFile file, rw_error_t *error)
{
	int status = Z_OK;
	gzerror(file, &status);
	if (status == Z_ERRNO) {
		return rw_fail(error, "%s", strerror(errno));
	}
	return status == Z_OK || rw_fail(error, "the gzip data is cut short or damaged");
}

static bool read_stream(job_t *job, gzFile file, rw_error_t *error)
{
	for (size_t room = FIRST_TEXT_SIZE; job->size <= TEXT_MAX;
	     room = RW_MIN(2 * room, TEXT_MAX + 1)) {
		char *text = realloc(job->text, room);
		if (text == NULL) {
			return rw_fail(error, "out of memory");
		}
		job->text = text;
		job->size += gzfread(text + job->size, 1, room - job->size, file);
		if (job->size < room) {
			return check_end(file, error);
		}
	}
	return rw_fail(error, "the text passes the limit of %zu MiB", TEXT_MAX >> 20);
}

/* zlib passes plain text through as it is. */
static bool read_text(job_t *job, rw_error_t *error)
{
	bool is_stdin = strcmp(job->path, "-") == 0;
	gzFile file = is_stdin ? gzdopen(STDIN_FILENO, "r") : gzopen(job->path, "re");
	if (file == NULL) {
		return rw_fail(error, "%s", strerror(errno));
	}
	bool is_whole = read_stream(job, file, error);
	gzclose(file);
	return is_whole;
}

static void print_verdict(const job_t *job, const rw_zonedata_verified_t *verified)
{
	printf("ok: zone '%s', serial %u, %zu records, %s digest matches, ",
	       RW_NAME_TEXT(job->origin), rw_zonedata_soa(job->zone)->serial,
	       rw_zonedata_records(job->zone)->count, verified->hash);
	if (job->trust.anchors == NULL) {
		puts("signatures not checked");
		return;
	}
	time_t expiry = verified->first_expiry;
	struct tm parts;
	char date[sizeof("YYYY-MM-DD hh:mm:ss UTC")] = "";
	strftime(date, sizeof(date), "%F %T UTC", gmtime_r(&expiry, &parts));
	printf("first signature expiry %s\n", date);
}

static bool verify(job_t *job, rw_error_t *error)
{
	if (!read_text(job, error)) {
		return rw_fail_within(error, "cannot read %s", job->path);
	}
	job->zone = rw_zonedata_from_text(job->origin, ZONE_LIMITS, job->text, job->size, error);
	rw_zonedata_verified_t verified;
	if (job->zone == NULL || !rw_zonedata_verify(job->zone, &job->trust, &verified, error)) {
		return rw_fail_within(error, "%s: rejected", job->path);
	}
	print_verdict(job, &verified);
	return true;
}

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	job_t job = {.path = invocation->operands[0],
		     .arena = rw_arena_make(ANCHOR_BYTES_MAX),
		     .trust.wall = rw_clock_wall()};
	rw_exit_t status = RW_EXIT_USAGE;
	if (read_arguments(&job, invocation, error)) {
		status = verify(&job, error) ? RW_EXIT_DONE : RW_EXIT_FAILED;
	}
	rw_zonedata_free(job.zone);
	free(job.text);
	rw_arena_clear(&job.arena);
	return status;
}

const rw_command_t rw_command_verify_zone = {
	.name = "verify-zone",
	.summary = "check a zone file's ZONEMD digest and the signatures over it",
	.operands = "FILE",
	.options =
		{
			[OPTION_ORIGIN] = {"--origin", "NAME",
					   "the zone's name (default: the root)"},
			[OPTION_ANCHOR] =
				{"--anchor", "RECORD",
				 "a trusted DS or DNSKEY; may repeat (default: the root's keys)"},
			[OPTION_AT] = {"--at", "TIME",
				       "validate at YYYYMMDDhhmmss, in UTC (default: now)"},
			[OPTION_UNSIGNED] = {"--unsigned", NULL, "check the digest alone"},
		},
	.repeating = "--anchor",
	.run = run,
};

/* The loop's side of a fetch: finds the host's addresses, IPv4 and then IPv6, runs an attempt at
 * each in a job, and acts on the verdicts. It waits for one thing at a time. */
#include <stdio.h>
#include <stdlib.h>

#include "attempt.h"
#include "rootward/clock.h"
#include "rootward/job.h"

enum {
	ADDRESSES_MAX = 8,     /* tried for each family */
	LOOKUP_RETRY_MS = 100, /* while the resolver has no room */
};

static const struct family {
	uint16_t family;
	uint16_t qtype;
	const char *loopback;
} families[] = {{AF_INET, RW_TYPE_A, "127.0.0.1"}, {AF_INET6, RW_TYPE_AAAA, "::1"}};

/* Of several failures, the operator hears of the first that got furthest. */
typedef enum progress { GOT_NOWHERE, GOT_NO_ADDRESS, GOT_ADDRESS, GOT_CONNECTION } progress_t;

typedef struct host {
	bool is_learned; /* from a redirect, so its address is not the operator's word */
	size_t families_done;
	rw_addr_t addresses[ADDRESSES_MAX];
	size_t count;
	size_t tried;
	progress_t progress;
	rw_error_t cause;
} host_t;

struct rw_fetch {
	uv_timer_t timer;
	rw_lookup_t *lookup;
	rw_job_t *job;

	rw_lookups_t *lookups;
	rw_egress_t egress;
	const rw_zonedata_t *base;
	rw_fetch_fn *done;
	void *context;

	unsigned redirects;
	host_t host;
	/* These belong to the job while there is one. */
	rw_attempt_t attempt;
	uint8_t *packed_base;
	size_t packed_size;
};

static void advance(rw_fetch_t *fetch);

static void on_closed(uv_handle_t *timer)
{
	rw_fetch_t *fetch = timer->data;
	rw_attempt_clear(&fetch->attempt);
	free(fetch->packed_base);
	free(fetch);
}

static void release(rw_fetch_t *fetch)
{
	uv_close((uv_handle_t *)&fetch->timer, on_closed);
}

static void finish(rw_fetch_t *fetch)
{
	rw_fetch_result_t result = fetch->attempt.result;
	fetch->attempt.result = (rw_fetch_result_t){0};
	if (result.zone != NULL) {
		result.has_serial = true;
		result.serial = rw_zonedata_soa(result.zone)->serial;
	}
	release(fetch);
	fetch->done(&result, fetch->context);
}

/* The cause may quote a server. */
static void finish_failed(rw_fetch_t *fetch, const char *cause)
{
	rw_fetch_result_t result = {.outcome = RW_FETCH_FAILED};
	rw_fail(&result.cause, "%s", cause);
	if (fetch->redirects > 0) {
		rw_fail_within(&result.cause, "redirected to %s", fetch->attempt.source.host);
	}
	for (char *at = result.cause.text; *at != '\0'; at++) {
		*at = *at >= ' ' && *at <= '~' ? *at : '?';
	}
	release(fetch);
	fetch->done(&result, fetch->context);
}

static void note_failure(host_t *host, progress_t progress, const rw_error_t *cause)
{
	if (progress > host->progress) {
		host->progress = progress;
		host->cause = *cause;
	}
}

static void start_job(rw_fetch_t *fetch, rw_job_work_fn *work, rw_job_done_fn *done)
{
	fetch->job = rw_job_start(fetch->timer.loop, work, done, fetch);
	if (fetch->job == NULL) {
		finish_failed(fetch, "cannot start a thread");
	}
}

/* Applying an IXFR's changes. */

static void apply_changes(void *context)
{
	rw_fetch_t *fetch = context;
	rw_attempt_t *attempt = &fetch->attempt;
	rw_error_t ignored;
	rw_zonedata_t *base = rw_zonedata_unpack(attempt->wanted.origin, attempt->wanted.limits,
						 fetch->packed_base, fetch->packed_size, &ignored);
	if (base != NULL) {
		attempt->result.zone = rw_zonedata_apply(base, attempt->xfr.changes,
							 attempt->xfr.change_count, &ignored);
	}
	rw_zonedata_free(base);
}

static void on_applied(void *context, bool cancelled)
{
	rw_fetch_t *fetch = context;
	fetch->job = NULL;
	if (cancelled) {
		release(fetch);
	} else if (fetch->attempt.result.zone != NULL) {
		fetch->attempt.result.is_incremental = true;
		finish(fetch);
	} else { /* the same address again, by AXFR */
		fetch->attempt.wanted.has_base = false;
		fetch->host.tried--;
		advance(fetch);
	}
}

/* The job gets a copy of the base, so that a cancel need not wait for it. */
static void start_applying(rw_fetch_t *fetch)
{
	fetch->packed_base = rw_zonedata_pack(fetch->base, &fetch->packed_size);
	if (fetch->packed_base == NULL) {
		finish_failed(fetch, "out of memory");
		return;
	}
	start_job(fetch, apply_changes, on_applied);
}

/* Attempts. */

static bool check_redirect(const rw_fetch_t *fetch, rw_source_t *target, rw_error_t *error)
{
	if (fetch->redirects == RW_FETCH_REDIRECTS_MAX) {
		return rw_fail(error, "more than %d redirects", RW_FETCH_REDIRECTS_MAX);
	}
	if (!rw_source_parse(target, fetch->attempt.redirect, RW_NAME_ROOT, error)) {
		return rw_fail_within(error, "cannot follow a redirect");
	}
	if (!rw_source_is_http(target)) {
		return rw_fail(error, "a redirect away from HTTP is not followed");
	}
	if (fetch->attempt.source.scheme == RW_SCHEME_HTTPS && target->scheme != RW_SCHEME_HTTPS) {
		return rw_fail(error, "a redirect from https to http is not followed");
	}
	return true;
}

/* Only a server on this host may send us to this host. */
static void follow_redirect(rw_fetch_t *fetch)
{
	rw_source_t target;
	rw_error_t error;
	if (!check_redirect(fetch, &target, &error)) {
		finish_failed(fetch, error.text);
		return;
	}
	fetch->redirects++;
	fetch->attempt.source = target;
	fetch->host = (host_t){.is_learned = !rw_addr_is_loopback(&fetch->attempt.address)};
	advance(fetch);
}

static void take_failure(rw_fetch_t *fetch)
{
	rw_attempt_t *attempt = &fetch->attempt;
	rw_error_t *cause = &attempt->result.cause;
	if (attempt->source.scheme != RW_SCHEME_FILE && !attempt->source.has_address) {
		rw_fail_within(cause, "%s", RW_ADDR_TEXT(&attempt->address));
	}
	if (attempt->verdict == RW_VERDICT_DROP) {
		finish_failed(fetch, cause->text);
		return;
	}
	note_failure(&fetch->host,
		     attempt->verdict == RW_VERDICT_FAULT ? GOT_CONNECTION : GOT_ADDRESS, cause);
	advance(fetch);
}

static void run_attempt(void *context)
{
	rw_attempt_run(&((rw_fetch_t *)context)->attempt);
}

static void on_attempted(void *context, bool cancelled)
{
	rw_fetch_t *fetch = context;
	fetch->job = NULL;
	if (cancelled) {
		release(fetch);
	} else if (fetch->attempt.verdict == RW_VERDICT_SETTLED) {
		finish(fetch);
	} else if (fetch->attempt.verdict == RW_VERDICT_REDIRECT) {
		follow_redirect(fetch);
	} else if (fetch->attempt.verdict == RW_VERDICT_CHANGES) {
		start_applying(fetch);
	} else {
		take_failure(fetch);
	}
}

static void try_next_address(rw_fetch_t *fetch)
{
	rw_attempt_t *attempt = &fetch->attempt;
	rw_attempt_clear(attempt);
	attempt->address = fetch->host.addresses[fetch->host.tried++];
	attempt->outgoing = rw_egress_source(&fetch->egress, attempt->address.family);
	start_job(fetch, run_attempt, on_attempted);
}

/* Finding addresses. */

static void add_address(rw_fetch_t *fetch, const rw_addr_t *address, bool is_learned)
{
	host_t *host = &fetch->host;
	if (!rw_egress_permits(&fetch->egress, address, is_learned)) {
		rw_error_t cause;
		rw_fail(&cause, "%s may not be used: see resolver.%s", RW_ADDR_TEXT(address),
			rw_egress_permits(&fetch->egress, address, false)
				? "allow-loopback-upstreams"
			: address->family == AF_INET ? "ipv4"
						     : "ipv6");
		note_failure(host, GOT_ADDRESS, &cause);
	} else if (host->count < ADDRESSES_MAX) {
		host->addresses[host->count++] = *address;
	}
}

static void on_looked_up(const rw_lookup_result_t *result, void *context)
{
	rw_fetch_t *fetch = context;
	const rw_source_t *source = &fetch->attempt.source;
	fetch->lookup = NULL;
	fetch->host.families_done++;
	rw_error_t cause;
	rw_fail(&cause, "cannot resolve %s: %s%s", source->host,
		result->security == RW_BOGUS ? "the answer is bogus: " : "",
		result->reason != NULL		    ? result->reason
		: result->rcode != RW_RCODE_NOERROR ? rw_rcode_text(result->rcode)
						    : "it has no address");
	if (result->security == RW_BOGUS) {
		finish_failed(fetch, cause.text);
		return;
	}
	RW_EACH_RECORD (record, &result->answer) {
		rw_addr_t address;
		if (record->type == result->qtype &&
		    rw_addr_from_bytes(&address, record->rdata, record->size, source->port)) {
			add_address(fetch, &address, true);
		}
	}
	if (fetch->host.count == 0) {
		note_failure(&fetch->host, GOT_NO_ADDRESS, &cause);
	}
	advance(fetch);
}

static void on_timer(uv_timer_t *timer)
{
	advance(timer->data);
}

static void start_lookup(rw_fetch_t *fetch, uint16_t qtype)
{
	uint8_t name[RW_NAME_MAX];
	rw_name_parse(name, fetch->attempt.source.host);
	rw_lookup_setup_t setup = {
		.qname = name, .qtype = qtype, .done = on_looked_up, .context = fetch};
	fetch->lookup = rw_lookup_start(fetch->lookups, &setup);
	if (fetch->lookup == NULL) {
		uv_timer_start(&fetch->timer, on_timer, LOOKUP_RETRY_MS, 0);
	}
}

/* Returns false if the family's addresses have to be looked up. "localhost" never is (RFC 6761). */
static bool add_known_addresses(rw_fetch_t *fetch, const struct family *family)
{
	const rw_source_t *source = &fetch->attempt.source;
	rw_addr_t address = source->address;
	if (!source->has_address && strcmp(source->host, "localhost") != 0) {
		return !(family->family == AF_INET ? fetch->egress.ipv4 : fetch->egress.ipv6);
	}
	if (!source->has_address) {
		rw_addr_parse(&address, family->loopback, source->port);
	}
	if (address.family == family->family) {
		add_address(fetch, &address, fetch->host.is_learned);
	}
	return true;
}

static void advance(rw_fetch_t *fetch)
{
	host_t *host = &fetch->host;
	if (fetch->attempt.source.scheme == RW_SCHEME_FILE) {
		start_job(fetch, run_attempt, on_attempted);
		return;
	}
	fetch->attempt.heard_us = rw_clock_us();
	if (!rw_attempt_may_go_on(&fetch->attempt)) {
		finish_failed(fetch, fetch->attempt.result.cause.text);
		return;
	}
	for (; host->tried == host->count; host->families_done++) {
		host->tried = host->count = 0;
		if (host->families_done == RW_COUNT_OF(families)) {
			finish_failed(fetch, host->progress != GOT_NOWHERE
						     ? host->cause.text
						     : "IPv4 and IPv6 are both off");
			return;
		}
		if (!add_known_addresses(fetch, &families[host->families_done])) {
			start_lookup(fetch, families[host->families_done].qtype);
			return;
		}
	}
	try_next_address(fetch);
}

static void prepare_attempt(rw_attempt_t *attempt, const rw_fetch_setup_t *setup)
{
	attempt->source = *setup->source;
	attempt->stamp = setup->stamp;
	attempt->deadline_us = rw_clock_us() + RW_FETCH_TOTAL_S * UINT64_C(1000000);
	if (setup->ca_file != NULL) {
		snprintf(attempt->ca_file, sizeof(attempt->ca_file), "%s", setup->ca_file);
	}
	if (setup->key != NULL) {
		attempt->key = *setup->key;
	}
	attempt->wants_zone = setup->origin != NULL;
	if (attempt->wants_zone) {
		rw_name_copy(attempt->wanted.origin, setup->origin);
	}
	attempt->wanted.limits = setup->limits;
	attempt->wanted.has_serial = setup->has_serial;
	attempt->wanted.serial = setup->serial;
	if (setup->base != NULL && setup->source->scheme == RW_SCHEME_IXFR) {
		attempt->wanted.has_base = true;
		attempt->wanted.base_serial = rw_zonedata_soa(setup->base)->serial;
	}
}

rw_fetch_result_t rw_fetch_file_now(const rw_fetch_setup_t *setup)
{
	rw_attempt_t attempt = {0};
	prepare_attempt(&attempt, setup);
	rw_attempt_run(&attempt);
	if (attempt.verdict != RW_VERDICT_SETTLED) {
		attempt.result.outcome = RW_FETCH_FAILED;
	}
	return attempt.result;
}

rw_fetch_t *rw_fetch_start(const rw_fetch_setup_t *setup)
{
	rw_fetch_t *fetch = calloc(1, sizeof(*fetch));
	if (fetch == NULL) {
		return NULL;
	}
	fetch->lookups = setup->lookups;
	fetch->egress = *setup->egress;
	fetch->base = setup->base;
	fetch->done = setup->done;
	fetch->context = setup->context;
	prepare_attempt(&fetch->attempt, setup);
	uv_timer_init(setup->loop, &fetch->timer);
	fetch->timer.data = fetch;
	uv_timer_start(&fetch->timer, on_timer, 0, 0);
	return fetch;
}

void rw_fetch_cancel(rw_fetch_t *fetch)
{
	if (fetch == NULL) {
		return;
	}
	if (fetch->job != NULL) {
		fetch->attempt.cancelled = true;
		rw_job_cancel(fetch->job);
		return;
	}
	rw_lookup_cancel(fetch->lookup);
	release(fetch);
}

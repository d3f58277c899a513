#include "server.h"

#define WATCH_TICKS 60 /* longer than any poller's pause */

/* Probes cost other people's servers something, so they run only where somebody can watch. */
static bool is_watched(const rw_server_t *server)
{
	return server->start_config->metrics.listen.family != 0 || server->health.watched_ticks > 0;
}

static uint64_t count_answers(const rw_server_t *server)
{
	rw_resolver_stats_t resolver;
	rw_resolver_read_stats(server->resolver, &resolver);
	return resolver.answered + rw_counter_get(&rw_upstream_stats(server->upstream)->answered) +
	       server->health.local_denials - server->health.old_answers;
}

static bool check_threads(const rw_server_t *server, rw_error_t *reason)
{
	return rw_liveness_check(&server->liveness, reason);
}

static bool check_link(const rw_server_t *server, rw_error_t *reason)
{
	size_t count = server->start_config->dataplane.ports.count;
	for (size_t i = 0; i < count; i++) {
		rw_port_stats_t port;
		server->workers->read_port(server->workers, i, &port);
		if (port.link_up) {
			return true;
		}
	}
	return count == 0 || rw_fail(reason, "the link of every port is down");
}

static bool check_upstream(const rw_server_t *server, rw_error_t *reason)
{
	rw_reach_verdict_t verdict = rw_reach_judge(&server->health.reach, count_answers(server));
	if (verdict == RW_REACH_GOOD || !is_watched(server)) {
		return true;
	}
	if (verdict == RW_REACH_UNPROVEN) {
		return rw_fail(reason, "no upstream server has answered yet");
	}
	return rw_fail(reason, "no upstream server has answered for %d s or more, not even a probe",
		       RW_REACH_LOST_TICKS * RW_REACH_TICK_MS / 1000);
}

static bool check_drain(const rw_server_t *server, rw_error_t *reason)
{
	return !server->health.is_drained ||
	       rw_fail(reason, "drained until 'rootward ctl undrain'");
}

static const struct {
	const char *name;
	bool (*passes)(const rw_server_t *server, rw_error_t *reason);
} checks[] = {
	{"threads", check_threads},
	{"link", check_link},
	{"upstream", check_upstream},
	{"drain", check_drain},
};
_Static_assert(RW_COUNT_OF(checks) == RW_HEALTH_CHECKS, "one finding for each check");

bool rw_health_judge(const rw_server_t *server, rw_health_finding_t findings[RW_HEALTH_CHECKS])
{
	bool is_healthy = true;
	for (size_t i = 0; i < RW_HEALTH_CHECKS; i++) {
		findings[i].check = checks[i].name;
		findings[i].passed = checks[i].passes(server, &findings[i].reason);
		is_healthy &= findings[i].passed;
	}
	return is_healthy;
}

/* A private root zone may lack the TLD. The local root then denies it, and no query leaves. */
static void on_probed(const rw_lookup_result_t *result, void *context)
{
	rw_server_t *server = context;
	server->health.probe = NULL;
	server->health.local_denials +=
		result->rcode == RW_RCODE_NXDOMAIN && server->tables.root != NULL;
}

/* It takes the way of a client's miss: to the root servers, or to the forward or stub zone for ".".
 * A local root would answer that itself, so it goes one level down, to several zones in turn. */
static void send_probe(rw_server_t *server)
{
	static const char *const tlds[] = {"\3com", "\3org", "\3net"};
	rw_health_t *health = &server->health;
	const char *name =
		server->tables.root != NULL ? tlds[health->probes % RW_COUNT_OF(tlds)] : "";
	rw_lookup_setup_t setup = {
		.qname = (const uint8_t *)name,
		.qtype = RW_TYPE_SOA,
		.refresh = true,
		.done = on_probed,
		.context = server,
	};
	rw_lookup_cancel(health->probe);
	health->probe = rw_lookup_start(server->lookups, &setup);
	health->probes += health->probe != NULL;
}

static void log_change(rw_server_t *server)
{
	rw_health_finding_t findings[RW_HEALTH_CHECKS];
	bool is_unhealthy = !rw_health_judge(server, findings);
	if (is_unhealthy == server->health.was_unhealthy) {
		return;
	}
	server->health.was_unhealthy = is_unhealthy;
	if (!is_unhealthy) {
		rw_log(RW_LOG_INFO, "healthy again");
	}
	for (size_t i = 0; i < RW_HEALTH_CHECKS; i++) {
		if (!findings[i].passed) {
			rw_log(RW_LOG_WARNING, "unhealthy: %s", findings[i].reason.text);
		}
	}
}

void rw_health_watch(rw_server_t *server)
{
	rw_health_t *health = &server->health;
	/* Nobody probed, so the silence may be idleness or an outage. Start afresh. */
	if (!is_watched(server) && health->reach.silent_ticks >= RW_REACH_QUIET_TICKS) {
		health->old_answers += health->reach.answers;
		health->reach = (rw_reach_t){0};
		send_probe(server);
	}
	health->watched_ticks = WATCH_TICKS;
}

void rw_health_set_drained(rw_server_t *server, bool is_drained)
{
	server->health.is_drained = is_drained;
	log_change(server);
}

/* Virtual drivers raise no event, so links are looked at. A flap between two ticks is missed. */
static void count_link_losses(rw_server_t *server)
{
	rw_health_t *health = &server->health;
	for (size_t i = 0; i < server->start_config->dataplane.ports.count; i++) {
		rw_port_stats_t port;
		server->workers->read_port(server->workers, i, &port);
		health->link_losses[i] += health->had_link[i] && !port.link_up;
		health->had_link[i] = port.link_up;
	}
}

static void on_tick(uv_timer_t *timer)
{
	rw_server_t *server = timer->data;
	count_link_losses(server);
	server->health.watched_ticks -= server->health.watched_ticks > 0;
	rw_reach_t *reach = &server->health.reach;
	uint64_t answers = count_answers(server);
	bool is_probe_due = rw_reach_tick(reach, answers);
	if (is_probe_due && is_watched(server)) {
		send_probe(server);
	}
	/* A start is no news. */
	if (rw_reach_judge(reach, answers) != RW_REACH_UNPROVEN) {
		log_change(server);
	}
}

static bool open_health(rw_server_t *server, rw_error_t *error)
{
	(void)error;
	uv_timer_init(&server->loop, &server->health.timer);
	server->health.timer.data = server;
	uv_timer_start(&server->health.timer, on_tick, 0, RW_REACH_TICK_MS);
	return true;
}

static void close_health(rw_server_t *server)
{
	rw_lookup_cancel(server->health.probe);
	uv_close((uv_handle_t *)&server->health.timer, NULL);
}

const rw_part_t rw_part_health = {.open = open_health, .close = close_health};

/* The health hook of an anycast node: it turns checkups into leases, which BIRD announces. */
#include <signal.h>

#include "checkup.h"
#include "cli.h"
#include "lease.h"
#include "rootward/config.h"
#include "rootward/dns.h"
#include "rootward/log.h"
#include "rootward/text.h"

#define LEASE_S 4
_Static_assert(LEASE_S * 1000 > RW_DAMPING_CHECK_MS + 2 * RW_CHECKUP_PATIENCE_MS,
	       "a lease outlasts the slowest round that passes");

enum { OPTION_SOCKET };

typedef struct hook {
	rw_checkup_t checkup;
	rw_damping_t damping;
	rw_error_t logged; /* the latest line */
} hook_t;

static bool set_leases(const rw_checkup_t *checkup, bool is_announced, rw_error_t *error)
{
	for (size_t i = 0; i < checkup->addr_count; i++) {
		const rw_addr_t *addr = &checkup->addrs[i];
		if (!(is_announced ? rw_lease_renew(addr, LEASE_S, error)
				   : rw_lease_end(addr, error))) {
			return false;
		}
	}
	return true;
}

static void log_change(hook_t *hook, rw_fitness_t fitness, rw_error_t *line)
{
	if (hook->damping.is_announced) {
		rw_fail(line, "announced");
	} else if (fitness == RW_FITNESS_GOOD) {
		rw_fail(line, "withdrawn until %u checks in a row have passed",
			RW_MAX(hook->damping.rise, RW_DAMPING_RISE));
	} else {
		rw_fail_within(line, "withdrawn");
	}
	if (strcmp(line->text, hook->logged.text) != 0) {
		rw_log(fitness == RW_FITNESS_FAULTY ? RW_LOG_WARNING : RW_LOG_INFO, "%s",
		       line->text);
		hook->logged = *line;
	}
}

static bool run_round(hook_t *hook, rw_error_t *error)
{
	rw_error_t reason;
	rw_fitness_t fitness = rw_checkup_run(&hook->checkup, &reason);
	/* One lost datagram must not move a node's traffic. */
	if (fitness == RW_FITNESS_FAULTY && hook->damping.is_announced) {
		fitness = rw_checkup_run(&hook->checkup, &reason);
	}
	rw_damping_record(&hook->damping, fitness);
	if (!set_leases(&hook->checkup, hook->damping.is_announced, error)) {
		return false;
	}
	log_change(hook, fitness, &reason);
	return true;
}

static bool run_until_signal(hook_t *hook, rw_error_t *error)
{
	static const struct timespec pause = {.tv_nsec = RW_DAMPING_CHECK_MS * 1000000L};
	sigset_t endings;
	sigemptyset(&endings);
	sigaddset(&endings, SIGTERM);
	sigaddset(&endings, SIGINT);
	sigaddset(&endings, SIGHUP);
	sigprocmask(SIG_BLOCK, &endings, NULL);
	do {
		if (!run_round(hook, error)) {
			return false;
		}
	} while (sigtimedwait(&endings, NULL, &pause) < 0);
	rw_log(RW_LOG_INFO, "withdrawn: stopping");
	return set_leases(&hook->checkup, false, error);
}

static bool parse_addresses(const rw_invocation_t *invocation, rw_addr_t *addrs, rw_error_t *error)
{
	for (size_t i = 0; i < invocation->operand_count; i++) {
		const char *text = invocation->operands[i];
		if (!rw_addr_parse(&addrs[i], text, RW_DNS_PORT)) {
			return rw_fail(error, "%s is not an IP address", RW_QUOTED(text));
		}
		if (rw_addr_is_any(&addrs[i]) || rw_addr_is_loopback(&addrs[i])) {
			return rw_fail(error, "%s cannot be routed to", RW_QUOTED(text));
		}
	}
	return invocation->operand_count > 0 || rw_fail(error, "no address is given");
}

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	rw_addr_t addrs[RW_OPERANDS_MAX];
	if (!parse_addresses(invocation, addrs, error)) {
		return RW_EXIT_USAGE;
	}
	const char *path = invocation->options[OPTION_SOCKET];
	hook_t hook = {.checkup = {path != NULL ? path : RW_CONFIG_CONTROL_SOCKET, addrs,
				   invocation->operand_count}};
	rw_log_start_stamping();
	bool done = rw_lease_prepare(error) && run_until_signal(&hook, error);
	return done ? RW_EXIT_DONE : RW_EXIT_FAILED;
}

const rw_command_t rw_command_announce = {
	.name = "announce",
	.summary = "keep anycast addresses on " RW_LEASE_INTERFACE " while the server can answer",
	.operands = "ADDRESS...",
	.options[OPTION_SOCKET] = {"--socket", "PATH",
				   "the control socket (default: " RW_CONFIG_CONTROL_SOCKET ")"},
	.run = run,
};
